//! The operators `*`, `+`, `?` and `{n,m}`, which dialects spell nearly alike.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each dialect uses a part"))]

use super::Parsed;
use super::cursor::Cursor;

/// How often something repeats. No `max` means no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bounds {
    pub(super) min: u32,
    pub(super) max: Option<u32>,
}

impl Bounds {
    pub(super) const ANY: Self = Self { min: 0, max: None };
    pub(super) const SOME: Self = Self { min: 1, max: None };
    pub(super) const OPTIONAL: Self = Self { min: 0, max: Some(1) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Greed {
    Greedy,
    Lazy,
}

/// A dialect's rules for a count in braces.
pub(super) struct Counts {
    /// Whether `{,n}` is a count.
    pub(super) optional_minimum: bool,
    /// Whether `{01}` is a count.
    pub(super) leading_zeros: bool,
    pub(super) limit: u32,
}

impl Counts {
    /// Takes a repetition operator if one comes next. A `{` that starts no count is left in place.
    pub(super) fn operator(&self, cursor: &mut Cursor<'_>) -> Parsed<Option<Bounds>> {
        let start = cursor.offset();
        let mut ahead = *cursor;
        let bounds = match ahead.take() {
            Some('*') => Some(Bounds::ANY),
            Some('+') => Some(Bounds::SOME),
            Some('?') => Some(Bounds::OPTIONAL),
            Some('{') => self.braces(&mut ahead),
            _ => None,
        };
        let Some(Bounds { min, max }) = bounds else { return Ok(None) };
        *cursor = ahead;
        if max.unwrap_or(0).max(min) > self.limit {
            return Err(cursor.error(start, &format!("repeats more than {} times", self.limit)));
        }
        if max.is_some_and(|max| max < min) {
            return Err(cursor.error(start, "has a minimum above its maximum"));
        }
        Ok(bounds)
    }

    fn braces(&self, cursor: &mut Cursor<'_>) -> Option<Bounds> {
        let min = self.count(cursor);
        let bounds = if cursor.eat(",") {
            Bounds { min: min.or(self.optional_minimum.then_some(0))?, max: self.count(cursor) }
        } else {
            Bounds { min: min?, max: min }
        };
        cursor.eat("}").then_some(bounds)
    }

    /// Reads a number if one comes next. A number that overflows becomes `u32::MAX`, which exceeds
    /// every limit.
    fn count(&self, cursor: &mut Cursor<'_>) -> Option<u32> {
        if !self.leading_zeros && cursor.eat("0") {
            return Some(0);
        }
        let digits = cursor.digits(10, usize::MAX);
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
    }
}
