//! Tests of JSON Schema validation.

use serde_json::{Value as Json, json};

use super::{LIMITS, deepest_array, nested, outcome};
use crate::builtins::query::{Query, QueryLanguage, validate};

/// Validates `instance`, and checks that the schema gives the same answer whether it is compiled
/// ahead or at run time.
fn run(schema: &str, instance: &str) -> String {
    let compiled = crate::builtins::query::tests::run(QueryLanguage::JsonSchema, schema, instance);
    let late = late(&Json::from(schema).to_string(), instance);
    if compiled.starts_with("refused: ") {
        assert!(late == "null" || late.starts_with("limit: "), "{late}");
    } else {
        assert_eq!(late, compiled);
    }
    compiled
}

fn late(schema: &str, instance: &str) -> String {
    outcome(instance, schema, validate)
}

/// Builds a schema with a chain of definitions, each made by `link` from a reference to the next.
fn chain(length: usize, link: impl Fn(Json) -> Json) -> String {
    let reference = |at: usize| json!({"$ref": format!("#/$defs/{at}")});
    let links = (0..length).map(|at| (at.to_string(), link(reference(at + 1))));
    let definitions: Json = links.chain([(length.to_string(), json!({"type": "null"}))]).collect();
    json!({"$ref": "#/$defs/0", "$defs": definitions}).to_string()
}

#[test]
fn a_schema_accepts_or_rejects() {
    for (schema, valid, invalid) in [
        (r#"{"type": "integer"}"#, "2.0", "null"),
        (r#"{"format": "date"}"#, r#""2024-02-29""#, r#""2023-02-29""#),
        (r#"{"format": "email"}"#, r#""a@b.org""#, r#""nobody""#),
        (r#"{"format": "uuid"}"#, "1", r#""123""#),
        (r#"{"pattern": "^\\w{1,9}\\d$"}"#, r#""a1""#, r#""ab""#),
        (r#"{"prefixItems": [true], "items": false}"#, "[1]", "[1, 2]"),
        (r##"{"type": "array", "items": {"$ref": "#"}}"##, "[[], [[]]]", "[[1]]"),
        (r##"{"$ref": "#/$defs/a%20b", "$defs": {"a b": {"const": 1}}}"##, "1", "2"),
        (
            r##"{"$id": "a:b", "$ref": "a:b#c", "$defs": {"d": {"$anchor": "c", "const": 1}}}"##,
            "1",
            "2",
        ),
        (r#"{"$schema": "http://json-schema.org/draft-07/schema#", "minimum": 1}"#, "1", "0"),
        (
            r#"{"allOf": [{"properties": {"a": true}}], "unevaluatedProperties": false}"#,
            r#"{"a": 1}"#,
            r#"{"b": 1}"#,
        ),
    ] {
        assert_eq!([run(schema, valid), run(schema, invalid)], ["true", "false"], "{schema}");
    }
}

#[test]
fn a_late_schema_is_an_object_or_a_string_that_holds_one() {
    assert_eq!(late(r#"{"type": "number"}"#, "1"), "true");
    for schema in ["true", "null", "[]", r#""nope""#, r#""true""#, r#"{"type": "nope"}"#] {
        assert_eq!(late(schema, "1"), "null", "{schema}");
    }
}

#[test]
fn what_cannot_be_priced_is_refused() {
    for (schema, reason) in [
        (r##"{"$ref": "#"}"##, "circle"),
        (r##"{"not": {"anyOf": [{"$ref": "#/not"}]}}"##, "circle"),
        (r##"{"$dynamicAnchor": "a", "if": {"$dynamicRef": "#a"}}"##, "circle"),
        (r#"{"$ref": "other.json"}"#, "nothing is fetched"),
        (r#"{"items": {"$id": "inner"}}"#, "only at the top"),
        (r#"{"pattern": "(a*)*\\1"}"#, "needs backtracking"),
        (r#"{"pattern": "(\\p{L}{1000}){1000}"}"#, "too large"),
        (&chain(25, |next| json!({"anyOf": [next, next]})), "apply to one value"),
        (&chain(60, |next| json!({"allOf": [next, next]})), "deep"),
        (&chain(1000, |next| next), "deep"),
        (&nested(r#"{"not":"#, "{}", "}", 100), "nests"),
        (&nested(r#"{"not":"#, "{}", "}", 200_000), "nested"),
    ] {
        let result = run(schema, "1");
        assert!(
            result.starts_with("refused: ") && result.contains(reason),
            "{schema:.80}: {result}"
        );
    }
}

#[test]
fn work_without_bound_ends_at_a_limit() {
    let twice = r##"{"items": {"allOf": [{"$ref": "#"}, {"$ref": "#"}]}}"##;
    assert_eq!(run(twice, &deepest_array()), "limit: steps");
    let looking_back = chain(30, |next| json!({"anyOf": [next], "unevaluatedItems": false}));
    assert_eq!(run(&looking_back, "[1]"), "limit: steps");
    let fan_out = chain(14, |next| json!({"allOf": [next, next]}));
    let mut many_uses: Json = serde_json::from_str(&fan_out).unwrap();
    many_uses["prefixItems"] = vec![json!({"$ref": "#", "unevaluatedItems": false}); 1000].into();
    assert_eq!(late(&many_uses.to_string(), "1"), "limit: steps");
    let long_text = format!("\"{}\"", "a".repeat(100_000));
    assert_eq!(run(r#"{"pattern": "(a{1,50}){1,50}b"}"#, &long_text), "limit: steps");
}

#[test]
fn deep_schemas_and_instances_never_overflow_the_stack() {
    let recursive = |depth| nested(r#"{"not":"#, r##"{"items": {"$ref": "#"}}"##, "}", depth);
    assert_eq!(run(&recursive(8), &deepest_array()), "true");
    assert_eq!(run(&recursive(60), &deepest_array()), "limit: recursion");
    let pattern = json!({"pattern": nested("(a", "b", ")", 120), "format": "regex"}).to_string();
    assert_eq!(run(&pattern, &json!(nested("(", "", ")", 4000)).to_string()), "false");
    for keyword in ["items", "unevaluatedItems", "unevaluatedProperties"] {
        let deep = |next| (0..60).fold(next, |inner, _| json!({keyword: inner}));
        assert_eq!(run(&chain(20, deep), "[[1]]"), "true", "{keyword}");
    }
    assert_eq!(run(&chain(2000, |next| json!({"items": next})), "[]"), "true");
}

/// Each definition is compiled before the one that refers to it, which then owns it.
#[test]
fn a_long_chain_of_owners_is_freed() {
    let definitions = (1..12_000).map(|at| {
        (format!("{at:05}"), json!({"items": {"$ref": format!("#/properties/{:05}", at - 1)}}))
    });
    let properties: Json = definitions.chain([("00000".to_owned(), json!({}))]).collect();
    let uses: Json =
        (0..12_000).map(|at| json!({"$ref": format!("#/properties/{at:05}")})).collect();
    let schema = json!({"properties": properties, "prefixItems": uses}).to_string();
    let compile = || Query::new(QueryLanguage::JsonSchema, &schema, &LIMITS).map(drop);
    assert!(crate::builtins::query::tests::on_a_small_thread(compile).is_ok());
}
