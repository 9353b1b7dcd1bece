//! The groups of a Python pattern so far: which may be referred to, and how much each can match.
//!
//! Widths are tracked because a look-behind must have a fixed width, and may contain a
//! back-reference.

use std::collections::HashMap;

use crate::builtins::pattern::dialect::tree::Node;
use crate::builtins::pattern::dialect::{Parsed, SyntaxError};

/// The end of an error message, which the parser puts after the quoted text.
type Complaint = &'static str;

#[derive(Default)]
pub(super) struct Captures<'a> {
    /// The width of each group, indexed by its number minus one. `None` while the group is still
    /// open.
    widths: Vec<Option<Width>>,
    numbers: HashMap<&'a str, usize>,
    /// How many groups came before the outermost look-behind that is now open.
    before_look_behind: Option<usize>,
    /// The highest group that a conditional tests, and the error to report if the pattern has no
    /// such group.
    highest_condition: Option<(usize, SyntaxError)>,
}

/// The fewest and the most characters that a node can match. The sums saturate.
#[derive(Clone, Copy, Default)]
pub(super) struct Width {
    pub(super) min: u64,
    pub(super) max: u64,
}

impl Width {
    fn then(self, next: Self) -> Self {
        Self { min: self.min.saturating_add(next.min), max: self.max.saturating_add(next.max) }
    }

    fn or(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

impl<'a> Captures<'a> {
    pub(super) fn open(&mut self, name: Option<&'a str>) -> Result<usize, Complaint> {
        self.widths.push(None);
        let number = self.widths.len();
        match name.and_then(|name| self.numbers.insert(name, number)) {
            Some(_) => Err("takes the name of an earlier group"),
            None => Ok(number),
        }
    }

    pub(super) fn close(&mut self, number: usize, body: &Node) {
        let width = self.width(body);
        if let Some(slot) = self.widths.get_mut(number.wrapping_sub(1)) {
            *slot = Some(width);
        }
    }

    pub(super) fn number(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    /// Records the start of a look-behind. Returns the state to pass to
    /// [`Self::leave_look_behind`].
    pub(super) fn enter_look_behind(&mut self) -> Option<usize> {
        self.before_look_behind.replace(self.before_look_behind.unwrap_or(self.widths.len()))
    }

    pub(super) fn leave_look_behind(&mut self, outer: Option<usize>) {
        self.before_look_behind = outer;
    }

    pub(super) fn check_reference(&self, group: usize) -> Result<(), Complaint> {
        match self.widths.get(group.wrapping_sub(1)) {
            None => Err("refers to no earlier group"),
            Some(None) => Err("refers to a group from inside it"),
            Some(_) if self.before_look_behind.is_some_and(|before| group > before) => {
                Err("refers to a group in the same look-behind")
            }
            Some(_) => Ok(()),
        }
    }

    /// Checks the group that a conditional tests. Outside a look-behind, that group may be open or
    /// still to come.
    pub(super) fn check_condition(
        &mut self,
        group: usize,
        error: impl Fn(Complaint) -> SyntaxError,
    ) -> Parsed<()> {
        if self.before_look_behind.is_some() {
            return self.check_reference(group).map_err(error);
        }
        if self.highest_condition.as_ref().is_none_or(|(highest, _)| group > *highest) {
            self.highest_condition = Some((group, error("refers to no group")));
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Parsed<()> {
        match self.highest_condition {
            Some((group, error)) if group > self.widths.len() => Err(error),
            _ => Ok(()),
        }
    }

    pub(super) fn width(&self, node: &Node) -> Width {
        let children = node.children().iter().map(|child| self.width(child));
        match node {
            Node::Set(_) => Width { min: 1, max: 1 },
            Node::Empty | Node::Anchor(_) | Node::Boundary(_) | Node::Look { .. } => {
                Width::default()
            }
            Node::Sequence(_) | Node::Capture { .. } | Node::Atomic(_) => {
                children.fold(Width::default(), Width::then)
            }
            Node::Choice(_) | Node::Conditional { .. } => {
                children.reduce(Width::or).unwrap_or_default()
            }
            Node::Repeat { body, bounds, .. } => {
                let Width { min, max } = self.width(body);
                let most = bounds.max.map_or(u64::MAX, u64::from);
                Width { min: min.saturating_mul(bounds.min.into()), max: max.saturating_mul(most) }
            }
            Node::Reference { group, .. } => {
                self.widths.get(group.wrapping_sub(1)).copied().flatten().unwrap_or_default()
            }
        }
    }
}
