//! The codes of errors and warnings. They are written out here, as no release may change one.

use lictor::{Diagnostic, Format, Limits, Loader, Program, Request, Scratch};

use super::program;
use crate::support::loader;

fn diagnostics(loader: Loader) -> Vec<Diagnostic> {
    loader.load().map_or_else(|error| error.diagnostics().to_vec(), |it| it.warnings().to_vec())
}

fn codes(loader: Loader) -> String {
    Vec::from_iter(diagnostics(loader).iter().map(|it| it.kind().code())).join(" ")
}

fn input(path: &str) -> Loader {
    Loader::new().path(format!("tests/inputs/{path}"))
}

#[test]
fn each_warning_in_a_policy_has_a_code_that_a_bundle_keeps() {
    let store = r#"{"functions": [{"name": "f"}], "services": [{"name": "s",
        "rolePolicies": [{"effect": "grant", "principals": ["ann"], "roles": ["editor"]}]}]}"#;
    for (loader, expected) in [
        (
            input("spdl/warnings.spdl"),
            "unknown-built-in unknown-function broken-pattern unmatchable-domain trailing-comma",
        ),
        (loader(&[("a.json", store)]), "unprovided-function unmatchable-principal"),
        (
            input("abac/warnings.json"),
            "hyphen-in-path hyphen-in-path constant-path ambiguous-not-in empty-rule-array \
            invalid-network",
        ),
        (
            input("sapl/warnings.sapl"),
            "unknown-library unknown-import unknown-variable unknown-variable \
            unknown-function unknown-function unknown-finder unexpected-left-value \
            wrong-argument-count broken-pattern reserved-variable unbound-relative ignored-transform",
        ),
        (
            loader(&[
                (
                    "a.sapl",
                    "import filter.remove import filter.remove\n\
                        policy 'p' permit transform resource |- { @.a.<time.now> : filter.remove }",
                ),
                ("b.json", "{}"),
                ("pdp.json", r#"{"colour": 1}"#),
            ]),
            "duplicate-import finder-in-filter ignored-json ignored-key",
        ),
        (
            input("peel/warnings.peel"),
            "ignored-option ignored-constraint ignored-priority empty-container \
            ignored-negation broken-json broken-query broken-pattern broken-schema",
        ),
    ] {
        assert_eq!(codes(loader.clone()), expected);
        assert_eq!(codes(Loader::new().bundle(loader.load().unwrap().to_bundle())), expected);
    }
}

#[test]
fn each_warning_about_a_store_has_a_code() {
    let folder = tempfile::tempdir().unwrap();
    let policy = "grant user ann read doc";
    for (name, text) in
        [("a.spdl", policy), ("b.spdl", ""), ("c.spdl.txt", policy), ("d.test.json", "{}")]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    assert_eq!(
        codes(Loader::new().path(folder.path())),
        "empty-file ignored-file test-file-without-cases"
    );
    let many = "grant user ann read doc,\n".repeat(1001);
    assert!(codes(loader(&[("a.spdl", &many)])).ends_with("trailing-comma more-warnings"));
}

#[test]
fn errors_in_policies_have_codes() {
    let file = |name, text| loader(&[(name, text)]);
    let spdl = || file("a.spdl", "grant user ann read doc");
    let abac =
        |rest: &str| loader(&[("a.json", &format!(r#"{{"uid": "1", "rules": {{}}, {rest}}}"#))]);
    let services =
        "[service.a]\n[policy]\ngrant user a b c\n[service.b]\n[policy]\ngrant user a b c";
    for (loader, expected) in [
        (file("a.sapl", "policy permit"), "syntax"),
        (file("a.json", "{"), "syntax"),
        (file("a.peel", "*prmit(#true())"), "unknown-name"),
        (abac(r#""targets": {}, "effect": 1"#), "wrong-type"),
        (abac(r#""targets": {}, "effect": "deny", "priority": -1"#), "invalid-value"),
        (abac(r#""targets": {}"#), "missing-part"),
        (abac(r#""targets": {}, "effect": "deny", "effect": "deny""#), "duplicate"),
        (file("a.spdl", "grant user ann read expr:a["), "invalid-pattern"),
        (file("a.peel", r#"*isNull(*dyn(*path("a[")))"#), "invalid-query"),
        (file("a.sapl", "policy 'p' permit <time.now> == 1"), "misplaced"),
        (file("a.peel", "*not(#ref(a), #opts(id=a))"), "cycle"),
        (file("a.spdl", services).format(Format::AuthZen), "ambiguous"),
        (spdl().limits(Limits::default().store_bytes(5)), "limit"),
        (
            file("pdp.json", r#"{"variables": [[[]]]}"#).limits(Limits::default().nesting(2)),
            "limit",
        ),
        (Loader::new().path("no/such/folder"), "unreadable-file"),
        (file("a.txt", "permit"), "unknown-language"),
        (Loader::new(), "nothing-to-load"),
        (Loader::new().bundle(b"\x89LICTOR\n\x01".as_slice()), "damaged-bundle"),
        (Loader::new().bundle(b"\x89LICTOR\n\x09\0\0\0".as_slice()), "unsupported"),
        (spdl().format(Format::Sapl), "unsupported"),
    ] {
        assert_eq!(codes(loader.clone()), expected, "{:?}", loader.load());
    }
}

#[test]
fn a_diagnostic_ends_after_its_last_character() {
    for (name, text, expected) in [
        ("a.spdl", "grant user é read doc\r\ngrant üsr ann read doc\r\n", [2, 7, 2, 10]),
        ("pdp.json", "{\"variables\": [\n  1,\n  \"é\"]}", [1, 15, 3, 7]),
        ("a.sapl", "policy 'é'\n\n", [1, 11, 1, 11]),
        ("a.json", "{\"a\": é}", [1, 7, 1, 8]),
    ] {
        let found = &diagnostics(loader(&[(name, text)]))[0];
        let place = [found.line(), found.column(), found.end_line(), found.end_column()];
        assert_eq!(place, expected.map(Some), "{found}");
    }
    let unplaced = &diagnostics(Loader::new())[0];
    assert_eq!((unplaced.end_line(), unplaced.end_column()), (None, None));
}

#[test]
fn an_error_in_a_request_has_a_code_and_a_position() {
    let deep = "[".repeat(201);
    for (json, expected) in [
        ("{\n \"é\": tru}", ("syntax", Some(2), Some(7))),
        ("{\"subject\": 1}", ("invalid-request", Some(1), Some(13))),
        (&deep, ("limit", Some(1), Some(201))),
    ] {
        let error = Request::from_json(Format::AuthZen, json).unwrap_err();
        assert_eq!((error.kind().code(), error.line(), error.column()), expected);
    }
    let long = Request::from_serialize(Format::Sapl, &"a".repeat(65 << 20)).unwrap_err();
    assert_eq!((long.kind().code(), long.line()), ("limit", None));
}

#[test]
fn the_error_behind_a_decision_has_a_code() {
    let code = |program: &Program, request: &Request| {
        program.decide(request, &mut Scratch::new()).error_kind().map(|kind| kind.code())
    };
    let request = Request::spdl().user("ann").action("read").resource("doc").attribute("name", "a");
    let request = request.build().unwrap();
    let denial = |condition: &str| {
        let loader = loader(&[("a.spdl", &format!("deny user ann read doc if {condition}"))]);
        loader.function("broken", |_| Err("no".into())).load().unwrap()
    };
    for (program, expected) in [
        (denial("name == 'a'"), None),
        (denial("level > 1"), Some("missing-attribute")),
        (denial("name > 1"), Some("wrong-type")),
        (denial("broken()"), Some("host-call")),
        (program("a.spdl", "[service.a]\n[policy]\ngrant user a b c"), Some("unknown-service")),
        (program("a.sapl", "policy 'p' permit"), Some("refused-request")),
    ] {
        assert_eq!(code(&program, &request), expected, "{program:?}");
    }
    let request =
        Request::from_json(Format::Sapl, r#"{"subject": 0, "action": [1, 2, 3]}"#).unwrap();
    let sapl =
        |text| loader(&[("pdp.json", r#"{"algorithm": "DENY_OVERRIDES"}"#), ("a.sapl", text)]);
    let division = sapl("policy 'p' permit 1 / subject > 1").load().unwrap();
    assert_eq!(code(&division, &request), Some("evaluation"));
    let starved =
        sapl("policy 'p' permit 4 in (action :: (@ + 1))").limits(Limits::default().steps(1));
    assert_eq!(code(&starved.load().unwrap(), &request), Some("limit"));
}
