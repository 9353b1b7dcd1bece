//! SAPL's authorization subscription, and its authorization decision.

use std::io::{self, Write};

use crate::base::table::{Id, SlotId};
use crate::frontends::paths::{FieldPath, RequestPaths};
use crate::frontends::tree::{Tree, object};
use crate::frontends::{extras, write_error};
use crate::value::json::{Numbers, Read, Reader};
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::verdict::Verdict;

const JSON: TypeSet = TypeSet::ANY.without(TypeSet::UNDEFINED);

/// The fields of a subscription. They are in the order of the common request's first fields, so
/// both formats use the same slots.
pub(crate) const FIELDS: [(&str, TypeSet); 4] =
    [("subject", JSON), ("action", JSON), ("resource", JSON), ("environment", JSON)];

pub(super) const PATHS: RequestPaths = RequestPaths {
    fields: &[
        FieldPath::At(&["subject"]),
        FieldPath::At(&["action"]),
        FieldPath::At(&["resource"]),
        FieldPath::At(&["environment"]),
    ],
    required: &[],
    principals: &[],
};

/// A part that is left out is null, and other keys are skipped.
pub(crate) fn read<'a>(reader: &mut Reader<'a>, tree: &mut Tree<'_, 'a>) -> Read<Input<'a>> {
    let fields = reader.arena.alloc([Value::Null; FIELDS.len()]);
    object(reader, "a request", |reader, key| {
        match FIELDS.iter().position(|(name, _)| *name == key) {
            Some(position) => tree
                .field(reader, SlotId::new(position), Numbers::Exact)
                .map(|value| fields[position] = value),
            None => reader.skip(),
        }
    })?;
    Ok(Input { fields, identities: &[] })
}

pub(crate) fn write(verdict: &Verdict<'_>, output: &mut dyn Write) -> io::Result<()> {
    output.write_all(match verdict.outcome {
        Outcome::Permit => br#"{"decision":"PERMIT""#.as_slice(),
        Outcome::Deny => br#"{"decision":"DENY""#,
        Outcome::NotApplicable => br#"{"decision":"NOT_APPLICABLE""#,
        _ => br#"{"decision":"INDETERMINATE""#,
    })?;
    extras::write(verdict, ",", output)?;
    if let Some(fault) = verdict.cause() {
        write_error(r#","errorMessage":"#, fault, output)?;
    }
    output.write_all(b"}")
}
