//! The dialect of Java 17's `Pattern.matches`: its elements, repetitions and groups.
//!
//! Bracketed classes are in [`class`], escapes in [`escape`], named classes in [`property`], and
//! `.`, `^` and `$` in [`lines`].

mod class;
mod escape;
mod flags;
mod lines;
mod property;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use self::flags::Flags;
use super::Parsed;
use super::cursor::Cursor;
use super::grammar::{ClassItem, Grammar};
use super::repetition::{Bounds, Counts, Greed};
use super::set::Set;
use super::tree::{Node, Side};

const COUNTS: Counts =
    Counts { optional_minimum: false, leading_zeros: true, limit: i32::MAX.unsigned_abs() };

pub(super) fn parse(pattern: &str) -> Parsed<Node> {
    let mut parser = Parser {
        cursor: Cursor::new(pattern),
        depth: 0,
        flags: Flags::default(),
        groups: 0,
        names: HashMap::new(),
        repeatable: false,
        quoting: false,
    };
    let mut tree = parser.whole_pattern()?;
    fail_dangling_references(&mut tree, parser.groups);
    Ok(lines::anchored(tree))
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
    flags: Flags,
    /// How many capturing groups have opened.
    groups: usize,
    names: HashMap<&'a str, usize>,
    /// Whether a repetition may apply to the last element.
    repeatable: bool,
    /// Whether the cursor is between `\Q` and `\E`.
    quoting: bool,
}

impl<'a> Grammar<'a> for Parser<'a> {
    const DASH_MAY_FOLLOW_SET: bool = true;

    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.depth
    }

    fn element(&mut self, sequence: &mut Vec<Node>) -> Parsed<()> {
        let start = self.cursor.offset();
        self.skip_ignored();
        while let Some(character) = self.quoted_character() {
            sequence.push(Node::literal(character.into(), self.flags.folding()));
            self.repeatable = true;
        }
        if self.cursor.offset() > start {
            return Ok(());
        }
        let braced = self.cursor.peek() == Some('{');
        if let Some(bounds) = COUNTS.operator(&mut self.cursor)? {
            let operand = if self.repeatable { sequence.pop() } else { None };
            // Java lets a count with nothing before it repeat the empty string.
            let operand = operand.or(braced.then_some(Node::Empty));
            let operand =
                operand.ok_or_else(|| self.cursor.error(start, "has nothing to repeat"))?;
            sequence.push(self.repeat(operand, bounds));
            self.repeatable = false;
        } else if let Some(character) = self.cursor.take() {
            let atom = self.atom(start, character)?;
            self.repeatable = atom.is_some();
            sequence.extend(atom);
        }
        Ok(())
    }

    fn class_member(&mut self, _ends_range: bool) -> Parsed<Option<ClassItem>> {
        let start = self.cursor.offset();
        if let Some(character) = self.quoted_character() {
            return Ok(Some(character.into()));
        }
        match self.cursor.take() {
            Some('\\') => self.escaped_member(start).map(Some),
            other => Ok(other.map(ClassItem::from)),
        }
    }
}

impl<'a> Parser<'a> {
    /// Skips `\Q` and `\E`, and any white space and comments that the `x` flag makes insignificant.
    fn skip_ignored(&mut self) {
        loop {
            if self.cursor.eat(if self.quoting { r"\E" } else { r"\Q" }) {
                self.quoting = !self.quoting;
                continue;
            }
            let flags = self.flags;
            match self.cursor.peek().filter(|_| flags.comments && !self.quoting) {
                Some(' ' | '\t'..='\r') => drop(self.cursor.take()),
                Some('#') => drop(self.cursor.take_while(|next| !lines::ends_line(next, flags))),
                _ => return,
            }
        }
    }

    fn quoted_character(&mut self) -> Option<char> {
        let character = self.quoting.then(|| self.cursor.take())??;
        self.quoting = !self.cursor.eat(r"\E");
        Some(character)
    }

    /// Consumes `syntax` if it comes next and is not quoted, and returns whether it did.
    fn eat(&mut self, syntax: &str) -> bool {
        let (cursor, quoting) = (self.cursor, self.quoting);
        self.skip_ignored();
        let found = !self.quoting && self.cursor.eat(syntax);
        if !found {
            (self.cursor, self.quoting) = (cursor, quoting);
        }
        found
    }

    /// Reads the atom that starts with `first`. Returns `None` for a group that only sets flags.
    fn atom(&mut self, start: usize, first: char) -> Parsed<Option<Node>> {
        Ok(Some(match first {
            '(' => return self.group(start),
            '[' => Node::Set(self.bracketed(start)?),
            '\\' => self.escape(start)?,
            '.' => lines::dot(self.flags),
            '^' => lines::start(self.flags),
            '$' if self.flags.multiline => lines::end_of_any(self.flags),
            '$' => lines::end_of_last(self.flags),
            '{' => return Err(self.cursor.error(start, r"starts no count; a brace is `\{`")),
            _ => Node::literal(first.into(), self.flags.folding()),
        }))
    }

    fn repeat(&mut self, operand: Node, bounds: Bounds) -> Node {
        // `fancy-regex` refuses to repeat a bare assertion, and matching one once is the same as
        // matching it many times.
        let repeated = |greed| match (consumes(&operand), bounds.min, greed) {
            (true, ..) => operand.repeat(bounds, greed),
            (false, 1.., _) => operand,
            (false, 0, Greed::Greedy) => Node::Choice(vec![operand, Node::Empty]),
            (false, 0, Greed::Lazy) => Node::Choice(vec![Node::Empty, operand]),
        };
        if self.eat("?") {
            repeated(Greed::Lazy)
        } else if self.eat("+") {
            repeated(Greed::Greedy).atomic()
        } else {
            repeated(Greed::Greedy)
        }
    }

    /// Reads the rest of the group whose `(` is at `start`.
    fn group(&mut self, start: usize) -> Parsed<Option<Node>> {
        let outer_flags = self.flags;
        let node = if !self.eat("?") {
            self.capture(start)?
        } else if self.cursor.eat("=") {
            self.body(start)?.look(Side::Ahead, false)
        } else if self.cursor.eat("!") {
            self.body(start)?.look(Side::Ahead, true)
        } else if self.cursor.eat("<=") {
            self.look_behind(start, false)?
        } else if self.cursor.eat("<!") {
            self.look_behind(start, true)?
        } else if self.cursor.eat(">") {
            self.body(start)?.atomic()
        } else if self.cursor.eat("<") {
            self.named_capture(start)?
        } else {
            self.flags.read(&mut self.cursor);
            match self.cursor.take() {
                Some(')') => return Ok(None),
                Some(':') => self.body(start)?,
                _ => return Err(self.cursor.error(start, "is not a known kind of group or flag")),
            }
        };
        self.flags = outer_flags;
        Ok(Some(node))
    }

    fn body(&mut self, start: usize) -> Parsed<Node> {
        self.group_branches(start).map(Node::choice)
    }

    fn capture(&mut self, start: usize) -> Parsed<Node> {
        self.groups += 1;
        let number = self.groups;
        Ok(Node::Capture { body: Box::new(self.body(start)?), number })
    }

    fn named_capture(&mut self, start: usize) -> Parsed<Node> {
        let name = self.name(start)?;
        match self.names.insert(name, self.groups + 1) {
            Some(_) => Err(self.cursor.error(start, "takes the name of an earlier group")),
            None => self.capture(start),
        }
    }

    /// Reads the name of a group, and its `>`.
    fn name(&mut self, start: usize) -> Parsed<&'a str> {
        let name = self.cursor.take_while(|next| next.is_ascii_alphanumeric());
        if name.starts_with(char::is_alphabetic) && self.cursor.eat(">") {
            Ok(name)
        } else {
            Err(self.cursor.error(start, "needs a name of letters and digits, then `>`"))
        }
    }

    fn look_behind(&mut self, start: usize, negated: bool) -> Parsed<Node> {
        let body = self.body(start)?;
        if !body.referenced_groups().is_empty() {
            return Err(self.cursor.error(start, "looks behind by no known number of characters"));
        }
        Ok(body.look(Side::Behind, negated))
    }
}

/// Whether a match of `node` can consume characters.
fn consumes(node: &Node) -> bool {
    match node {
        Node::Set(_) | Node::Reference { .. } => true,
        Node::Look { .. } => false,
        _ => node.children().iter().any(consumes),
    }
}

/// Replaces each reference to a group that does not exist with a node that never matches. Java does
/// not treat such a reference as an error.
fn fail_dangling_references(node: &mut Node, groups: usize) {
    match node {
        Node::Reference { group, .. } if *group > groups => *node = Node::Set(Set::default()),
        _ => node.children_mut().iter_mut().for_each(|it| fail_dangling_references(it, groups)),
    }
}
