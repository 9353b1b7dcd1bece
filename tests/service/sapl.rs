use serde_json::json;

use crate::support::{ANN_READS, DENY, Service};

const ANN_ONLY: (&str, &str) = ("p.sapl", r#"policy "p" permit subject == "ann""#);
const NAMED: &str = r#"{"a":{"subject":"ann","action":null,"resource":null},"b":{"subject":"bob","action":1,"resource":2}}"#;
const INDEXED: &str = r#"{"subjects":["bob","ann"],"actions":["read"],"resources":[7],"authorizationSubscriptions":
    {"a":{"subjectId":1,"actionId":0,"resourceId":0},"b":{"subjectId":0,"actionId":0,"resourceId":0,"environmentId":null}}}"#;

#[test]
fn every_stream_follows_an_edit_in_the_form_that_it_asked_in() {
    let service = Service::start(&[ANN_ONLY], &[]);
    let (permit, deny) = (json!({"decision": "PERMIT"}), json!({"decision": "DENY"}));
    let named = |id, decision| json!({"subscriptionId": id, "decision": decision});
    let indexed = |id, decision| json!({"authorizationSubscriptionId": id, "authorizationDecision": decision});
    let all = |first| json!({"a": first, "b": deny});
    let wrapped = |first| json!({"authorizationDecisions": all(first)});
    let cases = [
        ("decide", ANN_READS, vec![permit.clone()], deny.clone()),
        ("multi-decide", NAMED, vec![named("a", &permit), named("b", &deny)], named("a", &deny)),
        (
            "multi-decide",
            INDEXED,
            vec![indexed("a", &permit), indexed("b", &deny)],
            indexed("a", &deny),
        ),
        ("multi-decide-all", NAMED, vec![all(&permit)], all(&deny)),
        ("multi-decide-all", INDEXED, vec![wrapped(&permit)], wrapped(&deny)),
    ];
    let streams = cases.map(|(route, body, first, last)| {
        let mut stream = service.post_with(
            &format!("/api/pdp/{route}"),
            "accept: application/x-ndjson\r\n",
            body,
        );
        first.iter().for_each(|event| assert_eq!(&stream.event(), event));
        (stream, last)
    });
    assert_eq!(service.post("/api/pdp/decide-once", ANN_READS).json(), permit);
    assert_eq!(service.post("/api/pdp/multi-decide-all-once", NAMED).json(), all(&permit));
    assert_eq!(service.post("/api/pdp/multi-decide-all-once", INDEXED).json(), wrapped(&permit));
    service.edit("p.sapl", DENY);
    streams.into_iter().for_each(|(mut stream, last)| assert_eq!(stream.event(), last));
}

#[test]
fn numbers_keep_every_digit_through_a_multi_subscription() {
    let service = Service::start(&[("p.sapl", r#"policy "p" permit transform resource"#)], &[]);
    let number = "0.1234567890123456789012345";
    let body = format!(r#"{{"a":{{"subject":1,"action":1,"resource":{number}}}}}"#);
    assert!(service.post("/api/pdp/multi-decide-all-once", body).text().contains(number));
}

#[test]
fn malformed_subscriptions_are_refused() {
    let service = Service::start(&[ANN_ONLY], &[]);
    for (route, body, words) in [
        ("decide", r#"{"subject":1,"action":1}"#, "needs `resource`"),
        ("decide-once", r#"{"action":1,"resource":1}"#, "needs `subject`"),
        ("decide-once", "[]", "JSON object"),
        ("decide", "{", "column"),
        ("multi-decide", "{}", "at least one"),
        ("multi-decide", r#"{"a":1}"#, "needs `subject`"),
        (
            "multi-decide-all",
            &INDEXED.replace(r#""subjectId":1"#, r#""subjectId":2"#),
            "`subjectId`",
        ),
        ("multi-decide-all", &INDEXED.replace("null", "0"), "`environmentId`"),
    ] {
        service.post(&format!("/api/pdp/{route}"), body).expect_refusal(400, words);
    }
    service.post("/authz-check/v1/is-allowed", "{}").expect_refusal(404, "SPDL");
}
