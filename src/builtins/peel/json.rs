//! Between PEEL's types and JSON's own.

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::extension::{Extension, widen_by_digits};
use crate::value::{Member, Value};

/// Wraps a plain JSON value to mark it as untyped.
pub(super) fn untyped<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    context.reserve::<Value<'a>>(1)?;
    Ok(Extension::Json(context.arena.alloc(value)).into())
}

/// Converts a value to plain JSON, assuming that its items or members already are plain.
pub(super) fn plain_shallow<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    Ok(match value {
        Value::Undefined => Value::Null,
        Value::Extension(Extension::Int(number)) => Value::Integer(number.into()),
        Value::Extension(Extension::Float(number)) => Value::Double(widen_by_digits(number)),
        Value::Extension(Extension::Json(inner)) => *inner,
        Value::Extension(extension) => Value::Text(context.format(extension)?),
        _ => value,
    })
}

/// Converts a value to plain JSON. An object of variables is copied if a member is an extension
/// value. Extension values never occur deeper than that.
pub(super) fn plain<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let Value::Object(members) = value else { return plain_shallow(value, context) };
    context.charge_fuel(members.len())?;
    if !members.iter().any(|member| matches!(member.value, Value::Extension(_) | Value::Undefined))
    {
        return Ok(value);
    }
    context.reserve::<Member<'a>>(members.len())?;
    let copy = context.arena.alloc_slice_copy(members);
    for member in &mut *copy {
        member.value = plain_shallow(member.value, context)?;
    }
    Ok(Value::Object(copy))
}
