//! The intermediate representation (IR) that every language lowers to: expressions, and a tree of
//! rules and sets.
//!
//! The IR lives in an arena and is `Copy`, so a frontend can use one subtree in many rules, and
//! dropping a deep tree needs no recursion.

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
    /// The height of the expression tree, which is how deep the passes recurse. A list of any
    /// length adds one level.
    pub(super) height: u16,
}

/// Operands are evaluated left to right, and the first fault ends the rule.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'a> {
    Constant(Value<'a>),
    /// The value of a slot, or undefined if the request lacks it.
    Slot(SlotId),
    /// The value of a slot. Faults if the request lacks it.
    Required(SlotId),
    /// Whether the subject is, or holds, a vertex of the role graph.
    Holds(VertexId),
    Relate(Relation, &'a [Expression<'a>; 2]),
    /// Whether `text` matches a pattern. A value that is not a string faults or, if `lenient`, does
    /// not match.
    Match {
        text: &'a Expression<'a>,
        pattern: PatternId,
        lenient: bool,
    },
    /// Whether the value has one of these types.
    OfTypes(&'a Expression<'a>, TypeSet),
    /// A condition, the value if it is true, and the value if it is false.
    If(&'a [Expression<'a>; 3]),
    /// Stores a value in a register, and evaluates to true.
    Assign(SlotId, &'a Expression<'a>),
    /// Takes an array and a body. Evaluates the body with each item in the register, and collects
    /// the results that are not undefined into an array.
    Map(SlotId, &'a [Expression<'a>; 2]),
    /// The outcome of a set, which must already be in the module. With `credits`, that set's rules
    /// count among the reasons for the calling rule's outcome.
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
    /// Logical AND of booleans. Stops at the first that is false.
    All(&'a [Expression<'a>]),
    /// Logical OR of booleans. Stops at the first that is true.
    Any(&'a [Expression<'a>]),
    Call(Function, &'a [Expression<'a>]),
    /// Calls a function of the host. The operand is an array of the arguments.
    CallHost(FunctionId, &'a Expression<'a>),
    /// Left-associative operators, kept flat so that a long chain is not a deep tree.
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
    /// Like `Apply`, but short-circuits: a left side that is a boolean or null is the result.
    Pending(Function),
    /// The right side if the left is true, and undefined if it is false.
    When,
    /// The left side or, if the left is undefined, the right side.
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

    /// Whether the expression is a slot or a constant, which an instruction can take directly as an
    /// operand.
    pub(crate) fn is_leaf(&self) -> bool {
        matches!(self.kind, Kind::Constant(_) | Kind::Slot(_) | Kind::Required(_))
    }

    /// Whether the expression is known to evaluate to a boolean, unless it faults.
    pub(crate) fn is_boolean(&self) -> bool {
        match self.kind {
            Kind::If([_, then, otherwise]) => then.is_boolean() && otherwise.is_boolean(),
            Kind::Constant(value) => value.value_type() == TypeSet::BOOL,
            Kind::Holds(_) | Kind::Relate(..) | Kind::Match { .. } | Kind::OfTypes(..) => true,
            Kind::Not(_) | Kind::All(_) | Kind::Any(_) | Kind::Assign(..) => true,
            _ => false,
        }
    }

    /// Splits an `If` that tests the type of a slot into the slot, the types and the two branches.
    pub(super) fn as_guarded(&self) -> Option<(SlotId, TypeSet, &'a Self, &'a Self)> {
        match self.kind {
            Kind::If(
                [
                    Self {
                        kind: Kind::OfTypes(Self { kind: Kind::Slot(slot), .. }, types), ..
                    },
                    then,
                    otherwise,
                ],
            ) => Some((*slot, *types, then, otherwise)),
            _ => None,
        }
    }

    pub(crate) fn is(&self, truth: bool) -> bool {
        matches!(self.kind, Kind::Constant(Value::Bool(constant)) if constant == truth)
    }

    /// Whether `test` is true of this expression or of any subexpression.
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
            Self::Match { text: operand, .. } | Self::OfTypes(operand, _) | Self::Not(operand) => {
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

/// A list of clauses and an ending, which compile to one block of bytecode.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Body<'a> {
    pub(crate) clauses: &'a [Clause<'a>],
    /// How many of the leading clauses form the target. The rest are conditions.
    pub(crate) target_clauses: usize,
    pub(crate) ending: Ending<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Clause<'a> {
    /// The rule is not applicable if the expression is false, and faults if it is not a boolean.
    /// The index is built from the tests with which a rule begins.
    Require(Expression<'a>),
    /// The rule is not applicable if the expression is false. If it is not a boolean, the rule is
    /// marked unknown and continues.
    Tristate(Expression<'a>),
    /// Gives the subject the roles of a realm.
    Enter(RealmId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ending<'a> {
    Decide(Outcome),
    /// The first outcome, or the second if a `Tristate` clause marked the rule unknown.
    DecideOrUnknown(Outcome, Outcome),
    DecideWith(Outcome, &'a Extras<'a>),
    /// The outcome that an expression evaluates to.
    Yield(&'a Expression<'a>),
    /// The combined outcome of a set, which must be added to the module before any set that
    /// contains this body.
    Combine(SetId),
    /// Continues in the case that is named by the string in `slot`, or else in `default`.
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
    /// The rule's outcome if it faults.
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
