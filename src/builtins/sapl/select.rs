//! SAPL's selectors, which pick parts of a value.
//!
//! A negative index counts from the end. Results come in written order, a container before its
//! contents.

use bumpalo::collections::Vec as ArenaVec;
use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::descent::{CONTAINERS, descend};
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::builtins::select::{integer, item, member, position};
use crate::value::decimal::round_to_integer;
use crate::value::{Member, TypeSet, Value};

/// One segment of a path. Each takes the value to select from, and then its own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Selector {
    /// Selects an object's member, or for an array, an array of that member of each item. Returns
    /// undefined for any other type.
    Key,
    /// Selects an array's item. Faults on any other type, or if the index is out of range.
    Index,
    /// [`Self::Key`] of an object, or [`Self::Index`] (not negative) of an array.
    Computed,
    /// An array of a container's values. Faults on anything else.
    Values,
    /// Takes a start, an end and a stride, each undefined for its default.
    Slice,
    /// Selects the items at several indexes, once each and in array order. Indexes out of range are
    /// skipped.
    Indexes,
    /// Selects the members with several keys, once each. Missing keys are skipped.
    Keys,
    /// Recursive descent: selects the members with a key, or the items at an index, at any depth.
    /// With no argument, selects every descendant.
    Descend,
}

impl Selector {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let [value, parameters @ ..] = arguments else {
            return Err(context.fail("a selector needs a value"));
        };
        match (self, *value, parameters) {
            (Self::Key, _, &[Value::Text(key)])
            | (Self::Computed, Value::Object(_), &[Value::Text(key)]) => {
                member(*value, key, context)
            }
            (Self::Index | Self::Computed, Value::Array(items), &[index]) => {
                item(items, index, self == Self::Index, context)
            }
            (Self::Computed, Value::Object(_), &[key]) => Err(context.mismatch(TypeSet::TEXT, key)),
            (Self::Values, Value::Array(_), _) => Ok(*value),
            (Self::Values, Value::Object(members), _) => {
                context.map(members, |it, _| Ok(it.value)).map(Value::Array)
            }
            (Self::Slice | Self::Indexes, Value::Array(items), _) => {
                let positions = self.positions(items.len(), parameters, context)?;
                context.map(positions, |position, _| Ok(items[position])).map(Value::Array)
            }
            (Self::Keys, Value::Object(members), _) => {
                let positions = key_positions(members, parameters, context)?;
                context.map(positions, |position, _| Ok(members[position].value)).map(Value::Array)
            }
            (Self::Descend, Value::Undefined, []) => Err(context.mismatch(CONTAINERS, *value)),
            (Self::Descend, ..) => {
                let mut hits = ArenaVec::new_in(context.arena);
                descend(*value, parameters.first().copied(), &mut hits, context)?;
                Ok(Value::Array(hits.into_bump_slice()))
            }
            (Self::Index | Self::Slice | Self::Indexes, ..) => {
                Err(context.mismatch(TypeSet::ARRAY, *value))
            }
            (Self::Keys, ..) => Err(context.mismatch(TypeSet::OBJECT, *value)),
            _ => Err(context.mismatch(CONTAINERS, *value)),
        }
    }

    /// The positions that a slice or a union selects among `length` items.
    pub(super) fn positions<'a>(
        self,
        length: usize,
        parameters: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, &'a [usize]> {
        if self == Self::Slice {
            return slice(length, exactly(parameters, context)?, context);
        }
        let mut positions = ArenaVec::new_in(context.arena);
        context.reserve::<usize>(parameters.len())?;
        for index in parameters {
            positions.extend(position(integer(*index, context)?, length));
        }
        positions.sort_unstable();
        positions.dedup();
        Ok(positions.into_bump_slice())
    }
}

fn slice<'a>(
    length: usize,
    bounds: [Value<'a>; 3],
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [usize]> {
    let length = length as i128;
    let [start, end, stride] = bounds.map(|bound| round_to_integer(bound).map(i128::from));
    let stride = Some(stride.unwrap_or(1))
        .filter(|it| *it != 0)
        .ok_or_else(|| context.fail("a slice's stride is 0"))?;
    let from_end = |bound: i128| if bound < 0 { bound + length } else { bound };
    let start = start.map_or(if stride > 0 { 0 } else { length - 1 }, from_end);
    let end = end.map_or(if stride > 0 { length } else { -1 }, from_end);
    // Iterating over the array, not from `start`, means that a bound far outside the array costs
    // nothing extra.
    let is_met = |at: &i128| {
        (at - start) * stride.signum() >= 0
            && (end - at) * stride.signum() > 0
            && (at - start) % stride == 0
    };
    let in_order = (0..length).map(|at| if stride > 0 { at } else { length - 1 - at });
    context.charge_fuel(length as usize)?;
    context.collect(in_order.filter(is_met).map(|at| at as usize))
}

pub(super) fn key_positions<'a>(
    members: &[Member<'a>],
    keys: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [usize]> {
    let halvings = keys.len().checked_ilog2().unwrap_or(0) as usize;
    context.charge_fuel((members.len() + keys.len()) * (halvings + 1))?;
    let keys = context.collect_mut(keys.iter().filter_map(|key| key.as_text()))?;
    keys.sort_unstable();
    context.collect((0..members.len()).filter(|&at| keys.binary_search(&members[at].key).is_ok()))
}
