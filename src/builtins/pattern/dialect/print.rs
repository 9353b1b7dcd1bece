//! Writes a tree in the syntax that `regex` and `fancy-regex` share, plus the extensions of the
//! latter where the tree needs them.
//!
//! Parentheses appear only where precedence needs them, and capture only if something refers to
//! them. That keeps literals visible to analysis and the output clear of the engines' depth limits.

use super::repetition::{Bounds, Greed};
use super::tree::{Anchor, Node, Side};
use super::{Size, Translation};

pub(super) fn print(tree: &Node) -> Translation {
    let captures = tree.referenced_groups().into_iter().collect();
    let mut printer = Printer { text: String::new(), captures, backtracks: tree.backtracks() };
    printer.node(tree, Precedence::Branch);
    Translation { pattern: printer.text, backtracks: printer.backtracks, size: Size::of(tree) }
}

/// The syntactic position of a node, ordered from the loosest binding to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Branch,
    Element,
    Operand,
}

struct Printer {
    text: String,
    /// The groups that still capture, by their numbers in the input, ascending.
    captures: Vec<usize>,
    backtracks: bool,
}

impl Printer {
    fn node(&mut self, node: &Node, required: Precedence) {
        if required > precedence_of(node) {
            return self.enclosed("(?:", node);
        }
        match node {
            Node::Empty => {}
            Node::Set(set) => self.text.push_str(&set.to_string()),
            Node::Anchor(anchor) => self.text.push_str(anchor_text(*anchor)),
            Node::Sequence(nodes) => {
                nodes.iter().for_each(|node| self.node(node, Precedence::Element))
            }
            Node::Choice(branches) => self.branches(branches, Precedence::Branch),
            Node::Repeat { body, bounds, greed } => self.repeat(body, *bounds, *greed),
            Node::Capture { body, number } => match self.capture(*number) {
                Some(_) => self.enclosed("(", body),
                None => self.node(body, required),
            },
            Node::Atomic(body) => self.enclosed("(?>", body),
            Node::Look { body, side, negated } => self.enclosed(look_text(*side, *negated), body),
            Node::Reference { group, ignore_case } => self.reference(*group, *ignore_case),
            Node::Conditional { group, branches } => self.conditional(*group, branches),
            // `fancy-regex` has no ASCII word boundary.
            Node::Boundary(boundary) if self.backtracks => {
                self.node(&boundary.spelled_out(), required)
            }
            Node::Boundary(_) => self.text.push_str(anchor_text(Anchor::AsciiBoundary)),
        }
    }

    /// The number that `group` has in the output.
    fn capture(&self, group: usize) -> Option<usize> {
        self.captures.binary_search(&group).ok().map(|index| index + 1)
    }

    fn enclosed(&mut self, opening: &str, body: &Node) {
        self.text.push_str(opening);
        self.node(body, Precedence::Branch);
        self.text.push(')');
    }

    fn branches(&mut self, branches: &[Node], required: Precedence) {
        for (index, branch) in branches.iter().enumerate() {
            if index > 0 {
                self.text.push('|');
            }
            self.node(branch, required);
        }
    }

    fn repeat(&mut self, body: &Node, bounds: Bounds, greed: Greed) {
        self.node(body, Precedence::Operand);
        match (bounds.min, bounds.max) {
            (0, None) => self.text.push('*'),
            (1, None) => self.text.push('+'),
            (0, Some(1)) => self.text.push('?'),
            (min, None) => self.text.push_str(&format!("{{{min},}}")),
            (min, Some(max)) if min == max => self.text.push_str(&format!("{{{min}}}")),
            (min, Some(max)) => self.text.push_str(&format!("{{{min},{max}}}")),
        }
        if greed == Greed::Lazy {
            self.text.push('?');
        }
    }

    fn reference(&mut self, group: usize, ignore_case: bool) {
        let number = self.capture(group).unwrap_or_default();
        let (opening, closing) = if ignore_case { ("(?i:", ")") } else { ("", "") };
        self.text.push_str(&format!(r"{opening}\k<{number}>{closing}"));
    }

    fn conditional(&mut self, group: usize, branches: &[Node; 2]) {
        let number = self.capture(group).unwrap_or_default();
        let opening = format!("(?({number})");
        let start = self.text.len();
        self.text.push_str(&opening);
        self.branches(branches, Precedence::Element);
        // With both branches empty, `fancy-regex` would demand that the group has matched.
        if self.text.len() == start + opening.len() + "|".len() {
            return self.text.truncate(start);
        }
        self.text.push(')');
    }
}

/// The tightest binding at which `node` can stand without parentheses.
fn precedence_of(node: &Node) -> Precedence {
    match node {
        Node::Choice(_) => Precedence::Branch,
        Node::Empty | Node::Anchor(_) | Node::Sequence(_) | Node::Repeat { .. } => {
            Precedence::Element
        }
        _ => Precedence::Operand,
    }
}

fn anchor_text(anchor: Anchor) -> &'static str {
    match anchor {
        Anchor::Start => r"\A",
        Anchor::End => r"\z",
        Anchor::LastLineEnd => r"(?=\n?\z)",
        Anchor::LineStart => "(?m:^)",
        Anchor::LineEnd => "(?m:$)",
        Anchor::AsciiBoundary => r"(?-u:\b)",
        Anchor::NoAsciiBoundary => r"(?-u:\B)",
    }
}

fn look_text(side: Side, negated: bool) -> &'static str {
    match (side, negated) {
        (Side::Ahead, false) => "(?=",
        (Side::Ahead, true) => "(?!",
        (Side::Behind, false) => "(?<=",
        (Side::Behind, true) => "(?<!",
    }
}
