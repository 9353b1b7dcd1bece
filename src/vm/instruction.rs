//! The instruction set.
//!
//! Code is a series of blocks. A block starts with an empty stack, jumps only within itself, and
//! ends with an outcome or a fault. Large operands are indexes into the program's tables.

use std::fmt;

use super::operations::{Function, Relation};
use super::outcome::Outcome;
use super::table::{
    ConstantId, FunctionId, ListId, MemberId, PatternId, RealmId, RouteId, SetId, SlotId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Instruction {
    /// Pushes its operand.
    Push(Operand),
    /// Replaces the top `count` values, first argument deepest, with the function's result.
    Call { function: Function, count: u32 },
    /// Replaces an array of arguments with the result of the host's function.
    CallHost(FunctionId),

    /// Tests that the operand is `true`. Faults if it is not a boolean.
    Is { operand: Operand, then: Then },
    /// Tests a relation. Of two operands on the stack, `right` is on top.
    Relate { relation: Relation, left: Operand, right: Operand, then: Then },
    /// [`Self::Relate`] with a constant list on the right, looked up by hash.
    InList { relation: Relation, operand: Operand, list: ListId, then: Then },
    /// Tests that a pattern matches the operand. Faults if that is not a string.
    Match { operand: Operand, pattern: PatternId, then: Then },
    /// Tests that the subject is, or holds, a member of the role graph.
    Holds { member: MemberId, then: Then },

    /// If the top is the boolean `on`, keeps it and skips `skip` instructions; if it is the other
    /// boolean, pops it. Faults on anything else.
    ShortCircuit { on: bool, skip: u32 },
    /// Pops a boolean. If it is false, pushes undefined and skips. Faults on anything else.
    When { skip: u32 },
    /// If the top is undefined, pops it; otherwise keeps it and skips.
    Otherwise { skip: u32 },

    /// Gives the subject the roles of a realm. Faults if one of its role rules is indeterminate.
    Enter(RealmId),

    /// Ends the block with an outcome.
    Decide(Outcome),
    /// Ends the block with the outcome of a set: runs the rules that its index selects.
    Combine(SetId),
    /// Goes on in the block that a slot's text names. Faults if there is none.
    Route(RouteId),
    /// Faults, with a constant as the message.
    Fail(ConstantId),
}

/// What a test does with its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Then {
    Push,
    PushNegated,
    /// Ends the block as not applicable unless the answer is true.
    Require,
    /// Ends the block as not applicable unless the answer is false.
    Forbid,
}

impl Then {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Push => Self::PushNegated,
            Self::PushNegated => Self::Push,
            Self::Require => Self::Forbid,
            Self::Forbid => Self::Require,
        }
    }

    pub(crate) fn pushes(self) -> bool {
        matches!(self, Self::Push | Self::PushNegated)
    }
}

/// Where an instruction finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// Popped.
    Stack,
    Constant(ConstantId),
    /// Undefined if the request lacks it.
    Slot(SlotId),
    /// A fault if the request lacks it.
    Required(SlotId),
}

/// A [`Place`] in 32 bits. Naming slots and constants in place is what lets one instruction load,
/// compare and branch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Operand(u32);

impl Operand {
    pub(crate) const STACK: Self = Self(0);

    #[inline]
    pub(crate) fn place(self) -> Place {
        let index = self.0 >> 2;
        match self.0 & 3 {
            0 => Place::Stack,
            1 => Place::Constant(ConstantId(index)),
            2 => Place::Slot(SlotId(index)),
            _ => Place::Required(SlotId(index)),
        }
    }
}

impl From<Place> for Operand {
    /// A store's size is limited, so that no table has more than 2³⁰ entries.
    fn from(place: Place) -> Self {
        match place {
            Place::Stack => Self::STACK,
            Place::Constant(id) => Self(id.0 << 2 | 1),
            Place::Slot(id) => Self(id.0 << 2 | 2),
            Place::Required(id) => Self(id.0 << 2 | 3),
        }
    }
}

impl fmt::Debug for Operand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_instruction_is_twelve_bytes() {
        assert_eq!(size_of::<Instruction>(), 12);
    }
}
