//! No identity is dropped, since a denial would go with it.

use lictor::Request;

use super::{allows, program};

const POLICIES: &str = "grant role everyone_role read doc
    deny user ann read doc
    deny group 1001 read doc
    deny entity cron read doc";

fn check(is_authzen: bool, rows: &[(&str, Result<bool, &str>)]) {
    let program = program("a.spdl", POLICIES, is_authzen);
    for (subject, expected) in rows {
        match (allows(&program, &request(subject, is_authzen)), expected) {
            (Err(error), Err(part)) => assert!(error.contains(part), "{subject}: {error}"),
            (found, _) => assert_eq!(found, expected.map_err(str::to_owned), "{subject}"),
        }
    }
}

fn request(subject: &str, is_authzen: bool) -> String {
    let rest = match is_authzen {
        true => r#""action":{"name":"read"},"resource":{"type":"page","id":"doc"}"#,
        false => r#""action":"read","resource":"doc""#,
    };
    format!(r#"{{"subject":{subject},{rest}}}"#)
}

#[test]
fn a_principal_counts_in_any_letter_case_or_is_refused() {
    let rows = [
        (r#"{"principals":[{"type":"user","name":"ben"}],"id":"session-1"}"#, Ok(true)),
        (r#"{"principals":[{"type":"robot","name":"ann"}]}"#, Ok(true)),
        (r#"{"token":"t","tokenType":"k","name":"Zed"}"#, Ok(true)),
        (r#"{"principals":null,"groups":null}"#, Ok(true)),
        (r#"{"principals":[{"type":"User","name":"ann"}]}"#, Ok(false)),
        (r#"{"principals":[{"type":"GROUP","name":"1001"}]}"#, Ok(false)),
        (r#"{"principals":[{"type":"Entity","name":"cron"}]}"#, Ok(false)),
        (r#"{"principals":[{"type":"user"}]}"#, Err("needs a `name`")),
        (r#"{"principals":[{"type":"user","id":"ann"}]}"#, Err("needs a `name`")),
        (r#"{"principals":[{"type":"user","name":null}]}"#, Err("needs a `name`")),
        (r#"{"principals":[{"type":"group","name":1001}]}"#, Err("must be a string")),
        (r#"{"principals":[{"name":"ann"}]}"#, Err("needs a `type`")),
        (r#"{"type":"user","id":"ann"}"#, Err("`type` names nobody")),
        (r#"{"id":"ann","principals":[]}"#, Err("`id` names nobody")),
        (r#"{"username":"ann"}"#, Err("`username` names nobody")),
        (
            r#"{"principals":[{"type":"group","name":"x"}],"type":"user","id":"ann"}"#,
            Err("`id` names"),
        ),
        (
            r#"{"principals":[{"type":"user","name":"ben"}],"groups":["1001"]}"#,
            Err("`groups` names"),
        ),
        (
            r#"{"principals":[{"type":"user","name":"ben","groups":["1001"]}]}"#,
            Err("`groups` names"),
        ),
        (r#"null,"user":"ann""#, Err("`user` names nobody")),
        (r#"{"groups":["1001"]}"#, Err("`groups` names nobody")),
        (r#"null,"principals":[{"type":"user","name":"ann"}]"#, Err("`principals` names nobody")),
    ];
    check(false, &rows);
    assert!(Request::spdl().user("").build().is_err());
}

#[test]
fn an_authzen_subject_counts_in_any_letter_case_or_is_refused() {
    let unreadable = Err("the subject cannot be read");
    let rows = [
        (r#"{"type":"user","id":"ben","properties":{"groups":["7"]}}"#, Ok(true)),
        (r#"{"type":"user","id":"ben","properties":{"groups":null}}"#, Ok(true)),
        (r#"{"type":"anonymous","id":""}"#, Ok(true)),
        (r#"{"type":"User","id":"ann"}"#, Ok(false)),
        (r#"{"type":"Group","id":"1001"}"#, Ok(false)),
        (r#"{"type":"service","id":"cron"}"#, Ok(false)),
        (r#"{"type":"user","id":"ben","properties":{"groups":"1001"}}"#, Ok(false)),
        (r#"{"type":"user","id":"ben","properties":{"groups":[1001]}}"#, unreadable),
        (r#"{"type":"user","id":"ben","properties":{"groups":1001}}"#, unreadable),
        (r#"{"type":"user","id":"ben","properties":{"groups":["7",null]}}"#, unreadable),
        (r#"{"type":"user","id":"ben","properties":{"groups":[{"name":"1001"}]}}"#, unreadable),
        (r#"{"type":"user","id":"ben","properties":{"groups":{"1001":true}}}"#, unreadable),
        (r#"{"type":"user","id":""}"#, unreadable),
        (r#"{"type":"","id":"ann"}"#, unreadable),
    ];
    check(true, &rows);
}

#[test]
fn groups_may_have_any_shape_where_no_language_takes_them_for_principals() {
    let program = program("a.sapl", r#"policy "p" permit 1001 in subject.properties.groups"#, true);
    let subject = r#"{"type":"user","id":"ben","properties":{"groups":[1001]}}"#;
    assert_eq!(allows(&program, &request(subject, true)), Ok(true));
}
