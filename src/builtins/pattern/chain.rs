//! Matches the anchored patterns that never have a choice to make, such as `^/(v1|v2)/[0-9]+$`.
//!
//! One pass from left to right decides such a pattern. A regex engine would take a cache from a
//! pool, which threads contend for, and that cache is cold where there are many patterns.

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use smallvec::SmallVec;

use crate::value::same_bytes;

type Text = SmallVec<[u8; 24]>;

#[derive(Clone, Debug)]
pub(super) struct Chain {
    segments: Box<[Segment]>,
    /// Whether nothing may follow the last segment.
    is_whole: bool,
}

#[derive(Clone, Debug)]
enum Segment {
    Text(Text),
    /// A choice of literals, none of which is empty or a prefix of another.
    OneOf(Box<[Text]>),
    /// A repeated class of bytes. It matches greedily with no backtracking, which is correct
    /// because nothing after it can start with one of its bytes.
    Run {
        bytes: Bytes,
        least: usize,
        most: usize,
    },
}

#[derive(Clone, Copy, Debug, Default)]
struct Bytes([u64; 4]);

impl Chain {
    pub(super) fn new(pattern: &Hir) -> Option<Self> {
        let mut parts = Vec::new();
        flatten(pattern, &mut parts);
        let is = |part: &Hir, look| *part.kind() == HirKind::Look(look);
        let parts = parts.split_first().filter(|(first, _)| is(first, Look::Start))?.1;
        let is_whole = parts.last().is_some_and(|last| is(last, Look::End));
        let parts = parts[..parts.len() - usize::from(is_whole)].iter();
        let segments: Box<[Segment]> =
            parts.map(|part| Segment::of(part)).collect::<Option<_>>()?;
        segments
            .iter()
            .rev()
            .try_fold(Bytes::default(), |next, segment| segment.starts_before(next))?;
        Some(Self { segments, is_whole })
    }

    pub(super) fn is_match(&self, text: &[u8]) -> bool {
        let rest = self.segments.iter().try_fold(text, |rest, segment| segment.take(rest));
        rest.is_some_and(|rest| rest.is_empty() || !self.is_whole)
    }
}

fn flatten<'h>(pattern: &'h Hir, parts: &mut Vec<&'h Hir>) {
    match pattern.kind() {
        HirKind::Concat(inner) => inner.iter().for_each(|part| flatten(part, parts)),
        HirKind::Capture(group) => flatten(&group.sub, parts),
        _ => parts.push(pattern),
    }
}

fn literal(part: &Hir) -> Option<Text> {
    if let HirKind::Literal(literal) = part.kind() { Some(literal.0[..].into()) } else { None }
}

impl Segment {
    fn of(part: &Hir) -> Option<Self> {
        const MAX_CHOICES: usize = 16;
        match part.kind() {
            HirKind::Literal(_) => literal(part).map(Self::Text),
            HirKind::Class(_) => Self::run(part, 1, Some(1)),
            HirKind::Repetition(Repetition { sub, min, max, .. }) => Self::run(sub, *min, *max),
            HirKind::Alternation(choices) if choices.len() <= MAX_CHOICES => {
                let mut texts: Box<[Text]> = choices.iter().map(literal).collect::<Option<_>>()?;
                texts.sort_unstable();
                let overlap = texts.windows(2).any(|pair| pair[1].starts_with(&pair[0]));
                (!overlap).then_some(Self::OneOf(texts))
            }
            _ => None,
        }
    }

    /// Builds the link for a repetition of `part`. A run counts bytes, so its class must be ASCII
    /// only, or else include every non-ASCII character and need no count of them.
    fn run(part: &Hir, least: u32, most: Option<u32>) -> Option<Self> {
        let mut bytes = Bytes::default();
        match part.kind() {
            HirKind::Literal(literal) if literal.0.len() == 1 => bytes.insert(literal.0[0]),
            HirKind::Class(Class::Unicode(class)) => {
                for range in class.ranges() {
                    let is_endless = range.start() <= '\u{80}' && range.end() == char::MAX;
                    let last = match u8::try_from(range.end()) {
                        Ok(last @ ..0x80) => last,
                        _ if is_endless && least <= 1 && most.is_none() => u8::MAX,
                        _ => return None,
                    };
                    (u8::try_from(range.start()).ok()?..=last).for_each(|byte| bytes.insert(byte));
                }
            }
            _ => return None,
        }
        let most = most.map_or(usize::MAX, |most| most as usize);
        Some(Self::Run { bytes, least: least as usize, most })
    }

    /// Returns the bytes that can start a match from this link on, given `next`, those that can
    /// start the links after it. Returns `None` if the link's end would be ambiguous.
    fn starts_before(&self, next: Bytes) -> Option<Bytes> {
        let firsts = |texts: &[Text]| {
            let mut bytes = Bytes::default();
            texts.iter().filter_map(|text| text.first()).for_each(|byte| bytes.insert(*byte));
            bytes
        };
        match *self {
            Self::Text(ref text) => Some(firsts(std::slice::from_ref(text))),
            Self::OneOf(ref texts) => Some(firsts(texts)),
            Self::Run { bytes, least, most } if least < most && bytes.meets(next) => None,
            Self::Run { bytes, least: 0, .. } => Some(bytes.or(next)),
            Self::Run { bytes, .. } => Some(bytes),
        }
    }

    /// Matches the link at the start of `text`, and returns the rest.
    #[inline]
    fn take<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        let after = |start: &Text| {
            let (head, rest) = text.split_at_checked(start.len())?;
            same_bytes(head, start).then_some(rest)
        };
        match self {
            Self::Text(start) => after(start),
            Self::OneOf(starts) => starts.iter().find_map(after),
            Self::Run { bytes, least, most } => {
                let taken = text.iter().take(*most).take_while(|byte| bytes.has(**byte)).count();
                text.get(taken..).filter(|_| taken >= *least)
            }
        }
    }
}

impl Bytes {
    fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    #[inline]
    fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    fn meets(self, other: Self) -> bool {
        self.0.iter().zip(other.0).any(|(own, other)| own & other != 0)
    }
}
