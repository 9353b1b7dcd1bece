//! The syntax tree that every dialect parses into. Flags are already applied, so a node means the
//! same anywhere.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each dialect uses a part"))]

use std::collections::BTreeSet;

use super::boundary::Boundary;
use super::repetition::{Bounds, Greed};
use super::set::{Folding, Set};

#[derive(Clone, Debug, Default)]
pub(super) enum Node {
    #[default]
    Empty,
    /// One character. A literal is a set of one.
    Set(Set),
    Anchor(Anchor),
    Boundary(Boundary),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat {
        body: Box<Node>,
        bounds: Bounds,
        greed: Greed,
    },
    Capture {
        body: Box<Node>,
        number: usize,
    },
    /// An atomic group, which is also how a possessive repetition is represented.
    Atomic(Box<Node>),
    Look {
        body: Box<Node>,
        side: Side,
        negated: bool,
    },
    Reference {
        group: usize,
        ignore_case: bool,
    },
    /// The first branch if `group` has matched, and the second if not.
    Conditional {
        group: usize,
        branches: Box<[Node; 2]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Anchor {
    Start,
    End,
    /// The end, or just before a newline that ends the string.
    LastLineEnd,
    LineStart,
    LineEnd,
    AsciiBoundary,
    NoAsciiBoundary,
}

/// A direction from a position in the string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Behind,
    Ahead,
}

impl Node {
    pub(super) fn literal(code_point: u32, folding: Folding) -> Self {
        let mut set = Set::default();
        set.add_range(code_point, code_point);
        Self::Set(set.folded(folding))
    }

    /// Returns the node for `.`.
    pub(super) fn dot(matches_newline: bool) -> Self {
        let excluded: &[_] = if matches_newline { &[] } else { &[('\n', '\n')] };
        Self::Set(Set::of(excluded).negated_if(true))
    }

    pub(super) fn sequence(nodes: Vec<Self>) -> Self {
        if nodes.is_empty() {
            return Self::Empty;
        }
        <[Self; 1]>::try_from(nodes).map_or_else(Self::Sequence, |[only]| only)
    }

    pub(super) fn choice(branches: Vec<Self>) -> Self {
        <[Self; 1]>::try_from(branches).map_or_else(Self::Choice, |[only]| only)
    }

    pub(super) fn atomic(self) -> Self {
        Self::Atomic(Box::new(self))
    }

    pub(super) fn repeat(self, bounds: Bounds, greed: Greed) -> Self {
        Self::Repeat { body: Box::new(self), bounds, greed }
    }

    pub(super) fn look(self, side: Side, negated: bool) -> Self {
        Self::Look { body: Box::new(self), side, negated }
    }

    pub(super) fn children(&self) -> &[Self] {
        match self {
            Self::Sequence(nodes) | Self::Choice(nodes) => nodes,
            Self::Repeat { body, .. }
            | Self::Capture { body, .. }
            | Self::Atomic(body)
            | Self::Look { body, .. } => std::slice::from_ref(body),
            Self::Conditional { branches, .. } => branches.as_slice(),
            _ => &[],
        }
    }

    pub(super) fn children_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Sequence(nodes) | Self::Choice(nodes) => nodes,
            Self::Repeat { body, .. }
            | Self::Capture { body, .. }
            | Self::Atomic(body)
            | Self::Look { body, .. } => std::slice::from_mut(body),
            Self::Conditional { branches, .. } => branches.as_mut_slice(),
            _ => &mut [],
        }
    }

    /// The groups that a back-reference or a conditional in the tree depends on.
    pub(super) fn referenced_groups(&self) -> BTreeSet<usize> {
        let mut groups = BTreeSet::new();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            if let Self::Reference { group, .. } | Self::Conditional { group, .. } = node {
                groups.insert(*group);
            }
            pending.extend(node.children());
        }
        groups
    }

    /// Whether the tree uses a feature that the `regex` crate lacks, and so needs a backtracking
    /// engine.
    pub(super) fn backtracks(&self) -> bool {
        match self {
            Self::Anchor(Anchor::LastLineEnd)
            | Self::Atomic(_)
            | Self::Look { .. }
            | Self::Reference { .. }
            | Self::Conditional { .. } => true,
            Self::Boundary(boundary) => !boundary.is_native(),
            _ => self.children().iter().any(Self::backtracks),
        }
    }
}
