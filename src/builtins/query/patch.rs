//! JSON Patch, RFC 6902. Existing members keep their order, and new ones go at the end.
//!
//! The json-patch crate works on `serde_json::Value`, which sorts keys unless a feature changes
//! that for everyone in the build. So this module works on our own values, in the arena: an
//! operation copies the arrays and objects along its path, and shares the rest with the source.

use std::cmp::Ordering;
use std::ops::Range;

use bumpalo::collections::{String as ArenaString, Vec as ArenaVec};

use super::tree::{self, TOO_DEEP};
use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalResult, Fault};
use crate::value::{Member, Value, number};

/// Applies a JSON Patch to `source`. Returns `None` if `operations` is not an array, or if any
/// operation is malformed or fails.
pub(crate) fn patch<'a>(
    source: Value<'a>,
    operations: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<Value<'a>>> {
    let Value::Array(operations) = operations else { return Ok(None) };
    let apply_one = |document, &operation| apply(document, operation, context);
    match operations.iter().try_fold(source, apply_one) {
        Ok(result) => tree::charge(result, 0, context).map(|()| Some(result)),
        Err(Failure::BadOperation) => Ok(None),
        Err(Failure::Limit(fault)) => Err(fault),
    }
}

enum Failure<'a> {
    BadOperation,
    Limit(Fault<'a>),
}

impl<'a> From<Fault<'a>> for Failure<'a> {
    fn from(fault: Fault<'a>) -> Self {
        Self::Limit(fault)
    }
}

type PatchResult<'a, T = Value<'a>> = Result<T, Failure<'a>>;

#[derive(Clone, Copy)]
enum Edit<'a> {
    Add(Value<'a>),
    Replace(Value<'a>),
    Remove,
}

fn apply<'a>(
    document: Value<'a>,
    operation: Value<'a>,
    context: &mut Context<'a>,
) -> PatchResult<'a> {
    let path = pointer(child(operation, "path", context)?, context)?;
    let (document, change) = match child(operation, "op", context)?.as_text() {
        Some("add") => (document, Edit::Add(child(operation, "value", context)?)),
        Some("replace") => (document, Edit::Replace(child(operation, "value", context)?)),
        Some("remove") => (document, Edit::Remove),
        Some("copy") => {
            let from = pointer(child(operation, "from", context)?, context)?;
            (document, Edit::Add(find(document, from, context)?))
        }
        Some("move") => {
            let from = pointer(child(operation, "from", context)?, context)?;
            let value = find(document, from, context)?;
            match path.strip_prefix(from) {
                Some([]) => return Ok(document),
                Some(_) => return Err(Failure::BadOperation),
                None => (edit(document, from, Edit::Remove, context)?, Edit::Add(value)),
            }
        }
        Some("test") => {
            let expected = child(operation, "value", context)?;
            return test(expected, find(document, path, context)?, 0, context).map(|()| document);
        }
        _ => return Err(Failure::BadOperation),
    };
    edit(document, path, change, context)
}

/// Parses a JSON Pointer, RFC 6901, into its tokens.
fn pointer<'a>(value: Value<'a>, context: &mut Context<'a>) -> PatchResult<'a, &'a [&'a str]> {
    let text = value.as_text().ok_or(Failure::BadOperation)?;
    context.charge_fuel(text.len())?;
    let count = text.matches('/').count();
    if count > NESTING || !(text.is_empty() || text.starts_with('/')) {
        return Err(Failure::BadOperation);
    }
    context.reserve::<&str>(count)?;
    let tokens = context.arena.alloc_slice_fill_copy(count, "");
    for (token, escaped) in tokens.iter_mut().zip(text.split('/').skip(1)) {
        *token = unescape(escaped, context)?;
    }
    Ok(tokens)
}

fn unescape<'a>(escaped: &'a str, context: &mut Context<'a>) -> PatchResult<'a, &'a str> {
    let Some((start, rest)) = escaped.split_once('~') else { return Ok(escaped) };
    context.reserve::<u8>(escaped.len())?;
    let mut token = ArenaString::with_capacity_in(escaped.len(), context.arena);
    token.push_str(start);
    for part in rest.split('~') {
        let (character, text) = match part.split_at_checked(1) {
            Some(("0", text)) => ('~', text),
            Some(("1", text)) => ('/', text),
            _ => return Err(Failure::BadOperation),
        };
        token.push(character);
        token.push_str(text);
    }
    Ok(token.into_bump_str())
}

/// Parses an array index, which has no sign and no leading zero. `-` is the position after the last
/// item.
fn index<'a>(token: &str, length: usize) -> PatchResult<'a, usize> {
    match token.as_bytes() {
        b"-" => Ok(length),
        b"0" | [b'1'..=b'9', ..] => token.parse().map_err(|_| Failure::BadOperation),
        _ => Err(Failure::BadOperation),
    }
}

fn child<'a>(parent: Value<'a>, token: &str, context: &mut Context<'a>) -> PatchResult<'a> {
    let child = match parent {
        Value::Array(items) => items.get(index(token, items.len())?).copied(),
        Value::Object(members) => {
            tree::position(members, token, context)?.map(|at| members[at].value)
        }
        _ => None,
    };
    child.ok_or(Failure::BadOperation)
}

fn find<'a>(document: Value<'a>, path: &[&str], context: &mut Context<'a>) -> PatchResult<'a> {
    path.iter().try_fold(document, |parent, token| child(parent, token, context))
}

fn edit<'a>(
    document: Value<'a>,
    path: &[&'a str],
    change: Edit<'a>,
    context: &mut Context<'a>,
) -> PatchResult<'a> {
    match (path, change) {
        ([], Edit::Add(value) | Edit::Replace(value)) => Ok(value),
        ([], Edit::Remove) => Ok(Value::Null),
        ([token], _) => edit_child(document, token, change, context),
        ([token, rest @ ..], _) => {
            let edited = edit(child(document, token, context)?, rest, change, context)?;
            edit_child(document, token, Edit::Replace(edited), context)
        }
    }
}

fn edit_child<'a>(
    parent: Value<'a>,
    token: &'a str,
    change: Edit<'a>,
    context: &mut Context<'a>,
) -> PatchResult<'a> {
    let (value, adds) = match change {
        Edit::Add(value) => (Some(value), true),
        Edit::Replace(value) => (Some(value), false),
        Edit::Remove => (None, false),
    };
    match parent {
        Value::Array(items) => {
            let at = index(token, items.len())?;
            let old = at..at.saturating_add(usize::from(!adds));
            splice(items, old, value, context).map(Value::Array)
        }
        Value::Object(members) => {
            let old = match tree::position(members, token, context)? {
                Some(at) => at..at + 1,
                None if adds => members.len()..members.len(),
                None => return Err(Failure::BadOperation),
            };
            let member = value.map(|value| Member { key: token, value });
            splice(members, old, member, context).map(Value::Object)
        }
        _ => Err(Failure::BadOperation),
    }
}

/// Returns a copy of `items` with the range `old` replaced by `new`.
fn splice<'a, T: Copy>(
    items: &[T],
    old: Range<usize>,
    new: Option<T>,
    context: &mut Context<'a>,
) -> PatchResult<'a, &'a [T]> {
    let (before, after) =
        items.get(..old.start).zip(items.get(old.end..)).ok_or(Failure::BadOperation)?;
    let parts = [before, new.as_slice(), after];
    let length = parts.iter().map(|part| part.len()).sum();
    context.charge_fuel(length)?;
    context.reserve::<T>(length)?;
    let mut copy = ArenaVec::with_capacity_in(length, context.arena);
    parts.iter().for_each(|part| copy.extend_from_slice_copy(part));
    Ok(copy.into_bump_slice())
}

/// Fails unless `expected` and `found` are equal as JSON: numbers by value, and members in any
/// order.
fn test<'a>(
    expected: Value<'a>,
    found: Value<'a>,
    depth: usize,
    context: &mut Context<'a>,
) -> PatchResult<'a, ()> {
    if depth > NESTING {
        return Err(TOO_DEEP.into());
    }
    let equal = match (tree::visit(expected, 0, context)?, tree::plain(found, context)?) {
        (Value::Array(left), Value::Array(right)) if left.len() == right.len() => {
            let mut pairs = left.iter().zip(right);
            return pairs.try_for_each(|(&left, &right)| test(left, right, depth + 1, context));
        }
        (Value::Object(left), found @ Value::Object(right)) if left.len() == right.len() => {
            return left.iter().try_for_each(|member| {
                test(member.value, child(found, member.key, context)?, depth + 1, context)
            });
        }
        (Value::Null, Value::Null) => true,
        (Value::Bool(left), Value::Bool(right)) => left == right,
        (Value::Text(left), Value::Text(right)) => left == right,
        (left, right) => number::order(left, right).is_some_and(Ordering::is_eq),
    };
    if equal { Ok(()) } else { Err(Failure::BadOperation) }
}
