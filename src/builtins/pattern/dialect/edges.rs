//! Removes the need to backtrack from the two ends of a pattern.
//!
//! A search only asks whether there is a match. So a look-ahead with nothing matched after it can
//! consume its input instead, and so can a look-behind with nothing before it. The common case is a
//! final `$` that allows a newline, which becomes `\n?\z`.

use super::repetition::{Bounds, Greed};
use super::set::Folding;
use super::tree::{Anchor, Node, Side};

pub(super) fn simplify(tree: &mut Node) {
    // Consuming more would change what a group captures, and such a pattern backtracks anyway.
    if tree.referenced_groups().is_empty() {
        simplify_edge(tree, Side::Ahead);
        simplify_edge(tree, Side::Behind);
    }
}

/// Rewrites `node`, given that the pattern matches nothing more on its `edge` side.
fn simplify_edge(node: &mut Node, edge: Side) {
    if let Some(replacement) = consuming_form(node, edge) {
        *node = replacement;
        return simplify_edge(node, edge);
    }
    let outermost = match node {
        Node::Sequence(nodes) if edge == Side::Ahead => nodes.last_mut().map(std::slice::from_mut),
        Node::Sequence(nodes) => nodes.first_mut().map(std::slice::from_mut),
        Node::Choice(_)
        | Node::Capture { .. }
        | Node::Repeat { bounds: Bounds { max: Some(1), .. }, .. } => Some(node.children_mut()),
        _ => None,
    };
    outermost.into_iter().flatten().for_each(|child| simplify_edge(child, edge));
}

/// Returns a replacement for `node` that is equivalent at that edge of the pattern, if there is
/// one. The body may be moved out of a node that is replaced.
fn consuming_form(node: &mut Node, edge: Side) -> Option<Node> {
    match node {
        Node::Anchor(Anchor::LastLineEnd) if edge == Side::Ahead => {
            let newline = Node::literal('\n'.into(), Folding::None);
            let optional = newline.repeat(Bounds::OPTIONAL, Greed::Greedy);
            Some(Node::Sequence(vec![optional, Node::Anchor(Anchor::End)]))
        }
        Node::Atomic(body) if edge == Side::Ahead => Some(std::mem::take(body)),
        Node::Look { body, side, negated: false } if *side == edge => Some(std::mem::take(body)),
        Node::Look { body, side, negated: true } if *side == edge => {
            let Node::Set(set) = body.as_ref() else { return None };
            let limit = if edge == Side::Ahead { Anchor::End } else { Anchor::Start };
            Some(Node::Choice(vec![Node::Set(set.clone().negated_if(true)), Node::Anchor(limit)]))
        }
        _ => None,
    }
}
