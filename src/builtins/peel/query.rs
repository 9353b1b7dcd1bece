//! The functions that jq, JSON Schema and the JSON patches provide.

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::{exactly, query};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum QueryFunction {
    /// The text that `jq --raw-output` prints for a value. Null for null or undefined.
    JqText,
    /// Takes a value and a JSON Schema. Returns whether the value is valid, or null if the schema
    /// itself is not.
    Validate,
    /// Takes a value and a JSON Patch. Returns the patched value, or undefined if an operation
    /// fails.
    Patch,
    /// Takes a value and a JSON Merge Patch, and returns the merged value.
    Merge,
}

impl QueryFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        if self == Self::JqText {
            let [value] = exactly(arguments, context)?;
            return query::jq_text(value, context);
        }
        let [value, other] = exactly(arguments, context)?;
        match self {
            Self::Patch => query::patch(value, other, context).map(Option::unwrap_or_default),
            Self::Merge => query::merge(value, other, context),
            _ => query::validate(value, other, context),
        }
    }
}
