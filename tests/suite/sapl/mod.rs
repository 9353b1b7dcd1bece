mod api;
#[cfg(feature = "cli")]
mod cli;
mod hosts;
mod limits;
mod semantics;

use lictor::{Loader, Program};

use crate::support::{answer, loader};

const PERMIT: &str = r#"{"decision":"PERMIT"}"#;

/// A store of one document, under an algorithm that hides none of its outcomes.
fn store(document: &str) -> Loader {
    loader(&[("pdp.json", r#"{"algorithm": "DENY_OVERRIDES"}"#), ("test.sapl", document)])
}

fn program(document: &str) -> Program {
    store(document).load().unwrap()
}

/// The error that makes the decision indeterminate.
fn error(program: &Program, request: &str) -> String {
    let answer: serde_json::Value = serde_json::from_str(&answer(program, request)).unwrap();
    assert_eq!(answer["decision"], "INDETERMINATE");
    answer["errorMessage"].as_str().unwrap().to_owned()
}
