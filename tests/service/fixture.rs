//! Tests of policies that expect a stream of decisions.

use std::time::Duration;

use lictor::Outcome::{Deny, Permit};
use lictor::testing::{Fixture, Steps};
use lictor::{Clock, Loader};
use serde_json::{Value as Json, json};

use crate::support::{folder, lictor};

const DOOR: &str =
    r#"policy "door" permit where !<alarm.rings>; <time.localTimeIsBefore("17:00")>;"#;

fn fixture(policy: &str) -> Fixture {
    Fixture::new(Loader::new().text("door.sapl", policy)).unwrap()
}

#[test]
fn a_fixture_goes_through_steps_and_virtual_time() {
    let (fixture, hours) = (fixture(DOOR), Duration::from_hours);
    let steps =
        Steps::new().emit("alarm.rings", false).wait(hours(12)).fail("alarm.rings", "no power");
    let given = fixture.given().clock(Clock::at("2030-06-01T16:00:00Z").unwrap());
    let expected = [(hours(0), Permit), (hours(1), Deny), (hours(8), Permit), (hours(12), Deny)];
    given.when_subscribed("{}", &steps).expect_at(expected);
    assert!(fixture.coverage().conditions().percent() > 0.0);
}

#[test]
fn what_depends_on_the_past_is_taken_from_the_stream() {
    let fixture = fixture(r#"policy "p" permit where |<a.b> < <a.b>; obligation "rose""#);
    let decisions =
        fixture.given().when_subscribed("{}", &Steps::new().emit("a.b", 1).emit("a.b", 2));
    decisions.expect([Deny, Permit]).iter().last().unwrap().1.expect_obligations(["rose"]);
}

/// The exit code and the output of `lictor test`.
fn run(finder: &str, expect: Json) -> (Option<i32>, String) {
    let steps =
        json!([{"emit": {finder: true}}, {"wait": 60}, {"emit": {finder: false}}, {"wait": 7200}]);
    let case = json!({"name": "a day", "now": "2030-06-01T16:00:00Z", "request": {}, "steps": steps, "expect": expect});
    let folder = folder(&[
        ("door.sapl", DOOR),
        ("door.test.json", &json!({"version": 1, "cases": [case]}).to_string()),
    ]);
    let output = lictor(&["test", folder.path().to_str().unwrap()]);
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_test_file_must_name_every_decision() {
    let (deny, permit) = (json!({"decision": "deny"}), json!({"decision": "permit", "at": 60}));
    let (code, output) =
        run("alarm.rings", json!([deny, permit, {"decision": "deny", "at": 3600}]));
    assert_eq!(code, Some(0), "{output}");
    for (finder, expect, words) in [
        ("alarm.rings", json!([deny, permit]), "decisions: expected 2, got 3"),
        ("alarm.rings", json!([deny, permit, deny, deny]), "decisions: expected 4, got 3"),
        ("alarm.rings", json!([deny, deny, deny]), "item 2, decision: expected deny, got permit"),
        (
            "alarm.rings",
            json!([deny, permit, {"decision": "deny", "at": 1}]),
            "item 3, at: expected 1s",
        ),
        ("alarm.rings", deny.clone(), "a case with `steps`"),
        ("alarm.ring", json!([deny]), "no policy uses the finder `alarm.ring`"),
    ] {
        let (code, output) = run(finder, expect);
        assert!(code != Some(0) && output.contains(words), "{output}");
    }
}
