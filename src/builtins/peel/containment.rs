//! Compares JSON by containment, and finds repeats in an array.
//!
//! Long arrays and objects are sorted first. Quadratic time is needed only for arrays whose nested
//! arrays or objects are in different orders, and is charged as fuel.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};

use bumpalo::collections::Vec as ArenaVec;
use foldhash::quality::RandomState;

use super::ConditionOptions;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::relation::{all, contains, equal};
use crate::value::key::Key;
use crate::value::{Member, TypeSet, Value, number};

/// Up to this many items, comparing all pairs beats sorting.
const FEW: usize = 16;

/// Whether `part` is contained in `whole`, recursively. Scalars must be equal.
pub(super) fn is_within<'a>(
    part: Value<'a>,
    whole: Value<'a>,
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    context.charge_fuel(1)?;
    let fits = |part: usize, whole: usize| part == whole || part < whole && !options.same_size;
    match (part, whole) {
        (Value::Object(part), Value::Object(whole)) => {
            Ok(fits(part.len(), whole.len()) && members_within(part, whole, options, context)?)
        }
        (Value::Array(part), Value::Array(whole)) if !fits(part.len(), whole.len()) => Ok(false),
        (Value::Array(part), Value::Array(whole)) if options.same_order => {
            all(part.iter().zip(whole), |(&part, &whole)| is_within(part, whole, options, context))
        }
        (Value::Array(part), Value::Array(whole)) => items_within(part, whole, options, context),
        _ => equal(&part, &whole, context),
    }
}

fn members_within<'a>(
    part: &'a [Member<'a>],
    whole: &'a [Member<'a>],
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    let by_key = match part.len() {
        ..=FEW => context.charge_fuel(part.len() * whole.len()).map(|()| None)?,
        _ => Some(sorted(whole.iter().copied(), whole.len(), |member| member.key, context)?),
    };
    all(part, |member| {
        let counterpart = match by_key {
            None => Value::Object(whole).get(member.key),
            Some(all) => {
                all.binary_search_by_key(&member.key, |it| it.key).ok().map(|at| all[at].value)
            }
        };
        counterpart.map_or(Ok(false), |value| is_within(member.value, value, options, context))
    })
}

fn items_within<'a>(
    part: &'a [Value<'a>],
    whole: &'a [Value<'a>],
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    if let Some(unused) = [Value::Null; FEW].get_mut(..whole.len()) {
        unused.copy_from_slice(whole);
        return match_greedily(part.iter().copied(), unused, options, context);
    }
    // A scalar is contained only in an equal scalar, so it does not matter which of several it is
    // paired with.
    let mut offered = sorted_scalars(whole, context)?.iter();
    if !sorted_scalars(part, context)?.iter().all(|wanted| offered.any(|it| it == wanted)) {
        return Ok(false);
    }
    let containers =
        |items: &'a [Value<'a>]| items.iter().copied().filter(|&it| Scalar::of(it).is_none());
    context.reserve::<Value<'a>>(whole.len())?;
    let mut unused = ArenaVec::with_capacity_in(whole.len(), context.arena);
    unused.extend(containers(whole));
    match_greedily(containers(part), &mut unused, options, context)
}

/// Pairs each item of `wanted` with the first unused item that contains it. Returns whether all
/// were paired.
fn match_greedily<'a>(
    wanted: impl Iterator<Item = Value<'a>>,
    mut unused: &mut [Value<'a>],
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    for item in wanted {
        let mut taken = 0;
        while taken < unused.len() && !is_within(item, unused[taken], options, context)? {
            taken += 1;
        }
        let Some(passed) = unused.get_mut(..=taken) else { return Ok(false) };
        passed.rotate_right(1);
        unused = &mut unused[1..];
    }
    Ok(true)
}

/// A scalar in a form that can be sorted and hashed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Scalar<'a> {
    Null,
    Key(Key<'a>),
    Other(OtherNumber<'a>),
}

impl<'a> Scalar<'a> {
    fn of(value: Value<'a>) -> Option<Self> {
        Some(match (Key::of(value), value.value_type()) {
            (Some(key), _) => Self::Key(key),
            (_, TypeSet::ARRAY | TypeSet::OBJECT) => return None,
            (_, TypeSet::NUMBER) => Self::Other(OtherNumber(value)),
            _ => Self::Null,
        })
    }
}

/// A number that has a fraction or does not fit in 64 bits. JSON has no NaN, so these are totally
/// ordered.
#[derive(Clone, Copy)]
struct OtherNumber<'a>(Value<'a>);

impl Ord for OtherNumber<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        number::order(self.0, other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for OtherNumber<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OtherNumber<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OtherNumber<'_> {}

/// Equal numbers have the same nearest double, whatever their forms.
impl Hash for OtherNumber<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.as_double().map(f64::to_bits).hash(hasher);
    }
}

fn sorted_scalars<'a>(
    items: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [Scalar<'a>]> {
    sorted(items.iter().filter_map(|&item| Scalar::of(item)), items.len(), |&it| it, context)
}

/// Collects `items` into the arena, sorted by `key`. `most` is an upper bound on their number.
fn sorted<'a, T, K: Ord>(
    items: impl Iterator<Item = T>,
    most: usize,
    key: impl Fn(&T) -> K,
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [T]> {
    context.reserve::<T>(most)?;
    context.charge_fuel(most * most.max(2).ilog2() as usize)?;
    let mut sorted = ArenaVec::with_capacity_in(most, context.arena);
    sorted.extend(items);
    sorted.sort_unstable_by_key(key);
    Ok(sorted.into_bump_slice())
}

/// Whether no two items are equal.
pub(super) fn is_unique<'a>(
    items: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    if items.len() <= FEW {
        return all(1..items.len(), |at| Ok(!contains(&items[..at], items[at], context)?));
    }
    // The seed is random because a request chooses the items.
    let hasher = RandomState::default();
    let mut steps = 0;
    let hashes = items.iter().map(|&item| hash(item, &hasher, &mut steps)).zip(0_usize..);
    let hashes = sorted(hashes, items.len(), |&(hash, _)| hash, context)?;
    context.charge_fuel(steps)?;
    all(hashes.chunk_by(|left, right| left.0 == right.0), |alike| {
        all(1..alike.len(), |later| {
            context.charge_fuel(later)?;
            let item = items[alike[later].1];
            all(&alike[..later], |&(_, earlier)| Ok(!equal(&items[earlier], &item, context)?))
        })
    })
}

/// Hashes a value so that equal values hash alike, whatever the order of their members. Adds its
/// cost to `steps`.
fn hash(value: Value<'_>, hasher: &RandomState, steps: &mut usize) -> u64 {
    const BYTES_PER_STEP: usize = 16;
    *steps += 1 + value.as_text().map_or(0, |text| text.len() / BYTES_PER_STEP);
    match value {
        Value::Array(items) => {
            items.iter().fold(1, |sum, &item| hasher.hash_one((sum, hash(item, hasher, steps))))
        }
        Value::Object(members) => members.iter().fold(2, |sum: u64, member| {
            sum.wrapping_add(hasher.hash_one((member.key, hash(member.value, hasher, steps))))
        }),
        _ => hasher.hash_one(Scalar::of(value)),
    }
}
