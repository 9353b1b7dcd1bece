//! Bodies and files as people save them, and keys that a body repeats.

use std::io::Write;

use serde_json::{Value as Json, json};

use crate::mock::{Mock, ok};
use crate::support::{
    ANN_READS, PERMIT, Response, Service, certificate, credential, eventually, folder, message,
};

const ANN_ONLY: (&str, &str) = ("a.spdl", "grant user ann read news");

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn post_bytes(service: &Service, route: &str, body: &[u8]) -> Response {
    let head = message(&format!("POST {route}"), "", &" ".repeat(body.len()));
    let mut socket = service.connect();
    socket.write_all(&[head.trim_end_matches(' ').as_bytes(), body].concat()).unwrap();
    Response::read(socket)
}

fn subject(name: &str) -> Json {
    json!({"principals": [{"type": "user", "name": name}]})
}

fn first_logged(service: &Service) -> Json {
    let log = || std::fs::read_to_string(service.path("log")).unwrap();
    eventually(|| log().ends_with('\n'));
    serde_json::from_str(log().lines().next().unwrap()).unwrap()
}

#[test]
fn a_body_may_have_a_mark_or_be_in_utf16() {
    let service = Service::start(&[ANN_ONLY], &[]);
    let request = json!({"subject": subject("ann"), "action": "read", "resource": "news"});
    for body in [format!("\u{feff}{request:#}\r\n").into_bytes(), utf16(&request.to_string())] {
        assert_eq!(post_bytes(&service, "/v1/decide", &body).json()["allowed"], true);
        let diagnosis = post_bytes(&service, "/authz-check/v1/diagnose", &body).json();
        assert_eq!(diagnosis["requestContext"], request);
    }
    post_bytes(&service, "/v1/decide", b"{\"action\": \"\xe9\"}").expect_refusal(400, "code page");
}

#[test]
fn credentials_and_certificates_may_be_in_utf16() {
    let ((line, secret), (chain, key), files) = (credential("shop"), certificate(), folder(&[]));
    let [clients, chain, key] = [("clients", line), ("chain", chain), ("key", key)].map(|it| {
        let path = files.path().join(it.0);
        std::fs::write(&path, utf16(&it.1.replace('\n', "\r\n"))).unwrap();
        path.display().to_string()
    });
    let service = Service::start(&[("p.sapl", PERMIT)], &["--credentials", &clients]);
    let header = format!("authorization: Bearer {secret}\r\n");
    assert_eq!(service.post_with("/v1/decide", &header, ANN_READS).status, 200);
    let service =
        Service::start(&[("p.sapl", PERMIT)], &["--tls-certificate", &chain, "--tls-key", &key]);
    assert!(service.log().contains("listening on https"));
}

#[test]
fn a_store_that_starts_with_a_blank_line_keeps_its_functions() {
    let mock = Mock::start(|_| ok(r#"{"result":true}"#));
    let store = json!({
        "functions": [{"name": "Check", "funcURL": mock.url("/")}],
        "services": [{"name": "s", "policies": [{"effect": "grant", "condition": "Check(1)"}]}],
    });
    let service = Service::start(&[("store.json", &format!("\r\n{store}"))], &[]);
    assert_eq!(service.post("/v1/decide", json!({"serviceName": "s"})).json()["allowed"], true);
}

#[test]
fn the_asserter_the_header_and_the_log_see_the_subject_that_counts() {
    let mock = Mock::start(|_| ok(&subject("bob").to_string()));
    let service =
        Service::start(&[ANN_ONLY], &["--decision-log", "log", "--asserter", &mock.url("/")]);
    let (ann, other) = (subject("ann"), json!({"token": "t", "tokenType": "corp"}));
    let body = format!(
        r#"{{"subject":{other},"SUBJECT":{other},"subject":{ann},"Action":"read","resource":"news"}}"#
    );
    let response = service.post("/authz-check/v1/is-allowed", body);
    assert_eq!(response.header("speedle-principals"), Some("ann"));
    assert_eq!((&response.json()["allowed"], mock.requests().len()), (&json!(true), 0));
    let logged = first_logged(&service);
    assert_eq!((&logged["subject"], &logged["action"]), (&ann["principals"], &json!("read")));
}

#[test]
fn the_last_of_a_repeated_key_counts_on_every_route() {
    let policy = r#"policy "p" permit subject.id == "ann""#;
    let service = Service::start(&[("p.sapl", policy)], &["--decision-log", "log"]);
    let request = r#"{"subject": {"type": "user", "id": "bob"}, "action": {"name": "read"},
        "subject": {"type": "user", "id": "bob", "id": "ann", "ID": "cy"}, "SUBJECT": "cy",
        "resource": {"type": "page", "id": "news"}}"#;
    for route in ["/v1/decide", "/api/pdp/decide-once"] {
        assert_eq!(service.post(route, request).json()["decision"], "PERMIT");
    }
    assert_eq!(first_logged(&service)["subject"]["id"], "ann");
    assert_eq!(service.post("/api/pdp/decide", request).event()["decision"], "PERMIT");
    let many = format!(r#"{{"a": {ANN_READS}, "a": {request}}}"#);
    let answers = service.post("/api/pdp/multi-decide-all-once", many).json();
    assert_eq!(answers, json!({"a": {"decision": "PERMIT"}}));
    assert_eq!(service.post("/access/v1/evaluation", request).json()["decision"], true);
    let batch =
        service.post("/access/v1/evaluations", format!(r#"{{"evaluations": [{request}]}}"#));
    assert_eq!(batch.json()["evaluations"][0]["decision"], true);
}
