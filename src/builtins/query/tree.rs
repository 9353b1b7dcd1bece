//! Charges for walks over values.
//!
//! Values share their parts, so a few bytes of arena can hold a tree of any size. Every walk is
//! charged as it goes, and every result is charged at the size that it would have when written out.

use bumpalo::Bump;

use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult, Fault};
use crate::value::decimal::Decimal;
use crate::value::json::{Numbers, Read, Reader};
use crate::value::{Member, Value, number};

pub(super) const MEMORY: Fault<'static> = &EvalError::Limit("memory");
pub(super) const TOO_DEEP: Fault<'static> = &EvalError::Limit("nesting");

/// A node of a library's own tree is an allocation, which takes as long as this many instructions.
pub(super) const STEPS_PER_NODE: usize = 32;

/// Text is copied or decoded here, not only compared, so it costs more than in bytecode.
pub(super) const BYTES_PER_STEP: usize = 4;

/// Charges for copying the top level of `value`, which is nested `depth` levels deep, and returns
/// it as a JSON type.
pub(super) fn visit<'a>(
    value: Value<'a>,
    depth: usize,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let value = plain(value, context)?;
    let bytes = match value {
        Value::Array(_) | Value::Object(_) if depth >= NESTING => return Err(TOO_DEEP),
        Value::Object(members) => members.iter().map(|member| member.key.len()).sum(),
        Value::Text(text) => text.len(),
        _ => 0,
    };
    context.charge_fuel(STEPS_PER_NODE + bytes / BYTES_PER_STEP)?;
    Ok(value)
}

/// Returns the value itself if it has a JSON type, and otherwise the JSON value that it is written
/// as.
pub(super) fn plain<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    match value {
        Value::Undefined | Value::Null => Ok(Value::Null),
        Value::Bool(_) | Value::Integer(_) | Value::Double(_) | Value::Text(_) => Ok(value),
        Value::Array(_) | Value::Object(_) => Ok(value),
        Value::Decimal(decimal) => {
            context.charge_for_text(decimal.stored_digits())?;
            Ok(plain_decimal(decimal))
        }
        other => Ok(read_json(context.format(other)?, context.arena).unwrap_or(Value::Null)),
    }
}

/// Returns the value that [`read_json`] would parse from the decimal's text. Only a long whole
/// number remains a decimal.
pub(super) fn plain_decimal(decimal: Decimal<'_>) -> Value<'_> {
    match decimal {
        Decimal::Small { digits, scale: 0 } => Value::Integer(digits),
        _ => number::rounded(decimal),
    }
}

/// Estimates the bytes that [`read_json`] allocates in its arena, which it does without checking
/// any budget.
pub(super) fn memory_to_parse(text: &str) -> usize {
    let values = text.bytes().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count();
    text.len() + values.saturating_mul(4 * size_of::<Member<'_>>())
}

pub(super) fn read_json<'a>(text: &'a str, arena: &'a Bump) -> Read<Value<'a>> {
    let mut reader = Reader::new(text, arena);
    let value = reader.value(Numbers::Integers)?;
    reader.finish().map(|()| value)
}

/// Charges for a result, which is nested `depth` levels deep, as if it shared no parts.
pub(super) fn charge<'a>(
    value: Value<'_>,
    depth: usize,
    context: &mut Context<'a>,
) -> EvalResult<'a, ()> {
    context.charge_fuel(1)?;
    match value {
        Value::Array(_) | Value::Object(_) if depth >= NESTING => Err(TOO_DEEP),
        Value::Array(items) => {
            context.reserve::<Value<'_>>(items.len())?;
            items.iter().try_for_each(|&item| charge(item, depth + 1, context))
        }
        Value::Object(members) => {
            context.reserve::<Member<'_>>(members.len())?;
            members.iter().try_for_each(|member| {
                context.reserve::<u8>(member.key.len())?;
                charge(member.value, depth + 1, context)
            })
        }
        _ => context.reserve::<u8>(value.as_text().map_or(0, str::len)),
    }
}

/// Returns the index of `key` in `members`, and charges fuel for the search.
pub(super) fn position<'a>(
    members: &[Member<'_>],
    key: &str,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<usize>> {
    let position = members.iter().position(|member| member.key == key);
    let compared = position.map_or(members.len(), |position| position + 1);
    context.charge_fuel(compared.saturating_mul(1 + key.len() / size_of::<Member<'_>>()))?;
    Ok(position)
}
