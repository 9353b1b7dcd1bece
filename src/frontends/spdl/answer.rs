//! Speedle's answer to `is-allowed`.

use std::io::{self, Write};

use crate::builtins::error::EvalError;
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::verdict::Verdict;

pub(crate) fn write(verdict: &Verdict<'_>, output: &mut dyn Write) -> io::Result<()> {
    let reason = match (verdict.outcome, verdict.details.fault) {
        (Outcome::Permit, _) => return output.write_all(br#"{"allowed":true,"reason":0}"#),
        (Outcome::Deny, _) => return output.write_all(br#"{"allowed":false,"reason":1}"#),
        (Outcome::NotApplicable, _) => return output.write_all(br#"{"allowed":false,"reason":3}"#),
        (_, Some(EvalError::NoRoute { .. })) => 2,
        _ => 4,
    };
    let message = verdict.cause().map(ToString::to_string).unwrap_or_default();
    write!(
        output,
        r#"{{"allowed":false,"reason":{reason},"errorMessage":{}}}"#,
        serde_json::json!(message)
    )
}
