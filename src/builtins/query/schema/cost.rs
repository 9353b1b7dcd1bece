//! Charges for a validation before it starts, by walking a schema's outline over the instance.
//!
//! The walk takes every branch and caches nothing, so it counts at least the work that the
//! validator will do.

use serde_json::{Map, Value as Json};

use super::outline::{Outline, Subschema, size};
use crate::base::limits::QUERY_RECURSION;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::query::stack::RECURSION;
use crate::builtins::query::tree::{BYTES_PER_STEP, STEPS_PER_NODE};

/// Charges for validating `instance`, and returns the greatest depth of subschemas that the
/// validator may reach.
pub(super) fn pay<'a>(
    outline: &Outline,
    instance: &Json,
    context: &mut Context<'a>,
) -> EvalResult<'a, usize> {
    let first = Visit { subschema: 0, value: Subject::Value(instance), depth: 1, again: false };
    let mut walk = Walk { pending: vec![first], context };
    let mut deepest = 0;
    while let Some(visit) = walk.pending.pop() {
        deepest = deepest.max(visit.depth);
        if deepest > QUERY_RECURSION {
            return Err(RECURSION);
        }
        walk.visit(&outline.subschemas[visit.subschema], visit)?;
    }
    Ok(deepest)
}

#[derive(Clone, Copy)]
struct Visit<'i> {
    subschema: usize,
    value: Subject<'i>,
    depth: usize,
    /// Whether this is the second pass, which `unevaluatedProperties` and `unevaluatedItems` make.
    again: bool,
}

#[derive(Clone, Copy)]
enum Subject<'i> {
    Value(&'i Json),
    Key(&'i str),
}

struct Walk<'i, 'c, 'a> {
    pending: Vec<Visit<'i>>,
    context: &'c mut Context<'a>,
}

impl<'i, 'a> Walk<'i, '_, 'a> {
    fn visit(&mut self, schema: &Subschema, visit: Visit<'i>) -> EvalResult<'a, ()> {
        let Visit { value, depth, again, .. } = visit;
        self.context.charge_fuel(schema.steps)?;
        self.apply(&schema.in_place, value, depth, false)?;
        if again {
            self.apply(&schema.in_place, value, depth, true)?;
        } else if schema.has_unevaluated {
            self.apply(&[visit.subschema], value, depth, true)?;
        }
        match value {
            Subject::Key(text) => self.text(schema, text),
            Subject::Value(Json::String(text)) => self.text(schema, text),
            Subject::Value(Json::Array(items)) => self.items(schema, items, depth),
            Subject::Value(Json::Object(members)) => self.members(schema, members, depth),
            Subject::Value(_) => Ok(()),
        }
    }

    fn apply<'s>(
        &mut self,
        subschemas: impl IntoIterator<Item = &'s usize>,
        value: Subject<'i>,
        depth: usize,
        again: bool,
    ) -> EvalResult<'a, ()> {
        for &subschema in subschemas {
            self.context.charge_fuel(STEPS_PER_NODE)?;
            self.pending.push(Visit { subschema, value, depth: depth + 1, again });
        }
        Ok(())
    }

    fn text(&mut self, schema: &Subschema, text: &str) -> EvalResult<'a, ()> {
        self.context.charge_fuel(text.len().saturating_mul(schema.text_steps))?;
        self.context.charge_fuel(schema.text_pattern.to_search(text.len()))
    }

    fn items(&mut self, schema: &Subschema, items: &'i [Json], depth: usize) -> EvalResult<'a, ()> {
        /// The validator compares up to about this many items pairwise, and hashes more.
        const READS_PER_ITEM: usize = 16;
        self.context.charge_fuel(items.len())?;
        for (position, item) in items.iter().enumerate() {
            if schema.compares_items {
                self.context.charge_fuel(size(item) * READS_PER_ITEM)?;
            }
            let subschemas = schema.all_items.iter().chain(schema.first_items.get(position));
            self.apply(subschemas, Subject::Value(item), depth, false)?;
        }
        Ok(())
    }

    fn members(
        &mut self,
        schema: &Subschema,
        members: &'i Map<String, Json>,
        depth: usize,
    ) -> EvalResult<'a, ()> {
        const STEPS_PER_LOOK_UP: usize = 8;
        for (key, value) in members {
            self.context.charge_fuel(STEPS_PER_LOOK_UP + key.len() / BYTES_PER_STEP)?;
            self.context.charge_fuel(schema.key_patterns.to_search(key.len()))?;
            let named = schema.properties.get(key).map(std::slice::from_ref);
            let subschemas = named.unwrap_or(&schema.other_properties);
            let subschemas = subschemas.iter().chain(&schema.all_properties);
            self.apply(subschemas, Subject::Value(value), depth, false)?;
            self.apply(&schema.all_keys, Subject::Key(key), depth, false)?;
        }
        Ok(())
    }
}
