//! Reads the members of objects and the items of arrays.

use super::context::Context;
use super::error::EvalResult;
use crate::value::decimal::round_to_integer;
use crate::value::{TypeSet, Value};

pub(super) fn integer<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, i64> {
    round_to_integer(value).ok_or_else(|| context.mismatch(TypeSet::NUMBER, value))
}

/// A negative index counts from the end.
pub(super) fn position(index: i64, length: usize) -> Option<usize> {
    let index = if index < 0 { index.saturating_add(length as i64) } else { index };
    usize::try_from(index).ok().filter(|position| *position < length)
}

/// Faults if the index is out of range, or if it is negative without `counts_from_end`.
pub(super) fn item<'a>(
    items: &[Value<'a>],
    index: Value<'a>,
    counts_from_end: bool,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let index = integer(index, context)?;
    match position(index, items.len()).filter(|_| counts_from_end || index >= 0) {
        Some(position) => Ok(items[position]),
        None => Err(context.fail(format_args!("there is no item {index} among {}", items.len()))),
    }
}

pub(crate) fn member<'a>(
    value: Value<'a>,
    key: &str,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    match value {
        Value::Array(items) => member_of_items(items, key, context),
        _ => Ok(context.member(value, key)?.copied().unwrap_or_default()),
    }
}

pub(crate) fn member_of_items<'a>(
    items: &[Value<'a>],
    key: &str,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let width =
        |item: &Value<'a>| if let Value::Object(members) = item { members.len() } else { 0 };
    context.charge_fuel(items.len() + items.iter().map(width).sum::<usize>() / 4)?;
    context.collect(items.iter().filter_map(|item| item.get(key))).map(Value::Array)
}
