//! Parses RE2's backslash escapes, and the named classes inside brackets.

use super::{Parser, classes};
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::cursor::{code_point, control_escape};
use crate::builtins::pattern::dialect::grammar::ClassItem;
use crate::builtins::pattern::dialect::set::{Folding, Set};
use crate::builtins::pattern::dialect::tree::{Anchor, Node};

impl Parser<'_> {
    /// Reads the rest of the escape whose backslash is at `start`, outside a class.
    pub(super) fn escape(&mut self, start: usize) -> Parsed<Node> {
        let anchor = match self.cursor.peek() {
            Some('A') => Anchor::Start,
            Some('z') => Anchor::End,
            Some('b') => Anchor::AsciiBoundary,
            Some('B') => Anchor::NoAsciiBoundary,
            _ => return Ok(self.escaped_member(start)?.into_node(self.flags.folding)),
        };
        self.cursor.take();
        Ok(Node::Anchor(anchor))
    }

    /// Reads the rest of an escape that stands for a character or a set.
    pub(super) fn escaped_member(&mut self, start: usize) -> Parsed<ClassItem> {
        if let Some(digits) = Some(self.cursor.digits(8, 3)).filter(|digits| !digits.is_empty()) {
            return match code_point(digits, 8) {
                Some(value) if value == 0 || digits.len() > 1 => Ok(ClassItem::CodePoint(value)),
                _ => Err(self.cursor.error(start, "is a back-reference, which this dialect lacks")),
            };
        }
        let Some(letter) = self.cursor.take() else {
            return Err(self.cursor.error(start, "has nothing to escape"));
        };
        let member = match letter {
            'p' | 'P' => return self.unicode_class(start, letter == 'P'),
            'x' => self.hexadecimal().map(ClassItem::CodePoint),
            _ if letter.is_ascii() && !letter.is_ascii_alphanumeric() => Some(letter.into()),
            _ => match classes::perl(letter.to_ascii_lowercase()) {
                Some(set) => Some(self.named_member(set, letter.is_ascii_uppercase())),
                None => control_escape(letter).map(ClassItem::from),
            },
        };
        member.ok_or_else(|| self.cursor.error(start, "is not a valid escape"))
    }

    /// Reads the rest of a class such as `[:alpha:]`, after its `[:`.
    pub(super) fn posix_class(&mut self, start: usize) -> Parsed<ClassItem> {
        let negated = self.cursor.eat("^");
        match self.cursor.take_until(":]").and_then(classes::posix) {
            Some(set) => Ok(self.named_member(set, negated)),
            None => Err(self.cursor.error(start, "is not a known class")),
        }
    }

    fn unicode_class(&mut self, start: usize, negated: bool) -> Parsed<ClassItem> {
        let (negated, name) = if self.cursor.eat("{") {
            (negated ^ self.cursor.eat("^"), self.cursor.take_until("}").map(str::to_owned))
        } else {
            (negated, self.cursor.take().map(String::from))
        };
        match name.as_deref().and_then(classes::unicode) {
            Some(set) => Ok(self.named_member(set, negated)),
            None => Err(self.cursor.error(start, "is not a known category or script")),
        }
    }

    fn hexadecimal(&mut self) -> Option<u32> {
        if !self.cursor.eat("{") {
            return self.cursor.hexadecimal(2);
        }
        let digits = self.cursor.digits(16, usize::MAX);
        self.cursor.eat("}").then_some(code_point(digits, 16)?)
    }

    /// Folds the case of a named class before negating it, so `(?i)\W` excludes the Kelvin sign
    /// along with `k`.
    fn named_member(&self, set: Set, negated: bool) -> ClassItem {
        let folded = match self.flags.folding {
            Folding::None => set,
            folding => set.spelled_out().folded(folding),
        };
        ClassItem::Set(folded.negated_if(negated))
    }
}
