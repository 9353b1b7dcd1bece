//! The built-in operations: relations, which answer yes or no, and functions, which give a value.
//!
//! Each is named for what it does. Where languages disagree, there are two operations.

pub(crate) mod abac;
mod constructors;
pub(crate) mod context;
pub(crate) mod error;
pub(crate) mod key_index;
mod list;
mod logic;
pub(crate) mod number;
pub(crate) mod pattern;
pub(crate) mod peel;
#[cfg(feature = "queries")]
pub(crate) mod query;
mod relation;
pub(crate) mod sapl;
pub(crate) mod select;
pub(crate) mod spdl;
#[cfg(test)]
mod testing;

use serde::{Deserialize, Serialize};

pub(crate) use self::abac::path::LenientSelector;
pub(crate) use self::abac::{LooseFunction, Quantifier};
pub(crate) use self::constructors::Constructor;
use self::context::Context;
use self::error::EvalResult;
pub(crate) use self::logic::LogicFunction;
#[cfg(feature = "queries")]
pub(crate) use self::peel::query::QueryFunction;
pub(crate) use self::peel::{
    ConditionOptions, ENVIRONMENT_KEYS, LiteralError, Test, Type, TypedFunction, guess_literal,
};
pub(crate) use self::relation::{Comparison, Relation, equal};
pub(crate) use self::sapl::arithmetic::ExactFunction;
pub(crate) use self::sapl::filter::FilterFunction;
pub(crate) use self::sapl::text::TextFunction;
pub(crate) use self::sapl::time::{Field, InstantFunction, Present, Unit};
pub(crate) use self::select::{Selector, member_of_items};
pub(crate) use self::spdl::arithmetic::FloatFunction;
pub(crate) use self::spdl::array::ListFunction;
pub(crate) use self::spdl::calendar::CalendarFunction;
use crate::value::{TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Function {
    Build(Constructor),
    Select(Selector),
    Seek(LenientSelector),
    Place(FilterFunction),
    Logic(LogicFunction),
    Loose(LooseFunction),
    Float(FloatFunction),
    List(ListFunction),
    Calendar(CalendarFunction),
    Exact(ExactFunction),
    Text(TextFunction),
    Instant(InstantFunction),
    Typed(TypedFunction),
    /// It comes last, so that builds with and without it save the others alike.
    #[cfg(feature = "queries")]
    Outside(QueryFunction),
}

/// The usual values, which most conversions leave as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plain {
    Bool,
    /// One that a double holds exactly.
    Integer,
    /// Such an integer, or a double.
    Number,
    Text,
    /// An array of strings.
    Texts,
}

impl Plain {
    pub(crate) fn kind(self) -> TypeSet {
        match self {
            Self::Bool => TypeSet::BOOL,
            Self::Integer | Self::Number => TypeSet::NUMBER,
            Self::Text => TypeSet::TEXT,
            Self::Texts => TypeSet::ARRAY,
        }
    }
}

impl Function {
    /// Whether, of one such argument, it gives a value that is equal and of the same kind.
    pub(crate) fn leaves_alone(self, plain: Plain) -> bool {
        match self {
            Self::Typed(TypedFunction::Cast(Type::Text)) => plain == Plain::Text,
            Self::Typed(TypedFunction::Convert { target, .. }) => {
                matches!(
                    (target, plain),
                    (Type::Bool, Plain::Bool)
                        | (Type::Int | Type::Long, Plain::Integer)
                        | (Type::Double, Plain::Integer | Plain::Number)
                        | (Type::Text, Plain::Text)
                        | (Type::Array, Plain::Texts)
                )
            }
            Self::Loose(LooseFunction::Scalars) => plain == Plain::Texts,
            Self::Float(FloatFunction::Normalize | FloatFunction::RoundFractions) => true,
            _ => false,
        }
    }

    /// The usual arithmetic, which is worth doing in the loop itself. `None` for all else.
    #[inline(always)]
    pub(crate) fn on_numbers<'a>(self, left: &Value<'a>, right: &Value<'a>) -> Option<Value<'a>> {
        use {ExactFunction as Exact, FloatFunction as Float};
        match (self, left, right) {
            (Self::Float(function), Value::Double(left), Value::Double(right)) => match function {
                Float::AddOrJoin => Some(left + right),
                Float::Subtract => Some(left - right),
                Float::Multiply => Some(left * right),
                _ => None,
            }
            .map(Value::Double),
            (Self::Exact(function), Value::Integer(left), Value::Integer(right)) => {
                match function {
                    Exact::Add => left.checked_add(*right),
                    Exact::Subtract => left.checked_sub(*right),
                    Exact::Multiply => left.checked_mul(*right),
                    _ => None,
                }
                .map(Value::Integer)
            }
            _ => None,
        }
    }

    /// Whether it is known, at a glance, to give this one argument back.
    #[inline]
    pub(crate) fn keeps(self, value: &Value<'_>) -> bool {
        match (self, value) {
            (Self::Typed(function), _) => function.keeps(*value),
            (Self::Float(FloatFunction::RoundFractions), _) => {
                !matches!(value, Value::Decimal(_) | Value::Array(_) | Value::Object(_))
            }
            _ => false,
        }
    }

    /// A wrong number of arguments is a fault, like a wrong kind.
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match self {
            Self::Build(function) => function.apply(arguments, context),
            Self::Select(function) => function.apply(arguments, context),
            Self::Seek(function) => function.apply(arguments, context),
            Self::Place(function) => function.apply(arguments, context),
            Self::Logic(function) => function.apply(arguments, context),
            Self::Loose(function) => function.apply(arguments, context),
            #[cfg(feature = "queries")]
            Self::Outside(function) => function.apply(arguments, context),
            Self::Float(function) => function.apply(arguments, context),
            Self::List(function) => function.apply(arguments, context),
            Self::Calendar(function) => function.apply(arguments, context),
            Self::Exact(function) => function.apply(arguments, context),
            Self::Text(function) => function.apply(arguments, context),
            Self::Instant(function) => function.apply(arguments, context),
            Self::Typed(function) => function.apply(arguments, context),
        }
    }

    /// Whether its result depends on its arguments alone, so that the compiler may work it out.
    pub(crate) fn is_pure(self) -> bool {
        match self {
            #[cfg(feature = "queries")]
            // Their limits are not those of folding.
            Self::Outside(_) => false,
            Self::Calendar(_) => false,
            Self::Instant(function) => function.is_pure(),
            Self::Typed(function) => function.is_pure(),
            _ => true,
        }
    }
}

fn exactly<'a, const COUNT: usize>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, [Value<'a>; COUNT]> {
    arguments.try_into().map_err(|_| {
        let plural = if COUNT == 1 { "" } else { "s" };
        context.fail(format_args!("expected {COUNT} argument{plural}, found {}", arguments.len()))
    })
}
