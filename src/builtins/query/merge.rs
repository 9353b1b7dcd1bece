//! JSON Merge Patch, RFC 7386. Existing members keep their order, and new ones go at the end.
//!
//! It works on our own values for the reason given in [`mod@crate::builtins::query::patch`].

use bumpalo::collections::Vec as ArenaVec;

use super::tree::{self, STEPS_PER_NODE, TOO_DEEP};
use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::{Member, Value};

pub(crate) fn merge<'a>(
    source: Value<'a>,
    patch: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let result = merge_at(source, patch, 0, context)?;
    tree::charge(result, 0, context)?;
    Ok(result)
}

fn merge_at<'a>(
    source: Value<'a>,
    patch: Value<'a>,
    depth: usize,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let Value::Object(changes) = patch else { return Ok(patch) };
    if depth >= NESTING {
        return Err(TOO_DEEP);
    }
    let existing = if let Value::Object(members) = source { members } else { &[] };
    let most = existing.len() + changes.len();
    context.charge_fuel(most * STEPS_PER_NODE)?;
    context.reserve::<Member<'_>>(most)?;
    let mut members = ArenaVec::with_capacity_in(most, context.arena);
    members.extend_from_slice(existing);
    for &Member { key, value } in changes {
        let value = match value {
            Value::Null => Value::Undefined,
            Value::Object(_) => {
                let old = tree::position(existing, key, context)?.map(|at| existing[at].value);
                merge_at(old.unwrap_or_default(), value, depth + 1, context)?
            }
            _ => value,
        };
        members.push(Member { key, value });
    }
    without_undefined(Value::object(members.into_bump_slice_mut(), context.arena), context)
}

/// Drops the members that are undefined. A merge marks removals in this way, so that building the
/// object matches up all keys in one pass.
fn without_undefined<'a>(
    object: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let is_kept = |member: &&Member<'_>| !matches!(member.value, Value::Undefined);
    let Value::Object(members) = object else { return Ok(object) };
    let count = members.iter().filter(is_kept).count();
    if count == members.len() {
        return Ok(object);
    }
    context.reserve::<Member<'_>>(count)?;
    let mut kept = ArenaVec::with_capacity_in(count, context.arena);
    kept.extend(members.iter().filter(is_kept));
    Ok(Value::Object(kept.into_bump_slice()))
}
