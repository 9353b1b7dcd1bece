//! JSON values, as tests compare and display them.

use std::fmt;

use bumpalo::Bump;

use crate::builtins::Relation;
use crate::builtins::context::Context;
use crate::value::json::{Numbers, Reader};
use crate::{Clock, Limits, Value, ValueRef};

/// A value as JSON text, which makes the number types of all languages comparable.
#[derive(Clone, Debug)]
pub(super) struct Json(String);

impl Json {
    pub(super) fn of(value: ValueRef<'_>) -> Self {
        Self(value.to_string())
    }

    pub(super) fn of_owned(value: impl Into<Value>) -> Self {
        value.into().inspect(Self::of)
    }

    pub(super) fn list(items: &[Self]) -> String {
        format!("[{}]", Vec::from_iter(items.iter().map(|item| item.0.as_str())).join(","))
    }
}

/// Numbers are compared by exact value, and the order of keys is ignored.
impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        let (arena, limits, clock) = (Bump::new(), Limits::default(), Clock::system());
        let mut context = Context::new(&arena, &limits, &clock);
        match [self, other].map(|json| Reader::new(&json.0, &arena).value(Numbers::Exact)) {
            [Ok(left), Ok(right)] => {
                Relation::Equal.holds(&left, &right, &mut context).unwrap_or(false)
            }
            _ => self.0 == other.0,
        }
    }
}

impl fmt::Display for Json {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Whether both lists have the same items, the same number of times, in any order.
pub(super) fn same_items(left: &[Json], right: &[Json]) -> bool {
    let count = |items: &[Json], item: &Json| items.iter().filter(|it| *it == item).count();
    left.len() == right.len() && left.iter().all(|item| count(left, item) == count(right, item))
}
