//! `lictor check`: all errors and warnings, for people or for editors.

use std::io::{self, Write};

use lictor::{Diagnostic, Loader};
use serde_json::json;

use crate::Status;
use crate::report::{count, print_loading};

pub(crate) fn run(
    loader: Loader,
    deny_warnings: bool,
    as_json: bool,
    output: &mut impl Write,
) -> io::Result<Status> {
    let loaded = loader.load();
    let diagnostics =
        loaded.as_ref().map_or_else(lictor::LoadError::diagnostics, lictor::Program::warnings);
    let passes = loaded.is_ok() && (diagnostics.is_empty() || !deny_warnings);
    if as_json {
        diagnostics
            .iter()
            .try_for_each(|diagnostic| writeln!(output, "{}", to_json(diagnostic)))?;
    } else {
        print_loading(&loaded);
        if let Ok(program) = &loaded {
            let policies = count(program.policies().count(), "policy", "policies");
            let warnings = count(diagnostics.len(), "warning", "warnings");
            writeln!(output, "{}: {policies}, {warnings}", if passes { "ok" } else { "failed" })?;
        }
    }
    Ok(if passes { Status::Success } else { Status::Rejected })
}

fn to_json(diagnostic: &Diagnostic) -> serde_json::Value {
    json!({
        "severity": if diagnostic.is_warning() { "warning" } else { "error" },
        "code": diagnostic.kind().code(),
        "message": diagnostic.message(),
        "help": diagnostic.help(),
        "file": diagnostic.file(),
        "line": diagnostic.line(),
        "column": diagnostic.column(),
        "endLine": diagnostic.end_line(),
        "endColumn": diagnostic.end_column(),
    })
}
