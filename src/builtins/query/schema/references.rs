//! Resolves `$ref` within a schema.
//!
//! The estimated cost of a schema is right only if references resolve here as they do in the
//! validator. So a schema must be one resource of one draft, in which a reference has a single
//! meaning, whatever route led to it.

use std::collections::HashMap;

use percent_encoding::percent_decode_str;
use serde_json::Value as Json;

use super::Refusal;
use crate::base::limits::SCHEMA_NESTING;
use crate::builtins::context::Context;

/// The cost of checking one node against the meta-schema, and compiling it.
const STEPS_TO_COMPILE_A_NODE: usize = 500;

pub(super) struct References<'d> {
    root: &'d Json,
    anchors: HashMap<&'d str, &'d Json>,
}

impl<'d> References<'d> {
    /// Collects the schema's anchors. Also charges for compiling the schema, except for its
    /// patterns.
    pub(super) fn of<'a>(root: &'d Json, context: &mut Context<'a>) -> Result<Self, Refusal<'a>> {
        let mut references = Self { root, anchors: HashMap::new() };
        references.scan(root, 0, 0, context)?;
        Ok(references)
    }

    /// Visits every node, as a JSON Pointer can make a subschema of any of them. The validator
    /// stores each node's pointer, of `pointer_length` bytes, so a long key is charged again for
    /// every node below it.
    fn scan<'a>(
        &mut self,
        node: &'d Json,
        depth: usize,
        pointer_length: usize,
        context: &mut Context<'a>,
    ) -> Result<(), Refusal<'a>> {
        context.charge_fuel(STEPS_TO_COMPILE_A_NODE + pointer_length)?;
        match node {
            Json::Array(_) | Json::Object(_) if depth >= SCHEMA_NESTING => {
                Err(Refusal::Invalid(format!("the schema nests more than {SCHEMA_NESTING} deep")))
            }
            Json::Array(items) => items
                .iter()
                .try_for_each(|item| self.scan(item, depth + 1, pointer_length, context)),
            Json::Object(members) => {
                let pointer_length = pointer_length + node["$id"].as_str().map_or(0, str::len);
                members.iter().try_for_each(|(key, value)| {
                    self.note(node, key, value).map_err(Refusal::Invalid)?;
                    self.scan(value, depth + 1, pointer_length + key.len(), context)
                })
            }
            _ => Ok(()),
        }
    }

    fn note(&mut self, owner: &'d Json, key: &str, value: &'d Json) -> Result<(), String> {
        let is_owner = |node| std::ptr::eq(node, owner);
        match (key, value.as_str()) {
            ("$id" | "$schema", Some(_)) if !is_owner(self.root) => {
                Err(format!("`{key}` is supported only at the top of a schema"))
            }
            ("$anchor" | "$dynamicAnchor", Some(name)) => match self.anchors.insert(name, owner) {
                Some(other) if !is_owner(other) => Err(format!("two anchors are named `{name}`")),
                _ => Ok(()),
            },
            _ => Ok(()),
        }
    }

    pub(super) fn resolve(&self, reference: &str) -> Result<&'d Json, String> {
        let (address, fragment) = reference.split_once('#').unwrap_or((reference, ""));
        let own_address = self.root["$id"].as_str().map(|id| id.trim_end_matches('#'));
        if !address.is_empty() && Some(address) != own_address {
            return Err(format!("`{reference}` is outside the schema, and nothing is fetched"));
        }
        let target = if fragment.is_empty() || fragment.starts_with('/') {
            let pointer = percent_decode_str(fragment).decode_utf8().ok();
            pointer.and_then(|pointer| self.root.pointer(&pointer))
        } else {
            self.anchors.get(fragment).copied()
        };
        target.ok_or_else(|| format!("`{reference}` names nothing in the schema"))
    }
}
