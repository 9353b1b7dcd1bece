//! jq's order of values, and the filters that compare them.

use std::cmp::Ordering;

use super::datum::{Datum, JqResult, Object, Text, error};
use crate::builtins::query::fuel;
use crate::value::number;

/// A comparison always runs to its end, even past a limit, as a sort may panic on an inconsistent
/// order. The smaller of the two values bounds its work.
impl Ord for Datum {
    fn cmp(&self, other: &Self) -> Ordering {
        fuel::read(self.bytes().min(other.bytes()));
        compare(self, other)
    }
}

impl PartialOrd for Datum {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Datum {
    fn eq(&self, other: &Self) -> bool {
        !self.as_double().is_some_and(f64::is_nan) && self.cmp(other).is_eq()
    }
}

impl Eq for Datum {}

fn compare(left: &Datum, right: &Datum) -> Ordering {
    match (left, right) {
        (Datum::Bool(left), Datum::Bool(right)) => left.cmp(right),
        (Datum::Text(left), Datum::Text(right)) => left.cmp(right),
        (Datum::Array(left), Datum::Array(right)) => {
            let (left, right) = (left.children(), right.children());
            compare_pairs(left.iter().zip(right)).then(left.len().cmp(&right.len()))
        }
        (Datum::Object(left), Datum::Object(right)) => compare_objects(left, right),
        _ => rank(left).cmp(&rank(right)).then_with(|| compare_numbers(left, right)),
    }
}

fn compare_pairs<'d>(pairs: impl Iterator<Item = (&'d Datum, &'d Datum)>) -> Ordering {
    let mut orders = pairs.map(|(left, right)| compare(left, right));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// Compares objects by their sorted keys, and then by their values in key order.
fn compare_objects(left: &Object, right: &Object) -> Ordering {
    if left.children().is_empty() || right.children().is_empty() {
        return left.children().len().cmp(&right.children().len());
    }
    let (left, right) = (sorted_members(left), sorted_members(right));
    let keys = left.iter().map(|(key, _)| key).cmp(right.iter().map(|(key, _)| key));
    keys.then_with(|| compare_pairs(left.iter().zip(&right).map(|(left, right)| (left.1, right.1))))
}

fn sorted_members(object: &Object) -> Vec<(&Text, &Datum)> {
    const STEPS_TO_SORT_A_KEY: usize = 32;
    let mut members: Vec<_> = object.children().iter().collect();
    fuel::charge(members.iter().map(|(key, _)| STEPS_TO_SORT_A_KEY + key.len()).sum());
    members.sort_unstable_by_key(|&(key, _)| key);
    members
}

fn compare_numbers(left: &Datum, right: &Datum) -> Ordering {
    let order = || number::order(left.as_number()?, right.as_number()?);
    order().unwrap_or(Ordering::Equal)
}

fn rank(value: &Datum) -> u8 {
    match value {
        Datum::Null => 0,
        Datum::Bool(_) => 1,
        Datum::Double(number) if number.is_nan() => 2,
        Datum::Integer(_) | Datum::Long(_) | Datum::Double(_) => 3,
        Datum::Text(_) => 4,
        Datum::Array(_) => 5,
        Datum::Object(_) => 6,
    }
}

/// Sorts `items` by the corresponding `keys`, and groups the items that have equal keys. The sort
/// is stable.
pub(super) fn groups(items: Datum, keys: Datum) -> JqResult {
    let mut pairs: Vec<_> = keys.need_items()?.iter().zip(items.need_items()?).collect();
    // Charged in advance, as the sort cannot be interrupted.
    let rounds = pairs.len().checked_ilog2().unwrap_or(0) as usize + 1;
    if !fuel::read(keys.bytes().saturating_mul(rounds)) {
        return Ok(Datum::Null);
    }
    pairs.sort_by(|left, right| compare(left.0, right.0));
    let groups = pairs.chunk_by(|left, right| compare(left.0, right.0).is_eq());
    Ok(groups.map(|group| group.iter().map(|&(_, item)| item.clone()).collect()).collect())
}

pub(super) fn contains(whole: Datum, part: Datum) -> JqResult {
    if whole.type_name() != part.type_name() {
        return Err(error(format_args!(
            "{} cannot contain {}",
            whole.type_name(),
            part.type_name()
        )));
    }
    Ok(includes(&whole, &part).into())
}

fn includes(whole: &Datum, part: &Datum) -> bool {
    fuel::charge(1)
        && match (whole, part) {
            (Datum::Text(whole), Datum::Text(part)) => {
                fuel::read(whole.len()) && whole.contains(part.as_str())
            }
            (Datum::Array(whole), Datum::Array(parts)) => {
                let is_included = |part| whole.children().iter().any(|item| includes(item, part));
                parts.children().iter().all(is_included)
            }
            (Datum::Object(whole), Datum::Object(parts)) => parts
                .children()
                .iter()
                .all(|(key, part)| whole.get(key).is_some_and(|value| includes(value, part))),
            _ => whole == part,
        }
}
