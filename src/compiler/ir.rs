//! The form that every language lowers to: expressions, and a tree of rules and sets.
//!
//! It lives in an arena and is `Copy`, so a frontend can use one subtree in many rules, and
//! dropping a deep tree recurses nowhere.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use crate::base::span::Span;
use crate::base::table::{
    FinderId, FunctionId, OriginId, PatternId, RealmId, SetId, SlotId, VertexId,
};
use crate::builtins::{Function, Relation};
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::instruction::Location;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Expression<'a> {
    pub(crate) kind: Kind<'a>,
    pub(crate) span: Span,
    /// The levels of the tree, which the passes recurse through. Lists of any length are one level.
    pub(super) height: u16,
}

/// Operands are evaluated left to right, and the first fault ends the rule.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'a> {
    Constant(Value<'a>),
    /// Undefined if the request lacks it.
    Slot(SlotId),
    /// A fault if the request lacks it.
    Required(SlotId),
    /// Whether the subject is, or holds, a vertex of the role graph.
    Holds(VertexId),
    Relate(Relation, &'a [Expression<'a>; 2]),
    /// What is no string is a fault, or if `lenient`, no match.
    Match {
        text: &'a Expression<'a>,
        pattern: PatternId,
        lenient: bool,
    },
    /// Whether the value is of one of these kinds.
    OfKinds(&'a Expression<'a>, TypeSet),
    /// The second if the first is true, and the third if it is false.
    If(&'a [Expression<'a>; 3]),
    /// Stores a value in a register, and is true.
    Assign(SlotId, &'a Expression<'a>),
    /// Takes an array and a body. The array of the body's values for each item in the register,
    /// without those that are undefined.
    Map(SlotId, &'a [Expression<'a>; 2]),
    /// The outcome of a set, which must have been added to the module before.
    /// With `credits`, its rules count among the reasons for the outcome of this one.
    Evaluate {
        set: SetId,
        credits: bool,
    },
    /// An attribute finder's value for these arguments. The use is noted in the verdict.
    Find {
        finder: FinderId,
        arguments: &'a [Expression<'a>],
    },
    /// The result of a jq, JMESPath or schema query on a value.
    #[cfg(feature = "queries")]
    Query(crate::base::table::QueryId, &'a Expression<'a>),
    /// A fault with this message.
    Fail(&'a str),
    Not(&'a Expression<'a>),
    /// Of booleans, up to the first that is false.
    All(&'a [Expression<'a>]),
    /// Of booleans, up to the first that is true.
    Any(&'a [Expression<'a>]),
    Call(Function, &'a [Expression<'a>]),
    /// Takes one array, which holds the arguments.
    CallHost(FunctionId, &'a Expression<'a>),
    /// Operators that group to the left, kept flat so that a long chain is not a deep tree.
    Chain(&'a Expression<'a>, &'a [Link<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Link<'a> {
    pub(crate) operator: Operator,
    pub(crate) right: Expression<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Apply(Function),
    /// The same, unless the left side is a boolean or null, which is then the result.
    Pending(Function),
    /// The right side if the left is true, and undefined if it is false.
    When,
    /// The left side, or the right if that is undefined.
    Otherwise,
}

impl<'a> Expression<'a> {
    pub(crate) fn new(kind: Kind<'a>, span: Span) -> Self {
        let mut tallest = 0;
        kind.for_each_operand(&mut |operand| tallest = tallest.max(operand.height));
        Self { kind, span, height: tallest.saturating_add(1) }
    }

    pub(crate) fn constant(value: Value<'a>, span: Span) -> Self {
        Self::new(Kind::Constant(value), span)
    }

    pub(crate) fn as_constant(&self) -> Option<Value<'a>> {
        match self.kind {
            Kind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn slot(slot: SlotId, span: Span) -> Self {
        Self::new(Kind::Slot(slot), span)
    }

    pub(crate) fn as_slot(&self) -> Option<SlotId> {
        match self.kind {
            Kind::Slot(slot) | Kind::Required(slot) => Some(slot),
            _ => None,
        }
    }

    /// The location of a slot.
    pub(super) fn as_location(&self) -> Option<Location> {
        match self.kind {
            Kind::Slot(slot) => Some(Location::Slot(slot)),
            Kind::Required(slot) => Some(Location::Required(slot)),
            _ => None,
        }
    }

    /// Whether it is a slot or a constant, which an instruction can name in place.
    pub(crate) fn is_leaf(&self) -> bool {
        matches!(self.kind, Kind::Constant(_) | Kind::Slot(_) | Kind::Required(_))
    }

    /// Whether it gives a boolean whenever it gives anything.
    pub(crate) fn is_boolean(&self) -> bool {
        match self.kind {
            Kind::If([_, then, otherwise]) => then.is_boolean() && otherwise.is_boolean(),
            Kind::Constant(value) => value.kind() == TypeSet::BOOL,
            Kind::Holds(_) | Kind::Relate(..) | Kind::Match { .. } | Kind::OfKinds(..) => true,
            Kind::Not(_) | Kind::All(_) | Kind::Any(_) | Kind::Assign(..) => true,
            _ => false,
        }
    }

    /// The parts of "if this slot is of these kinds, then this, and otherwise that".
    pub(super) fn as_guarded(&self) -> Option<(SlotId, TypeSet, &'a Self, &'a Self)> {
        match self.kind {
            Kind::If(
                [
                    Self {
                        kind: Kind::OfKinds(Self { kind: Kind::Slot(slot), .. }, kinds), ..
                    },
                    then,
                    otherwise,
                ],
            ) => Some((*slot, *kinds, then, otherwise)),
            _ => None,
        }
    }

    pub(crate) fn is(&self, truth: bool) -> bool {
        matches!(self.kind, Kind::Constant(Value::Bool(constant)) if constant == truth)
    }

    /// Whether `test` holds of it or of anything inside it.
    pub(crate) fn contains(&self, test: &impl Fn(Kind<'a>) -> bool) -> bool {
        let mut found = test(self.kind);
        self.kind.for_each_operand(&mut |operand| found = found || operand.contains(test));
        found
    }
}

impl<'a> Kind<'a> {
    fn for_each_operand(self, visit: &mut impl FnMut(&Expression<'a>)) {
        match self {
            Self::Constant(_) | Self::Slot(_) | Self::Required(_) | Self::Holds(_) => {}
            Self::Evaluate { .. } | Self::Fail(_) => {}
            Self::Match { text: operand, .. } | Self::OfKinds(operand, _) | Self::Not(operand) => {
                visit(operand)
            }
            Self::CallHost(_, operand) | Self::Assign(_, operand) => visit(operand),
            Self::Relate(_, operands) | Self::Map(_, operands) => operands.iter().for_each(visit),
            #[cfg(feature = "queries")]
            Self::Query(_, input) => visit(input),
            Self::If(operands) => operands.iter().for_each(visit),
            Self::All(operands) | Self::Any(operands) => operands.iter().for_each(visit),
            Self::Call(_, arguments) | Self::Find { arguments, .. } => {
                arguments.iter().for_each(visit)
            }
            Self::Chain(first, links) => {
                visit(first);
                links.iter().for_each(|link| visit(&link.right));
            }
        }
    }
}

/// What becomes one block of code.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Body<'a> {
    pub(crate) clauses: &'a [Clause<'a>],
    /// How many of the clauses are its target. The others are its conditions.
    pub(crate) target_clauses: usize,
    pub(crate) ending: Ending<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Clause<'a> {
    /// Not applicable if it is false, and a fault if it is no boolean. The index is built from the
    /// tests with which a rule begins.
    Require(Expression<'a>),
    /// Not applicable if it is false. If it is no boolean, the rule goes on unknown.
    Tristate(Expression<'a>),
    /// Gives the subject the roles of a realm.
    Enter(RealmId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ending<'a> {
    Decide(Outcome),
    /// The first outcome, or the second if the rule is unknown.
    DecideOrUnknown(Outcome, Outcome),
    DecideWith(Outcome, &'a Extras<'a>),
    /// The outcome that an expression gives.
    Yield(&'a Expression<'a>),
    /// The set must have been added to the module before any that holds this body.
    Combine(SetId),
    /// Goes on in the body that a slot's text names.
    Route {
        slot: SlotId,
        cases: &'a [(&'a str, Body<'a>)],
        default: Option<&'a Body<'a>>,
    },
    /// The value of a computed slot.
    Return(&'a Expression<'a>),
}

/// The values that a rule attaches to its outcome, evaluated in this order. One that turns out
/// undefined is left out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extras<'a> {
    pub(crate) obligations: &'a [Expression<'a>],
    pub(crate) advice: &'a [Expression<'a>],
    pub(crate) transform: Expression<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule<'a> {
    pub(crate) body: Body<'a>,
    /// What a fault in it stands for.
    pub(crate) on_fault: Outcome,
    pub(crate) origin: OriginId,
}

#[derive(Debug)]
pub(crate) struct Set<'a> {
    pub(crate) algorithm: Algorithm,
    /// The outcomes after which no later rule is run.
    pub(crate) stops: Outcomes,
    pub(crate) rules: Vec<Rule<'a>>,
}
