mod api;
#[cfg(feature = "cli")]
mod cli;
mod limits;
mod providers;
mod semantics;

use lictor::abac::Algorithm;
use lictor::{Loader, Program};
use serde_json::{Value as Json, json};

const ALLOWED: &str = r#"{"allowed":true}"#;
const REFUSED: &str = r#"{"allowed":false}"#;

pub fn algorithm(name: &str) -> Algorithm {
    match name {
        "deny-overrides" => Algorithm::DenyOverrides,
        "allow-overrides" => Algorithm::AllowOverrides,
        "highest-priority" => Algorithm::HighestPriority,
        _ => panic!("unknown algorithm {name}"),
    }
}

fn store(policies: &Json) -> Loader {
    crate::support::loader(&[("test.json", &policies.to_string())])
}

/// A policy that allows the subjects for which a block of rules holds.
fn allowing(subject: Json) -> Json {
    json!({"uid": "p", "effect": "allow", "rules": {"subject": subject}})
}

fn program(subject: Json) -> Program {
    store(&allowing(subject)).load().unwrap()
}

fn ann_reads_with(attributes: Json) -> String {
    let subject = json!({"id": "ann", "attributes": attributes});
    json!({"subject": subject, "resource": {"id": "doc"}, "action": {"id": "read"}}).to_string()
}
