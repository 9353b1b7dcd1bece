//! Sets of characters, and what ignoring case does to them.
//!
//! Case is folded here rather than by an `i` flag in the output, because the dialects disagree
//! with `regex` on which letters pair up and on which parts of a class are folded.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each dialect uses a part"))]

use std::fmt::{self, Display, Formatter};
use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

/// Which characters count as the same letter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Folding {
    #[default]
    None,
    Ascii,
    /// Unicode simple case folding.
    Simple,
    /// Simple folding, with the dotted and the dotless `i` as one letter.
    SimpleAndTurkic,
}

pub(super) const ASCII_DIGIT: &[(char, char)] = &[('0', '9')];
pub(super) const ASCII_SPACE: &[(char, char)] = &[('\t', '\r'), (' ', ' ')];
pub(super) const ASCII_WORD: &[(char, char)] = &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')];
const EVERY_I: &[(char, char)] = &[('I', 'I'), ('i', 'i'), ('\u{130}', '\u{131}')];

/// The characters that have another case. Folding visits every code point in a range, so it is
/// given only these.
static CASED: LazyLock<ClassUnicode> =
    LazyLock::new(|| parse_class(r"\p{Changes_When_Casemapped}"));

/// A union of ranges and named classes, or the complement of one. Displays in `regex` syntax.
#[derive(Clone, Debug, Default)]
pub(super) struct Set {
    /// The ranges may be in any order and may overlap, so that adding one takes constant time.
    ranges: Vec<ClassUnicodeRange>,
    /// Members in the syntax of a `regex` class, such as `\p{L}`. Folding leaves them alone.
    named: String,
    negated: bool,
}

impl Set {
    /// Estimates the number of ranges in the set. Named classes count as much as the largest one,
    /// such as `\p{L}`.
    pub(super) fn extent(&self) -> usize {
        const NAMED: usize = 700;
        (self.ranges.len() + if self.named.is_empty() { 0 } else { NAMED }).max(1)
    }

    pub(super) fn of(ranges: &[(char, char)]) -> Self {
        let ranges = ranges.iter().map(|&(low, high)| ClassUnicodeRange::new(low, high)).collect();
        Self { ranges, ..Self::default() }
    }

    pub(super) fn named(members: &str) -> Self {
        Self { named: members.to_owned(), ..Self::default() }
    }

    /// Adds the code points from `low` to `high`, except for surrogates, which no string contains.
    pub(super) fn add_range(&mut self, low: u32, high: u32) {
        let low = char::from_u32(low).unwrap_or('\u{E000}');
        let high = char::from_u32(high).unwrap_or('\u{D7FF}');
        if low <= high {
            self.ranges.push(ClassUnicodeRange::new(low, high));
        }
    }

    /// Adds the members of `other`, which later folding will leave alone.
    pub(super) fn add_set(&mut self, other: &Self) {
        self.named.push_str(&other.to_string_in_brackets());
    }

    pub(super) fn negated_if(mut self, negate: bool) -> Self {
        self.negated ^= negate;
        self
    }

    /// Adds the other cases of the characters in the ranges. A negated set then excludes every
    /// case.
    pub(super) fn folded(mut self, folding: Folding) -> Self {
        if folding == Folding::None {
            return self;
        }
        let mut class = self.range_class();
        let ascii = Self::of(&[('\0', '\x7F')]).range_class();
        class.intersect(if folding == Folding::Ascii { &ascii } else { &CASED });
        // This fails only if `regex-syntax` is built without its Unicode tables.
        let _ = class.try_case_fold_simple();
        if folding == Folding::Ascii {
            class.intersect(&ascii);
        }
        self.ranges.extend(class.iter());
        let every_i = Self::of(EVERY_I);
        if folding == Folding::SimpleAndTurkic && overlap(&class, &every_i.range_class()) {
            self.ranges.extend(every_i.ranges);
        }
        self
    }

    /// Returns the same set with its named classes expanded to ranges, so that folding applies to
    /// all of it.
    pub(super) fn spelled_out(&self) -> Self {
        Self { ranges: self.members().ranges().to_vec(), ..Self::default() }
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let mut shared = self.members();
        shared.intersect(&other.members());
        Self { ranges: shared.ranges().to_vec(), ..Self::default() }
    }

    /// Returns `Some(true)` if the set is a subset of `other`, `Some(false)` if they are disjoint,
    /// and otherwise `None`.
    pub(super) fn is_within(&self, other: &Self) -> Option<bool> {
        let members = self.members();
        let mut shared = other.members();
        shared.intersect(&members);
        if shared.ranges().is_empty() { Some(false) } else { (shared == members).then_some(true) }
    }

    fn range_class(&self) -> ClassUnicode {
        ClassUnicode::new(self.ranges.iter().copied())
    }

    fn members(&self) -> ClassUnicode {
        let mut class = self.range_class();
        if !self.named.is_empty() {
            class.union(&parse_class(&self.named));
        }
        if self.negated {
            class.negate();
        }
        class
    }

    fn to_string_in_brackets(&self) -> String {
        let mut text = String::from(if self.negated { "[^" } else { "[" });
        for range in self.range_class().iter() {
            push_character(&mut text, range.start());
            if range.start() != range.end() {
                text.push('-');
                push_character(&mut text, range.end());
            }
        }
        match (self.ranges.is_empty() && self.named.is_empty(), self.negated) {
            (true, true) => r"[\s\S]".to_owned(),
            (true, false) => r"[^\s\S]".to_owned(),
            (false, _) => format!("{text}{}]", self.named),
        }
    }
}

impl Display for Set {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        match (self.range_class().ranges(), self.named.is_empty(), self.negated) {
            ([], true, true) => text.push_str("(?s:.)"),
            ([only], true, false) if only.len() == 1 => push_character(&mut text, only.start()),
            _ => text = self.to_string_in_brackets(),
        }
        formatter.write_str(&text)
    }
}

/// Writes `character` so that both engines take it literally, in a class or outside one.
fn push_character(text: &mut String, character: char) {
    match character {
        '\n' => text.push_str(r"\n"),
        _ if character.is_control() || !character.is_ascii() && !character.is_alphanumeric() => {
            text.push_str(&format!(r"\x{{{:X}}}", u32::from(character)));
        }
        _ if regex_syntax::is_meta_character(character) => text.extend(['\\', character]),
        _ => text.push(character),
    }
}

fn parse_class(members: &str) -> ClassUnicode {
    match regex_syntax::parse(&format!("[{members}]")).map(|hir| hir.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        // A class of one character comes back as a literal.
        Ok(HirKind::Literal(literal)) => ClassUnicode::new(
            String::from_utf8_lossy(&literal.0)
                .chars()
                .map(|only| ClassUnicodeRange::new(only, only)),
        ),
        _ => ClassUnicode::empty(),
    }
}

fn overlap(left: &ClassUnicode, right: &ClassUnicode) -> bool {
    let mut shared = left.clone();
    shared.intersect(right);
    !shared.ranges().is_empty()
}
