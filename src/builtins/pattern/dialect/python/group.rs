//! Parses Python's parenthesised constructs, except for comments and flags.

use std::sync::LazyLock;

use regex::Regex;

use super::Parser;
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::grammar::Grammar;
use crate::builtins::pattern::dialect::tree::{Node, Side};

impl<'a> Parser<'a> {
    /// Reads the rest of the group whose `(` is at `start`.
    pub(super) fn group(&mut self, start: usize) -> Parsed<Node> {
        if !self.cursor.eat("?") {
            self.capture(start, None)
        } else if self.cursor.eat("P<") {
            let name = self.name(start, ">")?;
            self.capture(start, Some(name))
        } else if self.cursor.eat("P=") {
            let group = self.named_group(start)?;
            self.reference(start, group)
        } else if self.cursor.eat("=") {
            Ok(self.body(start)?.look(Side::Ahead, false))
        } else if self.cursor.eat("!") {
            Ok(self.body(start)?.look(Side::Ahead, true))
        } else if self.cursor.eat("<=") {
            self.look_behind(start, false)
        } else if self.cursor.eat("<!") {
            self.look_behind(start, true)
        } else if self.cursor.eat(">") {
            Ok(self.body(start)?.atomic())
        } else if self.cursor.eat("(") {
            self.conditional(start)
        } else {
            self.body_with_flags(start)
        }
    }

    pub(super) fn reference(&self, start: usize, group: usize) -> Parsed<Node> {
        self.captures.check_reference(group).map_err(|why| self.cursor.error(start, why))?;
        Ok(Node::Reference { group, ignore_case: self.flags.ignore_case })
    }

    fn body(&mut self, start: usize) -> Parsed<Node> {
        self.group_branches(start).map(Node::choice)
    }

    fn body_with_flags(&mut self, start: usize) -> Parsed<Node> {
        let outer_flags = self.flags;
        self.scoped_flags(start)?;
        let body = self.body(start);
        self.flags = outer_flags;
        body
    }

    fn capture(&mut self, start: usize, name: Option<&'a str>) -> Parsed<Node> {
        let number = self.captures.open(name).map_err(|why| self.cursor.error(start, why))?;
        let body = self.body(start)?;
        self.captures.close(number, &body);
        Ok(Node::Capture { body: Box::new(body), number })
    }

    fn look_behind(&mut self, start: usize, negated: bool) -> Parsed<Node> {
        let outer = self.captures.enter_look_behind();
        let body = self.body(start)?;
        self.captures.leave_look_behind(outer);
        let width = self.captures.width(&body);
        if width.min != width.max || width.min > u32::MAX.into() {
            return Err(self.cursor.error(start, "looks behind by no fixed number of characters"));
        }
        Ok(body.look(Side::Behind, negated))
    }

    fn conditional(&mut self, start: usize) -> Parsed<Node> {
        let digits = self.cursor.digits(10, usize::MAX);
        let group = if digits.is_empty() {
            self.named_group(start)?
        } else {
            let number = digits.parse().ok().filter(|&number| number > 0 && self.cursor.eat(")"));
            number.ok_or_else(|| self.cursor.error(start, "refers to no group"))?
        };
        let cursor = self.cursor;
        self.captures.check_condition(group, |why| cursor.error(start, why))?;
        let mut branches = self.group_branches(start)?.into_iter();
        let [yes, no] = [branches.next(), branches.next()].map(Option::unwrap_or_default);
        if branches.next().is_some() {
            return Err(self.cursor.error(start, "has more than two branches"));
        }
        Ok(Node::Conditional { group, branches: Box::new([yes, no]) })
    }

    /// Reads a name and its `)`, and returns the number of the earlier group with that name.
    fn named_group(&mut self, start: usize) -> Parsed<usize> {
        let name = self.name(start, ")")?;
        self.captures.number(name).ok_or_else(|| self.cursor.error(start, "refers to no group"))
    }

    fn name(&mut self, start: usize, end: &str) -> Parsed<&'a str> {
        self.cursor.take_until(end).filter(|name| is_identifier(name)).ok_or_else(|| {
            self.cursor.error(start, &format!("needs an identifier as its name, then `{end}`"))
        })
    }
}

fn is_identifier(name: &str) -> bool {
    static IDENTIFIER: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"\A[_\p{XID_Start}]\p{XID_Continue}*\z").ok());
    IDENTIFIER.as_ref().is_some_and(|identifier| identifier.is_match(name))
}
