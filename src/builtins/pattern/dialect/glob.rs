//! Wildcard patterns over a whole string, as Python's `fnmatchcase` reads them.
//!
//! Every string is a valid pattern: anything but `*`, `?` or a closed `[..]` matches itself. Only a
//! leading `!` negates a set, though Python also accepts one that follows a backward range.

use super::cursor::Cursor;
use super::repetition::{Bounds, Greed};
use super::set::{Folding, Set};
use super::tree::{Anchor, Node};

pub(super) fn parse(pattern: &str) -> Node {
    // Knowing where the last `]` is avoids a search to the end for each unclosed `[`.
    let last_bracket = pattern.rfind(']').unwrap_or(0);
    let mut cursor = Cursor::new(pattern);
    let mut nodes = vec![Node::Anchor(Anchor::Start)];
    while let Some(character) = cursor.take() {
        let wildcard = match character {
            '*' => {
                while cursor.eat("*") {}
                Some(Node::dot(true).repeat(Bounds::ANY, Greed::Greedy))
            }
            '?' => Some(Node::dot(true)),
            '[' if cursor.offset() < last_bracket => set(&mut cursor).map(Node::Set),
            _ => None,
        };
        nodes.push(wildcard.unwrap_or_else(|| Node::literal(character.into(), Folding::None)));
    }
    nodes.push(Node::Anchor(Anchor::End));
    Node::Sequence(nodes)
}

/// Reads a set after its `[`. If the set is never closed, consumes nothing and returns `None`.
fn set(cursor: &mut Cursor<'_>) -> Option<Set> {
    let mut ahead = *cursor;
    let negated = ahead.eat("!");
    let mut set = Set::default();
    loop {
        let low = ahead.take()?;
        let is_range = !ahead.rest().starts_with("-]") && ahead.eat("-");
        let high = if is_range { ahead.take()? } else { low };
        set.add_range(low.into(), high.into());
        if ahead.eat("]") {
            *cursor = ahead;
            return Some(set.negated_if(negated));
        }
    }
}
