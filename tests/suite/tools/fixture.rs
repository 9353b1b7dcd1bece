//! The given/when/expect fixture, and its mocks.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lictor::testing::{Given, Mock};
use lictor::{Clock, Format, Outcome, Request, Value};

use super::{assert_has, fixture};

const TWO_CALLS: (&str, &str) = ("a.sapl", "policy 'a' permit where lib.f(1) < lib.f(subject);");
const TWO: &str = r#"{"subject": 2}"#;

fn json(text: &str) -> Value {
    Value::from_json(text).unwrap()
}

fn problems(given: Given<'_>, request: &str) -> Vec<String> {
    given.try_when(request).unwrap_err().problems().to_vec()
}

fn panic_of(test: impl FnOnce()) -> String {
    *std::panic::catch_unwind(std::panic::AssertUnwindSafe(test)).unwrap_err().downcast().unwrap()
}

#[test]
fn a_function_is_mocked_by_value_arguments_closure_or_sequence() {
    let fixture = fixture(&[TWO_CALLS]);
    let decided = |mock: Mock| fixture.given().function("lib.f", mock).when(TWO);
    decided(Mock::value(1).times(2)).expect_deny();
    decided(Mock::by_arguments().on([1.0], 5).on([2], 6)).expect_permit();
    decided(Mock::value(0).on([2], 6)).expect_permit();
    decided(Mock::from_fn(|arguments| Ok(arguments[0].into()))).expect_permit();
    decided(Mock::sequence([5, 6])).expect_permit();
    decided(Mock::sequence([6, 5])).expect_deny();
    assert_has(decided(Mock::error("it is down").times(1)).explanation(), &["it is down"]);
}

#[test]
fn a_mock_that_is_not_used_as_it_expects_fails_the_test() {
    let fixture = fixture(&[TWO_CALLS]);
    for (mock, problem) in [
        (Mock::value(1).times(1), "calls of `lib.f`: expected 1, got 2"),
        (Mock::sequence([1, 2, 3]), "the mock `lib.f` gave 2 of its 3 values"),
        (Mock::sequence([1]), "the mock `lib.f` has no answer for call 2, with [2]"),
        (Mock::by_arguments().on([7], 1), "the mock `lib.f` has no answer for call 1, with [1]"),
        (Mock::from_fn(|_| panic!("wrong")), "the mock `lib.f` has no answer for call 1, with [1]"),
    ] {
        assert_eq!(problems(fixture.given().function("lib.f", mock), TWO), [problem]);
    }
}

#[test]
fn a_misspelt_mock_fails_the_test() {
    let fixture = fixture(&[TWO_CALLS]);
    for given in [fixture.given().function("lib.g", 1), fixture.given().finder("lib.g", 1)] {
        assert_eq!(problems(given, TWO), ["no policy uses the mocked `lib.g`"]);
    }
}

#[test]
fn explaining_neither_counts_as_a_call_nor_repeats_one() {
    let text = "deny role everyone_role read doc if First()\ngrant role everyone_role read doc if Second()";
    let (fixture, calls) = (fixture(&[("a.spdl", text)]), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&calls);
    let true_once =
        Mock::from_fn(move |_| Ok((counter.fetch_add(1, Ordering::SeqCst) == 0).into()));
    let given =
        fixture.given().function("First", true_once).function("Second", Mock::value(true).times(0));
    let then = given.when_request(&Request::spdl().action("read").resource("doc").build().unwrap());
    assert_has(then.expect_deny().explanation(), &["decided by\n  a.spdl:1", "also applies"]);
    assert_eq!(calls.load(Ordering::SeqCst), 1);
}

#[test]
fn a_finder_and_the_clock_are_given() {
    let text = "policy 'a' permit where subject.<staff.role('now')> == 'doctor'; time.hourOf(<time.now>) < 12;";
    let fixture = fixture(&[("a.sapl", text)]);
    let at = |time| fixture.given().clock(Clock::at(time).unwrap());
    let (morning, evening) = (at("2030-01-01T09:00:00Z"), at("2030-01-01T19:00:00Z"));
    morning.clone().finder("staff.role", "doctor").when("{}").expect_permit();
    evening.finder("staff.role", "doctor").when("{}").expect_deny();
    let by_name = morning.finder("staff.role", Mock::value("guest").on(["ann", "now"], "doctor"));
    by_name.when(r#"{"subject": "ann"}"#).expect_permit();
    by_name.when(r#"{"subject": "bob"}"#).expect_deny();
}

#[test]
fn one_document_answers_alone_with_the_variables_of_its_store() {
    let fixture = fixture(&[
        ("pdp.json", r#"{"algorithm": "DENY_OVERRIDES", "variables": {"least": 2}}"#),
        ("in/a.sapl", "policy 'a' permit subject >= least"),
        ("in/b.sapl", "policy 'b' deny"),
    ]);
    fixture.when(TWO).expect_deny();
    fixture.given().document("a.sapl").when(TWO).expect_permit();
    fixture.given().document("in/a.sapl").when(r#"{"subject": 1}"#).expect_not_applicable();
    assert_has(&problems(fixture.given().document("c.sapl"), TWO)[0], &["`c.sapl`"]);
}

#[test]
fn extras_and_data_are_compared_as_json() {
    let text = "set 's' deny-overrides policy 'a' permit obligation {'x': 1.0, 'y': 0.1} advice 'soon' policy 'b' permit obligation 2";
    let then = fixture(&[("a.sapl", text)]).when("{}");
    then.expect_obligations([json("2"), json(r#"{"y": 0.10, "x": 1}"#)]).expect_advice(["soon"]);
    then.expect_allowed(true).expect_resource(Value::NULL);
    assert_has(&panic_of(|| _ = then.expect_obligations([2, 2])), &["obligations: expected [2,2]"]);

    let then = fixture(&[("a.peel", "*permit(#true(), *save(seen, #int(1)))")]).when("{}");
    then.expect_permit().expect_data(json(r#"{"seen": 1}"#)).expect_action_result(true);
    assert_has(&panic_of(|| _ = then.expect_data(json("{}"))), &[r#"expected {}, got {"seen":1}"#]);
    let then = fixture(&[("a.peel", "*permit(#null())")]).when("{}");
    then.expect_indeterminate().expect(Outcome::IndeterminatePermit).expect_allowed(false);
}

#[test]
fn a_failure_shows_the_explanation() {
    let fixture = fixture(&[("a.sapl", "policy 'adults' permit\nwhere subject >= 18;")]);
    assert_has(
        &panic_of(|| _ = fixture.when(TWO).expect_permit()),
        &["decision: expected permit, got deny", "line 2 is false: subject >= 18", "subject = 2"],
    );
}

#[test]
fn a_bad_request_is_a_failure_and_not_a_decision() {
    let fixture = fixture(&[TWO_CALLS]);
    assert_has(&problems(fixture.given(), "{")[0], &["the request is malformed"]);
    let other = Request::from_json(Format::Peel, "{}").unwrap();
    assert_has(&panic_of(|| _ = fixture.given().when_request(&other)), &["for Peel, not Sapl"]);
}
