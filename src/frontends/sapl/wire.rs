//! SAPL's authorization subscription, and its authorization decision.

use std::io::{self, Write};

use crate::frontends::tree::{Tree, object};
use crate::vm::frozen::Input;
use crate::vm::json::{Numbers, Read, Reader};
use crate::vm::outcome::Outcome;
use crate::vm::table::{Id, SlotId};
use crate::vm::value::{Kinds, Value};
use crate::vm::verdict::{Extra, Verdict};

const JSON: Kinds = Kinds::ANY.without(Kinds::UNDEFINED);

pub(super) const FIELDS: [(&str, Kinds); 4] =
    [("subject", JSON), ("action", JSON), ("resource", JSON), ("environment", JSON)];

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

pub(crate) fn write(verdict: &Verdict<'_>, output: &mut impl Write) -> io::Result<()> {
    output.write_all(match verdict.outcome {
        Outcome::Permit => br#"{"decision":"PERMIT""#.as_slice(),
        Outcome::Deny => br#"{"decision":"DENY""#,
        Outcome::NotApplicable => br#"{"decision":"NOT_APPLICABLE""#,
        _ => br#"{"decision":"INDETERMINATE""#,
    })?;
    if verdict.reasons.iter().any(|reason| reason.extras.is_some()) {
        write_extras(verdict, output)?;
    }
    if let Some(fault) = verdict.cause() {
        write!(output, r#","errorMessage":{}"#, serde_json::json!(fault.to_string()))?;
    }
    output.write_all(b"}")
}

fn write_extras(verdict: &Verdict<'_>, output: &mut impl Write) -> io::Result<()> {
    if let Some(resource) = verdict.extras(Extra::Transform).next() {
        write!(output, r#","resource":{resource}"#)?;
    }
    for (key, extra) in [("obligations", Extra::Obligation), ("advice", Extra::Advice)] {
        let mut items = verdict.extras(extra);
        if let Some(first) = items.next() {
            write!(output, r#","{key}":[{first}"#)?;
            items.try_for_each(|item| write!(output, ",{item}"))?;
            output.write_all(b"]")?;
        }
    }
    Ok(())
}
