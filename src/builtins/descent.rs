//! Searches a value at any depth. Results come in written order, a container before its contents.

use bumpalo::collections::Vec as ArenaVec;

use super::context::Context;
use super::error::EvalResult;
use super::select::position;
use crate::value::decimal::round_to_integer;
use crate::value::{TypeSet, Value};

pub(super) const CONTAINERS: TypeSet = TypeSet::ARRAY.or(TypeSet::OBJECT);

/// A value that `descend` can walk: a plain value, or one that also records its location.
pub(super) trait Node<'a>: Copy {
    fn value(self) -> Value<'a>;
    fn child(self, position: usize, context: &mut Context<'a>) -> EvalResult<'a, Self>;
}

impl<'a> Node<'a> for Value<'a> {
    fn value(self) -> Self {
        self
    }

    fn child(self, position: usize, _: &mut Context<'a>) -> EvalResult<'a, Self> {
        Ok(match self {
            Value::Array(items) => items.get(position).copied().unwrap_or_default(),
            Value::Object(members) => {
                members.get(position).map(|member| member.value).unwrap_or_default()
            }
            _ => Value::Undefined,
        })
    }
}

pub(super) fn child_count(value: Value<'_>) -> usize {
    match value {
        Value::Array(items) => items.len(),
        Value::Object(members) => members.len(),
        _ => 0,
    }
}

/// Returns the position of a key in an object, or of an index in an array.
pub(super) fn find(container: Value<'_>, wanted: Value<'_>) -> Option<usize> {
    match (container, wanted) {
        (Value::Object(members), Value::Text(key)) => {
            members.iter().position(|member| member.key == key)
        }
        (Value::Array(items), _) => position(round_to_integer(wanted)?, items.len()),
        _ => None,
    }
}

/// Collects the descendants that match the key or index `wanted`, or all descendants if it is
/// `None`. A container's match comes before the matches inside its children.
pub(super) fn descend<'a, N: Node<'a>>(
    node: N,
    wanted: Option<Value<'a>>,
    hits: &mut ArenaVec<'a, N>,
    context: &mut Context<'a>,
) -> EvalResult<'a, ()> {
    if let Some(position) = wanted.and_then(|wanted| find(node.value(), wanted)) {
        context.reserve::<N>(1)?;
        hits.push(node.child(position, context)?);
    }
    context.inside(child_count(node.value()), |context| {
        (0..child_count(node.value())).try_for_each(|position| {
            let child = node.child(position, context)?;
            if wanted.is_none() {
                context.reserve::<N>(1)?;
                hits.push(child);
            }
            descend(child, wanted, hits, context)
        })
    })
}
