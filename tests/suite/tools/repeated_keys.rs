//! Of a key that a request repeats, the last counts: at every depth, in every format, on every path.

use lictor::{Program, Request, Scratch};
use serde_json::Value as Json;

use super::Folder;

/// Policies, and a request that they permit only because of each string in it.
const CASES: [(&[(&str, &str)], &str); 5] = [
    (
        &[("a.spdl", "[service.s]\n[policy]\ngrant user u from d a r if x == 'y'")],
        r#"{"serviceName": "s", "action": "a", "resource": "r",
            "subject": {"principals": [{"type": "user", "name": "u", "idd": "d"}]},
            "attributes": [{"name": "x", "value": "y"}]}"#,
    ),
    (
        &[(
            "a.json",
            r#"{"uid": "1", "effect": "allow",
                "targets": {"subject_id": "u", "resource_id": "r", "action_id": "a"},
                "rules": {"subject": {"$.a.b": {"condition": "Equals", "value": "y"}},
                          "context": {"$.c": {"condition": "EqualsObject", "value": {"d": "y"}}}}}"#,
        )],
        r#"{"subject": {"id": "u", "attributes": {"a": {"b": "y"}}}, "resource": {"id": "r"},
            "action": {"id": "a"}, "context": {"c": {"d": "y"}}}"#,
    ),
    (
        &[("a.sapl", "policy 'a' permit subject.a.b == 'y' & resource[0] == {'c': 'y'}")],
        r#"{"subject": {"a": {"b": "y"}}, "resource": [{"c": "y"}]}"#,
    ),
    (
        &[(
            "a.peel",
            "*permit(*all(*eq(*dyn(*path(a.b), #opts(type=string)), #str(y)),
                          *eq(*dyn(*key(c, #opts(source=subject))), #str(y))))",
        )],
        r#"{"request": {"a": {"b": "y"}}, "subject": {"c": "y"}}"#,
    ),
    (
        &[
            ("a.spdl", "grant user u a r if subject_p == 'y' && c == 'y'"),
            ("a.sapl", "policy 'a' deny resource.type != 't' | environment.d.e != 'y'"),
        ],
        r#"{"subject": {"type": "user", "id": "u", "properties": {"p": "y"}}, "action": {"name": "a"},
            "resource": {"type": "t", "id": "r"}, "context": {"c": "y", "d": {"e": "y"}}}"#,
    ),
];

/// The same with other strings, which is well formed and not permitted.
fn spoilt(value: &Json) -> Json {
    match value {
        Json::Array(items) => items.iter().map(spoilt).collect(),
        Json::Object(members) => members.iter().map(|(key, it)| (key, spoilt(it))).collect(),
        _ => "other".into(),
    }
}

/// Each way to give one key twice, and whether the good value comes last.
fn repeats(value: &Json) -> Vec<(String, bool)> {
    let mut all = Vec::new();
    if let Some([only]) = value.as_array().map(Vec::as_slice) {
        all.extend(repeats(only).into_iter().map(|(json, good)| (format!("[{json}]"), good)));
    }
    for (key, good) in value.as_object().into_iter().flatten() {
        let others = value.as_object().unwrap().iter().filter(|(other, _)| *other != key);
        let others: String = others.map(|(key, value)| format!("{key:?}:{value},")).collect();
        let mut twice = |first: &Json, last: &Json, is_good| {
            all.push((format!("{{{key:?}:{first},{others}{key:?}:{last}}}"), is_good));
        };
        twice(&spoilt(good), good, true);
        twice(good, &spoilt(good), false);
        // The two are not merged.
        if good.is_object() && good.get("id").or(good.get("name")).is_none() && key != "context" {
            twice(good, &serde_json::json!({}), false);
        }
        let inner = repeats(good).into_iter();
        all.extend(inner.map(|(json, is_good)| (format!("{{{others}{key:?}:{json}}}"), is_good)));
    }
    all
}

#[test]
fn the_last_counts_from_json_in_a_built_request_and_in_a_test_file() {
    for (files, request) in CASES {
        let (folder, mut cases) = (Folder::of(files), Vec::new());
        let program = Program::load(folder.path("")).unwrap();
        for (json, is_good) in repeats(&serde_json::from_str(request).unwrap()) {
            let mut scratch = Scratch::new();
            let direct = program.decide_json(json.as_bytes(), &mut scratch).unwrap().is_permit();
            let built = program.is_allowed(&Request::from_json(program.format(), &json).unwrap());
            assert_eq!([direct, built], [is_good; 2], "{json}");
            cases.push(format!(
                r#"{{"name": {json:?}, "request": {json}, "expect": {{"decision": {is_good}}}}}"#
            ));
        }
        let tests = format!(r#"{{"version": 1, "cases": [{}]}}"#, cases.join(","));
        std::fs::write(folder.path("a.test.json"), tests).unwrap();
        assert_eq!(folder.run("test", &[]), (0, format!("{} passed, 0 failed\n", cases.len())));
    }
}
