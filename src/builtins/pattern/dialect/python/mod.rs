//! The dialect of Python 3.11's `re` on strings: its elements and repetitions.
//!
//! Flags are in [`flags`], parenthesised constructs in [`group`], escapes in [`escape`], and the
//! checks on references to groups in [`captures`].

mod captures;
mod escape;
mod flags;
mod group;

use self::captures::Captures;
use self::flags::Flags;
use super::Parsed;
use super::cursor::Cursor;
use super::grammar::{ClassItem, Grammar};
use super::repetition::{Bounds, Counts, Greed};
use super::tree::{Anchor, Node};

const COUNTS: Counts = Counts { optional_minimum: true, leading_zeros: true, limit: u32::MAX - 1 };

pub(super) fn parse(pattern: &str, ignore_case: bool) -> Parsed<Node> {
    let mut parser = Parser {
        cursor: Cursor::new(pattern),
        depth: 0,
        flags: Flags::new(ignore_case),
        captures: Captures::default(),
        previous: Previous::Anchor,
    };
    parser.leading_flags()?;
    let tree = parser.whole_pattern()?;
    parser.captures.finish()?;
    Ok(tree)
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
    flags: Flags,
    captures: Captures<'a>,
    previous: Previous,
}

/// How the last element was written. The tree cannot tell `^*`, a mistake, from `(?:^)*`.
#[derive(Clone, Copy)]
enum Previous {
    Anchor,
    Repetition,
    Repeatable,
}

impl<'a> Grammar<'a> for Parser<'a> {
    const DASH_MAY_FOLLOW_SET: bool = false;

    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.depth
    }

    fn element(&mut self, sequence: &mut Vec<Node>) -> Parsed<()> {
        let start = self.cursor.offset();
        if self.skip_ignored()? {
            return Ok(());
        }
        if let Some(bounds) = COUNTS.operator(&mut self.cursor)? {
            let operand = self.operand(start, sequence.pop())?;
            sequence.push(self.repeat(operand, bounds));
            self.previous = Previous::Repetition;
        } else if let Some(character) = self.cursor.take() {
            let atom = self.atom(start, character)?;
            self.previous = match atom {
                Node::Anchor(_) | Node::Boundary(_) if character != '(' => Previous::Anchor,
                _ => Previous::Repeatable,
            };
            sequence.push(atom);
        }
        Ok(())
    }

    fn class_member(&mut self, _ends_range: bool) -> Parsed<Option<ClassItem>> {
        let start = self.cursor.offset();
        match self.cursor.take() {
            Some('\\') => self.escaped_member(start).map(Some),
            other => Ok(other.map(ClassItem::from)),
        }
    }
}

impl Parser<'_> {
    /// Skips one comment, or one white-space character in verbose mode, and returns whether there
    /// was one.
    fn skip_ignored(&mut self) -> Parsed<bool> {
        let start = self.cursor.offset();
        if self.cursor.eat("(?#") {
            let closed = self.skip_comment(')')?;
            return closed
                .then_some(true)
                .ok_or_else(|| self.cursor.error(start, "is never closed"));
        }
        match self.cursor.peek() {
            Some('#') if self.flags.verbose => self.skip_comment('\n').map(|_| true),
            Some(' ' | '\t'..='\r') if self.flags.verbose => Ok(self.cursor.take().is_some()),
            _ => Ok(false),
        }
    }

    /// Skips past the first `end` that is not escaped, and returns whether there was one.
    fn skip_comment(&mut self, end: char) -> Parsed<bool> {
        loop {
            let start = self.cursor.offset();
            match self.cursor.take() {
                Some('\\') if self.cursor.take().is_none() => {
                    return Err(self.cursor.error(start, "has nothing to escape"));
                }
                Some(character) if character != end => {}
                found => return Ok(found.is_some()),
            }
        }
    }

    fn atom(&mut self, start: usize, first: char) -> Parsed<Node> {
        let multiline = self.flags.multiline;
        Ok(match first {
            '(' => self.group(start)?,
            '[' => self.class(start, self.flags.folding())?,
            '\\' => self.escape(start)?,
            '.' => Node::dot(self.flags.dot_matches_newline),
            '^' => Node::Anchor(if multiline { Anchor::LineStart } else { Anchor::Start }),
            '$' => Node::Anchor(if multiline { Anchor::LineEnd } else { Anchor::LastLineEnd }),
            _ => Node::literal(first.into(), self.flags.folding()),
        })
    }

    /// Checks that the operator at `start` may repeat `last`.
    fn operand(&self, start: usize, last: Option<Node>) -> Parsed<Node> {
        match (last, self.previous) {
            (Some(operand), Previous::Repeatable) => Ok(operand),
            (Some(_), Previous::Repetition) => {
                Err(self.cursor.error(start, "repeats a repetition"))
            }
            _ => Err(self.cursor.error(start, "has nothing to repeat")),
        }
    }

    fn repeat(&mut self, operand: Node, bounds: Bounds) -> Node {
        if self.cursor.eat("?") {
            self.backtracking_repeat(operand, bounds, Greed::Lazy)
        } else if self.cursor.eat("+") {
            // In a possessive repetition, Python never backtracks into one iteration to let the
            // next match, even a required one.
            let round = if bounds.min > 1 { operand.atomic() } else { operand };
            self.backtracking_repeat(round, bounds, Greed::Greedy).atomic()
        } else {
            self.backtracking_repeat(operand, bounds, Greed::Greedy)
        }
    }

    /// Builds a greedy or lazy repetition. `fancy-regex` refuses to repeat a bare assertion, so an
    /// assertion is matched at most once, which is equivalent.
    fn backtracking_repeat(&self, operand: Node, bounds: Bounds, greed: Greed) -> Node {
        if self.captures.width(&operand).max > 0 {
            operand.repeat(bounds, greed)
        } else if bounds.min > 0 {
            operand
        } else {
            let once = Bounds { min: 0, max: Some(bounds.max.unwrap_or(1).min(1)) };
            Node::Choice(vec![operand, Node::Empty]).repeat(once, greed)
        }
    }
}
