//! Operations under which booleans are the numbers 1 and 0, nothing is the same as null, and a value
//! of the wrong kind gives "no" and not a fault.

mod network;
pub(crate) mod path;

use bumpalo::collections::String as ArenaString;
use serde::{Deserialize, Serialize};

pub(super) use self::network::in_network;
use self::network::network;
use super::context::Context;
use super::error::EvalResult;
use super::exactly;
use super::list::Universe;
use super::relation::{all, contains, equal};
use crate::value::{Member, TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum LooseFunction {
    /// An array of scalars with its booleans as numbers. An array with a container in it gives an
    /// empty object, on which [`Quantifier`]s fault, and anything else gives undefined.
    Scalars,
    /// A string in lower case, by the full Unicode rules. Anything else gives undefined.
    Lowercase,
    /// A network as [`in_network`] takes it, from text such as `10.0.0.0/8`. Undefined if it is none.
    Network,
    /// Takes two values. Whether they are equal, or are an integer and the string of its digits.
    Same,
    /// Takes two values. Whether they are two numbers, or two strings, that differ.
    Differs,
    /// Takes two values. Whether the first is an item of an array, or a substring of a string; null
    /// if it is neither such case.
    Within,
}

impl LooseFunction {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        Ok(match (self, arguments) {
            (Self::Scalars, &[array @ Value::Array(items)]) => {
                context.charge_fuel(items.len())?;
                let kinds = items.iter().fold(TypeSet::NULL, |kinds, item| kinds.or(item.kind()));
                match kinds.includes(TypeSet::ARRAY) || kinds.includes(TypeSet::OBJECT) {
                    true => Value::Object(&[]),
                    false if kinds.includes(TypeSet::BOOL) => normalize(array, context)?,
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
                [left, right] => loosely_equal(left, right, context)?,
            }),
            (Self::Differs, _) => {
                let [left, right] = exactly(arguments, context)?.map(scalar);
                let comparable = left.kind() == right.kind()
                    && TypeSet::NUMBER.or(TypeSet::TEXT).includes(left.kind());
                Value::Bool(comparable && !equal(&left, &right, context)?)
            }
            (Self::Within, _) => match exactly(arguments, context)? {
                [item, array @ Value::Array(_)] => Value::Bool(loosely_in(item, array, context)?),
                [Value::Text(part), Value::Text(text)] => {
                    context.charge_for_text(text)?;
                    Value::Bool(text.contains(part))
                }
                _ => Value::Null,
            },
        })
    }
}

/// Whether it is a number that was written with neither fraction nor exponent.
fn is_integer(value: Value<'_>) -> bool {
    match value {
        Value::Decimal(number) => number.scale() == 0,
        _ => matches!(value, Value::Integer(_)),
    }
}

fn normalize<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    Ok(match value {
        Value::Array(items) => {
            Value::Array(context.map(items, |item, context| normalize(item, context))?)
        }
        Value::Object(members) => Value::Object(context.map(members, |member, context| {
            Ok(Member { value: normalize(member.value, context)?, ..member })
        })?),
        _ => scalar(value),
    })
}

#[inline]
pub(super) fn scalar(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Bool(truth) => Value::Integer(truth.into()),
        Value::Undefined => Value::Null,
        _ => value,
    }
}

pub(super) fn loosely_equal<'a>(
    left: Value<'a>,
    right: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    match (left, right) {
        (Value::Array(_), Value::Array(_)) | (Value::Object(_), Value::Object(_)) => {
            equal(&normalize(left, context)?, &normalize(right, context)?, context)
        }
        _ => equal(&scalar(left), &scalar(right), context),
    }
}

pub(super) fn loosely_in<'a>(
    item: Value<'a>,
    array: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    match (item, array) {
        (Value::Text(_), Value::Array(items)) => contains(items, item, context),
        (_, Value::Array(items)) => {
            context.charge_fuel(items.len())?;
            Ok(!all(items, |other| Ok(!loosely_equal(item, *other, context)?))?)
        }
        _ => Ok(false),
    }
}

/// How the items of one array lie in another. Both have been through [`LooseFunction::Scalars`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Quantifier {
    AllIn,
    AnyIn,
    AllOutside,
    AnyOutside,
}

impl Quantifier {
    pub(super) fn holds<'a>(
        self,
        left: Value<'a>,
        right: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        match (left, right) {
            (Value::Array(items), Value::Array(others)) => {
                let universe = Universe::new(others, items.len(), context)?;
                let inside = matches!(self, Self::AllIn | Self::AnyOutside);
                let every = all(items, |item| Ok(universe.contains(*item, context)? == inside))?;
                Ok(every == matches!(self, Self::AllIn | Self::AllOutside))
            }
            (Value::Array(_) | Value::Object(_), Value::Array(_) | Value::Object(_)) => {
                Err(context
                    .fail("a collection with an array or an object in it cannot be compared"))
            }
            _ => Ok(false),
        }
    }
}

fn lowercase<'a>(text: &'a str, context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    context.charge_for_text(text)?;
    if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        return Ok(text);
    }
    // Only a sigma depends on its neighbours, and only `str` knows that rule.
    if text.contains('Σ') {
        return context.join(&[&text.to_lowercase()]);
    }
    context.reserve::<u8>(text.len())?;
    Ok(ArenaString::from_iter_in(text.chars().flat_map(char::to_lowercase), context.arena)
        .into_bump_str())
}
