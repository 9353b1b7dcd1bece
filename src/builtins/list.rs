//! Searches one array many times.

use bumpalo::collections::Vec as ArenaVec;

use super::context::Context;
use super::error::EvalResult;
use super::relation::contains;
use crate::value::Value;
use crate::value::key::Key;

/// An array that is about to be searched many times. A long one is sorted first, so that comparing
/// two arrays from a request does not take quadratic time.
pub(super) struct Haystack<'a> {
    items: &'a [Value<'a>],
    /// If the array was worth sorting: the sorted keys of the items that have a `Key`, and the
    /// remaining items.
    sorted: Option<(&'a [Key<'a>], &'a [Value<'a>])>,
}

impl<'a> Haystack<'a> {
    pub(super) fn new(
        items: &'a [Value<'a>],
        searches: usize,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Self> {
        const WORTH_SORTING: usize = 16;
        if items.len().min(searches) < WORTH_SORTING {
            return Ok(Self { items, sorted: None });
        }
        context.reserve::<Value<'a>>(items.len())?;
        context.charge_fuel(items.len() * items.len().ilog2() as usize)?;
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
    ) -> EvalResult<'a, bool> {
        match (self.sorted, Key::of(item)) {
            (Some((keys, _)), Some(key)) if keys.binary_search(&key).is_ok() => Ok(true),
            (Some((_, others)), Some(_)) => contains(others, item, context),
            _ => contains(self.items, item, context),
        }
    }
}
