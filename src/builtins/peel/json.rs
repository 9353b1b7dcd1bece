//! Between typed values, JSON's own kinds, and JSON text.

use bumpalo::Bump;

use super::Partial;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::json::{Numbers, Reader};
use crate::value::typed::{Typed, widen_by_digits};
use crate::value::{Member, Value};

/// The value that all of `text` spells.
pub(super) fn read<'a>(text: &'a str, arena: &'a Bump) -> Option<Value<'a>> {
    let mut reader = Reader::new(text, arena);
    // The reader's errors are on the heap, so it is spared what is plainly not JSON.
    let may_be_json = match reader.peek() {
        b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' => true,
        _ => matches!(text.trim_ascii(), "true" | "false" | "null"),
    };
    let value = may_be_json.then(|| reader.value(Numbers::Integers))?.ok()?;
    reader.finish().ok().map(|()| value)
}

/// [`read`], within the budget of a decision.
pub(super) fn parse<'a>(text: &'a str, context: &mut Context<'a>) -> Partial<'a, Value<'a>> {
    // A list starts with room for several items, and grows by doubling.
    const ROOM_PER_LIST: usize = 8;
    const ROOM_PER_ITEM: usize = 2;
    let lists = memchr::memchr2_iter(b'[', b'{', text.as_bytes()).count();
    let items = memchr::memchr_iter(b',', text.as_bytes()).count();
    context.charge_for_text(text)?;
    context.charge_fuel(lists + items)?;
    context.reserve::<Member<'a>>(lists * ROOM_PER_LIST + items * ROOM_PER_ITEM)?;
    context.reserve::<u8>(if text.contains('\\') { text.len() } else { 0 })?;
    Ok(read(text, context.arena))
}

/// Marks a value of JSON's own kinds as untyped.
pub(super) fn untyped<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    context.reserve::<Value<'a>>(1)?;
    Ok(Typed::Json(context.arena.alloc(value)).into())
}

/// The value in JSON's own kinds, taking what is inside it to be so already.
pub(super) fn plain_outside<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    Ok(match value {
        Value::Undefined => Value::Null,
        Value::Typed(Typed::Int(number)) => Value::Integer(number.into()),
        Value::Typed(Typed::Float(number)) => Value::Double(widen_by_digits(number)),
        Value::Typed(Typed::Json(inner)) => *inner,
        Value::Typed(typed) => Value::Text(context.format(typed)?),
        _ => value,
    })
}

/// The value in JSON's own kinds. An object of variables is copied if it has a typed member, and
/// there can be none deeper than that.
pub(super) fn plain<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let Value::Object(members) = value else { return plain_outside(value, context) };
    context.charge_fuel(members.len())?;
    if !members.iter().any(|member| matches!(member.value, Value::Typed(_) | Value::Undefined)) {
        return Ok(value);
    }
    context.reserve::<Member<'a>>(members.len())?;
    let copy = context.arena.alloc_slice_copy(members);
    for member in &mut *copy {
        member.value = plain_outside(member.value, context)?;
    }
    Ok(Value::Object(copy))
}
