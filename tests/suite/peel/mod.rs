mod api;
#[cfg(feature = "cli")]
mod cli;
mod limits;
mod queries;
mod semantics;

use lictor::{Loader, Program};
use serde_json::Value as Json;

use crate::support::{answer, loader};

const PERMIT: &str = r#"{"result":"permit","actionResult":true,"data":{}}"#;

fn catalog(text: &str) -> Loader {
    loader(&[(if text.starts_with('{') { "test.json" } else { "test.peel" }, text)])
}

fn program(text: &str) -> Program {
    catalog(text).load().unwrap()
}

fn decide(program: &Program, request: &str) -> Json {
    serde_json::from_str(&answer(program, request)).unwrap()
}

fn result(text: &str, request: &str) -> Json {
    decide(&program(text), request)["result"].take()
}

/// The message of the first error.
fn refusal(text: &str) -> String {
    let error = catalog(text).load().unwrap_err();
    error.diagnostics().iter().find(|it| !it.is_warning()).unwrap().message().to_owned()
}

fn warnings(text: &str) -> Vec<String> {
    program(text).warnings().iter().map(|warning| warning.message().to_owned()).collect()
}
