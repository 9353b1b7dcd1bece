//! Matches literals with gaps between them, with no automaton, cache or lock.

use memchr::memmem::Finder;
use serde::{Deserialize, Serialize};

use super::shape::{Piece, Shape};
use crate::value::same_bytes;

/// A pattern of literals and gaps. It is serialised directly rather than recompiled: matching is
/// safe whatever its fields hold, and large stores have many.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Wildcard {
    prefix: Box<[u8]>,
    /// `None` if the pattern has no gap, in which case `prefix` must equal the whole string.
    suffix: Option<Box<[u8]>>,
    infixes: Box<[Infix]>,
    lines: Lines,
    final_line_feed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<u8>", into = "Vec<u8>")]
struct Infix(Finder<'static>);

impl From<Vec<u8>> for Infix {
    fn from(needle: Vec<u8>) -> Self {
        Self(Finder::new(&needle).into_owned())
    }
}

impl From<Infix> for Vec<u8> {
    fn from(infix: Infix) -> Self {
        infix.0.needle().to_vec()
    }
}

/// Which lines of a string can contain the match, for patterns whose gaps cannot cross a line feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Lines {
    Crossed,
    Only,
    First,
    Last,
    Any,
    /// Like `Only`, but any line terminator ends a line.
    Unbroken,
}

impl Wildcard {
    pub(super) fn new(shape: &Shape) -> Option<Self> {
        let pieces = shape.pieces.as_slice();
        let literal = |piece: &Piece| match piece {
            Piece::Text(text) => Some(Box::<[u8]>::from(text.as_bytes())),
            _ => None,
        };
        let texts_in_a_row =
            pieces.windows(2).any(|pair| pair.iter().all(|p| literal(p).is_some()));
        if pieces.contains(&Piece::Other) || texts_in_a_row {
            return None;
        }
        let has_gap = pieces.iter().any(|piece| literal(piece).is_none());
        Some(Self {
            prefix: pieces.first().and_then(literal).unwrap_or_default(),
            suffix: has_gap.then(|| pieces.last().and_then(literal).unwrap_or_default()),
            infixes: (inner(pieces).iter().filter_map(literal))
                .map(|infix| infix.into_vec().into())
                .collect(),
            lines: Lines::of(pieces)?,
            final_line_feed: shape.final_line_feed,
        })
    }

    #[inline(never)]
    pub(super) fn is_match(&self, text: &[u8]) -> bool {
        let ignores_lines = self.lines == Lines::Crossed && !self.final_line_feed;
        if ignores_lines || is_printable(text) {
            self.matches(text)
        } else {
            self.is_match_by_lines(text)
        }
    }

    #[inline(never)]
    fn is_match_by_lines(&self, text: &[u8]) -> bool {
        let without_line_feed = || text.strip_suffix(b"\n").filter(|_| self.final_line_feed);
        self.matches_lines(text) || without_line_feed().is_some_and(|text| self.matches_lines(text))
    }

    fn matches_lines(&self, text: &[u8]) -> bool {
        let mut lines = text.split(|&byte| byte == b'\n');
        match self.lines {
            Lines::Crossed => self.matches(text),
            Lines::Only => self.matches(text) && !text.contains(&b'\n'),
            Lines::Unbroken => self.matches(text) && !has_line_terminator(text),
            Lines::First => lines.next().is_some_and(|line| self.matches(line)),
            Lines::Last => lines.next_back().is_some_and(|line| self.matches(line)),
            Lines::Any => lines.any(|line| self.matches(line)),
        }
    }

    /// Matches `text` without regard to lines. Taking the first occurrence of each infix leaves the
    /// most room for the next.
    #[inline(always)]
    fn matches(&self, text: &[u8]) -> bool {
        let Some(suffix) = &self.suffix else { return same_bytes(text, &self.prefix) };
        let Some((head, rest)) = text.split_at_checked(self.prefix.len()) else { return false };
        let Some(middle) = rest.len().checked_sub(suffix.len()) else { return false };
        let (middle, tail) = rest.split_at(middle);
        let after =
            |rest: &'_ [u8], Infix(infix): &Infix| Some(infix.find(rest)? + infix.needle().len());
        same_bytes(head, &self.prefix)
            && same_bytes(tail, suffix)
            && (self.infixes.iter())
                .try_fold(middle, |rest, infix| Some(&rest[after(rest, infix)?..]))
                .is_some()
    }
}

#[inline]
fn has_line_terminator(text: &[u8]) -> bool {
    let is_terminator_at = |at: usize| {
        matches!(text[at..], [b'\n' | b'\r', ..] | [0xC2, 0x85, ..] | [0xE2, 0x80, 0xA8 | 0xA9, ..])
    };
    (0..text.len()).any(is_terminator_at)
}

/// A fast check for the common case of printable ASCII, which has no line breaks. It also returns
/// false for a string of fewer than eight bytes.
#[inline]
fn is_printable(text: &[u8]) -> bool {
    const ONES: u64 = u64::MAX / 255;
    // Sets the top bit of each byte that is not ASCII or, through the borrow, is below a space.
    let flags = |chunk: &[u8; 8]| {
        let word = u64::from_le_bytes(*chunk);
        word | word.wrapping_sub(ONES * u64::from(b' '))
    };
    let is_clean = |chunk: &[u8; 8]| flags(chunk) & (ONES << 7) == 0;
    text.last_chunk().is_some_and(is_clean) && text.as_chunks().0.iter().all(is_clean)
}

fn inner(pieces: &[Piece]) -> &[Piece] {
    pieces.get(1..pieces.len().saturating_sub(1)).unwrap_or_default()
}

impl Lines {
    /// Returns `None` if one part of the match may cross a line feed and another may not.
    fn of(pieces: &[Piece]) -> Option<Self> {
        if pieces.contains(&Piece::UnbrokenGap) {
            let is_unbroken = |piece: &Piece| match piece {
                Piece::Text(text) => !has_line_terminator(text.as_bytes()),
                _ => *piece == Piece::UnbrokenGap,
            };
            return pieces.iter().all(is_unbroken).then_some(Self::Unbroken);
        }
        if !pieces.contains(&Piece::LineGap) {
            return Some(Self::Crossed);
        }
        let has_line_feed =
            |piece: &Piece| matches!(piece, Piece::Text(text) if text.contains('\n'));
        if inner(pieces).contains(&Piece::Gap) || pieces.iter().any(has_line_feed) {
            return None;
        }
        Some(match (pieces.first(), pieces.last()) {
            (Some(Piece::Gap), Some(Piece::Gap)) => Self::Any,
            (Some(Piece::Gap), _) => Self::Last,
            (_, Some(Piece::Gap)) => Self::First,
            _ => Self::Only,
        })
    }
}
