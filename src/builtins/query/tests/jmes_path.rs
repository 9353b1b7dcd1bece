//! Tests of JMESPath queries.

use super::{deepest_array, nested};
use crate::builtins::query::QueryLanguage;

fn run(source: &str, input: &str) -> String {
    crate::builtins::query::tests::run(QueryLanguage::JmesPath, source, input)
}

#[test]
fn expressions_give_plain_values() {
    let input = r#"{"items": [{"sku": "a", "qty": 2}, {"sku": "b", "qty": 0}], "n": -1.5}"#;
    for (source, expected) in [
        ("items[?qty > `0`].sku", r#"["a"]"#),
        ("items[::-1].[sku, qty][]", r#"["b",0,"a",2]"#),
        ("items[1::2147483647].sku", r#"["b"]"#),
        ("sort_by(items, &qty)[0]", r#"{"sku":"b","qty":0}"#),
        ("{z: n, a: items[0]}", r#"{"z":-1.5,"a":{"sku":"a","qty":2}}"#),
        ("join('+', map(&sku, items))", r#""a+b""#),
        ("[abs(n), sum(items[*].qty), avg(`[]`), !none]", "[1.5,2.0,null,true]"),
        ("[to_number('12'), to_number('[1]')]", "[12,null]"),
        ("[abs(items)]", "null"),
        ("length()", "null"),
        ("none.none", "null"),
        ("nope(a)", "refused: there is no function `nope`"),
        ("a | ", "refused: expected an expression"),
        ("[&a]", "refused: `&` belongs only in `map`, `sort_by`, `min_by` and `max_by`"),
    ] {
        assert_eq!(run(source, input), expected, "{source}");
    }
}

#[test]
fn work_without_bound_ends_at_a_limit() {
    for stage in ["[@,@]", "{a:@,b:@}", "[@,@][]", "to_string([@,@])", "map(&[@,@],to_array(@))"] {
        let result = run(&vec![stage; 60].join(" | "), "1");
        assert!(result.starts_with("limit: "), "{stage} gave {result:.80}");
    }
    let input = format!(r#"["{}", [{}""]]"#, "a".repeat(100_000), r#""","#.repeat(20_000));
    assert_eq!(run("join(@[0], @[1])", &input), "limit: memory");
    assert_eq!(run("[@]", &deepest_array()), "limit: nesting");
    assert_eq!(run("length(to_string(@))", &deepest_array()), "401");
}

#[test]
fn deep_and_long_texts_never_overflow_the_stack() {
    for (open, middle, close) in [
        ("(", "a", ")"),
        ("[", "a", "]"),
        ("{a:", "a", "}"),
        ("(", "", ""),
        ("!", "a", ""),
        ("not_null(", "a", ")"),
        ("map(&", "@", ",@)"),
        ("a.", "a", ""),
        ("a || ", "a", ""),
        ("", "@", "[*]"),
        ("", "@", "[]"),
        ("[?", "@", "]"),
    ] {
        assert!(run(&nested(open, middle, close, 200_000), "1").starts_with("refused: "));
        for depth in [30, 95, 195, 1000, 2040, 4090] {
            let result = run(&nested(open, middle, close, depth), &deepest_array());
            assert_ne!(result, "refused: the query cannot be read");
        }
    }
}
