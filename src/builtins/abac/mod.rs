//! py-ABAC's runtime: its comparisons, networks and attribute paths.
//!
//! As in Python, booleans are the numbers 1 and 0. A value of the wrong type gives "no", not a fault.

mod network;
mod path;
mod relation;

use serde::{Deserialize, Serialize};

use self::network::network;
pub(crate) use self::path::PathFunction;
pub(crate) use self::relation::{Quantifier, Relation};
use self::relation::{normalize, python_equal, python_in, scalar};
use super::context::Context;
use super::error::EvalResult;
use super::lowercase::lowercase;
use super::relation::equal;
use super::{Builtin, Plain, exactly};
use crate::builtins;
use crate::value::{TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Function {
    /// Converts the booleans in an array of scalars to numbers. Returns an empty object, on which
    /// [`Quantifier`]s fault, for an array that contains a container, and undefined for any other
    /// value.
    Scalars,
    /// Converts a string to lower case, by the full Unicode rules. Returns undefined for any other
    /// value.
    Lowercase,
    /// A network as [`Relation::InNetwork`] takes it, from text such as `10.0.0.0/8`. Undefined if it is none.
    Network,
    /// Takes two values. Whether they are equal, or are an integer and the string of its digits.
    Same,
    /// Takes two values. Whether they are two numbers, or two strings, that differ.
    Differs,
    /// Takes two values. Whether the first is an item of the second, an array, or a substring of
    /// the second, a string. Null for any other types.
    Within,
    Path(PathFunction),
}

impl Builtin for Function {
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        Ok(match (self, arguments) {
            (Self::Scalars, &[array @ Value::Array(items)]) => {
                context.charge_fuel(items.len())?;
                let types =
                    items.iter().fold(TypeSet::NULL, |types, item| types.or(item.value_type()));
                match types.includes(TypeSet::ARRAY) || types.includes(TypeSet::OBJECT) {
                    true => Value::Object(&[]),
                    false if types.includes(TypeSet::BOOL) => normalize(array, context)?,
                    false => array,
                }
            }
            (Self::Lowercase, &[Value::Text(text)]) => Value::Text(lowercase(text, context)?),
            (Self::Network, &[Value::Text(text)]) => match network(text) {
                Some(parts) => Value::Array(context.collect(parts.map(Value::Integer))?),
                None => Value::Undefined,
            },
            (Self::Scalars | Self::Lowercase | Self::Network, _) => Value::Undefined,
            (Self::Same, _) => Value::Bool(match exactly(arguments, context)? {
                [number, Value::Text(text)] | [Value::Text(text), number] if is_integer(number) => {
                    context.format(number)? == text
                }
                [left, right] => python_equal(left, right, context)?,
            }),
            (Self::Differs, _) => {
                let [left, right] = exactly(arguments, context)?.map(scalar);
                let comparable = left.value_type() == right.value_type()
                    && TypeSet::NUMBER.or(TypeSet::TEXT).includes(left.value_type());
                Value::Bool(comparable && !equal(&left, &right, context)?)
            }
            (Self::Within, _) => match exactly(arguments, context)? {
                [item, array @ Value::Array(_)] => Value::Bool(python_in(item, array, context)?),
                [Value::Text(part), Value::Text(text)] => {
                    context.charge_for_text(text)?;
                    Value::Bool(text.contains(part))
                }
                _ => Value::Null,
            },
            (Self::Path(function), _) => function.apply(arguments, context)?,
        })
    }

    fn is_pure(self) -> bool {
        true
    }

    fn is_identity_on(self, argument: Plain) -> bool {
        (self, argument) == (Self::Scalars, Plain::Texts)
    }
}

impl From<Function> for builtins::Function {
    fn from(function: Function) -> Self {
        Self::Abac(function)
    }
}

impl From<PathFunction> for builtins::Function {
    fn from(function: PathFunction) -> Self {
        Self::Abac(Function::Path(function))
    }
}

/// Whether the value is a number that was written with neither fraction nor exponent.
fn is_integer(value: Value<'_>) -> bool {
    match value {
        Value::Decimal(number) => number.scale() == 0,
        _ => matches!(value, Value::Integer(_)),
    }
}
