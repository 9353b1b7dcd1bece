//! The routes of no language, the decision log, and stopping.

use serde_json::{Value as Json, json};

use crate::support::{ANN_READS, PERMIT, Service, eventually};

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
fn the_decision_log_holds_names_and_no_secrets() {
    let service = Service::start(
        &[("p.sapl", r#"policy "p" permit transform subject"#)],
        &["--decision-log", "log"],
    );
    let request = json!({
        "subject": {"id": "ann", "password": "SECRET", "name": "eyJSECRET"},
        "action": "Bearer SECRET",
        "resource": "https://ann:SECRET@localhost/news?key=SECRET",
        "environment": "SECRET",
        "secrets": "SECRET",
    });
    service.post_with("/api/pdp/decide-once", "authorization: Bearer SECRET\r\n", &request).json();
    service.post("/api/pdp/decide", &request).event();
    let log = || std::fs::read_to_string(service.path("log")).unwrap();
    eventually(|| log().matches('\n').count() == 2);
    assert!(!log().contains("SECRET"), "{}", log());
    let line: Json = serde_json::from_str(log().lines().next().unwrap()).unwrap();
    let names = json!([line["subject"]["id"], line["resource"], line["outcome"], line["policies"]]);
    assert_eq!(names, json!(["ann", "https://localhost/news", "permit", ["./p.sapl:1 (p)"]]));
}

#[cfg(unix)]
fn terminate(service: &Service) {
    let command = format!("kill -TERM {}", service.process.id());
    assert!(std::process::Command::new("sh").args(["-c", &command]).status().unwrap().success());
}

#[cfg(unix)]
#[test]
fn stopping_ends_streams_and_finishes_what_is_under_way() {
    use std::io::{Read, Write};
    let mut service = Service::start(&[("p.sapl", PERMIT)], &[]);
    let (stream, mut slow) = (service.post("/api/pdp/decide", ANN_READS), service.connect());
    let request = crate::support::message("POST /v1/decide", "expect: 100-continue\r\n", "{}");
    slow.write_all(request.trim_end_matches("{}").as_bytes()).unwrap();
    slow.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    terminate(&service);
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
    terminate(&service);
    eventually(|| service.get("/ready").status == 503);
    assert_eq!(
        [service.get("/health").status, service.post("/v1/decide", "{}").status],
        [200, 200]
    );
}
