//! What an explanation says. That it agrees with the decision is among the properties.

use serde_json::{Value as Json, json};

use super::{assert_has, fixture};
use crate::command::lictor;

const ANN_READS: &str = r#"{"subject": {"principals": [{"type": "user", "name": "ann"}]},
    "action": "read", "resource": "doc", "attributes": [{"name": "level", "value": 2}]}"#;

fn explained(name: &str, text: &str, request: &str) -> String {
    fixture(&[(name, text)]).when(request).explanation().to_owned()
}

#[test]
fn a_permit_names_its_policy_and_the_chain_of_roles() {
    let text = "grant role reader read doc\ngrant role writer role reader\n\
                grant user ann role writer if level > 1";
    assert_eq!(
        explained("a.spdl", text, ANN_READS),
        r#"permit: {"allowed":true,"reason":0}
decided by
  a.spdl:1: grant role reader read doc
    user "ann" has role "writer" by a.spdl:3
    role "writer" has role "reader" by a.spdl:2
"#
    );
}

#[test]
fn a_near_miss_shows_its_condition_and_values_and_a_far_one_is_left_out() {
    let text = "grant user ann read doc if level > 1 && level > 3\n\
                grant user ann read doc if rank > 3\ngrant user ann write log";
    let report = explained("a.spdl", text, ANN_READS);
    assert_has(&report, &["line 1 is false: level > 3\n      level = 2", "rank is missing"]);
    assert!(!report.contains("a.spdl:3"), "{report}");
}

#[test]
fn a_missing_role_and_an_overruled_grant_are_named() {
    let lacking = explained("a.spdl", "grant role reader read doc", ANN_READS);
    assert_has(&lacking, &[r#"the subject lacks role "reader""#]);
    let denied = explained("a.spdl", "grant user ann read doc\ndeny user ann read doc", ANN_READS);
    assert_has(&denied, &["decided by\n  a.spdl:2", "also applies\n  a.spdl:1"]);
}

#[test]
fn an_error_and_an_unknown_are_told_from_false() {
    let sapl = explained("a.sapl", "policy 'p' permit\nwhere subject < 3;", r#"{"subject": "x"}"#);
    assert_has(&sapl, &["a.sapl:1 (p)", "line 2 has an error: subject < 3", r#"subject = "x""#]);
    let peel = explained("a.peel", "*permit(*gt(*dyn(*key(age)), #int(17)))", "{}");
    assert_has(&peel, &["line 1 is unknown: *gt("]);
}

#[test]
fn a_long_list_of_near_misses_is_cut_short() {
    let report =
        explained("a.spdl", &"grant user ann read doc if level > 3\n".repeat(13), ANN_READS);
    assert_eq!(report.matches("is false").count(), 10);
    assert!(report.ends_with("  and 3 more\n"), "{report}");
}

#[test]
fn the_command_gives_the_answers_of_eval_with_their_reasons() {
    let requests = std::fs::read_to_string("examples/clinic/requests.jsonl").unwrap() + "{}\n";
    let run = |arguments: &[&str]| {
        let (code, output, _) =
            lictor(&[arguments, &["examples/clinic/policies"]].concat(), &requests);
        assert_eq!(code, 3);
        output
    };
    let parsed = |output: String| {
        Vec::from_iter(output.lines().map(|line| serde_json::from_str::<Json>(line).unwrap()))
    };
    let (answers, explanations) = (parsed(run(&["eval"])), parsed(run(&["explain", "--json"])));
    assert_eq!(explanations.len(), 5);
    (0..4).for_each(|number| assert_eq!(explanations[number]["answer"], answers[number]));
    assert_eq!(explanations[4], answers[4]);
    assert_eq!(explanations[0]["decidedBy"][0]["roles"][1]["by"]["line"], 13);
    assert_eq!(
        explanations[1]["nearMisses"][0]["failed"]["values"],
        json!({"resource_ward": "west", "subject_wards": ["east"]})
    );
    assert_has(&run(&["explain"]), &["doses.peel:3 (doseTooHigh)", "malformed request: line 5"]);
}

#[test]
fn the_readme_shows_a_true_explanation() {
    let read = |path| std::fs::read_to_string(path).unwrap();
    let request = read("examples/clinic/requests.jsonl").lines().nth(2).unwrap().to_owned();
    let (_, output, _) = lictor(&["explain", "examples/clinic/policies"], request);
    let shown = format!("lictor explain examples/clinic/policies\n{}\n```", output.trim_end());
    assert!(read("README.md").contains(&shown), "{output}");
}
