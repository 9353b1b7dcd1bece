//! How a store's language is told.

use lictor::{Format, Outcome, Request, Scratch};

use crate::support::loader;

const ABAC: &str = r#"{"uid": "a", "effect": "allow", "rules": {}}"#;
const SAPL: &str = r#"policy "p" permit"#;

#[test]
fn an_extension_tells_the_language_or_else_the_content_does() {
    for (name, text, format) in [
        ("a.json", ABAC, Format::Abac),
        ("a.json", &format!("[{ABAC}]"), Format::Abac),
        ("a.json", "[]", Format::Abac),
        ("a.json", r#"{"services": []}"#, Format::Spdl),
        ("pdp.json", "{}", Format::Sapl),
        ("A.SAPL", SAPL, Format::Sapl),
    ] {
        assert_eq!(loader(&[(name, text)]).load().unwrap().format(), format, "{name}: {text}");
    }
}

#[test]
fn a_store_of_several_languages_takes_authzen_requests_and_no_others() {
    let mixed = loader(&[("a.json", ABAC), ("b.sapl", SAPL)]);
    assert_eq!(mixed.clone().load().unwrap().format(), Format::AuthZen);
    let error = mixed.format(Format::Sapl).load().unwrap_err();
    assert!(error.diagnostics()[0].message().contains("cannot answer requests in the format"));
}

#[test]
fn other_json_is_a_warning_beside_sapl_and_an_error_elsewhere() {
    let data = ("data.json", r#"{"colour": "red"}"#);
    let program = loader(&[data, ("b.sapl", SAPL)]).load().unwrap();
    let error = loader(&[data, ("a.json", ABAC)]).load().unwrap_err();
    for diagnostics in [program.warnings(), error.diagnostics()] {
        assert_eq!(diagnostics[0].message(), "this JSON is in no policy language");
    }
}

#[test]
fn a_request_for_another_language_is_indeterminate() {
    let program = loader(&[("a.json", ABAC)]).load().unwrap();
    let request = Request::from_json(Format::Sapl, "{}").unwrap();
    assert_eq!(program.decide(&request, &mut Scratch::new()).outcome(), Outcome::Indeterminate);
}

#[test]
fn an_empty_list_is_a_store_alone_but_does_not_mix_another() {
    let empty = || lictor::Loader::new().text("none.json", "[ ]\n");
    assert_eq!(empty().load().unwrap().format(), lictor::Format::Abac);
    let beside = empty().text("all.sapl", r#"policy "all" permit"#);
    assert_eq!(beside.load().unwrap().format(), lictor::Format::Sapl);
}
