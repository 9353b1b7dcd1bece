//! Parses Python's backslash escapes.

use super::Parser;
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::boundary::Boundary;
use crate::builtins::pattern::dialect::cursor::{code_point, control_escape};
use crate::builtins::pattern::dialect::grammar::ClassItem;
use crate::builtins::pattern::dialect::set::{ASCII_DIGIT, ASCII_SPACE, ASCII_WORD, Set};
use crate::builtins::pattern::dialect::tree::{Anchor, Node};

const MAX_OCTAL: u32 = 0o377;

impl Parser<'_> {
    /// Reads the rest of the escape whose backslash is at `start`, outside a class.
    pub(super) fn escape(&mut self, start: usize) -> Parsed<Node> {
        let node = match self.cursor.peek() {
            Some('A') => Node::Anchor(Anchor::Start),
            Some('Z') => Node::Anchor(Anchor::End),
            Some(letter @ ('b' | 'B')) => Node::Boundary(Boundary {
                word: self.word(),
                ascii: self.flags.ascii,
                negated: letter == 'B',
            }),
            // Three octal digits are a character. Fewer are a group, unless the first is a zero.
            Some('1'..='9') if { self.cursor }.digits(8, 3).len() < 3 => {
                let group = self.cursor.digits(10, 2).parse().unwrap_or_default();
                return self.reference(start, group);
            }
            _ => return Ok(self.escaped_member(start)?.into_node(self.flags.folding())),
        };
        self.cursor.take();
        Ok(node)
    }

    /// Reads the rest of an escape that stands for a character or a set.
    pub(super) fn escaped_member(&mut self, start: usize) -> Parsed<ClassItem> {
        if let Some(value) = code_point(self.cursor.digits(8, 3), 8) {
            let member = (value <= MAX_OCTAL).then_some(ClassItem::CodePoint(value));
            return member.ok_or_else(|| self.cursor.error(start, r"is above `\377`"));
        }
        let member = match self.cursor.take() {
            None => return Err(self.cursor.error(start, "has nothing to escape")),
            Some('N') => {
                return Err(self.cursor.error(start, "names a character, which is not supported"));
            }
            Some('b') => Some('\x08'.into()),
            Some('x') => self.cursor.hexadecimal(2).map(ClassItem::CodePoint),
            Some('u') => self.cursor.hexadecimal(4).map(ClassItem::CodePoint),
            Some('U') => self.cursor.hexadecimal(8).map(ClassItem::CodePoint),
            Some(other) if !other.is_ascii_alphanumeric() => Some(other.into()),
            Some(letter) => match self.named_set(letter.to_ascii_lowercase()) {
                Some(set) => Some(ClassItem::Set(set.negated_if(letter.is_ascii_uppercase()))),
                None => control_escape(letter).map(ClassItem::from),
            },
        };
        member.ok_or_else(|| self.cursor.error(start, "is not a valid escape"))
    }

    /// The set of `\d`, `\s` or `\w`.
    fn named_set(&self, letter: char) -> Option<Set> {
        match (letter, self.flags.ascii) {
            ('d', true) => Some(Set::of(ASCII_DIGIT)),
            ('d', false) => Some(Set::named(r"\d")),
            ('s', true) => Some(Set::of(ASCII_SPACE)),
            ('s', false) => Some(Set::named(r"\s\x1C-\x1F")),
            ('w', _) => Some(self.word()),
            _ => None,
        }
    }

    /// Python's `\w`. Unlike that of `regex`, it includes every kind of number and no combining
    /// marks.
    fn word(&self) -> Set {
        if self.flags.ascii { Set::of(ASCII_WORD) } else { Set::named(r"\p{L}\p{N}_") }
    }
}
