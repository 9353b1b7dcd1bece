//! Converts values to and from those of the `jmespath` crate.
//!
//! The crate sorts the keys of an object. When a result is converted back, an object from the input
//! is recognised by its address and restored as it was, and one built by `{…}` gets the key order
//! of the query. A decimal, or a number that is too long for the crate, is also restored by its
//! address.

use std::collections::{BTreeMap, HashMap};

use jmespath::{Rcvar, Variable};

use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::query::json_number::{self, TOO_LONG, may_be_rounded};
use crate::builtins::query::tree::{self, TOO_DEEP};
use crate::value::{Member, Value};

/// For each `{…}` of a query, where each of its keys was first written.
#[derive(Default)]
pub(super) struct KeyOrders(Vec<BTreeMap<String, usize>>);

impl KeyOrders {
    pub(super) fn add<'k>(&mut self, keys: impl Iterator<Item = &'k str>) {
        let mut positions = BTreeMap::new();
        for (position, key) in keys.enumerate() {
            positions.entry(key.to_owned()).or_insert(position);
        }
        self.0.push(positions);
    }

    /// Puts sorted members in the order of the first `{…}` that has exactly their keys.
    fn restore(&self, members: &mut [Member<'_>]) {
        let keys = || members.iter().map(|member| member.key);
        if let Some(positions) = self.0.iter().find(|positions| positions.keys().eq(keys())) {
            members.sort_unstable_by_key(|member| positions.get(member.key));
        }
    }
}

pub(super) struct Originals<'a, 'q> {
    /// The original of each imported object or inexact number. The caller keeps the imported value
    /// alive, so no address is reused.
    by_address: HashMap<*const Variable, Value<'a>>,
    key_orders: &'q KeyOrders,
}

impl<'a, 'q> Originals<'a, 'q> {
    pub(super) fn new(key_orders: &'q KeyOrders) -> Self {
        Self { by_address: HashMap::new(), key_orders }
    }

    pub(super) fn import(
        &mut self,
        value: Value<'a>,
        depth: usize,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Rcvar> {
        let value = tree::visit(value, depth, context)?;
        let copy = Rcvar::new(match value {
            Value::Bool(truth) => Variable::Bool(truth),
            Value::Integer(_) | Value::Double(_) => {
                json_number::of(value).map_or(Variable::Null, Variable::Number)
            }
            Value::Decimal(_) => Variable::Number(json_number::of(value).ok_or(TOO_LONG)?),
            Value::Text(text) => Variable::String(text.to_owned()),
            Value::Array(items) => {
                let mut array = Vec::new();
                for &item in items {
                    array.push(self.import(item, depth + 1, context)?);
                }
                Variable::Array(array)
            }
            Value::Object(members) => {
                let mut object = BTreeMap::new();
                for &Member { key, value } in members {
                    object.insert(key.to_owned(), self.import(value, depth + 1, context)?);
                }
                Variable::Object(object)
            }
            _ => Variable::Null,
        });
        if matches!(value, Value::Object(_) | Value::Decimal(_))
            || matches!(&*copy, Variable::Number(it) if may_be_rounded(it))
        {
            self.by_address.insert(Rcvar::as_ptr(&copy), value);
        }
        Ok(copy)
    }

    pub(super) fn export(
        &self,
        value: &Rcvar,
        depth: usize,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        context.charge_fuel(1)?;
        Ok(match &**value {
            Variable::Null | Variable::Expref(_) => Value::Null,
            Variable::Bool(truth) => Value::Bool(*truth),
            Variable::Number(number) => {
                match (self.by_address.get(&Rcvar::as_ptr(value)), number.as_i128()) {
                    (Some(original), _) => *original,
                    _ if may_be_rounded(number) => return Err(TOO_LONG),
                    (_, Some(integer)) => Value::whole(integer, context.arena),
                    _ => number.as_f64().map_or(Value::Null, Value::Double),
                }
            }
            Variable::String(text) => Value::Text(context.join(&[text])?),
            Variable::Array(_) | Variable::Object(_) if depth >= NESTING => return Err(TOO_DEEP),
            Variable::Array(items) => {
                context.reserve::<Value<'_>>(items.len())?;
                let copy = context.arena.alloc_slice_fill_copy(items.len(), Value::Null);
                for (exported, item) in copy.iter_mut().zip(items) {
                    *exported = self.export(item, depth + 1, context)?;
                }
                Value::Array(copy)
            }
            Variable::Object(members) => match self.by_address.get(&Rcvar::as_ptr(value)) {
                Some(&original) => tree::charge(original, depth, context).map(|()| original)?,
                None => self.export_members(members, depth, context)?,
            },
        })
    }

    fn export_members(
        &self,
        members: &BTreeMap<String, Rcvar>,
        depth: usize,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        context.charge_fuel(self.key_orders.0.len())?;
        context.reserve::<Member<'_>>(members.len())?;
        let blank = Member { key: "", value: Value::Null };
        let copy = context.arena.alloc_slice_fill_copy(members.len(), blank);
        for (exported, (key, value)) in copy.iter_mut().zip(members) {
            exported.key = context.join(&[key])?;
            exported.value = self.export(value, depth + 1, context)?;
        }
        self.key_orders.restore(copy);
        Ok(Value::Object(copy))
    }
}
