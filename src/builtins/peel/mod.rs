//! PEEL's runtime: its types, conversions, conditions, three-valued logic and queries.
//!
//! A conversion or condition that cannot be made gives null, so these fault only on a limit or a
//! wrong number of arguments. An undefined argument counts as null.

mod cast;
mod condition;
mod containment;
mod convert;
mod data;
pub(crate) mod date_layout;
mod environment;
mod json;
mod literal;
mod logic;
mod query;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::condition::{ConditionOptions, Test};
pub(crate) use self::environment::ENVIRONMENT_KEYS;
pub(crate) use self::literal::{LiteralError, guess_literal};
pub(crate) use self::logic::LogicFunction;
pub(crate) use self::query::QueryFunction;
use super::context::Context;
use super::error::EvalResult;
use super::json::parse_json;
use super::{Builtin, Plain, exactly};
use crate::builtins;
use crate::value::Value;
use crate::value::extension::Extension;

/// The result of an operation that may be undefined for its operands, in which case it is `None`.
type Partial<'a, T> = EvalResult<'a, Option<T>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Type {
    Text,
    /// A 32-bit integer.
    Int,
    /// A 64-bit integer.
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
    /// Returns the type of a value, or `None` for null, undefined and opaque values.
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
            Value::Extension(Extension::Int(_)) => Self::Int,
            Value::Extension(Extension::Float(_)) => Self::Float,
            Value::Extension(Extension::Date(_)) => Self::Date,
            Value::Extension(Extension::Time(_)) => Self::Time,
            Value::Extension(Extension::DateTime(_)) => Self::DateTime,
            Value::Extension(Extension::Period(_)) => Self::Period,
            Value::Extension(Extension::Duration(_)) => Self::Duration,
            Value::Extension(Extension::Json(_)) => Self::Json,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub(crate) enum Function {
    /// Converts a value to the type that a variable declares, which is possible from only a few
    /// other types. An optional second argument is the layout of a date or time. With `from_json`,
    /// a scalar counts as untyped JSON.
    Convert {
        target: Type,
        from_json: bool,
    },
    /// Parses the text form of any value as untyped JSON. `from_json` is as for `Convert`.
    ParseTextForm {
        from_json: bool,
    },
    /// Makes a scalar untyped JSON, and leaves null, an object or an array as it is.
    AsJson,
    /// The looser conversion, with which one operand of a condition takes the type of the other.
    Cast(Type),
    /// Converts a value to plain JSON, and likewise each member of an object.
    ToJson,
    /// As `ToJson`, but a string is parsed as JSON.
    QueryInput,
    /// Takes the name of a clock value, such as `currentDate`, and returns that value. Undefined
    /// for any other name.
    Environment,
    /// An object of all clock values, merged with the members of its argument.
    EnvironmentStore,
    /// A test of one or two values. Returns true, false, or null for unknown.
    Condition {
        operation: Test,
        options: ConditionOptions,
    },
    /// Takes an object or nothing, a key and a value. A copy with that member set, or if the value
    /// is undefined, removed.
    WithMember,
    Logic(LogicFunction),
    Query(QueryFunction),
}

impl Builtin for Function {
    #[inline]
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match (self, arguments) {
            (_, [value, ..]) if self.keeps(value) => Ok(*value),
            (Self::WithMember, _) => data::with_member(exactly(arguments, context)?, context),
            (Self::Logic(function), _) => function.apply(arguments, context),
            (Self::Query(function), _) => function.apply(arguments, context),
            _ => Ok(self.attempt(arguments, context)?.unwrap_or(Value::Null)),
        }
    }

    fn is_pure(self) -> bool {
        match self {
            Self::Environment | Self::EnvironmentStore => false,
            // Whether the function is independent of the clock and its time zone. A date and time
            // with no offset takes the local one.
            Self::Convert { target, .. } | Self::Cast(target) => target != Type::DateTime,
            Self::Condition { operation, .. } => operation.is_pure(),
            // A query has to run within the limits of a decision, not those of folding.
            Self::Query(_) => false,
            _ => true,
        }
    }

    #[inline]
    fn keeps(self, argument: &Value<'_>) -> bool {
        matches!(self, Self::Convert { target, .. } if convert::keeps(target, *argument))
    }

    fn is_identity_on(self, argument: Plain) -> bool {
        match self {
            Self::Cast(Type::Text) => argument == Plain::Text,
            Self::Convert { target, .. } => matches!(
                (target, argument),
                (Type::Bool, Plain::Bool)
                    | (Type::Int | Type::Long, Plain::Integer)
                    | (Type::Double, Plain::Integer | Plain::Number)
                    | (Type::Text, Plain::Text)
                    | (Type::Array, Plain::Texts)
            ),
            _ => false,
        }
    }
}

impl Function {
    /// A conversion, a condition or a reading of the clock.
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
            (Self::QueryInput, Value::Text(text)) => parse_json(text, context),
            (Self::QueryInput | Self::ToJson, _) => json::plain(value, context).map(Some),
            (Self::Environment, Value::Text(name)) => environment::reading(name, context).map(Some),
            (Self::EnvironmentStore, _) => environment::store(value, context).map(Some),
            _ => Ok(Some(Value::Undefined)),
        }
    }
}

impl From<Function> for builtins::Function {
    fn from(function: Function) -> Self {
        Self::Peel(function)
    }
}

impl From<LogicFunction> for builtins::Function {
    fn from(function: LogicFunction) -> Self {
        Self::Peel(Function::Logic(function))
    }
}

impl From<QueryFunction> for builtins::Function {
    fn from(function: QueryFunction) -> Self {
        Self::Peel(Function::Query(function))
    }
}
