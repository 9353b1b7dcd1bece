//! The selectors of py-ABAC's attribute paths. A part that is not there is undefined, not a fault.

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::descent::{CONTAINERS, child_count, descend};
use crate::builtins::error::EvalResult;
use crate::builtins::select::{member, position};
use crate::value::{TypeSet, Value};

/// Each takes the value to select from, and then the selector's own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum PathFunction {
    /// [`crate::builtins::Common::Member`], but a fault on a number or a boolean.
    Key,
    /// An array's item or a string's code point. Faults on a number or a boolean.
    Index,
    /// [`Self::Key`] for a string argument, [`Self::Index`] for an integer, and undefined for any
    /// other.
    KeyOrIndex,
    /// The first result of a search. Takes the results and the value that was searched, and faults
    /// if an array was searched with no results. Otherwise it is [`Self::Index`] of 0.
    First,
    /// The values that a filter tests: an array's items, or an object itself. Faults on a number or
    /// a boolean.
    Candidates,
    /// The objects at or below the value.
    Objects,
    /// The members with a given key in all objects at or below the value. A member that is an array
    /// contributes its items.
    Gather,
    /// The number of items, keys or code points in the value. Faults on a number or a boolean.
    Count,
}

impl PathFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let [value, parameters @ ..] = arguments else {
            return Err(context.fail("a selector needs a value"));
        };
        Ok(match (self, *value, parameters) {
            (Self::Objects, ..) => Value::Array(objects(*value, context)?),
            (Self::Gather, _, &[Value::Text(key)]) => {
                let members =
                    objects(*value, context)?.iter().filter_map(|object| object.member(key));
                let spread = |member: &'a Value<'a>| match member {
                    Value::Array(items) => items,
                    _ => std::slice::from_ref(member),
                };
                Value::Array(context.collect(members.flat_map(spread).copied())?)
            }
            (_, scalar, _) if TypeSet::NUMBER.or(TypeSet::BOOL).includes(scalar.value_type()) => {
                return Err(context.mismatch(CONTAINERS.or(TypeSet::TEXT), scalar));
            }
            (Self::Key | Self::KeyOrIndex, _, &[Value::Text(key)]) => member(*value, key, context)?,
            (Self::First, Value::Array([]), [Value::Array(_)]) => {
                return Err(context.fail("nothing was selected, so there is no item 0"));
            }
            (Self::First, ..) => item(*value, 0, context)?,
            (Self::Index | Self::KeyOrIndex, _, &[Value::Integer(index)]) => {
                item(*value, index, context)?
            }
            (Self::Candidates, Value::Array(_), _) => *value,
            (Self::Candidates, Value::Object(_), _) => Value::Array(context.collect([*value])?),
            (Self::Count, Value::Text(text), _) => {
                context.charge_for_text(text)?;
                Value::Integer(text.chars().count() as i64)
            }
            (Self::Count, Value::Array(_) | Value::Object(_), _) => {
                Value::Integer(child_count(*value) as i64)
            }
            _ => Value::Undefined,
        })
    }
}

fn objects<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, &'a [Value<'a>]> {
    let mut all = bumpalo::vec![in context.arena; value];
    descend(value, None, &mut all, context)?;
    all.retain(|value| value.value_type() == TypeSet::OBJECT);
    Ok(all.into_bump_slice())
}

fn item<'a>(value: Value<'a>, index: i64, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let item = match value {
        Value::Array(items) => position(index, items.len()).map(|position| items[position]),
        Value::Text(text) => {
            context.charge_for_text(text)?;
            let found =
                position(index, text.chars().count()).and_then(|at| text.char_indices().nth(at));
            found.map(|(start, character)| Value::Text(&text[start..start + character.len_utf8()]))
        }
        _ => None,
    };
    Ok(item.unwrap_or_default())
}
