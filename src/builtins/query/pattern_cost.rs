//! Estimates the cost of a regular expression in a query, before any engine compiles it.
//!
//! Queries get the linear-time engine only. Its work for each byte still grows with the size of the
//! pattern, and counted repetition makes a short pattern large.

use regex_syntax::hir::{Class, Hir, HirKind};

/// The cost of parsing a pattern, which is charged in advance by its length.
pub(super) const STEPS_PER_PATTERN_BYTE: usize = 500;

#[derive(Clone, Copy, Default)]
pub(super) struct PatternCost {
    /// The number of bytes and classes to match, with repetitions expanded.
    positions: usize,
    /// Like `positions`, but a class counts once for each range of characters in it.
    ranges: usize,
}

impl PatternCost {
    pub(super) fn of(pattern: &Hir) -> Self {
        let leaf = |positions, ranges| Self { positions, ranges };
        match pattern.kind() {
            HirKind::Empty | HirKind::Look(_) => leaf(1, 1),
            HirKind::Literal(literal) => leaf(literal.0.len(), literal.0.len()),
            HirKind::Class(Class::Unicode(class)) => leaf(1, class.ranges().len()),
            HirKind::Class(Class::Bytes(class)) => leaf(1, class.ranges().len()),
            HirKind::Capture(capture) => Self::of(&capture.sub).plus(leaf(1, 1)),
            HirKind::Repetition(repetition) => {
                let count = repetition.max.unwrap_or(repetition.min).max(1) as usize;
                let once = Self::of(&repetition.sub);
                leaf(once.positions.saturating_mul(count), once.ranges.saturating_mul(count))
            }
            HirKind::Concat(parts) | HirKind::Alternation(parts) => {
                parts.iter().map(Self::of).fold(Self::default(), Self::plus)
            }
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            positions: self.positions.saturating_add(other.positions),
            ranges: self.ranges.saturating_add(other.ranges),
        }
    }

    pub(super) fn to_compile(self) -> usize {
        const STEPS_PER_PATTERN: usize = 20_000;
        const STEPS_PER_RANGE: usize = 50;
        self.ranges.saturating_mul(STEPS_PER_RANGE).saturating_add(STEPS_PER_PATTERN)
    }

    pub(super) fn to_search(self, bytes: usize) -> usize {
        const POSITIONS_PER_STEP: usize = 4;
        bytes.saturating_mul(self.positions) / POSITIONS_PER_STEP
    }
}
