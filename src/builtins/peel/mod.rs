//! Conversions and conditions for values that have one of the [`Type`]s.
//!
//! What cannot be done gives null, so these fault only on a limit or a wrong number of arguments.
//! An undefined argument counts as null.

mod cast;
mod condition;
mod containment;
mod convert;
mod environment;
mod json;
mod literal;
#[cfg(feature = "queries")]
pub(crate) mod query;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::condition::{ConditionOptions, Test};
pub(crate) use self::environment::ENVIRONMENT_KEYS;
pub(crate) use self::literal::{LiteralError, guess_literal};
use super::context::Context;
use super::error::EvalResult;
use super::exactly;
use crate::value::Value;
use crate::value::typed::Typed;

/// A result, or nothing where there is none to be had.
type Partial<'a, T> = EvalResult<'a, Option<T>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Type {
    Text,
    /// 32 bits.
    Int,
    /// 64 bits.
    Long,
    Double,
    Float,
    Decimal,
    Bool,
    Date,
    Time,
    DateTime,
    Period,
    Duration,
    Object,
    Array,
    /// A JSON value that has not been given a type.
    Json,
}

impl Type {
    /// `None` for null and for what is opaque.
    #[inline]
    pub(crate) fn of(value: Value<'_>) -> Option<Self> {
        Some(match value {
            Value::Text(_) => Self::Text,
            Value::Integer(_) => Self::Long,
            Value::Double(_) => Self::Double,
            Value::Decimal(_) => Self::Decimal,
            Value::Bool(_) => Self::Bool,
            Value::Object(_) => Self::Object,
            Value::Array(_) => Self::Array,
            Value::Typed(Typed::Int(_)) => Self::Int,
            Value::Typed(Typed::Float(_)) => Self::Float,
            Value::Typed(Typed::Date(_)) => Self::Date,
            Value::Typed(Typed::Time(_)) => Self::Time,
            Value::Typed(Typed::DateTime(_)) => Self::DateTime,
            Value::Typed(Typed::Period(_)) => Self::Period,
            Value::Typed(Typed::Duration(_)) => Self::Duration,
            Value::Typed(Typed::Json(_)) => Self::Json,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum TypedFunction {
    /// Gives a value the type that a variable declares, which few other types can become. A second
    /// argument is the layout of a date or time. With `from_json`, a scalar counts as untyped JSON.
    Convert { target: Type, from_json: bool },
    /// Untyped JSON, parsed from the text form of any value. `from_json` is as above.
    ParseTextForm { from_json: bool },
    /// Makes a scalar untyped JSON, and leaves null, an object or an array as it is.
    AsJson,
    /// The looser conversion, with which one operand of a condition takes the type of the other.
    Cast(Type),
    /// The value in JSON's own kinds, and likewise each member of an object.
    ToJson,
    /// As `ToJson`, but a string is parsed as JSON.
    QueryInput,
    /// Takes the name of a reading of the clock, and gives it. Undefined for any other name.
    Environment,
    /// An object of all those readings, to which the members of its argument are added.
    EnvironmentStore,
    /// True, false or null.
    Condition { operation: Test, options: ConditionOptions },
}

impl TypedFunction {
    /// A date and time with no offset takes the local one.
    pub(super) fn is_pure(self) -> bool {
        match self {
            Self::Environment | Self::EnvironmentStore => false,
            Self::Convert { target, .. } | Self::Cast(target) => target != Type::DateTime,
            Self::Condition { operation, .. } => operation.is_pure(),
            _ => true,
        }
    }

    #[inline]
    pub(super) fn keeps(self, value: Value<'_>) -> bool {
        matches!(self, Self::Convert { target, .. } if convert::keeps(target, value))
    }

    #[inline]
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match (self, arguments) {
            (_, &[value, ..]) if self.keeps(value) => Ok(value),
            _ => Ok(self.attempt(arguments, context)?.unwrap_or(Value::Null)),
        }
    }

    fn attempt<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> Partial<'a, Value<'a>> {
        let (value, layout) = match (self, arguments) {
            (Self::Condition { operation, options }, _) => {
                return Ok(operation.apply(arguments, options, context)?.map(Value::Bool));
            }
            (Self::Convert { .. }, &[value, Value::Text(layout)]) => (value, Some(layout)),
            _ => exactly(arguments, context).map(|[value]| (value, None))?,
        };
        match (self, value) {
            (Self::Convert { target, from_json }, _) => {
                convert::convert(value, from_json, target, layout, context)
            }
            (Self::ParseTextForm { from_json }, _) => {
                convert::parse_text_form(value, from_json, context)
            }
            (Self::Cast(target), _) => cast::cast(value, target, context),
            (Self::AsJson, Value::Object(_) | Value::Array(_)) => Ok(Some(value)),
            (Self::AsJson, _) => cast::cast(value, Type::Json, context),
            (Self::QueryInput, Value::Text(text)) => json::parse(text, context),
            (Self::QueryInput | Self::ToJson, _) => json::plain(value, context).map(Some),
            (Self::Environment, Value::Text(name)) => environment::reading(name, context).map(Some),
            (Self::EnvironmentStore, _) => environment::store(value, context).map(Some),
            (Self::Environment | Self::Condition { .. }, _) => Ok(Some(Value::Undefined)),
        }
    }
}
