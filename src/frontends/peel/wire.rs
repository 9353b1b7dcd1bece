//! A request's four stores, and the answer of a policy or a condition.

use std::io::{self, Write};

use crate::base::diagnostic::quote;
use crate::base::table::{Id, SlotId};
use crate::frontends::paths::{FieldPath, RequestPaths};
use crate::frontends::tree::{Tree, object};
use crate::frontends::{Request, authzen, write_error};
use crate::value::json::{Numbers, Read, ReadError, Reader};
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::verdict::Verdict;

const STORE: TypeSet = TypeSet::OBJECT.or(TypeSet::UNDEFINED);

pub(crate) const FIELDS: [(&str, TypeSet); 4] =
    [("request", STORE), ("subject", STORE), ("environment", STORE), ("data", STORE)];

pub(super) const PATHS: RequestPaths = RequestPaths {
    fields: &[
        FieldPath::At(&["request"]),
        FieldPath::At(&["subject"]),
        FieldPath::At(&["environment"]),
        FieldPath::At(&["data"]),
    ],
    required: &[],
    principals: &[],
};

/// The slots of the stores, in the order of [`FIELDS`].
pub(super) fn stores(request: Request) -> [SlotId; 4] {
    match request {
        Request::Own => [0, 1, 2, 3].map(SlotId),
        _ => [authzen::OPERATION, authzen::SUBJECT, authzen::CONTEXT, authzen::NOTHING],
    }
}

/// A store that is null or left out is undefined.
pub(crate) fn read<'a>(reader: &mut Reader<'a>, tree: &mut Tree<'_, 'a>) -> Read<Input<'a>> {
    let fields = reader.arena.alloc([Value::Undefined; FIELDS.len()]);
    object(reader, "a request", |reader, key| {
        let Some(position) = FIELDS.iter().position(|(name, _)| *name == key) else {
            let message = format!(
                "unknown key {}; the stores are `request`, `subject`, `environment` and `data`",
                quote(key)
            );
            return Err(ReadError::at(reader.position(), message));
        };
        fields[position] = match reader.peek() {
            b'{' => tree.field(reader, SlotId::new(position), Numbers::Integers)?,
            _ if reader.null() => {
                tree.mark_seen(SlotId::new(position));
                Value::Undefined
            }
            _ => return Err(reader.mismatch("a store", TypeSet::OBJECT)),
        };
        Ok(())
    })?;
    Ok(Input { fields, identities: &[] })
}

/// `data` as the actions left it. It is the first of a policy's two outputs.
pub(crate) fn data<'a>(verdict: &Verdict<'a>) -> Value<'a> {
    verdict
        .details
        .outputs
        .first()
        .copied()
        .filter(|data| data.value_type() == TypeSet::OBJECT)
        .unwrap_or(Value::Object(&[]))
}

/// Whether the actions succeeded, from the second output. That output is undefined, which counts as
/// success, if there was no action to run.
pub(crate) fn action_result(verdict: &Verdict<'_>) -> bool {
    verdict.details.fault.is_none()
        && !matches!(verdict.details.outputs.get(1), Some(Value::Bool(false)))
}

pub(crate) fn result_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Permit => "permit",
        Outcome::Deny => "deny",
        Outcome::NotApplicable => "notApplicable",
        Outcome::Indeterminate => "indeterminate",
        Outcome::IndeterminatePermit => "indeterminatePermit",
        Outcome::IndeterminateDeny => "indeterminateDeny",
    }
}

pub(crate) fn write(
    verdict: &Verdict<'_>,
    is_condition: bool,
    output: &mut dyn Write,
) -> io::Result<()> {
    let parts = match (is_condition, verdict.outcome) {
        (true, Outcome::Permit) => [r#"{"result":true"#, "", ""],
        (true, Outcome::Deny) => [r#"{"result":false"#, "", ""],
        (true, _) => [r#"{"result":null"#, "", ""],
        (false, outcome) if action_result(verdict) => {
            [r#"{"result":""#, result_name(outcome), r#"","actionResult":true,"data":"#]
        }
        (false, outcome) => {
            [r#"{"result":""#, result_name(outcome), r#"","actionResult":false,"data":"#]
        }
    };
    parts.iter().try_for_each(|part| output.write_all(part.as_bytes()))?;
    match data(verdict) {
        _ if is_condition => {}
        Value::Object([]) => output.write_all(b"{}")?,
        data => write!(output, "{data}")?,
    }
    if let Some(fault) = verdict.details.fault {
        write_error(r#","errorMessage":"#, fault, output)?;
    }
    output.write_all(b"}")
}
