//! Attribute providers.

use std::sync::{Arc, Mutex};

use lictor::abac::Element;
use lictor::{Loader, Value};
use serde_json::json;

use super::{ALLOWED, REFUSED, allowing, ann_reads_with, store};
use crate::support::answer;

/// Reads `$.team` twice.
fn red_team() -> Loader {
    let team = |name| json!({"$.team": {"condition": "Equals", "value": name}});
    store(&allowing(json!([team("blue"), team("red")])))
}

fn decide(loader: Loader, attributes: serde_json::Value) -> String {
    answer(&loader.load().unwrap(), &ann_reads_with(attributes))
}

#[test]
fn they_are_asked_in_order_once_and_only_for_what_is_missing() {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let answers = [None, Some(Value::NULL), Some("red".into()), Some("green".into())];
    let loader = (0..).zip(answers).fold(red_team(), |loader, (position, value)| {
        let asked = Arc::clone(&asked);
        loader.abac_provider(move |_| {
            asked.lock().unwrap().push(position);
            Ok(value.clone())
        })
    });
    for (attributes, expected, positions) in [
        (json!({}), ALLOWED, &[0, 1, 2][..]),
        (json!({"team": null}), ALLOWED, &[0, 1, 2]),
        (json!({"team": false}), REFUSED, &[]),
    ] {
        assert_eq!(decide(loader.clone(), attributes), expected);
        assert_eq!(std::mem::take(&mut *asked.lock().unwrap()), positions);
    }
}

#[test]
fn one_sees_the_question_and_the_whole_request() {
    let loader = red_team().abac_provider(|lookup| {
        assert_eq!((lookup.element(), lookup.path()), (Element::Subject, "$.team"));
        assert_eq!((lookup.id(Element::Action), lookup.id(Element::Context)), (Some("read"), None));
        Ok(lookup.attributes(Element::Subject).get("unread").map(Value::from))
    });
    assert_eq!(decide(loader, json!({"unread": "red"})), ALLOWED);
}

#[test]
fn one_may_look_up_other_attributes_but_is_not_asked_while_it_runs() {
    let loader = red_team()
        .abac_provider(|lookup| lookup.attribute(Element::Subject, "$.desk.colour"))
        .abac_provider(|lookup| match lookup.attribute(Element::Subject, "$.team")? {
            None if lookup.path() == "$.desk.colour" => Ok(Some("red".into())),
            _ => Ok(None),
        });
    assert_eq!(decide(loader.clone(), json!({})), ALLOWED);
    assert_eq!(decide(loader, json!({"desk": {"colour": "green"}})), REFUSED);
}

#[test]
fn one_that_fails_refuses_the_request_even_beside_a_policy_that_allows() {
    let everyone = json!({"uid": "everyone", "effect": "allow", "rules": {}});
    let loader = store(&json!([everyone, allowing(json!({"$.team": {"condition": "NotExists"}}))]));
    for (loader, message) in [
        (loader.clone().abac_provider(|_| Err("no directory".into())), "no directory"),
        (loader.clone().abac_provider(|_| panic!("on purpose")), "it panicked"),
        (loader.abac_provider(|it| it.attribute(Element::Subject, "$..a")), "is not a path like"),
    ] {
        let answer = decide(loader, json!({}));
        assert!(answer.starts_with(r#"{"allowed":false,"#) && answer.contains(message), "{answer}");
    }
}
