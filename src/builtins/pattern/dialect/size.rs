//! The size of a pattern once its counted repetitions are expanded, which determines its cost in
//! fuel.

use super::tree::Node;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// The number of characters along the longest branch. A search may be at each of them at once.
    pub(crate) width: usize,
    /// The number of character ranges in all branches, each of which has to be compiled.
    pub(crate) ranges: usize,
    /// Whether the pattern has an unbounded repetition, which can read to the end of the string.
    pub(crate) is_open_ended: bool,
}

impl Size {
    pub(super) fn of(node: &Node) -> Self {
        let parts = node.children().iter().map(Self::of);
        let inner = parts.fold(Self::default(), |all, part| Self {
            width: match node {
                Node::Choice(_) => all.width.max(part.width),
                _ => all.width.saturating_add(part.width),
            },
            ranges: all.ranges.saturating_add(part.ranges),
            is_open_ended: all.is_open_ended || part.is_open_ended,
        });
        match node {
            Node::Set(set) => Self { width: 1, ranges: set.extent(), is_open_ended: false },
            Node::Repeat { bounds, .. } => {
                let count = bounds.max.unwrap_or(bounds.min).max(1) as usize;
                Self {
                    width: inner.width.saturating_mul(count),
                    ranges: inner.ranges.saturating_mul(count),
                    is_open_ended: inner.is_open_ended || bounds.max.is_none(),
                }
            }
            _ => inner,
        }
    }
}
