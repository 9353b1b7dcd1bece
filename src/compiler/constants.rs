//! The constant pool. Equal constants share an id, which is what lets equal code be shared.

use std::hash::{Hash, Hasher};

use super::Map;
use crate::base::table::{ConstantId, Id, ListId};
use crate::value::extension::Extension;
use crate::value::owned::OwnedValues;
use crate::value::{TypeSet, Value};

/// The threshold for both a constant's length and its number of uses. Above it, scanning the
/// constant at each use would take quadratic time.
const SHARING_THRESHOLD: usize = 64;

#[derive(Default)]
pub(super) struct Constants<'a> {
    values: Vec<Value<'a>>,
    ids: Map<Identical<'a>, ConstantId>,
    /// The id and use count of each long constant, keyed by its address in memory.
    long: Map<Extent, (ConstantId, usize)>,
    /// The constants that have been made into hash sets.
    pub(super) lists: Map<ConstantId, ListId>,
}

impl<'a> Constants<'a> {
    pub(super) fn id(&mut self, value: Value<'a>) -> ConstantId {
        let mut intern = || {
            *self.ids.entry(Identical(value)).or_insert_with(|| {
                self.values.push(value);
                ConstantId::new(self.values.len() - 1)
            })
        };
        let Some(extent) = long_extent(value) else { return intern() };
        let (id, uses) = self.long.entry(extent).or_insert_with(|| (intern(), 0));
        *uses += 1;
        *id
    }

    /// Whether a constant is too long, and used too often, to copy into the index for each use.
    pub(super) fn is_widely_shared(&self, value: Value<'a>) -> bool {
        long_extent(value)
            .and_then(|it| self.long.get(&it))
            .is_some_and(|it| it.1 > SHARING_THRESHOLD)
    }

    pub(super) fn into_owned(self) -> OwnedValues {
        OwnedValues::of(&self.values)
    }
}

/// Identifies a constant by type, address and length. Constants outlive the pool, so no address is
/// reused.
type Extent = (TypeSet, usize, usize);

fn long_extent(value: Value<'_>) -> Option<Extent> {
    let (address, length) = match value {
        Value::Text(text) => (text.as_ptr().addr(), text.len()),
        Value::Array(items) => (items.as_ptr().addr(), items.len()),
        Value::Object(members) => (members.as_ptr().addr(), members.len()),
        _ => return None,
    };
    (length > SHARING_THRESHOLD).then_some((value.value_type(), address, length))
}

/// A value with strict equality: two are equal only if no operation could tell them apart. So `1`
/// differs from `1.0`, and `0.0` from `-0.0`.
#[derive(Clone, Copy)]
struct Identical<'a>(Value<'a>);

impl PartialEq for Identical<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self.0, other.0) {
            (Value::Undefined, Value::Undefined) | (Value::Null, Value::Null) => true,
            (Value::Bool(left), Value::Bool(right)) => left == right,
            (Value::Integer(left), Value::Integer(right)) => left == right,
            (Value::Double(left), Value::Double(right)) => left.to_bits() == right.to_bits(),
            (Value::Decimal(left), Value::Decimal(right)) => left == right,
            (Value::Extension(Extension::Json(left)), Value::Extension(Extension::Json(right))) => {
                Identical(*left) == Identical(*right)
            }
            (Value::Extension(left), Value::Extension(right)) => {
                std::mem::discriminant(&left) == std::mem::discriminant(&right)
                    && left.to_string() == right.to_string()
            }
            (Value::Text(left), Value::Text(right)) => left == right,
            (Value::Array(left), Value::Array(right)) => {
                left.iter().copied().map(Identical).eq(right.iter().copied().map(Identical))
            }
            (Value::Object(left), Value::Object(right)) => (left.iter())
                .map(|member| (member.key, Identical(member.value)))
                .eq(right.iter().map(|member| (member.key, Identical(member.value)))),
            _ => false,
        }
    }
}

impl Eq for Identical<'_> {}

impl Hash for Identical<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::mem::discriminant(&self.0).hash(hasher);
        match self.0 {
            Value::Bool(truth) => truth.hash(hasher),
            Value::Integer(number) => number.hash(hasher),
            Value::Double(number) => number.to_bits().hash(hasher),
            Value::Decimal(number) => number.hash(hasher),
            Value::Extension(extension) => extension.to_string().hash(hasher),
            Value::Text(text) => text.hash(hasher),
            Value::Array(items) => items.iter().for_each(|item| Identical(*item).hash(hasher)),
            Value::Object(members) => {
                members
                    .iter()
                    .for_each(|member| (member.key, Identical(member.value)).hash(hasher));
            }
            _ => {}
        }
    }
}
