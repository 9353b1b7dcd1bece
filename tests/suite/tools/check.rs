//! The options of `lictor check`, and `lictor bench`.

use serde_json::{Value as Json, json};

use super::{Folder, assert_has};
use crate::command::lictor;

const DOUBTFUL: (&str, &str) = ("a.sapl", "policy 'a' permit\nwhere no.such(1);");

#[test]
fn a_warning_fails_the_check_only_on_request() {
    let folder = Folder::of(&[DOUBTFUL]);
    let (code, printed) = folder.run("check", &[]);
    assert_eq!(code, 0);
    assert_has(&printed, &["ok: 1 policy, 1 warning", "a.sapl:2:7"]);
    assert_eq!(folder.run("check", &["--deny-warnings"]).0, 1);
    assert_eq!(folder.run("check", &["--deny-warnings", "--json"]).0, 1);
    assert_eq!(lictor(&["check", "--deny-warnings", "examples/clinic/policies"], "").0, 0);
}

#[test]
fn editors_get_a_line_of_json_for_each_finding() {
    let (code, printed) =
        Folder::of(&[DOUBTFUL, ("b.spdl", "grant usr ann read doc")]).run("check", &["--json"]);
    let findings = Vec::from_iter(printed.lines().map(|line| {
        let finding: Json = serde_json::from_str(line).unwrap();
        json!(
            ["severity", "code", "file", "line", "column", "endLine", "endColumn"]
                .map(|key| &finding[key])
        )
    }));
    assert_eq!(code, 1);
    assert_eq!(
        findings,
        [
            json!(["warning", "unknown-function", "a.sapl", 2, 7, 2, 14]),
            json!(["error", "syntax", "b.spdl", 1, 7, 1, 10])
        ]
    );
}

#[test]
fn bench_decides_the_requests_that_it_is_given() {
    let arguments = ["bench", "examples/clinic/policies", "--seconds", "0.02", "--request", "-"];
    let (code, output, _) =
        lictor(&arguments, std::fs::read("examples/clinic/requests.jsonl").unwrap());
    assert_eq!(code, 0);
    assert_has(&output, &["4 requests, of which 2 permitted", "built request", "from JSON"]);
    let (code, _, errors) = lictor(&arguments, "");
    assert_eq!((code, errors.as_str()), (2, "error: there is no request to decide\n"));
}
