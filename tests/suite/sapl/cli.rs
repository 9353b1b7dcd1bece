//! What the command does for SAPL alone.

use super::PERMIT;
use crate::command::lictor;

/// The exit code, standard output and standard error.
fn evaluate(body: &str, options: &[&str], requests: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.sapl"), format!("policy 'p' permit where {body}"))
        .unwrap();
    lictor(&[&["eval", folder.path().to_str().unwrap()], options].concat(), requests)
}

#[test]
fn attributes_come_inline_or_from_a_file() {
    let (json, file) =
        (r#"{"user.profile": {"age": 0.1}}"#, tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, format!("\u{feff}{json}")).unwrap();
    let body = "action.<user.profile(1)>.age * 3 == 0.3;";
    for attributes in [json, &format!("@{}", file.path().display())] {
        let expected = (0, format!("{PERMIT}\n"), String::new());
        assert_eq!(evaluate(body, &["--attributes", attributes], "{}"), expected);
    }
}

#[test]
fn bad_attributes_are_wrong_usage() {
    for attributes in ["[]", "{", "@no/such/file"] {
        assert_eq!(evaluate("true;", &["--attributes", attributes], "").0, 2, "{attributes}");
    }
}

#[test]
fn a_log_goes_to_standard_error_alone_and_on_one_line() {
    let body = r"log.debug('quiet', 1); log.warnSpy('a\nb', subject) == 'ann';";
    let expected = (0, format!("{PERMIT}\n"), "warn: a\\nb \"ann\"\n".to_owned());
    assert_eq!(evaluate(body, &[], r#"{"subject": "ann"}"#), expected);
}
