//! Tests of jq programs.

use super::{deepest_array, nested, outcome};
use crate::builtins::query::{Query, QueryLanguage, jq_text};

const INPUT: &str = r#"{
    "user": {"name": "Ana", "age": 31, "roles": ["dev", "ops"]},
    "items": [{"sku": "a", "qty": 2, "price": 9.5}, {"sku": "b", "qty": 0, "price": 1}]
}"#;

fn run(source: &str, input: &str) -> String {
    crate::builtins::query::tests::run(QueryLanguage::Jq, source, input)
}

/// The file has each program on a line, and below it what jq 1.6 printed for `INPUT`, on one line.
#[test]
fn programs_answer_as_jq_does() {
    let lines: Vec<_> = include_str!("jq_answers.txt").lines().collect();
    let differences = lines.chunks(2).filter_map(|case| {
        let json = run(case[0], INPUT);
        let text = serde_json::from_str::<Option<String>>(&json).unwrap_or(Some(json));
        let text = text.map_or("nothing".to_owned(), |text| text.replace('\n', " "));
        (text != case[1].trim_start()).then(|| format!("{}\n{}\n    {text}\n", case[0], case[1]))
    });
    let differences: String = differences.collect();
    assert!(differences.is_empty(), "{differences}");
}

#[test]
fn outputs_are_joined_by_newlines() {
    assert_eq!(run(".[]", r#"["a", null, [1]]"#), r#""a\nnull\n[1]""#);
}

#[test]
fn a_slot_gives_the_text_that_a_program_would() {
    let values =
        r#"null true 19.0 -0.0 1e17 1.5e-7 9007199254740993 "" "null" {"b":[2.0,"\u007f"],"a":{}}"#;
    for value in values.split(' ') {
        let text = outcome(value, "null", |value, _, context| jq_text(value, context));
        assert_eq!(text, run(".", value));
    }
    assert_eq!(run(". + 1", "9007199254740993"), r#""9007199254740994""#);
}

#[test]
fn the_text_of_a_slot_does_not_touch_the_heap() {
    outcome(INPUT, "null", |input, _, context| {
        context.arena.alloc_slice_fill_copy(1 << 16, 0_u8);
        context.arena.alloc(0);
        let count = allocation_counter::measure(|| assert!(jq_text(input, context).is_ok()));
        assert_eq!(count.count_total, 0);
        Ok(input)
    });
}

#[test]
fn nothing_reaches_outside() {
    let sources = "env $ENV now input inputs debug stderr halt halt(1) halt_error localtime \
        strflocaltime(1) input_filename $__loc__ $__prog_args main";
    let imports = [r#"import "a" as a; ."#, r#"include "a"; ."#, r#"import "a" as $a; ."#];
    for source in sources.split(' ').chain(imports) {
        assert!(run(source, "1").starts_with("refused: "), "{source}");
    }
}

#[test]
fn an_error_points_at_its_cause() {
    for (source, offset, message) in
        [(".a | now", 5, "`now/0` is not available"), (".a[", 3, "expected closing bracket")]
    {
        let error = Query::new(QueryLanguage::Jq, source, &crate::builtins::query::tests::LIMITS)
            .unwrap_err();
        assert_eq!((error.offset, &*error.message), (offset, message));
    }
}

#[test]
fn work_without_bound_ends_at_a_limit() {
    let variables = vec!["$a"; 300].join(",");
    let long_closures = format!("def f(g): . as [{variables}] | ., f(g); f(.)");
    let wide_paths = format!("def f: .{}[f]; f", "[0]".repeat(300));
    let wide_objects = format!("def f: {{{}z: f}}; f", "a,".repeat(300));
    let long_strings = format!(r#"def f: "{}\(f)"; f"#, r"\n".repeat(300));
    let deep_paths = format!("reduce range(12) as $i (1; [., ., .]) | .{}.a?", "[]".repeat(12));
    for source in [
        "[repeat(1)]",
        "repeat(empty)",
        "def f: f; f",
        "def f: 1 + f; f",
        "def f: ., f; f",
        "def f: try f catch f; f",
        "def f: .[f]; f",
        "def f: .a |= f; f",
        "def f: \"\\({a: [f]})\"; f",
        "def f: reduce f as $x (0; 0); f",
        "def f: [1] | sort_by(f); f",
        "def f(g): f(g | .); f(.)",
        "def f: .a | f; path(f)",
        "last(range(1e18))",
        "range(0; 1; 0)",
        "until(false; .)",
        "\"x\" * 1e12",
        ".[1e12] = 1",
        "reduce range(60) as $i (1; [., .]) | tojson",
        "reduce range(60) as $i (\"x\"; . + .)",
        "reduce range(60) as $i (\"x\"; tojson)",
        "reduce range(1e6) as $i (1; [.])",
        "reduce range(1e6) as $i (1; {a: .})",
        "[limit(1e9; recurse(.))]",
        "last(path(recurse(.a)))",
        "setpath([range(1e4)]; 1)",
        "[range(9)] | [combinations(20)]",
        "[range(1e4)] | . - reverse",
        "[range(1e4)] | contains(reverse)",
        "\"a\" * 1e6 | indices(\"a\" * 1e5 + \"b\")",
        "\"a\" * 1e5 | gsub(\".*b|a\"; \"\")",
        "\"a\" | test(\"(\\\\pL{1000}){1000}\")",
        &long_closures,
        &wide_paths,
        &wide_objects,
        &long_strings,
        &deep_paths,
    ] {
        for source in
            [source.to_owned(), format!("try ({source}) catch 1"), format!("[({source})?]")]
        {
            let result = run(&source, "null");
            assert!(result.starts_with("limit: "), "{source:.80} gave {result:.80}");
        }
    }
}

#[test]
fn deep_and_long_texts_never_overflow_the_stack() {
    for (open, middle, close) in [
        ("(", "1", ")"),
        ("[", "1", "]"),
        ("{a:", "1", "}"),
        ("\"\\(", "1", ")\""),
        ("(", "", ""),
        ("-", "1", ""),
        ("try ", "1", ""),
        ("first(", "1", ")"),
        ("if . then ", "1", " end"),
        ("def f: ", "1", "; f"),
        ("label $a | ", "1", ""),
        (". as $a | ", "1", ""),
        ("1 + ", "1", ""),
        ("1, ", "1", ""),
        (". | ", "1", ""),
        (". = ", "1", ""),
        ("", ".", "[0]"),
        ("", ".", "[]?"),
    ] {
        assert!(run(&nested(open, middle, close, 200_000), "null").starts_with("refused: "));
        for depth in [30, 800, 1000, 1360, 2040, 4090] {
            let result = run(&nested(open, middle, close, depth), "null");
            assert_ne!(result, "refused: the query cannot be read");
        }
    }
}

#[test]
fn the_deepest_value_can_be_worked_on() {
    let source =
        "[. == ., contains(.), (tojson | fromjson | flatten), (walk(.) | [paths] | length)]";
    assert_eq!(run(source, &deepest_array()), r#""[true,true,[1],200]""#);
    assert_eq!(run("(.. | numbers) |= empty | flatten", &deepest_array()), r#""[]""#);
    assert_eq!(run("[.]", &deepest_array()), "limit: nesting");
}

#[test]
fn the_deepest_pattern_can_be_compiled() {
    let test = |depth| run(&format!(r#"test("{}")"#, nested("(a|", "b", ")*", depth)), r#""a""#);
    assert_eq!([test(10), test(100)], [r#""true""#, "null"]);
}

#[test]
fn building_a_value_takes_linear_work() {
    for update in ["[]; . + [$i]", "{}; .[$i | tostring] = 1", "\"\"; . + \"a\""] {
        assert_eq!(run(&format!("reduce range(3000) as $i ({update}) | length"), "1"), "\"3000\"");
    }
}
