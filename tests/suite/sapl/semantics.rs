//! Corners of the language that the conformance cases leave out.

use super::{PERMIT, error, program};
use crate::support::answer;

const REQUEST: &str = r#"{"resource": {"xs": [{"k": 1}, {"k": [2, 3]}, 4], "deny-overrides": 5}}"#;

#[test]
fn a_carriage_return_ends_a_comment() {
    let program = program("policy 'p' permit // for ann\rwhere subject == 'ann';\n");
    assert_eq!(answer(&program, "{}"), r#"{"decision":"NOT_APPLICABLE"}"#);
}

#[test]
fn the_libraries_time_and_clock_can_be_imported_together() {
    for imports in ["import time.* import clock.*", "import clock.* import time.*"] {
        let body = "hourOf(<now>) == 6; <ticker> == <now>;";
        let program = program(&format!("{imports} policy 'p' permit where {body}"));
        assert_eq!(answer(&program, "{}"), PERMIT, "{imports}");
    }
    let twice = program("import clock.now import clock.* policy 'p' permit");
    assert_eq!(error(&twice, "{}"), "`now` is imported twice");
}

#[test]
fn expressions_give_what_the_manual_says() {
    for (expression, value) in [
        ("resource.deny-overrides", "5"),
        ("[0, 1, 2, 3, 4][9:-9:-2]", "[3,1]"),
        ("[0, 1, 2][-1e30:1e30]", "[0,1,2]"),
        ("[0, 1, 2][-1, 0, 2, 7]", "[0,2]"),
        ("resource..[-1]", "[4,3]"),
        ("[1, 2] :: ([10, 20] :: (@ + 1))[(@ - 1)]", "[11,21]"),
        ("[[1, 2], [3]] :: @[?(@ > 1)] :: (@ * 2)", "[[4],[6]]"),
        ("[1, 2, 3] |- {each @[0:]..[0.6] : remove}", "[1,3]"),
        ("[1, 2, 3] |- {@[1:][-1] : remove, @[0] : remove}", "[2]"),
        (
            "resource.xs |- {each @[?(@ != 4)].k : filter.replace([@])}",
            r#"[{"k":[1]},{"k":[[2,3]]},4]"#,
        ),
        ("resource.xs |- {each @..* : filter.replace(0)}", "[0,0,0]"),
        ("[[1], [2]] |- {each @ : filter.replace(@ |- {@[0] : filter.replace(7)})}", "[[7],[7]]"),
        ("{'a': 1, 'b': undefined, 'c': 2, 'a': 3}", r#"{"a":3,"c":2}"#),
        ("true ^ true | 1 < 2 == true & !false", "true"),
        ("1.50 + 1.50", "3"),
    ] {
        let program = program(&format!("policy 'p' permit transform {expression}"));
        let expected = format!(r#"{{"decision":"PERMIT","resource":{value}}}"#);
        assert_eq!(answer(&program, REQUEST), expected, "{expression}");
    }
}

#[test]
fn a_variable_keeps_its_value_while_loops_and_other_policies_run() {
    let program = program(
        "set 's' deny-overrides var a = resource.xs[0];
         policy 'first' permit where var b = a; var a = resource.xs :: [@]; b != a; obligation b
         policy 'second' permit a.k == 1 obligation [a |- {@.k : remove}, a]",
    );
    let expected = r#"{"decision":"PERMIT","obligations":[{"k":1},[{},{"k":1}]]}"#;
    assert_eq!(answer(&program, REQUEST), expected);
}

#[test]
fn a_conflict_of_transforms_names_its_cause() {
    let set =
        "set 's' deny-overrides\npolicy 'a' permit\npolicy 'b' permit obligation 1 transform 2";
    let files = [("s.sapl", set), ("pdp.json", r#"{"algorithm": "DENY_OVERRIDES"}"#)];
    let program = crate::support::loader(&files).load().unwrap();
    let mut scratch = lictor::Scratch::new();
    let decision = program.decide_json(b"{}", &mut scratch).unwrap();
    assert_eq!(Vec::from_iter(decision.policies().map(|it| it.name())), [Some("b")]);
    let message = "several policies permit, and one of them transforms the resource";
    let answer = format!(r#"{{"decision":"INDETERMINATE","errorMessage":"{message}"}}"#);
    assert_eq!(decision.to_string(), answer);
}
