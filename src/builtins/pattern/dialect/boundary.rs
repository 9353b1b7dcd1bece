//! Word boundaries for dialects whose idea of a word is not that of `regex`.
//!
//! In general such a boundary takes four look-arounds. But most stand next to something known to
//! be a word character or known not to be, as in `\bword\b`. Then one look-around is enough, and
//! [`edges`](crate::builtins::pattern::dialect::edges) can often remove that one.

use super::set::Set;
use super::tree::{Anchor, Node, Side};

/// `\b`, or `\B` if negated. Neither matches in the empty string.
#[derive(Clone, Debug)]
pub(super) struct Boundary {
    pub(super) word: Set,
    /// Whether `word` is the ASCII letters and digits and `_`.
    pub(super) ascii: bool,
    pub(super) negated: bool,
}

impl Boundary {
    /// Whether `regex` has exactly this assertion. Its `\B` differs on the empty string.
    pub(super) fn is_native(&self) -> bool {
        self.ascii && !self.negated
    }

    /// Returns the boundary as look-around that is correct in any context.
    pub(super) fn spelled_out(&self) -> Node {
        let case = |word_behind| {
            let behind = self.expect(Side::Behind, word_behind);
            Node::Sequence(vec![behind, self.expect(Side::Ahead, self.opposite(word_behind))])
        };
        let either = Node::Choice(vec![case(true), case(false)]);
        if !self.negated {
            return either;
        }
        let empty = Node::Sequence(vec![Node::Anchor(Anchor::Start), Node::Anchor(Anchor::End)]);
        Node::Sequence(vec![empty.look(Side::Ahead, true), either])
    }

    /// Whether one side must be a word character, given whether the other is.
    fn opposite(&self, is_word: bool) -> bool {
        is_word == self.negated
    }

    fn expect(&self, side: Side, is_word: bool) -> Node {
        Node::Set(self.word.clone()).look(side, !is_word)
    }

    /// Returns a simpler node with the same meaning between these neighbours, if they allow one.
    fn between(&self, before: Option<&Node>, after: Option<&Node>) -> Option<Node> {
        let behind = before.and_then(|node| self.is_word(node, Side::Behind));
        let ahead = after.and_then(|node| self.is_word(node, Side::Ahead));
        match (behind, ahead) {
            (Some(behind), Some(ahead)) if self.opposite(behind) == ahead => Some(Node::Empty),
            (Some(_), Some(_)) => None,
            (Some(behind), None) => Some(self.expect(Side::Ahead, self.opposite(behind))),
            (None, Some(ahead)) => Some(self.expect(Side::Behind, self.opposite(ahead))),
            (None, None) => None,
        }
    }

    /// Returns whether the character on that `side` of the boundary is a word character, if
    /// `neighbour` determines it.
    fn is_word(&self, neighbour: &Node, side: Side) -> Option<bool> {
        match neighbour {
            Node::Set(set) => set.is_within(&self.word),
            // An anchor does not show that the string has a character, which `\B` needs.
            Node::Anchor(anchor) if !self.negated => match (anchor, side) {
                (Anchor::Start | Anchor::LineStart, Side::Behind)
                | (Anchor::End | Anchor::LastLineEnd | Anchor::LineEnd, Side::Ahead) => Some(false),
                _ => None,
            },
            Node::Sequence(nodes) if side == Side::Ahead => self.is_word(nodes.first()?, side),
            Node::Sequence(nodes) => self.is_word(nodes.last()?, side),
            Node::Choice(branches) => {
                let mut answers = branches.iter().map(|branch| self.is_word(branch, side));
                let first = answers.next()?;
                first.filter(|_| answers.all(|answer| answer == first))
            }
            Node::Repeat { body, bounds, .. } if bounds.min > 0 => self.is_word(body, side),
            Node::Capture { body, .. } | Node::Atomic(body) => self.is_word(body, side),
            _ => None,
        }
    }
}

/// Simplifies each boundary in the tree by what its neighbours show.
pub(super) fn simplify(node: &mut Node) {
    node.children_mut().iter_mut().for_each(simplify);
    let Node::Sequence(nodes) = node else { return };
    for index in 0..nodes.len() {
        if let Some(Node::Boundary(boundary)) = nodes.get(index)
            && !boundary.is_native()
            && let Some(simpler) =
                boundary.between(nodes.get(index.wrapping_sub(1)), nodes.get(index + 1))
            && let Some(slot) = nodes.get_mut(index)
        {
            *slot = simpler;
        }
    }
}
