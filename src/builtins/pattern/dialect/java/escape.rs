//! Parses Java's backslash escapes.

use super::{Parser, lines, property};
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::boundary::Boundary;
use crate::builtins::pattern::dialect::cursor::{code_point, control_escape};
use crate::builtins::pattern::dialect::grammar::ClassItem;
use crate::builtins::pattern::dialect::tree::{Anchor, Node};

impl Parser<'_> {
    /// Reads the rest of the escape whose backslash is at `start`, outside a class.
    pub(super) fn escape(&mut self, start: usize) -> Parsed<Node> {
        if self.cursor.eat("k<") {
            let name = self.name(start)?;
            let group = self.names.get(name).map(|&group| self.reference(group));
            return group.ok_or_else(|| self.cursor.error(start, "refers to no earlier group"));
        }
        let node = match self.cursor.peek() {
            Some('A' | 'G') => Node::Anchor(Anchor::Start),
            Some('z') => Node::Anchor(Anchor::End),
            Some('Z') => lines::end_of_last(self.flags),
            Some('b') => self.boundary(false),
            // Unlike `Node::Boundary`, Java's `\B` matches in the empty string.
            Some('B') => Node::Choice(vec![
                self.boundary(true),
                Node::Sequence(vec![Node::Anchor(Anchor::Start), Node::Anchor(Anchor::End)]),
            ]),
            Some('R') => Node::Choice(vec![lines::pair(), Node::Set(property::vertical_space())]),
            Some('1'..='9') => {
                let group = self.group_number();
                return Ok(self.reference(group));
            }
            _ => return Ok(self.escaped_member(start)?.into_node(self.flags.folding())),
        };
        self.cursor.take();
        Ok(node)
    }

    fn boundary(&self, negated: bool) -> Node {
        Node::Boundary(Boundary {
            word: property::boundary_word(self.flags),
            ascii: false,
            negated,
        })
    }

    fn reference(&self, group: usize) -> Node {
        Node::Reference { group, ignore_case: self.flags.ignore_case }
    }

    /// Reads the number of a back-reference: one digit, and each further digit while the number is
    /// still that of a group that has opened.
    fn group_number(&mut self) -> usize {
        let mut number = 0;
        while let Some(digit) = self.cursor.peek().and_then(|next| next.to_digit(10))
            && (number == 0 || number * 10 + digit as usize <= self.groups)
        {
            number = number * 10 + digit as usize;
            self.cursor.take();
        }
        number
    }

    /// Reads the rest of an escape that stands for a character or a set.
    pub(super) fn escaped_member(&mut self, start: usize) -> Parsed<ClassItem> {
        let member = match self.cursor.take() {
            None => return Err(self.cursor.error(start, "has nothing to escape")),
            Some('N' | 'X') => return Err(self.cursor.error(start, "is not supported")),
            Some(letter @ ('p' | 'P')) => return self.property(start, letter == 'P'),
            Some('0') => self.octal().map(ClassItem::CodePoint),
            Some('x') if self.cursor.eat("{") => code_point(self.cursor.digits(16, usize::MAX), 16)
                .filter(|_| self.cursor.eat("}"))
                .map(ClassItem::CodePoint),
            Some('x') => self.cursor.hexadecimal(2).map(ClassItem::CodePoint),
            Some('u') => self.utf16().map(ClassItem::CodePoint),
            Some('c') => {
                self.cursor.take().map(|letter| ClassItem::CodePoint(u32::from(letter) ^ 64))
            }
            Some('e') => Some('\x1B'.into()),
            Some(other) if !other.is_ascii_alphanumeric() => Some(other.into()),
            Some(letter) => {
                match property::shorthand_class(letter.to_ascii_lowercase(), self.flags) {
                    Some(set) => Some(ClassItem::Set(set.negated_if(letter.is_ascii_uppercase()))),
                    None => control_escape(letter).map(ClassItem::from),
                }
            }
        };
        member.ok_or_else(|| self.cursor.error(start, "is not a valid escape"))
    }

    /// Reads up to three octal digits, as long as the value fits in a byte.
    fn octal(&mut self) -> Option<u32> {
        let most = if matches!(self.cursor.peek(), Some('0'..='3')) { 3 } else { 2 };
        code_point(self.cursor.digits(8, most), 8)
    }

    /// Reads the four digits of a `\u` escape, and the next escape too if the two form a surrogate
    /// pair.
    fn utf16(&mut self) -> Option<u32> {
        let first = self.cursor.hexadecimal(4)?;
        let mut ahead = self.cursor;
        if let 0xD800..0xDC00 = first
            && ahead.eat(r"\u")
            && let Some(second @ 0xDC00..0xE000) = ahead.hexadecimal(4)
        {
            self.cursor = ahead;
            return Some(0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00));
        }
        Some(first)
    }

    fn property(&mut self, start: usize, negated: bool) -> Parsed<ClassItem> {
        let name = if self.cursor.eat("{") {
            self.cursor.take_until("}")
        } else {
            let rest = self.cursor.rest();
            self.cursor.take().and_then(|letter| rest.get(..letter.len_utf8()))
        };
        match name.and_then(|name| property::named(name, self.flags)) {
            Some(set) => Ok(ClassItem::Set(set.negated_if(negated))),
            None => Err(self.cursor.error(start, "is not a supported class of characters")),
        }
    }
}
