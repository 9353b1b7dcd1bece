//! The option that the command has for PEEL.

use crate::command::lictor;

/// The exit code, standard output and standard error.
fn evaluate(options: &[&str], requests: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let text = "#deny(#opts(id=closed)) *isNull(*dyn(*key(a)), #opts(id=lacksA))";
    std::fs::write(folder.path().join("a.peel"), text).unwrap();
    lictor(&[&["eval", folder.path().to_str().unwrap()], options].concat(), requests)
}

#[test]
fn the_entry_is_a_policy_or_a_condition() {
    let denied = "{\"result\":\"deny\",\"actionResult\":true,\"data\":{}}\n";
    assert_eq!(evaluate(&["--entry", "closed"], "{}").1, denied);
    assert_eq!(evaluate(&["--entry", "lacksA"], "{}").1, "{\"result\":true}\n");
}

#[test]
fn an_entry_that_is_unclear_or_unknown_is_rejected_with_advice() {
    for (options, advice) in [(&[][..], "--entry"), (&["--entry", "close"], "`closed`")] {
        let (code, output, errors) = evaluate(options, "");
        assert_eq!((code, output.as_str()), (1, ""));
        assert!(errors.contains(advice), "{errors}");
    }
}

#[test]
fn a_misspelt_store_is_malformed_and_not_empty() {
    let (code, output, _) = evaluate(&["--entry", "lacksA"], r#"{"Request": {"a": 1}}"#);
    assert_eq!(code, 3);
    assert!(output.starts_with(r#"{"error":"#), "{output}");
}
