//! The instruction set.
//!
//! Code is a series of blocks. A block starts with an empty stack, jumps only within itself, and
//! ends with an outcome or a fault. Large operands are indexes into the program's tables.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::outcome::{self, Outcome};
use crate::base::table::{
    ConstantId, FinderId, FunctionId, ListId, PatternId, RealmId, RouteId, SetId, SlotId, VertexId,
};
use crate::builtins::{Builtin, Function, InlineArithmetic, Relation};
use crate::value::TypeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Instruction {
    /// Tests that the operand is `true`. Faults if it is not a boolean.
    Is {
        operand: Operand,
        then: Then,
    },
    /// Tests that the operand has one of these types.
    IsType {
        operand: Operand,
        types: TypeSet,
        then: Then,
    },
    /// Tests a relation. If both operands are on the stack, `right` is on top.
    Relate {
        relation: Relation,
        left: Operand,
        right: Operand,
        then: Then,
    },
    /// [`Self::Relate`] with a constant list on the right, looked up by hash.
    InList {
        relation: Relation,
        operand: Operand,
        list: ListId,
        then: Then,
    },
    /// Tests that a pattern matches the operand. A non-string is a fault or, if `lenient`, does not
    /// match.
    Match {
        operand: Operand,
        pattern: PatternId,
        lenient: bool,
        then: Then,
    },
    /// Tests that the subject is, or holds, a vertex of the role graph.
    Holds {
        vertex: VertexId,
        then: Then,
    },

    /// Pops a value. False ends the block as not applicable, and a non-boolean marks the block as
    /// unknown.
    Tristate,
    /// Unless the slot has one of these types, marks the block as unknown and skips `skip`
    /// instructions.
    UnknownUnless {
        slot: SlotId,
        types: TypeSet,
        skip: u32,
    },
    /// Selects the realm in which the subject's roles are resolved. Faults if one of the realm's
    /// role rules is indeterminate.
    Enter(RealmId),

    /// Ends the block with `outcome`, or with `if_unknown` if the block is unknown.
    Decide {
        #[serde(with = "outcome::saved")]
        outcome: Outcome,
        #[serde(with = "outcome::saved")]
        if_unknown: Outcome,
    },
    /// Pops that many obligations (deepest), that many pieces of advice and one transform, and ends
    /// the block with them. An undefined value stands for none.
    DecideWith {
        #[serde(with = "outcome::saved")]
        outcome: Outcome,
        obligations: u32,
        advice: u32,
    },
    /// Runs the rules that a set's index selects, and ends the block with their combined outcome.
    Combine(SetId),
    /// Ends the block with the outcome that it pops.
    Yield,
    /// Ends the block of a computed slot, whose value is the one on the stack.
    Return,
    /// Continues in the block selected by a slot's string. Faults if there is no such block and no
    /// default.
    Route(RouteId),

    Stack(Operation),
}

/// The instructions that compute values. A jump's `skip` counts from the next instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Operation {
    Push(Operand),
    /// Pops a value into a register.
    Store(SlotId),
    /// Replaces the top `count` values, first argument deepest, with the function's result.
    Call {
        function: Function,
        count: u32,
        /// Tried before the function. [`Self::call`] sets it.
        inline: Option<InlineArithmetic>,
    },
    /// Replaces an array of arguments with the result of the host's function.
    CallHost(FunctionId),
    /// Replaces the top `count` values with a finder's value for them, and notes the use. The host's
    /// attribute source is asked first, and then the finder's provider.
    Find {
        finder: FinderId,
        count: u32,
    },
    /// Pushes the outcome of a set. If `credits` is set, the set's rules are kept as reasons.
    Evaluate {
        set: SetId,
        credits: bool,
    },
    /// Faults, with a constant as the message. The verifier treats it as pushing a value.
    Fail(ConstantId),

    Jump {
        skip: u32,
    },
    /// Pops a boolean, and jumps if it is false. Faults on anything else.
    JumpUnless {
        skip: u32,
    },
    /// If the top is the boolean `on`, keeps it and jumps; if it is the other boolean, pops it.
    /// Faults on anything else.
    ShortCircuit {
        on: bool,
        skip: u32,
    },
    /// If the top is undefined, pops it; otherwise keeps it and jumps.
    JumpIfDefined {
        skip: u32,
    },
    /// Keeps the top, and jumps if it is a boolean or null.
    JumpIfDecided {
        skip: u32,
    },

    /// Starts a loop over the array on top. Pushes the rest of the loop's state: the offset at
    /// which its collected results start.
    Loop,
    /// Stores the next item in a register. If none is left, replaces the loop's state with an array
    /// of the collected results, and jumps. A loop over undefined yields undefined, and a loop over
    /// any other non-array faults.
    Next {
        slot: SlotId,
        skip: u32,
    },
    /// Pops a value, collects it unless it is undefined, and jumps `back` instructions from the
    /// next one.
    Collect {
        back: u32,
    },

    /// Replaces the top value with the result of running a query or schema on it. This variant is
    /// last, so that the others are saved with the same numbers in builds without it.
    #[cfg(feature = "queries")]
    Query(crate::base::table::QueryId),
}

impl Operation {
    pub(crate) fn call(function: Function, count: u32) -> Self {
        Self::Call { function, count, inline: function.inline_arithmetic().filter(|_| count == 2) }
    }
}

/// What a test instruction does with its boolean result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Then {
    Push,
    PushNegated,
    /// Ends the block as not applicable unless the result is true.
    Require,
    /// Ends the block as not applicable unless the result is false.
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
pub(crate) enum Location {
    /// Popped from the stack.
    Stack,
    Constant(ConstantId),
    /// A slot, which is undefined if the request lacks the value.
    Slot(SlotId),
    /// A slot that faults if the request lacks the value.
    Required(SlotId),
}

/// A [`Location`] in 32 bits. Naming slots and constants in place is what lets one instruction load,
/// compare and branch.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Operand(u32);

impl Operand {
    pub(crate) const STACK: Self = Self(0);

    #[inline]
    pub(crate) fn location(self) -> Location {
        let index = self.0 >> 2;
        match self.0 & 3 {
            0 => Location::Stack,
            1 => Location::Constant(ConstantId(index)),
            2 => Location::Slot(SlotId(index)),
            _ => Location::Required(SlotId(index)),
        }
    }
}

impl From<Location> for Operand {
    /// The id fits in 30 bits, because the limit on a store's size keeps every table within 2³⁰
    /// entries.
    fn from(location: Location) -> Self {
        match location {
            Location::Stack => Self::STACK,
            Location::Constant(id) => Self(id.0 << 2 | 1),
            Location::Slot(id) => Self(id.0 << 2 | 2),
            Location::Required(id) => Self(id.0 << 2 | 3),
        }
    }
}

impl fmt::Debug for Operand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_instruction_is_two_words() {
        assert_eq!(size_of::<Instruction>(), 2 * size_of::<u64>());
    }
}
