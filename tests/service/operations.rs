//! The routes of no language, and stopping.

use serde_json::{Value as Json, json};

use crate::support::{ANN_READS, PERMIT, Service, credential, eventually, message};

#[test]
fn py_abac_and_peel_take_their_own_requests() {
    let policy =
        json!({"uid": "1", "effect": "allow", "targets": {"subject_id": "ann"}, "rules": {}});
    let service = Service::start(&[("p.json", &policy.to_string())], &[]);
    for (name, expected) in [("ann", true), ("bob", false)] {
        let request =
            json!({"subject": {"id": name}, "resource": {"id": "r"}, "action": {"id": "a"}});
        assert_eq!(service.post("/v1/decide", request).json(), json!({"allowed": expected}));
    }
    service.post("/api/pdp/decide", ANN_READS).expect_refusal(404, "SAPL");
    let service = Service::start(&[("p.peel", "*permit(*gt(*dyn(*key(age)), #int(17)))")], &[]);
    assert_eq!(
        service.post("/v1/decide", json!({"request": {"age": 18}})).json()["result"],
        "permit"
    );
}

#[test]
fn requests_and_decisions_are_counted() {
    let service = Service::start(&[("p.sapl", PERMIT)], &[]);
    assert_eq!(
        [ANN_READS, ANN_READS, "["].map(|body| service.post("/v1/decide", body).status),
        [200, 200, 400]
    );
    service.get("/v1/decide").expect_refusal(405, "method");
    service.get("/v2").expect_refusal(404, "no such route");
    for (name, count) in [
        (r#"lictor_requests_total{route="/v1/decide",status="400"}"#, 1),
        (r#"lictor_request_duration_seconds_bucket{route="/v1/decide",le="+Inf"}"#, 3),
        (r#"lictor_decisions_total{outcome="permit"}"#, 2),
    ] {
        assert_eq!(service.metric(name), count, "{name}");
    }
}

#[test]
fn every_reply_has_the_request_id() {
    let ((line, secret), id) = (credential("shop"), "x-request-id: r 1\r\n");
    let options = ["--credentials", "clients", "--max-body", "99", "--client-timeout", "3"];
    let service = Service::start(&[("p.sapl", PERMIT), ("clients", &line)], &options);
    let known = format!("{id}authorization: Bearer {secret}\r\n");
    for (request, status) in [
        (message("GET /health", id, ""), 200),
        (message("POST /api/pdp/decide", &known, ANN_READS), 200),
        (message("POST /v1/decide", &known, "["), 400),
        (message("POST /v1/decide", id, "{}"), 401),
        (message("POST /access/v1/search/subject", id, "{}"), 404),
        (message("PUT /access/v1/evaluation", id, "{}"), 405),
        (message("POST /v1/decide", &known, "{}").replace("{}", "{"), 408),
        (message("POST /v1/decide", &known, &" ".repeat(100)), 413),
    ] {
        let response = service.send(&request);
        assert_eq!((response.status, response.header("x-request-id")), (status, Some("r 1")));
    }
}

/// With these options only the 20 seconds of grace could end an idle connection, and they log it.
#[cfg(unix)]
#[test]
fn no_idle_connection_delays_a_stop() {
    use std::io::Write;
    let (chain, key) = crate::support::certificate();
    let files = [("p.sapl", PERMIT), ("chain", &chain), ("key", &key)];
    let whole = message("POST /v1/decide", "", "{}").replace("close", "keep-alive");
    let refused = whole.replace("length: 2", "length: 9999999");
    let half_second = format!("{whole}POST /v1");
    let starts = ["", "POST /v1", whole.trim_end_matches('}'), &whole, &half_second, &refused];
    for options in [&[][..], &crate::support::TLS_OPTIONS] {
        let mut service = Service::start(&files, &[options, &["--client-timeout", "999"]].concat());
        let open = |start: &str| {
            let mut client: Box<dyn Write> = match options {
                [] => Box::new(service.connect()),
                _ => Box::new(service.connect_in_tls(&chain)),
            };
            client.write_all(start.as_bytes()).and_then(|()| client.flush()).map(|()| client)
        };
        let (_silent, mut shaking_hands) = (service.connect(), service.connect());
        shaking_hands.write_all(if options.is_empty() { b"P" } else { b"\x16\x03" }).unwrap();
        let _idle = starts.map(|start| open(start).unwrap());
        service.signal("TERM");
        assert!(service.process.wait().unwrap().success());
        assert!(!service.final_log().contains("cut off"));
    }
}

#[cfg(unix)]
#[test]
fn a_stream_that_is_not_read_does_not_delay_a_stop() {
    let policy = r#"policy "p" permit transform resource"#;
    let mut service = Service::start(&[("p.sapl", policy)], &["--client-timeout", "999"]);
    let indexes = json!({"subjectId": 0, "actionId": 0, "resourceId": 0});
    // The one event is more than the sockets' buffers hold.
    let request = json!({
        "subjects": [1], "actions": [1], "resources": ["a".repeat(500_000)],
        "authorizationSubscriptions": Json::from_iter((0..24).map(|id| (id.to_string(), indexes.clone()))),
    });
    let _stream = service.post("/api/pdp/multi-decide-all", request);
    eventually(|| service.metric(r#"lictor_decisions_total{outcome="permit"}"#) == 24);
    service.signal("TERM");
    assert!(service.process.wait().unwrap().success());
    assert!(!service.final_log().contains("cut off"));
}

#[cfg(unix)]
#[test]
fn stopping_ends_streams_and_finishes_what_is_under_way() {
    use std::io::{Read, Write};
    let mut service = Service::start(&[("p.sapl", PERMIT)], &[]);
    let (stream, mut slow) = (service.post("/api/pdp/decide", ANN_READS), service.connect());
    let request = message("POST /v1/decide", "expect: 100-continue\r\n", "{}");
    slow.write_all(request.trim_end_matches("{}").as_bytes()).unwrap();
    slow.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    service.signal("TERM");
    assert!(stream.text().ends_with("0\r\n\r\n"));
    slow.write_all(b"{}").unwrap();
    assert_eq!(crate::support::Response::read(slow).json()["decision"], "PERMIT");
    assert!(service.process.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn while_it_drains_it_answers_but_is_not_ready() {
    let service = Service::start(&[("p.sapl", PERMIT)], &["--drain", "3600"]);
    assert_eq!(service.get("/ready").status, 200);
    service.signal("TERM");
    eventually(|| service.get("/ready").status == 503);
    assert_eq!(
        [service.get("/health").status, service.post("/v1/decide", "{}").status],
        [200, 200]
    );
}
