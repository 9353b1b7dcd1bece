//! py-ABAC through the library.

use lictor::{Format, Outcome, Request, Scratch};
use serde_json::json;

use super::{ALLOWED, REFUSED, ann_reads_with, program, store};
use crate::support::{assert_no_allocation, example_answers};

#[test]
fn the_example_gives_the_answers_that_its_page_shows() {
    let answers = example_answers("abac-documents");
    let expected = [ALLOWED, REFUSED, ALLOWED, ALLOWED, REFUSED];
    assert_eq!(Vec::from_iter(answers.lines()), expected);
    assert!(std::fs::read_to_string("docs/abac.md").unwrap().contains(&answers));
}

#[test]
fn a_decision_names_the_policy_that_decided_by_its_uid() {
    let banned = json!({"subject": {"$.banned": {"condition": "Exists"}}});
    let policies = json!([
        {"uid": "everyone", "effect": "allow", "rules": {}},
        {"uid": "banned", "effect": "deny", "rules": banned},
    ]);
    let (program, mut scratch) = (store(&policies).load().unwrap(), Scratch::new());
    for (attributes, outcome, uid) in
        [(json!({}), Outcome::Permit, "everyone"), (json!({"banned": 1}), Outcome::Deny, "banned")]
    {
        let request = Request::from_json(Format::Abac, ann_reads_with(attributes)).unwrap();
        let decision = program.decide(&request, &mut scratch);
        assert_eq!(decision.outcome(), outcome);
        assert_eq!(Vec::from_iter(decision.policies().map(|it| it.name())), [Some(uid)]);
    }
}

#[test]
fn a_warm_decision_does_not_allocate() {
    let program = program(json!({
        "$.name": {"condition": "StartsWith", "value": "AN", "case_insensitive": true},
        "$.mail": {"condition": "RegexMatch", "value": "^\\w+@example\\.org$"},
        "$.age": {"condition": "Gte", "value": 18},
        "$.tags": {"condition": "AnyIn", "values": ["a", true]},
        "$.ip": {"condition": "CIDR", "value": "10.0.0.0/8"},
        "$.home": {"condition": "EqualsObject", "value": {"floor": 1, "city": "Rome"}},
        "$.groups[@.level > 5].name": {"condition": "AllIn", "values": ["eng"]},
        "$..city": {"condition": "AnyInAttribute", "ace": "subject", "path": "$.cities"},
    }));
    let mut attributes = json!({
        "name": "Änn", "mail": "ann@example.org", "age": 30.5, "tags": ["b", 1], "ip": "10.1.2.3",
        "home": {"city": "Rome", "floor": true}, "cities": ["Rome"],
        "groups": [{"name": "eng", "level": 7}, {"name": "ops", "level": 2}],
    });
    let stranger = ann_reads_with(attributes.clone());
    attributes["name"] = "Ann\n".into();
    assert_no_allocation(&program, &[(&ann_reads_with(attributes), ALLOWED), (&stranger, REFUSED)]);
}
