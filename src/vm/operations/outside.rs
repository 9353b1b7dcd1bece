//! Functions that the outside evaluators provide.

use serde::{Deserialize, Serialize};

use super::exactly;
use crate::vm::context::Context;
use crate::vm::fault::Fallible;
use crate::vm::outside;
use crate::vm::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum OutsideFunction {
    /// A value as jq prints it raw. Null for null or undefined.
    JqText,
    /// Takes a value and a JSON Schema. Whether it is valid, or null if that is no schema.
    Validate,
    /// Takes a value and the steps of a JSON Patch. The patched value, or undefined if a step fails.
    Patch,
    /// Takes a value and a JSON Merge Patch.
    Merge,
}

impl OutsideFunction {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> Fallible<'a, Value<'a>> {
        if self == Self::JqText {
            let [value] = exactly(arguments, context)?;
            return outside::jq_text(value, context);
        }
        let [value, other] = exactly(arguments, context)?;
        match self {
            Self::Patch => outside::patch(value, other, context).map(Option::unwrap_or_default),
            Self::Merge => outside::merge(value, other, context),
            _ => outside::validate(value, other, context),
        }
    }
}
