//! What the library gives a caller, and at what cost.

use lictor::{Outcome, Scratch};

use super::{PERMIT, catalog, program};
use crate::support::{assert_no_allocation, example_answers};

#[test]
fn the_example_gives_the_answers_that_its_page_shows() {
    let answers = example_answers("peel-expenses");
    assert_eq!(answers.lines().count(), 4);
    assert!(std::fs::read_to_string("docs/peel.md").unwrap().contains(&answers), "{answers}");
}

#[test]
fn a_policy_has_data_and_an_action_result() {
    let program = program(
        "#indP(*save(n, #int(2)), *clear(gone, #opts(failOnMissingKey)), #opts(ignoreErrors=false))",
    );
    let mut scratch = Scratch::new();
    let decision = program.decide_json(b"{}", &mut scratch).unwrap();
    assert_eq!(decision.outcome(), Outcome::IndeterminatePermit);
    assert!(!decision.is_permit());
    assert_eq!(decision.action_result(), Some(false));
    assert_eq!(decision.data().and_then(|data| data.get("n")?.as_i64()), Some(2));
}

#[test]
fn a_condition_permits_only_if_it_is_true() {
    for (id, outcome) in
        [("$true", Outcome::Permit), ("$false", Outcome::Deny), ("$null", Outcome::Indeterminate)]
    {
        let (program, mut scratch) =
            (catalog("#permit()").peel_entry(id).load().unwrap(), Scratch::new());
        let decision = program.decide_json(b"{}", &mut scratch).unwrap();
        assert_eq!(decision.outcome(), outcome);
        assert!(decision.data().is_none() && decision.action_result().is_none());
    }
}

#[test]
fn a_warm_decision_on_conditions_allocates_nothing() {
    let program = program(
        r#"*DOverrides(
            *deny(*any(*isBlank(*dyn(*key(name))), *not(*unique(*dyn(*key(tags)))))),
            *permit(*all(
                *eq(*dyn(*key(name)), #str(ÄNN), #opts(stringIgnoreCase)),
                *regexp(*dyn(*jq(.mail.address)), #str("\w+@example\.org")),
                *gt(*dyn(*path(mail.size), #opts(type=number, format=big-decimal)), #num(1.25)),
                *past(*dyn(*key(born), #opts(type=string, format=date, dateFormat=d.M.yyyy))),
                *eq(#arr(["b"]), *dyn(*key(tags))),
                *nOf(*isIn(#int(1), *dyn(*key(tags))), #null(), #opts(minimumConditions=1)),
                *gte(*dyn(*key(hour, #opts(source=environment))), #int(8))
            )))"#,
    );
    let whole = r#"{"request": {"name": "Änn", "tags": ["b", 1], "born": "3.4.1999",
        "mail": {"address": "ann@example.org", "size": 1.5}}}"#;
    let denied = PERMIT.replace("permit", "deny");
    let unknown = PERMIT.replace("permit", "indeterminate");
    assert_no_allocation(
        &program,
        &[(whole, PERMIT), (r#"{"request": {"name": " "}}"#, &denied), ("{}", &unknown)],
    );
}

#[test]
fn a_warm_decision_with_actions_allocates_nothing() {
    let program = program(
        r#"#permit(
            *save(day, #date(2030-06-01)),
            *merge(user, *dyn(*key(user, #opts(source=data))), #obj({"seen": true})),
            *patch(list, #arr([1]), #arr(`[{"op": "add", "path": "/-", "value": 2}]`)),
            *clear(old, #opts(failOnMissingKey)),
            #opts(actionExecutionStrategy=rollbackOnFailure))"#,
    );
    let changed = r#"{"result":"permit","actionResult":true,"data":{"user":{"a":1,"seen":true},"day":"2030-06-01","list":[1,2]}}"#;
    let restored = r#"{"result":"permit","actionResult":false,"data":{"user":1}}"#;
    assert_no_allocation(
        &program,
        &[
            (r#"{"data": {"old": 1, "user": {"a": 1}}}"#, changed),
            (r#"{"data": {"user": 1}}"#, restored),
        ],
    );
}
