//! `lictor test`, and the files that it reads.

use lictor::{Loader, Program};
use serde_json::{Value as Json, json};

use super::{Folder, assert_has};
use crate::command::lictor;

const ADULTS: (&str, &str) = ("a.sapl", "policy 'adults' permit\nwhere subject >= 18;");

fn case(name: &str, age: u32, decision: &str) -> Json {
    json!({"name": name, "request": {"subject": age}, "expect": {"decision": decision}})
}

fn file(cases: &[Json]) -> String {
    format!("{:#}", json!({"version": 1, "cases": cases}))
}

#[test]
fn the_examples_pass_their_tests_and_are_wholly_covered() {
    let all = ["--min-sets=100", "--min-policies=100", "--min-conditions=100", "--format=authzen"];
    for (example, summary) in
        [("clinic", "12 passed, 0 failed\n"), ("todo", "16 passed, 0 failed\n")]
    {
        let path = format!("examples/{example}/policies");
        let (code, output, errors) = lictor(&[&["test", &path][..], &all].concat(), "");
        assert_eq!((code, output.as_str(), errors.as_str()), (0, summary, ""));
    }
}

#[test]
fn a_failure_is_located_explained_and_reported_as_junit() {
    let tests = file(&[case("grown", 30, "permit"), case("<young> & \u{1}", 3, "permit")]);
    let folder = Folder::of(&[ADULTS, ("a.test.json", &tests)]);
    let (code, printed) = folder.run("test", &["--junit", &folder.path("out/junit.xml")]);
    assert_eq!(code, 1);
    assert_has(&printed, &["FAILED a.test.json:", "got deny", "subject = 3", "1 passed, 1 failed"]);
    assert_has(
        &folder.read("out/junit.xml"),
        &[
            r#"<testsuite name="a.test.json" tests="2" failures="1""#,
            "<testcase name=\"&lt;young&gt; &amp; \u{fffd}\"",
            r#"<failure message="decision: expected permit, got deny">"#,
            "subject &gt;= 18",
        ],
    );
    assert_eq!(folder.run("test", &["--filter", "grown"]), (0, "1 passed, 0 failed\n".to_owned()));
}

#[test]
fn a_case_adds_to_what_its_file_gives() {
    let policy = "policy 'a' permit where lib.f(subject) == <lib.g>; time.hourOf(<time.now>) == 9;";
    let case = |name: &str, key: &str, given: Json, decision: &str| json!({"name": name, key: given, "request": {"subject": 1}, "expect": {"decision": decision}});
    let function = |mock| json!({"lib.f": mock});
    let tests = json!({
        "version": 1, "document": "../a.sapl", "now": "2030-01-01T09:00:00Z",
        "functions": {"lib.f": {"returns": 5, "calls": 1}}, "finders": {"lib.g": {"returns": 5}},
        "cases": [
            case("as given", "description", json!("nothing changes"), "permit"),
            case("later", "now", json!("2030-01-01T10:00:00Z"), "notApplicable"),
            case("another finder", "finders", json!({"lib.g": {"returns": 6}}), "notApplicable"),
            case("in turn", "functions", function(json!({"sequence": [5]})), "permit"),
            case("by arguments", "functions", function(json!({"returns": 0, "on": [{"arguments": [1], "returns": 5}]})), "permit"),
            case("down", "functions", function(json!({"error": "down"})), "indeterminate"),
            case("too often", "functions", function(json!({"returns": 5, "calls": 0})), "permit"),
        ],
    });
    let files = [
        ("a.sapl", policy),
        ("b.sapl", "policy 'b' deny"),
        ("tests/a.test.json", &tests.to_string()),
    ];
    let (_, printed) = Folder::of(&files).run("test", &[]);
    assert_has(
        &printed,
        &["too often\n  calls of `lib.f`: expected 0, got 1", "6 passed, 1 failed"],
    );
}

#[test]
fn every_expectation_can_fail() {
    let expect = json!({"decision": false, "obligations": [1], "advice": [2], "resource": 3, "data": {}, "actionResult": false});
    let tests = file(&[json!({"name": "n", "request": {}, "expect": expect})]);
    let (_, printed) =
        Folder::of(&[("a.peel", "*permit(#true(), *save(k, #int(1)))"), ("a.test.json", &tests)])
            .run("test", &[]);
    for key in expect.as_object().unwrap().keys() {
        assert_has(&printed, &[&format!("{key}: expected {}, got", expect[key])]);
    }
}

#[test]
fn a_bad_file_is_a_located_error_and_nothing_runs() {
    let good = r#"{"version": 1, "cases": [{"name": "n", "request": {}, "expect": {"decision": "deny"}}]}"#;
    let mock = |mock: &str| format!(r#""functions": {{"f": {mock}}}, "name""#);
    for (from, to, message) in [
        (r#""version": 1, "#, "", "the key `version` is missing"),
        ("1", "2", "this version of test files is not known"),
        (r#""expect""#, r#""expects""#, "did you mean `expect`?"),
        (r#""decision": "deny""#, "", "the key `decision` is missing"),
        (r#""deny""#, r#""deny", "obligation": []"#, "did you mean `obligations`?"),
        (r#""deny""#, r#""deny", "decision": "permit""#, "is given twice"),
        (r#""deny""#, r#""deny", "resource": {"a": 1, "a": 2}"#, "is given twice"),
        (r#""deny""#, r#""deny", "advice": 1"#, "`advice` must be an array"),
        ("deny", "DENY", "did you mean `deny`?"),
        ("{}", "[]", "the request is malformed"),
        ("}]", "},]", "error"),
        ("}]", r#"}, {"name": "n"}]"#, "another case is named `n`"),
        (r#""name""#, r#""now": "noon", "name""#, "`now` is not a time"),
        (r#""name""#, r#""document": "b.sapl", "name""#, "the store has no file `b.sapl`"),
        (r#""name""#, &mock("true"), "a mock must be an object"),
        (r#""name""#, &mock(r#"{"returns": 1, "error": "e"}"#), "just one of"),
        (r#""name""#, &mock(r#"{"returns": 1, "calls": -1}"#), "`calls` must be a count"),
        (good, r#"{"version": 1, "cases": []}"#, "at least one case"),
        (good, "", "error"),
    ] {
        let (code, printed) =
            Folder::of(&[ADULTS, ("a.test.json", &good.replace(from, to))]).run("test", &[]);
        assert_eq!(code, 1, "{printed}");
        assert_has(&printed, &[message, "a.test.json:1", "no test was run"]);
    }
}

#[test]
fn no_tests_is_no_success() {
    let (code, printed) = Folder::of(&[ADULTS]).run("test", &[]);
    assert_eq!(code, 1);
    assert_has(&printed, &["there is no test file"]);
    let folder = Folder::of(&[ADULTS, ("a.test.json", &file(&[case("n", 30, "permit")]))]);
    assert_eq!(folder.run("test", &["--filter", "other"]).0, 1);
    assert_eq!(folder.run("test", &["--tests", &folder.path("b.test.json")]).0, 1);
}

#[test]
fn a_policy_file_has_the_tests_of_its_name_unless_others_are_named() {
    let (passing, failing) = (file(&[case("n", 30, "permit")]), file(&[case("n", 3, "permit")]));
    let folder = Folder::of(&[ADULTS, ("a.test.json", &passing), ("b.test.json", &failing)]);
    assert_eq!(lictor(&["test", &folder.path("a.sapl")], "").0, 0);
    assert_eq!(folder.run("test", &[]).0, 1);
    assert_eq!(folder.run("test", &["--tests", &folder.path("a.test.json")]).0, 0);
}

#[test]
fn a_test_file_is_never_loaded_as_policies() {
    let policy = r#"{"uid": "a", "effect": "allow", "rules": {}}"#;
    let folder = Folder::of(&[ADULTS, ("a.test.json", &file(&[])), ("b.TEST.json", policy)]);
    let program = Program::load(folder.path("")).unwrap();
    assert_eq!((program.policies().count(), program.warnings().len()), (1, 1));
    assert_has(program.warnings()[0].message(), &["b.TEST.json` is not loaded"]);
    for loader in
        [Loader::new().path(folder.path("b.TEST.json")), Loader::new().text("a.test.json", policy)]
    {
        assert_has(&loader.load().unwrap_err().to_string(), &["holds tests, not policies"]);
    }
}

#[test]
fn providers_of_py_abac_are_mocked_by_element_and_path() {
    let red = json!({"$.team": {"condition": "Equals", "value": "red"}});
    let policy = json!({"uid": "1", "effect": "allow", "rules": {"subject": red}});
    let case = |name: &str, providers: Json, decision: &str| {
        let request =
            json!({"subject": {"id": "ann"}, "resource": {"id": ""}, "action": {"id": ""}});
        json!({"name": name, "providers": providers, "request": request, "expect": {"decision": decision}})
    };
    let by_id = json!({"on": [{"arguments": ["ann"], "returns": "red"}], "calls": 1});
    let tests = file(&[
        case("by id", json!({"subject": {"$.team": by_id}}), "permit"),
        case("down", json!({"subject": {"$.team": {"error": "down"}}}), "indeterminate"),
        case("misplaced", json!({"resource": {"$.team": {"returns": "red"}}}), "notApplicable"),
    ]);
    let folder = Folder::of(&[("a.json", &policy.to_string()), ("a.test.json", &tests)]);
    let (_, printed) = folder.run("test", &[]);
    assert_has(&printed, &["no policy uses the mocked `resource:$.team`", "2 passed, 1 failed"]);
}

/// What is refused today can be given a meaning later, with no new version.
#[test]
fn an_unknown_key_is_refused_in_every_object_of_the_format() {
    let mock = json!({"on": [{"arguments": [], "returns": 1}]});
    let (once, stream) = (case("a", 1, "deny"), json!([{"decision": "deny"}]));
    let stream = json!({"name": "b", "request": {}, "steps": [{"wait": 1}], "expect": stream});
    let good =
        json!({"version": 1, "functions": {"f": mock}, "providers": {}, "cases": [once, stream]});
    for place in [
        "",
        "/functions/f",
        "/functions/f/on/0",
        "/providers",
        "/cases/0",
        "/cases/0/expect",
        "/cases/1/steps/0",
        "/cases/1/expect/0",
    ] {
        let mut tests = good.clone();
        tests.pointer_mut(place).unwrap()["later"] = json!(1);
        let (code, printed) =
            Folder::of(&[ADULTS, ("a.test.json", &tests.to_string())]).run("test", &[]);
        assert_eq!(code, 1);
        assert_has(&printed, &["has no key `later`", "1 error; no test was run"]);
    }
}
