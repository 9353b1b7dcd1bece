//! The outline of a schema, which determines its cost: which subschemas apply to which values.
//!
//! When in doubt, the outline assumes that a subschema applies. It refuses a schema that applies
//! itself to the same value again, or that applies too many subschemas to one value.

use std::collections::HashMap;

use serde_json::Value as Json;

use super::Refusal;
use super::references::References;
use crate::base::limits::{SCHEMA_FAN_OUT, SCHEMA_NESTING};
use crate::builtins::context::Context;
use crate::builtins::query::pattern_cost::{PatternCost, STEPS_PER_PATTERN_BYTE};
use crate::builtins::query::tree::{BYTES_PER_STEP, STEPS_PER_NODE};

/// The reachable subschemas, the root first. They refer to each other by index.
pub(super) struct Outline {
    pub(super) subschemas: Vec<Subschema>,
}

#[derive(Default)]
pub(super) struct Subschema {
    /// The subschemas that apply to the same value as this one, as through `allOf` or `$ref`.
    pub(super) in_place: Vec<usize>,
    pub(super) properties: HashMap<String, usize>,
    pub(super) other_properties: Vec<usize>,
    pub(super) all_properties: Vec<usize>,
    pub(super) all_keys: Vec<usize>,
    pub(super) first_items: Vec<usize>,
    pub(super) all_items: Vec<usize>,
    /// The cost in steps of checking a value against keywords such as `enum` and `required`.
    pub(super) steps: usize,
    pub(super) text_pattern: PatternCost,
    pub(super) key_patterns: PatternCost,
    /// The steps for each byte of a string.
    pub(super) text_steps: usize,
    pub(super) compares_items: bool,
    /// Whether it has an `unevaluated…` keyword, which visits its subschemas again to learn what
    /// they have evaluated.
    pub(super) has_unevaluated: bool,
}

impl Outline {
    pub(super) fn of<'a>(root: &Json, context: &mut Context<'a>) -> Result<Self, Refusal<'a>> {
        let references = References::of(root, context)?;
        let mut reader = Reader { references, found: Vec::new(), positions: HashMap::new() };
        reader.position(root);
        let mut subschemas = Vec::new();
        while let Some(&schema) = reader.found.get(subschemas.len()) {
            let mut subschema = Subschema::default();
            for (keyword, value) in schema.as_object().into_iter().flatten() {
                reader.keyword(&mut subschema, keyword, value, context)?;
            }
            subschemas.push(subschema);
        }
        let outline = Self { subschemas };
        let mut known = vec![None; outline.subschemas.len()];
        for position in 0..known.len() {
            let reach = outline.reach(position, 0, &mut known).map_err(Refusal::Invalid)?;
            // Compiling may gather the keywords of every subschema that this one applies to the
            // same value.
            context.charge_fuel(reach.steps.saturating_mul(STEPS_PER_NODE))?;
        }
        Ok(outline)
    }

    /// Measures the subschemas that subschema `at` applies to the same value. A cycle is detected
    /// as a chain that is too long.
    fn reach(&self, at: usize, depth: usize, known: &mut [Option<Reach>]) -> Result<Reach, String> {
        if depth + known[at].map_or(1, |reach| reach.chain) > SCHEMA_NESTING {
            return Err(format!(
                "`$ref` goes in a circle, or over {SCHEMA_NESTING} subschemas deep, on one value"
            ));
        }
        if let Some(reach) = known[at] {
            return Ok(reach);
        }
        let mut reach = Reach { count: 1, chain: 1, steps: 1 + self.subschemas[at].steps };
        for &next in &self.subschemas[at].in_place {
            let further = self.reach(next, depth + 1, known)?;
            reach.count += further.count;
            reach.chain = reach.chain.max(further.chain + 1);
            reach.steps = reach.steps.saturating_add(further.steps);
            if reach.count > SCHEMA_FAN_OUT {
                return Err(format!("over {SCHEMA_FAN_OUT} subschemas apply to one value"));
            }
        }
        known[at] = Some(reach);
        Ok(reach)
    }
}

/// Totals for a subschema and all those that it applies to the same value: their number, longest
/// chain and cost in steps.
#[derive(Clone, Copy)]
struct Reach {
    count: usize,
    chain: usize,
    steps: usize,
}

struct Reader<'d> {
    references: References<'d>,
    found: Vec<&'d Json>,
    positions: HashMap<*const Json, usize>,
}

impl<'d> Reader<'d> {
    fn position(&mut self, schema: &'d Json) -> usize {
        *self.positions.entry(schema).or_insert_with(|| {
            self.found.push(schema);
            self.found.len() - 1
        })
    }

    /// Returns the indexes in the outline of one subschema, or of an array of them.
    fn positions(&mut self, value: &'d Json) -> Vec<usize> {
        let schemas = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        schemas.iter().map(|schema| self.position(schema)).collect()
    }

    fn keyword<'a>(
        &mut self,
        owner: &mut Subschema,
        keyword: &str,
        value: &'d Json,
        context: &mut Context<'a>,
    ) -> Result<(), Refusal<'a>> {
        let members = value.as_object().into_iter().flatten();
        owner.has_unevaluated |= keyword.starts_with("unevaluated");
        match (keyword, value.as_str()) {
            ("$ref" | "$dynamicRef", Some(reference)) => {
                let target = self.references.resolve(reference).map_err(Refusal::Invalid)?;
                owner.in_place.push(self.position(target));
            }
            ("allOf" | "anyOf" | "oneOf" | "not" | "if" | "then" | "else", _) => {
                owner.in_place.extend(self.positions(value));
            }
            ("dependentSchemas" | "dependencies", _) => {
                owner.in_place.extend(members.flat_map(|(_, schema)| self.positions(schema)));
            }
            ("properties", _) => {
                owner.properties.extend(members.map(|(key, at)| (key.clone(), self.position(at))));
                owner.steps += owner.properties.len();
            }
            ("patternProperties", _) => {
                for (pattern, schema) in members {
                    owner.key_patterns = owner.key_patterns.plus(pay_for(pattern, context)?);
                    owner.all_properties.push(self.position(schema));
                }
            }
            ("additionalProperties" | "unevaluatedProperties", _) => {
                owner.other_properties.push(self.position(value));
            }
            ("propertyNames", _) => owner.all_keys.push(self.position(value)),
            ("prefixItems", _) => owner.first_items = self.positions(value),
            ("items" | "additionalItems" | "unevaluatedItems" | "contains", _) => {
                owner.all_items.extend(self.positions(value));
            }
            ("pattern", Some(pattern)) => owner.text_pattern = pay_for(pattern, context)?,
            ("format", Some("regex")) => owner.text_steps += STEPS_PER_PATTERN_BYTE,
            ("format" | "minLength" | "maxLength" | "contentEncoding" | "contentMediaType", _) => {
                owner.text_steps += 1;
            }
            ("uniqueItems", _) => owner.compares_items = true,
            ("const" | "enum" | "required" | "dependentRequired", _) => owner.steps += size(value),
            _ => {}
        }
        Ok(())
    }
}

/// Returns the cost in steps of reading the whole of a value.
pub(super) fn size(value: &Json) -> usize {
    1 + match value {
        Json::String(text) => text.len() / BYTES_PER_STEP,
        Json::Array(items) => items.iter().map(size).sum(),
        Json::Object(members) => {
            members.iter().map(|(key, value)| key.len() / BYTES_PER_STEP + size(value)).sum()
        }
        _ => 0,
    }
}

/// Charges for compiling a pattern, and returns its cost for later searches.
fn pay_for<'a>(pattern: &str, context: &mut Context<'a>) -> Result<PatternCost, Refusal<'a>> {
    // The translation may parse the pattern again for each escape.
    const STEPS_TO_PARSE_A_BYTE: usize = 32;
    let again = pattern.matches('\\').count().saturating_mul(STEPS_TO_PARSE_A_BYTE);
    context
        .charge_fuel(pattern.len().saturating_mul(again.saturating_add(STEPS_PER_PATTERN_BYTE)))?;
    let translation = jsonschema_regex::to_rust_regex(pattern).ok();
    let Some(parsed) = translation.and_then(|text| regex_syntax::parse(&text).ok()) else {
        let message = format!("the pattern `{pattern}` is not valid, or needs backtracking");
        return Err(Refusal::Invalid(message));
    };
    let cost = PatternCost::of(&parsed);
    context.charge_fuel(cost.to_compile())?;
    Ok(cost)
}
