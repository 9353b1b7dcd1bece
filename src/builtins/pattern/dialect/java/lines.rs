//! Java's `.`, `^` and `$`, for which five characters end a line and `\r\n` counts as one.
//!
//! In general, such a `$` needs look-around. But it is nearly always at the end of its pattern,
//! where it is redundant because the whole string must match, and there [`anchored`] removes it.

use super::consumes;
use super::flags::Flags;
use crate::builtins::pattern::dialect::LINE_TERMINATORS;
use crate::builtins::pattern::dialect::repetition::{Bounds, Greed};
use crate::builtins::pattern::dialect::set::{Folding, Set};
use crate::builtins::pattern::dialect::tree::{Anchor, Node, Side};

fn terminators(flags: Flags) -> &'static [(char, char)] {
    if flags.unix_lines { &[('\n', '\n')] } else { LINE_TERMINATORS }
}

pub(super) fn ends_line(character: char, flags: Flags) -> bool {
    terminators(flags).iter().any(|&(low, high)| (low..=high).contains(&character))
}

pub(super) fn dot(flags: Flags) -> Node {
    let excluded = if flags.dot_matches_all { &[] } else { terminators(flags) };
    Node::Set(Set::of(excluded).negated_if(true))
}

/// Returns the node for `^`. In multiline mode, no line starts at the end of the string, even if
/// the string is empty.
pub(super) fn start(flags: Flags) -> Node {
    if !flags.multiline {
        return Node::Anchor(Anchor::Start);
    }
    Node::Sequence(vec![
        Node::Set(Set::of(terminators(flags)).negated_if(true)).look(Side::Behind, true),
        not_inside_crlf(flags),
        Node::dot(true).look(Side::Ahead, false),
    ])
}

/// Matches at the end of the string or of any line.
pub(super) fn end_of_any(flags: Flags) -> Node {
    end_or_before(Node::Set(Set::of(terminators(flags))), flags)
}

/// Matches at the end of the string, or just before a line break that ends it.
pub(super) fn end_of_last(flags: Flags) -> Node {
    let single = Node::Set(Set::of(terminators(flags)));
    let line_break = if flags.unix_lines { single } else { Node::Choice(vec![pair(), single]) };
    end_or_before(Node::Sequence(vec![line_break, Node::Anchor(Anchor::End)]), flags)
}

fn end_or_before(next: Node, flags: Flags) -> Node {
    let before = Node::Sequence(vec![next.look(Side::Ahead, false), not_inside_crlf(flags)]);
    Node::Choice(vec![Node::Anchor(Anchor::End), before])
}

pub(super) fn pair() -> Node {
    Node::Sequence(vec![literal('\r'), literal('\n')])
}

/// Matches at any position but the middle of `\r\n`.
fn not_inside_crlf(flags: Flags) -> Node {
    if flags.unix_lines {
        return Node::Empty;
    }
    Node::Choice(vec![
        literal('\r').look(Side::Behind, true),
        literal('\n').look(Side::Ahead, true),
    ])
}

fn literal(character: char) -> Node {
    Node::literal(character.into(), Folding::None)
}

/// Anchors `tree` at both ends of the string, and removes the inner anchors that this makes
/// redundant.
pub(super) fn anchored(mut tree: Node) -> Node {
    drop_anchors(&mut tree, Anchor::Start);
    drop_anchors(&mut tree, Anchor::End);
    Node::Sequence(vec![Node::Anchor(Anchor::Start), tree, Node::Anchor(Anchor::End)])
}

/// Removes the anchors in `node` that always hold, given that it is at that `edge` of the string.
fn drop_anchors(node: &mut Node, edge: Anchor) {
    let is_edge = |node: &Node| matches!(node, Node::Anchor(anchor) if *anchor == edge);
    let offers_edge =
        matches!(node, Node::Choice(branches) if branches.first().is_some_and(is_edge));
    if is_edge(node) || offers_edge && !consumes(node) && !captures(node) {
        *node = Node::Empty;
    }
    match node {
        Node::Sequence(nodes) if edge == Anchor::End => {
            drop_outermost(nodes.iter_mut().rev(), edge)
        }
        Node::Sequence(nodes) => drop_outermost(nodes.iter_mut(), edge),
        Node::Choice(_)
        | Node::Capture { .. }
        | Node::Repeat { bounds: Bounds::OPTIONAL, greed: Greed::Greedy, .. } => {
            node.children_mut().iter_mut().for_each(|child| drop_anchors(child, edge));
        }
        _ => {}
    }
}

fn drop_outermost<'n>(inward: impl Iterator<Item = &'n mut Node>, edge: Anchor) {
    for node in inward {
        drop_anchors(node, edge);
        if consumes(node) {
            return;
        }
    }
}

fn captures(node: &Node) -> bool {
    matches!(node, Node::Capture { .. }) || node.children().iter().any(captures)
}
