//! Rounds the fractions in a value to doubles, for the languages that compute in doubles.

use super::context::Context;
use super::error::EvalResult;
use crate::value::number::rounded;
use crate::value::{Member, Value};

/// Returns the value with each decimal in it [`rounded`], at any depth.
pub(crate) fn round_fractions<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    if has_decimal(value, context)? { copy_rounded(value, context) } else { Ok(value) }
}

fn has_decimal<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, bool> {
    let mut any = |count, child: &dyn Fn(usize) -> Value<'a>| {
        context.inside(count, |context| {
            (0..count).try_fold(false, |found, at| Ok(found || has_decimal(child(at), context)?))
        })
    };
    match value {
        Value::Array(items) => any(items.len(), &|at| items[at]),
        Value::Object(members) => any(members.len(), &|at| members[at].value),
        _ => Ok(matches!(value, Value::Decimal(_))),
    }
}

fn copy_rounded<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    Ok(match value {
        Value::Decimal(decimal) => rounded(decimal),
        Value::Array(items) => {
            Value::Array(context.inside(items.len(), |context| context.map(items, copy_rounded))?)
        }
        Value::Object(members) => Value::Object(context.inside(members.len(), |context| {
            context.map(members, |member, context| {
                Ok(Member { value: copy_rounded(member.value, context)?, ..member })
            })
        })?),
        _ => value,
    })
}
