//! Java's bracketed classes, which nest, and intersect with `&&`. A `^` negates the whole.

use super::Parser;
use crate::base::limits::PATTERN_NESTING;
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::grammar::{ClassItem, Grammar};
use crate::builtins::pattern::dialect::set::Set;

impl Parser<'_> {
    /// Reads the rest of the class whose `[` is at `start`. A leading `]` is a literal.
    pub(super) fn bracketed(&mut self, start: usize) -> Parsed<Set> {
        if self.depth >= PATTERN_NESTING {
            return Err(self
                .cursor
                .error(start, &format!("nests more than {PATTERN_NESTING} deep")));
        }
        self.depth += 1;
        let negated = self.cursor.eat("^");
        let mut common = self.union(start, true)?;
        while self.eat("&&") {
            common = match (common, self.union(start, false)?) {
                (Some(left), Some(right)) => Some(left.intersection(&right)),
                (left, right) => left.or(right),
            };
        }
        self.depth -= 1;
        let set = common.filter(|_| self.eat("]"));
        Ok(set.ok_or_else(|| self.cursor.error(start, "is not a class"))?.negated_if(negated))
    }

    /// Reads items up to a `&&` or the closing bracket. Returns `None` if there are none.
    fn union(&mut self, class_start: usize, is_first: bool) -> Parsed<Option<Set>> {
        let mut union = None;
        loop {
            self.skip_ignored();
            let start = self.cursor.offset();
            if self.sees("&&") || self.sees("]") && (union.is_some() || !is_first) {
                return Ok(union.map(|set: Set| set.folded(self.flags.folding())));
            }
            let set = union.get_or_insert_default();
            if self.eat("[") {
                set.add_set(&self.bracketed(start)?);
                continue;
            }
            match self.class_member(false)? {
                Some(ClassItem::Set(named)) => set.add_set(&named),
                Some(ClassItem::CodePoint(low)) => set.add_range(low, self.range_end(start, low)?),
                None => return Err(self.cursor.error(class_start, "is never closed")),
            }
        }
    }

    fn sees(&self, syntax: &str) -> bool {
        !self.quoting && self.cursor.rest().starts_with(syntax)
    }

    /// Reads the upper end of a range that starts with `low`. Returns `low` if no range follows.
    fn range_end(&mut self, start: usize, low: u32) -> Parsed<u32> {
        self.skip_ignored();
        if self.sees("-]") || self.sees("-[") || !self.eat("-") {
            return Ok(low);
        }
        self.skip_ignored();
        match self.class_member(true)? {
            Some(ClassItem::CodePoint(high)) if low <= high => Ok(high),
            Some(ClassItem::CodePoint(_)) => {
                Err(self.cursor.error(start, "is a range that runs backwards"))
            }
            _ => Err(self.cursor.error(start, "is not a range of two characters")),
        }
    }
}
