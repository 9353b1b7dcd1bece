//! Large inputs load and decide, and those past a limit fail closed. Cost is counted in steps.

use lictor::{Limits, LoadError, Program};
use serde_json::json;

use super::{ALLOWED, allowing, ann_reads_with, program, store};
use crate::support::{answer, loader, on_small_stack};

#[test]
fn cost_follows_the_policies_that_can_match() {
    let targets = |target: &str| format!(r#""targets": {{{target}}}, "rules": {{}}"#);
    let rule = |path: &str, condition: &str| {
        format!(r#""rules": {{"subject": {{"{path}": {{"condition": {condition}}}}}}}"#)
    };
    for other in [
        targets(r#""subject_id": ["user#", "other#"]"#),
        targets(r#""subject_id": "a*", "resource_id": "folder#/*""#),
        targets(r#""resource_id": "*.type#""#),
        targets(r#""resource_id": "*/#/*""#),
        targets(r#""action_id": ["read#?", "[a-c]x#", "write#"]"#),
        rule("$.tags", r#""AnyIn", "values": ["tag#", "other#"]"#),
        rule("$.name", r#""Equals", "value": "Name#", "case_insensitive": true"#),
        rule("$.name", r#""StartsWith", "value": "name#""#),
        rule("$.name", r#""RegexMatch", "value": "^name#-[a-z]+""#),
        rule("$.home.floor", r#""IsIn", "values": [#, "x"]"#),
    ] {
        let policy = format!(r#"{{"uid": "p#", "effect": "deny", {other}}},"#);
        let others: String = (0..1000).map(|it| policy.replace('#', &it.to_string())).collect();
        let text = format!("[{others}{}]", allowing(json!({})));
        let loader = loader(&[("test.json", &text)]).limits(Limits::default().steps(60));
        let request = ann_reads_with(json!({"name": "Ann", "tags": ["a", "b"]}));
        assert_eq!(answer(&loader.load().unwrap(), &request), ALLOWED, "{other}");
    }
}

#[test]
fn passing_a_limit_refuses_the_request() {
    let pattern = json!({"condition": "RegexMatch", "value": "^(a|aa)+\\1(?=b)"});
    let policy = allowing(json!({"$.a": {"condition": "Not", "value": pattern}}));
    let request = ann_reads_with(json!({"a": "a".repeat(12)}));
    assert_eq!(answer(&store(&policy).load().unwrap(), &request), ALLOWED);
    for limits in [Limits::default().backtracking(20), Limits::default().steps(1)] {
        let answer = answer(&store(&policy).limits(limits).load().unwrap(), &request);
        assert!(answer.starts_with(r#"{"allowed":false,"errorMessage""#), "{answer}");
    }
}

/// Finds the deepest that loads, decides with it, and checks that far deeper is refused.
fn check_nesting(load: impl Fn(usize) -> Result<Program, LoadError>) {
    let deepest = (40..=201).map_while(|depth| load(depth).ok()).last().unwrap();
    assert_eq!(answer(&deepest, &ann_reads_with(json!({"a": [{"b": 1}]}))), ALLOWED);
    let error = load(200_000).unwrap_err();
    assert!(error.diagnostics()[0].message().contains("nested more than 200 deep"));
}

#[test]
fn conditions_nest_up_to_the_limit_and_are_refused_past_it() {
    on_small_stack(|| {
        for (open, close) in [
            (r#"{"condition":"Not","value":{"condition":"Not","value":"#, "}}"),
            (r#"{"condition":"AnyOf","values":[{"condition":"IsEmpty"},"#, "]}"),
        ] {
            check_nesting(|depth| {
                let (open, close) = (open.repeat(depth), close.repeat(depth));
                let condition = format!(r#"{open}{{"condition":"Exists"}}{close}"#);
                let text = allowing(json!({"$.a": "?"})).to_string().replace("\"?\"", &condition);
                Program::from_text("deep.json", text)
            });
        }
    });
}

#[test]
fn paths_nest_up_to_the_limit_and_are_refused_past_it() {
    on_small_stack(|| {
        for (start, open, middle, close, end) in [
            ("$.a", ".b", "", "", ""),
            ("$.a", "..b", "", "", ""),
            ("$.a[", "(", "@.b is 1", ")", "]"),
            ("$.a[@ in ", "[", "", "]", "]"),
            ("$.a", "[@", "", " is 1]", ""),
        ] {
            check_nesting(|depth| {
                let path = [start, &open.repeat(depth), middle, &close.repeat(depth), end].concat();
                store(&allowing(json!({path: {"condition": "Exists"}}))).load()
            });
        }
    });
}

#[test]
fn two_long_arrays_compare_within_the_budget() {
    let all_in = json!({"condition": "AllInAttribute", "ace": "subject", "path": "$.b"});
    let (up, down) = (Vec::from_iter(0..50_000), Vec::from_iter((0..50_000).rev()));
    let request = ann_reads_with(json!({"a": up, "b": down}));
    assert_eq!(answer(&program(json!({"$.a": all_in})), &request), ALLOWED);
}
