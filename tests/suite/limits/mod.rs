//! The limits that all languages share. Those of one language are tested beside it.

mod growth;
mod hosts;
mod patterns;
mod settings;

use lictor::{Limits, Loader, Outcome, Program, Request, Scratch};

use crate::support::loader;

/// Under this algorithm, any error but that of a limit gives a permit.
fn lenient_sapl(document: &str) -> Loader {
    loader(&[("pdp.json", r#"{"algorithm": "PERMIT_UNLESS_DENY"}"#), ("test.sapl", document)])
}

fn within(limits: Limits, loader: Loader) -> Program {
    loader.limits(limits).load().unwrap()
}

/// `count` of `template`, each with its number for `%`.
fn many(count: usize, template: &str, separator: &str) -> String {
    Vec::from_iter((0..count).map(|it| template.replace('%', &it.to_string()))).join(separator)
}

/// The outcome and its error, which must be the same from JSON and from a built request.
fn decide(program: &Program, json: &str) -> (Outcome, Option<String>) {
    let (request, mut scratch) = (Request::from_json(program.format(), json), Scratch::new());
    let direct = program.decide_json(json.as_bytes(), &mut scratch).unwrap();
    let direct = (direct.outcome(), direct.error());
    let request = request.unwrap();
    let built = program.decide(&request, &mut scratch);
    assert_eq!((built.outcome(), built.error()), direct);
    direct
}

const PERMIT: (Outcome, Option<String>) = (Outcome::Permit, None);

fn passed(limit: &str) -> (Outcome, Option<String>) {
    (Outcome::Indeterminate, Some(format!("the decision passed its limit on {limit}")))
}

/// The message of the first error.
fn refusal(loader: Loader) -> String {
    loader.load().unwrap_err().diagnostics()[0].message().to_owned()
}
