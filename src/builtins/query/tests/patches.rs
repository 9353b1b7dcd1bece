//! Tests of JSON Patch and JSON Merge Patch.

use super::{deepest_array, outcome};
use crate::builtins::query::{merge, patch};
use crate::value::Value;

const FAILED: &str = r#""failed""#;

fn patched(source: &str, operations: &str) -> String {
    outcome(source, &format!("[{operations}]"), |source, operations, context| {
        Ok(patch(source, operations, context)?.unwrap_or(Value::Text("failed")))
    })
}

fn merged(source: &str, changes: &str) -> String {
    outcome(source, changes, merge)
}

#[test]
fn each_operation_keeps_the_order_of_members() {
    for (operation, expected) in [
        (r#""add", "path": "/c", "value": null"#, r#"{"z":[1,2],"a/~":3,"c":null}"#),
        (r#""add", "path": "/z", "value": 0"#, r#"{"z":0,"a/~":3}"#),
        (r#""add", "path": "/z/1", "value": 0"#, r#"{"z":[1,0,2],"a/~":3}"#),
        (r#""add", "path": "/z/-", "value": 0"#, r#"{"z":[1,2,0],"a/~":3}"#),
        (r#""add", "path": "", "value": 0"#, "0"),
        (r#""remove", "path": "/a~1~0""#, r#"{"z":[1,2]}"#),
        (r#""replace", "path": "/z/0", "value": 0"#, r#"{"z":[0,2],"a/~":3}"#),
        (r#""move", "from": "/z/0", "path": "/z/1""#, r#"{"z":[2,1],"a/~":3}"#),
        (r#""move", "from": "/z", "path": "/z""#, r#"{"z":[1,2],"a/~":3}"#),
        (r#""copy", "from": "/z", "path": "/z/0""#, r#"{"z":[[1,2],1,2],"a/~":3}"#),
        (r#""test", "path": "", "value": {"a/~": 3.0, "z": [1, 2]}"#, r#"{"z":[1,2],"a/~":3}"#),
        (r#""add", "path": "/c""#, FAILED),
        (r#""add", "path": "c", "value": 0"#, FAILED),
        (r#""add", "path": "/~2", "value": 0"#, FAILED),
        (r#""add", "path": "/x/y", "value": 0"#, FAILED),
        (r#""add", "path": "/z/3", "value": 0"#, FAILED),
        (r#""add", "path": "/z/01", "value": 0"#, FAILED),
        (r#""remove", "path": "/z/-""#, FAILED),
        (r#""replace", "path": "/c", "value": 0"#, FAILED),
        (r#""move", "from": "/z", "path": "/z/0""#, FAILED),
        (r#""test", "path": "/z", "value": [2, 1]"#, FAILED),
        (r#""test", "path": "/z/0", "value": "1""#, FAILED),
        (r#""drop", "path": "/z""#, FAILED),
    ] {
        let result = patched(r#"{"z": [1, 2], "a/~": 3}"#, &format!(r#"{{"op": {operation}}}"#));
        assert_eq!(result, expected, "{operation}");
    }
}

#[test]
fn a_patch_is_charged_as_a_tree() {
    let copy = r#"{"op": "copy", "from": "", "path": "/-"}"#;
    assert!(patched("[]", &[copy; 60].join(",")).starts_with("limit: "));
    assert_eq!(patched(&deepest_array(), copy), "limit: nesting");
}

#[test]
fn a_merge_keeps_the_order_of_members() {
    for (source, changes, expected) in [
        (r#"{"z":1,"b":2,"a":3}"#, r#"{"c":4,"b":null,"z":5,"x":null}"#, r#"{"z":5,"a":3,"c":4}"#),
        (r#"{"a":{"b":1,"n":null}}"#, r#"{"a":{"b":{"c":null}}}"#, r#"{"a":{"b":{},"n":null}}"#),
        (r#"{"a":[1]}"#, r#"{"a":[null]}"#, r#"{"a":[null]}"#),
        ("[1]", r#"{"a":1}"#, r#"{"a":1}"#),
        (r#"{"a":1}"#, "null", "null"),
    ] {
        assert_eq!(merged(source, changes), expected);
    }
}
