//! Half of a surrogate pair, which JavaScript's `slice` leaves, harms only a policy that reads it.

use lictor::Program;

use super::{abac, allows, peel, program, request, sapl, spdl};

const HALF: &str = r#""hi \ud83d""#;

#[test]
fn a_half_refuses_the_request_only_in_a_string_that_a_policy_names() {
    let files = [
        spdl("a != 'x'"),
        sapl("environment.a != 'x'"),
        abac("$.a", r#""NotEquals","value":"x""#),
        peel("*notNull(*dyn(*key(a,ENV)))"),
    ];
    for (name, text) in files {
        for program in [false, true].map(|is_authzen| program(name, &text, is_authzen)) {
            let unread = [("a", r#""y""#), ("bio", HALF), (r"\ude00", r#""\ud83d\u0041""#)];
            assert_eq!(allows(&program, &request(&program, &unread)), Ok(true), "{text}");
            let error = allows(&program, &request(&program, &[("a", HALF)])).unwrap_err();
            assert!(error.contains("half of a surrogate pair"), "{error}");
        }
    }
}

#[test]
fn different_halves_stay_different_inside_a_value_that_is_read_whole() {
    let (name, text) = sapl("environment.a == environment.b");
    let program = program(name, &text, false);
    for (other, is_same) in [(HALF, true), (r#""hi \ud83e""#, false), (r#""hi \ufffd""#, false)] {
        let [a, b] = [HALF, other].map(|text| format!(r#"{{"bio":{text}}}"#));
        assert_eq!(allows(&program, &request(&program, &[("a", &a), ("b", &b)])), Ok(is_same));
    }
}

#[test]
fn a_half_is_written_as_it_was_read() {
    let json = format!(r#"{{"\ude00":[{HALF}]}}"#);
    assert_eq!(lictor::Value::from_json(&json).unwrap().inspect(|it| it.to_string()), json);
}

#[test]
fn a_half_is_refused_in_a_principal_and_in_a_policy() {
    let program = program("a.spdl", "grant role everyone_role read doc", false);
    let subject = format!(r#"{{"principals":[{{"type":"user","name":{HALF}}}]}}"#);
    let json = format!(r#"{{"subject":{subject},"action":"read","resource":"doc"}}"#);
    assert!(allows(&program, &json).is_err());
    let (name, text) = abac("$.a", &format!(r#""Equals","value":{HALF}"#));
    assert!(Program::from_text(name, text).unwrap_err().to_string().contains("half of a"));
}
