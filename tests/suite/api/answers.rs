//! Owned decisions, and explanations from JSON.

use lictor::{Answer, ErrorKind, Limits, Program, Request, Scratch};

use super::program;
use crate::support::loader;

/// All that a `Decision` or an `Answer` tells.
macro_rules! told {
    ($it:expr) => {{
        let policies = $it.policies().map(|it| (it.name(), it.file(), it.line(), it.text()));
        format!(
            "{} {:?} {:?} {:?} {:?}",
            $it,
            ($it.outcome(), $it.is_allowed(), $it.is_permit(), $it.error(), $it.error_kind()),
            (Vec::from_iter($it.obligations()), Vec::from_iter($it.advice()), $it.resource()),
            (Vec::from_iter(policies), Vec::from_iter($it.readings())),
            ($it.data(), $it.action_result()),
        )
    }};
}

/// Checks that the answer tells the same as its decision, on another thread and without its program.
fn owned(program: Program, json: &str) -> Answer {
    let mut scratch = Scratch::new();
    let decision = program.decide_json(json.as_bytes(), &mut scratch).unwrap();
    let (expected, answer) = (told!(decision), Answer::from(decision));
    drop((scratch, program));
    let sent = answer.clone();
    assert_eq!(std::thread::spawn(move || told!(sent)).join().unwrap(), expected);
    answer
}

#[test]
fn an_answer_keeps_its_policies_its_demands_and_its_readings() {
    let text = "\n\npolicy 'p' permit where <time.localTimeIsAfter('01:00')>;\n\
                obligation 'log' advice {'a': 1} transform null";
    let answer = owned(program("a.sapl", text), "{}");
    let policy = answer.policies().next().unwrap();
    assert_eq!((policy.to_string().as_str(), policy.text()), ("a.sapl:3 (p)", text.trim()));
    assert!(answer.is_permit() && !answer.is_allowed() && answer.resource().unwrap().is_null());
    assert_eq!(answer.readings().next().unwrap().parameters().count(), 1);
    assert!(answer.data().is_none() && answer.action_result().is_none());
}

#[test]
fn an_answer_keeps_the_data_of_peel_and_an_error() {
    let answer = owned(program("a.peel", "#permit(*save(seen, #bool(true)))"), "{}");
    assert_eq!(answer.data().unwrap().to_string(), r#"{"seen":true}"#);
    assert_eq!((answer.action_result(), answer.is_allowed()), (Some(true), true));

    let answer = owned(
        program("a.spdl", "deny role everyone_role a b if n > 1"),
        r#"{"action": "a", "resource": "b"}"#,
    );
    assert_eq!(answer.error_kind(), Some(ErrorKind::MissingAttribute));
}

#[cfg(feature = "streams")]
#[test]
fn the_answer_of_a_stream_is_the_same_type() {
    let answer: lictor::stream::Answer = owned(program("a.sapl", "policy 'p' permit"), "{}");
    assert!(answer.is_allowed());
}

#[test]
fn json_is_explained_as_a_built_request_is() {
    let program = Program::load("examples/clinic/policies").unwrap();
    let requests = std::fs::read_to_string("examples/clinic/requests.jsonl").unwrap();
    for json in requests.lines() {
        let request = Request::from_json(program.format(), json).unwrap();
        let expected = program.explain(&request, &mut Scratch::new()).to_string();
        let got = program.explain_json(json.as_bytes(), &mut Scratch::new()).unwrap().to_string();
        assert_eq!(got, expected);
    }
}

#[test]
fn json_that_cannot_be_decided_cannot_be_explained() {
    let limits = Limits::default().request_bytes(40).nesting(3);
    let program =
        loader(&[("a.sapl", "policy 'p' permit subject == 'a'")]).limits(limits).load().unwrap();
    for (json, kind) in [
        ("{", ErrorKind::Syntax),
        ("[]", ErrorKind::InvalidRequest),
        (r#"{"subject": [[[1]]]}"#, ErrorKind::Limit),
        (r#"{"subject": "a name that passes the limit on size"}"#, ErrorKind::Limit),
        (r#"{"subject": "\ud83d"}"#, ErrorKind::RefusedRequest),
    ] {
        let mut scratch = Scratch::new();
        assert_eq!(program.decide_json(json.as_bytes(), &mut scratch).unwrap_err().kind(), kind);
        assert_eq!(program.explain_json(json.as_bytes(), &mut scratch).unwrap_err().kind(), kind);
    }
}
