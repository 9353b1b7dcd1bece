//! The options that the command has for py-ABAC.

use serde_json::{Value as Json, json};

use super::{ALLOWED, REFUSED, allowing, ann_reads_with};
use crate::command::lictor;

/// The answer and standard error.
fn evaluate(policies: &Json, options: &[&str]) -> (String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("policies.json"), policies.to_string()).unwrap();
    let arguments = [&["eval", folder.path().to_str().unwrap()], options].concat();
    let (code, output, errors) = lictor(&arguments, ann_reads_with(json!({"tags": ["a", "b"]})));
    assert_eq!(code, 0, "{errors}");
    (output.trim_end().to_owned(), errors)
}

#[test]
fn each_algorithm_gives_its_own_answers() {
    let stores = [0, 2].map(|priority| {
        json!([
            {"uid": "a", "effect": "allow", "priority": priority, "rules": {}},
            {"uid": "d", "effect": "deny", "priority": 1, "rules": {}},
        ])
    });
    for (options, expected) in [
        (&[][..], [REFUSED, REFUSED]),
        (&["--algorithm", "deny-overrides"], [REFUSED, REFUSED]),
        (&["--algorithm", "allow-overrides"], [ALLOWED, ALLOWED]),
        (&["--algorithm", "highest-priority"], [REFUSED, ALLOWED]),
    ] {
        assert_eq!(stores.each_ref().map(|it| evaluate(it, options).0), expected, "{options:?}");
    }
    assert_eq!(lictor(&["eval", ".", "--algorithm", "first"], "").0, 2);
}

#[test]
fn swap_not_in_changes_the_meaning_and_ends_the_warning() {
    let policy = allowing(json!({"$.tags": {"condition": "AllNotIn", "values": ["a"]}}));
    let (answer, warning) = evaluate(&policy, &[]);
    assert_eq!(answer, REFUSED);
    assert!(warning.contains("--swap-not-in"), "{warning}");
    assert_eq!(evaluate(&policy, &["--swap-not-in"]), (ALLOWED.to_owned(), String::new()));
}
