//! Functions that build or compare arrays.

use bumpalo::collections::Vec as ArenaVec;
use serde::{Deserialize, Serialize};

use super::exactly;
use super::relation::{all, contains};
use crate::vm::context::Context;
use crate::vm::fault::Fallible;
use crate::vm::key::Key;
use crate::vm::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ListFunction {
    /// An array of the arguments. If the first is an array, its items stand in its place.
    SpreadFirst,
    /// Takes one array. Whether all its other items are in its last, and there is such an item.
    AllInLast,
}

impl ListFunction {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> Fallible<'a, Value<'a>> {
        match self {
            Self::SpreadFirst => spread_first(arguments, context).map(Value::Array),
            Self::AllInLast => {
                let [list] = exactly(arguments, context)?;
                let [items @ .., last] = context.array(list)? else {
                    return Err(context.fail("expected two arrays"));
                };
                let universe = Universe::new(context.array(*last)?, items.len(), context)?;
                if items.is_empty() {
                    return Err(context.fail("the first array is empty"));
                }
                all(items, |item| universe.contains(*item, context)).map(Value::Bool)
            }
        }
    }
}

fn spread_first<'a>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> Fallible<'a, &'a [Value<'a>]> {
    let (head, tail): (&[Value<'a>], _) = match arguments {
        [Value::Array(items)] => return Ok(items),
        [Value::Array(items), rest @ ..] => (items, rest),
        _ => (&[], arguments),
    };
    context.reserve::<Value<'a>>(head.len() + tail.len())?;
    let mut items = ArenaVec::with_capacity_in(head.len() + tail.len(), context.arena);
    items.extend_from_slice_copy(head);
    items.extend_from_slice_copy(tail);
    Ok(items.into_bump_slice())
}

/// An array that is about to be searched many times. A long one is sorted first, so that comparing
/// two arrays from a request does not take quadratic time.
pub(super) struct Universe<'a> {
    items: &'a [Value<'a>],
    /// Where present, the items that have keys, sorted, and the others.
    sorted: Option<(&'a [Key<'a>], &'a [Value<'a>])>,
}

impl<'a> Universe<'a> {
    pub(super) fn new(
        items: &'a [Value<'a>],
        searches: usize,
        context: &mut Context<'a>,
    ) -> Fallible<'a, Self> {
        const WORTH_SORTING: usize = 16;
        if items.len().min(searches) < WORTH_SORTING {
            return Ok(Self { items, sorted: None });
        }
        context.reserve::<Value<'a>>(items.len())?;
        context.spend(items.len() * items.len().ilog2() as usize)?;
        let mut keys = ArenaVec::with_capacity_in(items.len(), context.arena);
        let mut others = ArenaVec::new_in(context.arena);
        for &item in items {
            match Key::of(item) {
                Some(key) => keys.push(key),
                None => others.push(item),
            }
        }
        keys.sort_unstable();
        Ok(Self { items, sorted: Some((keys.into_bump_slice(), others.into_bump_slice())) })
    }

    pub(super) fn contains(
        &self,
        item: Value<'a>,
        context: &mut Context<'a>,
    ) -> Fallible<'a, bool> {
        match (self.sorted, Key::of(item)) {
            (Some((keys, _)), Some(key)) if keys.binary_search(&key).is_ok() => Ok(true),
            (Some((_, others)), Some(_)) => contains(others, item, context),
            _ => contains(self.items, item, context),
        }
    }
}
