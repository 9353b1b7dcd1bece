//! The builder of AuthZEN requests, and objects in values.

use std::collections::{BTreeMap, HashMap};

use lictor::authzen::RequestBuilder;
use lictor::{ErrorKind, Format, Limits, Program, Request, Scratch, Value};

use super::authzen;
use crate::support::{loader, observed};

fn ann_reads() -> RequestBuilder<'static> {
    Request::authzen().subject("user", "ann").action("read").resource("page", "doc")
}

fn json(value: impl Into<Value>) -> String {
    value.into().inspect(|value| value.to_string())
}

fn nested(depth: usize) -> Value {
    (0..depth).fold(Value::NULL, |inner, level| match level % 2 {
        0 => Value::object([("a", inner)]),
        _ => Value::from([inner]),
    })
}

fn error_kind(program: &Program, request: RequestBuilder<'_>) -> Option<ErrorKind> {
    program.decide(&request.build().unwrap(), &mut Scratch::new()).error_kind()
}

#[test]
fn a_built_request_is_the_same_as_its_json() {
    let echo = "policy 'p' permit environment.rate * 3 == 0.3 \
                obligation [subject, action, resource, environment]";
    let program = authzen(&[("a.sapl", echo), ("a.spdl", "grant group staff read doc")]);
    let built = ann_reads()
        .subject_property("groups", ["staff"])
        .action_property("by", "\"hand\"")
        .resource_property("owner", Value::object([("id", u64::MAX)]))
        .context("rate", 7)
        .context("rate", 0.1);
    let json = r#"{"subject": {"type": "user", "id": "ann", "properties": {"groups": ["staff"]}},
        "action": {"name": "read", "properties": {"by": "\"hand\""}},
        "resource": {"type": "page", "id": "doc", "properties": {"owner": {"id": 18446744073709551615}}},
        "context": {"rate": 0.1}}"#;
    let (built, mut scratch) = (built.build().unwrap(), Scratch::new());
    let expected = observed(program.decide_json(json.as_bytes(), &mut scratch).unwrap());
    let decision = program.decide(&built, &mut scratch);
    assert_eq!((decision.is_permit(), decision.obligations().count()), (true, 1));
    assert_eq!(observed(decision), expected);
}

#[test]
fn a_request_that_json_cannot_hold_is_not_built() {
    let start = || Request::authzen().action("read").resource("page", "doc");
    for (request, kind, message) in [
        (start(), ErrorKind::InvalidRequest, "the request has no `subject`"),
        (
            start().subject_property("a", 1),
            ErrorKind::InvalidRequest,
            "`subject` needs the string `type`",
        ),
        (
            ann_reads().context("a", Value::object([("b", f64::NAN)])),
            ErrorKind::InvalidRequest,
            "a number is NaN, which no test can order",
        ),
        (
            ann_reads().context("a", Value::object([("b", [f64::INFINITY])])),
            ErrorKind::InvalidRequest,
            "a number is infinite",
        ),
        (
            ann_reads().context("a", nested(199)),
            ErrorKind::Limit,
            "a value is nested more than 200 deep",
        ),
        (
            ann_reads().context("a", nested(100_000)),
            ErrorKind::Limit,
            "a value is nested more than 200 deep",
        ),
    ] {
        let error = request.build().unwrap_err();
        assert_eq!((error.kind(), error.to_string().as_str(), error.line()), (kind, message, None));
    }
    assert!(ann_reads().context("a", nested(198)).build().is_ok());
}

#[test]
fn a_subject_that_cannot_be_read_is_refused_only_by_spdl() {
    let spdl = authzen(&[("a.spdl", "grant role everyone_role read doc\ndeny group 7 read doc")]);
    let sapl = authzen(&[("a.sapl", "policy 'p' permit")]);
    for request in [
        ann_reads().subject_property("groups", [7]),
        ann_reads().subject("user", ""),
        ann_reads().subject("", "ann"),
    ] {
        assert_eq!(error_kind(&spdl, request.clone()), Some(ErrorKind::RefusedRequest));
        assert!(sapl.is_allowed(&request.build().unwrap()));
    }
    assert!(spdl.is_allowed(&ann_reads().build().unwrap()));
}

#[test]
fn the_limits_of_a_program_hold_for_a_built_request() {
    let loader = loader(&[("a.sapl", "policy 'p' permit")]).format(Format::AuthZen);
    let program = loader.limits(Limits::default().nesting(5).request_bytes(200)).load().unwrap();
    assert_eq!(error_kind(&program, ann_reads().context("a", nested(3))), None);
    assert_eq!(error_kind(&program, ann_reads().context("a", nested(4))), Some(ErrorKind::Limit));
    assert_eq!(
        error_kind(&program, ann_reads().context("a", "a".repeat(200))),
        Some(ErrorKind::Limit)
    );
}

#[test]
fn objects_come_from_pairs_and_maps() {
    assert_eq!(json(Value::object([("b", 1), ("a", 2), ("b", 3)])), r#"{"b":3,"a":2}"#);
    assert_eq!(json(BTreeMap::from([("b".to_owned(), [1])])), r#"{"b":[1]}"#);
    assert_eq!(
        json(HashMap::from([("c", 3), ("a", 1), ("d", 4), ("b", 2)])),
        r#"{"a":1,"b":2,"c":3,"d":4}"#
    );
    assert_eq!(json(BTreeMap::<&str, Value>::new()), "{}");
}

#[test]
fn an_object_is_checked_wherever_a_value_is_taken() {
    for (value, is_sound) in [
        (Value::object([("a", 1)]), true),
        (Value::object([("a", f64::NAN)]), false),
        (nested(201), false),
    ] {
        assert_eq!(Request::spdl().attribute("a", value.clone()).build().is_ok(), is_sound);
        let loader = loader(&[("a.sapl", "policy 'p' permit host.get().a != 2")]);
        let program = loader.function("host.get", move |_| Ok(value.clone())).load().unwrap();
        assert_eq!(program.decide_json(b"{}", &mut Scratch::new()).unwrap().is_allowed(), is_sound);
    }
    assert!(Request::spdl().attribute("a", Value::object([("b", f64::INFINITY)])).build().is_err());
}
