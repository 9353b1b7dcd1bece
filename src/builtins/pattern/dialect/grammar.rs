//! The skeleton that regular expression dialects share: branches, groups and bracketed classes.
//!
//! Each dialect defines how to read one element and one item of a class. All recursion in a parser
//! passes through [`Grammar::group_branches`], which bounds it.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each dialect uses a part"))]

use super::Parsed;
use super::cursor::Cursor;
use super::set::{Folding, Set};
use super::tree::Node;
use crate::base::limits::PATTERN_NESTING;

/// The meaning of an escape or of an item in a class: one code point, or a set.
pub(super) enum ClassItem {
    CodePoint(u32),
    /// A set with a name, such as `\d`, already folded if the dialect folds it.
    Set(Set),
}

impl ClassItem {
    pub(super) fn into_node(self, folding: Folding) -> Node {
        match self {
            Self::CodePoint(code_point) => Node::literal(code_point, folding),
            Self::Set(set) => Node::Set(set),
        }
    }
}

impl From<char> for ClassItem {
    fn from(character: char) -> Self {
        Self::CodePoint(character.into())
    }
}

pub(super) trait Grammar<'a> {
    /// Whether the `-` in `[\d-z]` is an ordinary character rather than a mistake.
    const DASH_MAY_FOLLOW_SET: bool;

    fn cursor(&mut self) -> &mut Cursor<'a>;

    /// The number of groups now open.
    fn depth(&mut self) -> &mut usize;

    /// Reads one element, which may append to `sequence`, change its last node or leave it
    /// unchanged.
    fn element(&mut self, sequence: &mut Vec<Node>) -> Parsed<()>;

    /// Reads one item of a class, or one end of a range. Returns `None` if the pattern has ended.
    fn class_member(&mut self, ends_range: bool) -> Parsed<Option<ClassItem>>;

    fn whole_pattern(&mut self) -> Parsed<Node> {
        let branches = self.branches()?;
        let start = self.cursor().offset();
        match self.cursor().take() {
            Some(_) => Err(self.cursor().error(start, "closes no group")),
            None => Ok(Node::choice(branches)),
        }
    }

    /// Reads the branches of an alternation, up to a `)` or the end of the pattern.
    fn branches(&mut self) -> Parsed<Vec<Node>> {
        let mut branches = Vec::new();
        loop {
            let mut sequence = Vec::new();
            while !matches!(self.cursor().peek(), None | Some('|' | ')')) {
                self.element(&mut sequence)?;
            }
            branches.push(Node::sequence(sequence));
            if !self.cursor().eat("|") {
                return Ok(branches);
            }
        }
    }

    /// Reads the body and the `)` of the group that opened at `start`.
    fn group_branches(&mut self, start: usize) -> Parsed<Vec<Node>> {
        let opening = *self.cursor();
        if *self.depth() >= PATTERN_NESTING {
            return Err(opening.error(start, &format!("nests more than {PATTERN_NESTING} groups")));
        }
        *self.depth() += 1;
        let branches = self.branches()?;
        *self.depth() -= 1;
        if self.cursor().eat(")") {
            Ok(branches)
        } else {
            Err(opening.error(start, "is never closed"))
        }
    }

    /// Reads the rest of the class that opened at `start`. A leading `]` is a literal.
    fn class(&mut self, start: usize, folding: Folding) -> Parsed<Node> {
        let negated = self.cursor().eat("^");
        let mut set = Set::default();
        loop {
            self.class_item(start, &mut set)?;
            if self.cursor().eat("]") {
                return Ok(Node::Set(set.folded(folding).negated_if(negated)));
            }
        }
    }

    /// Adds one member or range to the class that opened at `class_start`.
    fn class_item(&mut self, class_start: usize, set: &mut Set) -> Parsed<()> {
        let start = self.cursor().offset();
        let Some(first) = self.class_member(false)? else {
            return Err(self.cursor().error(class_start, "is never closed"));
        };
        let is_range = (matches!(first, ClassItem::CodePoint(_)) || !Self::DASH_MAY_FOLLOW_SET)
            && !self.cursor().rest().starts_with("-]")
            && self.cursor().eat("-");
        let last = if is_range { self.class_member(true)? } else { None };
        match (first, last) {
            (ClassItem::Set(named), None) => set.add_set(&named),
            (ClassItem::CodePoint(only), None) => set.add_range(only, only),
            (ClassItem::CodePoint(low), Some(ClassItem::CodePoint(high))) if low <= high => {
                set.add_range(low, high);
            }
            (ClassItem::CodePoint(_), Some(ClassItem::CodePoint(_))) => {
                return Err(self.cursor().error(start, "is a range that runs backwards"));
            }
            _ => return Err(self.cursor().error(start, "is not a range of two characters")),
        }
        Ok(())
    }
}
