//! Writes what policies attach to a decision, as members of a JSON object.

use std::io::{self, Write};

use crate::vm::verdict::{Extra, Verdict};

/// Writes the transformed resource, the obligations and the advice. `before` is written before the
/// first member, if there is one.
pub(super) fn write(
    verdict: &Verdict<'_>,
    mut before: &str,
    output: &mut dyn Write,
) -> io::Result<()> {
    if let Some(resource) = verdict.extras(Extra::Transform).next() {
        write!(output, r#"{}"resource":{resource}"#, std::mem::replace(&mut before, ","))?;
    }
    for (key, extra) in [("obligations", Extra::Obligation), ("advice", Extra::Advice)] {
        let mut items = verdict.extras(extra);
        if let Some(first) = items.next() {
            write!(output, r#"{}"{key}":[{first}"#, std::mem::replace(&mut before, ","))?;
            items.try_for_each(|item| write!(output, ",{item}"))?;
            output.write_all(b"]")?;
        }
    }
    Ok(())
}
