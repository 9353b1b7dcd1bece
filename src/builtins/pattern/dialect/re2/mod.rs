//! The RE2 dialect, as Go's `regexp.Compile` reads it: its groups, flags and repetitions.
//!
//! Greediness cannot change whether a pattern without look-around matches, so `*?` and the flag `U`
//! are parsed and ignored.

mod classes;
mod escape;

use super::Parsed;
use super::cursor::Cursor;
use super::grammar::{ClassItem, Grammar};
use super::repetition::{Bounds, Counts, Greed};
use super::set::Folding;
use super::tree::{Anchor, Node};
use crate::base::limits::PATTERN_NESTING;

/// The limit holds for the product of nested counts as well as for each one.
const COUNTS: Counts = Counts { optional_minimum: false, leading_zeros: false, limit: 1000 };

pub(super) fn parse(pattern: &str) -> Parsed<Node> {
    let last_posix_end = pattern.rfind(":]").unwrap_or(0);
    let cursor = Cursor::new(pattern);
    let tree =
        Parser { cursor, depth: 0, flags: Flags::default(), last_posix_end }.whole_pattern()?;
    Ok(if has_non_boundary(&tree) { starting_between_characters(tree) } else { tree })
}

fn has_non_boundary(node: &Node) -> bool {
    matches!(node, Node::Anchor(Anchor::NoAsciiBoundary))
        || node.children().iter().any(has_non_boundary)
}

/// Makes matches start only on character boundaries, by anchoring the pattern behind a lazy `.*`.
/// An ASCII `\B` also holds between the bytes of one character, and when `regex` discards such a
/// match it can lose a real one that began earlier.
fn starting_between_characters(tree: Node) -> Node {
    let skipped = Node::dot(true).repeat(Bounds::ANY, Greed::Lazy);
    Node::Sequence(vec![Node::Anchor(Anchor::Start), skipped, tree])
}

#[derive(Clone, Copy, Default)]
struct Flags {
    folding: Folding,
    multiline: bool,
    dot_matches_newline: bool,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
    flags: Flags,
    /// The offset of the last `:]`, which avoids a search to the end for each unclosed `[:`.
    last_posix_end: usize,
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
        if let Some(bounds) = COUNTS.operator(&mut self.cursor)? {
            let repeat = self.repeat(start, sequence.pop(), bounds)?;
            sequence.push(repeat);
        } else if self.cursor.eat(r"\Q") {
            let quoted = self.cursor.take_until(r"\E").unwrap_or_else(|| self.cursor.take_rest());
            let folding = self.flags.folding;
            sequence.extend(quoted.chars().map(|next| Node::literal(next.into(), folding)));
        } else {
            sequence.extend(self.atom(start)?);
        }
        Ok(())
    }

    fn class_member(&mut self, ends_range: bool) -> Parsed<Option<ClassItem>> {
        let start = self.cursor.offset();
        if !ends_range && start + 2 <= self.last_posix_end && self.cursor.eat("[:") {
            return self.posix_class(start).map(Some);
        }
        match self.cursor.take() {
            Some('\\') => self.escaped_member(start).map(Some),
            other => Ok(other.map(ClassItem::from)),
        }
    }
}

impl Parser<'_> {
    /// Reads an atom that can be repeated. Returns `None` for a group that only changes flags.
    fn atom(&mut self, start: usize) -> Parsed<Option<Node>> {
        let Flags { folding, multiline, dot_matches_newline } = self.flags;
        let Some(character) = self.cursor.take() else { return Ok(None) };
        Ok(Some(match character {
            '(' => return self.group(start),
            '[' => self.class(start, folding)?,
            '\\' => self.escape(start)?,
            '.' => Node::dot(dot_matches_newline),
            '^' => Node::Anchor(if multiline { Anchor::LineStart } else { Anchor::Start }),
            '$' => Node::Anchor(if multiline { Anchor::LineEnd } else { Anchor::End }),
            _ => Node::literal(character.into(), folding),
        }))
    }

    fn repeat(&mut self, start: usize, operand: Option<Node>, bounds: Bounds) -> Parsed<Node> {
        self.cursor.eat("?");
        let operand = operand.ok_or_else(|| self.cursor.error(start, "has nothing to repeat"))?;
        if COUNTS.operator(&mut self.cursor)?.is_some() {
            return Err(self.cursor.error(start, "repeats a repetition"));
        }
        // `a*(?i)*(?i)*` nests repetitions without opening a group.
        if repetition_depth(&operand) > PATTERN_NESTING {
            let complaint = format!("nests more than {PATTERN_NESTING} repetitions");
            return Err(self.cursor.error(start, &complaint));
        }
        let repeat = operand.repeat(bounds, Greed::Greedy);
        if copies(&repeat) > COUNTS.limit {
            let complaint = format!("multiplies nested counts to more than {}", COUNTS.limit);
            return Err(self.cursor.error(start, &complaint));
        }
        Ok(repeat)
    }

    /// Reads what follows a `(`. Flags with no body last until the enclosing group ends.
    fn group(&mut self, start: usize) -> Parsed<Option<Node>> {
        let outer_flags = self.flags;
        if ["?=", "?!", "?<=", "?<!"].iter().any(|opening| self.cursor.eat(opening)) {
            return Err(self.cursor.error(start, "is look-around, which this dialect lacks"));
        }
        if self.cursor.eat("?P<") || self.cursor.eat("?<") {
            self.group_name(start)?;
        } else if self.cursor.eat("?") {
            self.change_flags(start)?;
            if self.cursor.take() == Some(')') {
                return Ok(None);
            }
        }
        let branches = self.group_branches(start)?;
        self.flags = outer_flags;
        Ok(Some(Node::choice(branches)))
    }

    fn group_name(&mut self, start: usize) -> Parsed<()> {
        let name = self.cursor.take_until(">").unwrap_or_default();
        if name.is_empty() || !name.chars().all(|next| next.is_ascii_alphanumeric() || next == '_')
        {
            return Err(self
                .cursor
                .error(start, "needs a name of letters, digits and `_`, then `>`"));
        }
        Ok(())
    }

    /// Reads flags such as `i-s`, up to the `:` or `)` after them.
    fn change_flags(&mut self, start: usize) -> Parsed<()> {
        let mut on = true;
        let mut complete = true;
        while !(complete && matches!(self.cursor.peek(), Some(':' | ')'))) {
            complete = true;
            match self.cursor.take() {
                Some('i') => self.flags.folding = if on { Folding::Simple } else { Folding::None },
                Some('m') => self.flags.multiline = on,
                Some('s') => self.flags.dot_matches_newline = on,
                Some('U') => {}
                Some('-') if on => (on, complete) = (false, false),
                _ => return Err(self.cursor.error(start, "is not a known kind of group or flag")),
            }
        }
        Ok(())
    }
}

/// How many times the most repeated part of `node` would be written out.
fn copies(node: &Node) -> u32 {
    let inner = || node.children().iter().map(copies).max().unwrap_or(1);
    match node {
        Node::Repeat { bounds: Bounds { max: Some(0), .. }, .. } => 1,
        Node::Repeat { bounds, .. } => {
            bounds.max.unwrap_or(bounds.min).max(1).saturating_mul(inner())
        }
        _ => inner(),
    }
}

fn repetition_depth(node: &Node) -> usize {
    let inner = node.children().iter().map(repetition_depth).max().unwrap_or(0);
    inner + usize::from(matches!(node, Node::Repeat { .. }))
}
