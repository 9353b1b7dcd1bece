//! What a SAPL decision carries.

use lictor::{Format, Outcome, Program, Request, Scratch};

use super::program;
use crate::support::{assert_no_allocation, example_answers};

const RECORDS: &str = r#"
    import filter.*
    set "records" deny-overrides for resource.type == "record"
    var limit = 0.1 + subject.level * 1.5;
    policy "mask" permit action =~ "re.d" where limit > 2; "staff" in subject.roles;
        obligation {"log": subject.name + "!"}
        advice resource.notes[?(@.open)] :: @.text
        transform resource |- {@.id : blacken(1), each @..text : replace(@ + "?"), @.type : remove}
    policy "night" deny action == "write" obligation "alert""#;

fn request(action: &str) -> String {
    format!(
        r#"{{"subject": {{"name": "ann", "level": 2, "roles": ["staff"]}}, "action": "{action}",
            "resource": {{"type": "record", "id": "123", "notes": [{{"text": "a", "open": true}}]}}}}"#
    )
}

#[test]
fn the_example_gives_the_answers_that_its_page_shows() {
    let answers = example_answers("sapl-patients");
    assert_eq!(answers.lines().count(), 4);
    assert!(answers.contains(r#""insurance":"XXXXXX4711""#), "{answers}");
    assert!(std::fs::read_to_string("docs/sapl.md").unwrap().contains(&answers), "{answers}");
}

#[test]
fn a_permit_has_its_obligations_advice_and_resource() {
    let (program, request, mut scratch) = (program(RECORDS), request("read"), Scratch::new());
    let decision = program.decide_json(request.as_bytes(), &mut scratch).unwrap();
    assert!(decision.is_permit());
    assert_eq!(Vec::from_iter(decision.policies().map(|it| it.name())), [Some("mask")]);
    let logged = decision.obligations().map(|it| it.get("log")?.as_str());
    assert_eq!(Vec::from_iter(logged), [Some("ann!")]);
    assert_eq!(Vec::from_iter(decision.advice().map(|it| it.to_string())), [r#"["a"]"#]);
    assert_eq!(decision.resource().unwrap().get("id").unwrap().as_str(), Some("1XX"));
}

#[test]
fn a_denial_has_only_the_obligations_of_the_policies_that_deny() {
    let program = program(&RECORDS.replace("re.d", "write"));
    let (request, mut scratch) = (request("write"), Scratch::new());
    let decision = program.decide_json(request.as_bytes(), &mut scratch).unwrap();
    assert_eq!(decision.outcome(), Outcome::Deny);
    assert_eq!(Vec::from_iter(decision.obligations().map(|it| it.as_str())), [Some("alert")]);
    assert!(decision.advice().next().is_none() && decision.resource().is_none());
}

#[test]
fn is_allowed_is_false_for_a_permit_that_asks_something_of_the_caller() {
    let request = Request::from_json(Format::Sapl, "{}").unwrap();
    for (clause, is_allowed) in
        [("", true), ("advice 1", true), ("obligation null", false), ("transform null", false)]
    {
        let program = Program::from_text("a.sapl", format!("policy 'p' permit {clause}")).unwrap();
        assert!(program.decide(&request, &mut Scratch::new()).is_permit());
        assert_eq!(program.is_allowed(&request), is_allowed, "{clause}");
    }
}

#[test]
fn a_warm_decision_does_not_allocate() {
    let permit = concat!(
        r#"{"decision":"PERMIT","resource":{"id":"1XX","notes":[{"text":"a?","open":true}]},"#,
        r#""obligations":[{"log":"ann!"}],"advice":[["a"]]}"#
    );
    let cases = [
        (&*request("read"), permit),
        (&*request("write"), r#"{"decision":"DENY","obligations":["alert"]}"#),
        ("{}", r#"{"decision":"NOT_APPLICABLE"}"#),
    ];
    assert_no_allocation(&program(RECORDS), &cases);
}
