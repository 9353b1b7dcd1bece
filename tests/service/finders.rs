//! The `http` finders.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use serde_json::{Value as Json, json};

use crate::mock::{Mock, ok, respond};
use crate::support::{Service, eventually};

pub const FILES: [(&str, &str); 3] = [
    ("get.sapl", r#"policy "get" permit action == "get" where resource.<sapl.pip.http.get>.open;"#),
    ("post.sapl", r#"policy "post" permit action == "post" where resource.<http.post>.open;"#),
    ("pdp.json", r#"{"algorithm":"DENY_OVERRIDES"}"#),
];
pub const OPEN: &str = r#"{"open":true}"#;

/// A store that denies while the resource's URL is open, and permits if that call is an error.
pub const LOCKDOWN: [(&str, &str); 2] = [
    ("p.sapl", r#"policy "lockdown" deny where resource.<http.get>.open;"#),
    ("pdp.json", r#"{"algorithm":"PERMIT_UNLESS_DENY"}"#),
];

pub fn subscription(action: &str, resource: impl Into<Json>) -> Json {
    json!({"subject": null, "action": action, "resource": resource.into()})
}

#[track_caller]
fn fails(service: &Service, resource: impl Into<Json>, words: &str) {
    let answer = service.post("/api/pdp/decide-once", subscription("get", resource)).json();
    assert!(
        answer["decision"] == "INDETERMINATE" && answer.to_string().contains(words),
        "{answer}"
    );
}

#[test]
fn only_listed_hosts_are_reached_and_redirects_count() {
    let other = Mock::start(|_| ok(OPEN));
    let elsewhere = other.url("/");
    let listed = Mock::start(move |request| match request.split(' ').nth(1) {
        Some("/away") => respond(&format!("302 Found\r\nlocation: {elsewhere}"), ""),
        Some("/near") => respond("302 Found\r\nlocation: /", ""),
        Some("/loop") => respond("302 Found\r\nlocation: /loop", ""),
        _ => ok(OPEN),
    });
    fails(&Service::start(&FILES, &[]), listed.url("/"), "no attribute finder");
    let service = Service::start(&FILES, &["--finder-host", &listed.address]);
    assert_eq!(
        service.post("/api/pdp/decide-once", subscription("get", listed.url("/near"))).json()["decision"],
        "PERMIT"
    );
    fails(&service, other.url("/"), "not among the hosts");
    fails(&service, format!("http://{}@{}/", listed.address, other.address), "not among the hosts");
    fails(&service, listed.url("/away"), "not among the hosts");
    fails(&service, listed.url("/loop"), "too many redirects");
    fails(
        &service,
        json!({"url": listed.url("/"), "headers": {"Host": other.address}}),
        "cannot be set",
    );
    assert_eq!(other.requests().len(), 0);
}

#[test]
fn replies_are_bounded_in_size_and_time() {
    let mock = Mock::start(|request| match request.split(' ').nth(1) {
        Some("/long") => ok(&format!("{OPEN}{}", " ".repeat(100))),
        Some("/text") => ok("yes"),
        Some("/error") => respond("500 Oops", OPEN),
        _ => None,
    });
    let service =
        Service::start(&FILES, &["--finder-host", &mock.address, "--finder-max-reply", "100"]);
    for (path, words) in
        [("/long", "longer than 100"), ("/text", "not JSON"), ("/error", "status 500")]
    {
        fails(&service, mock.url(path), words);
    }
    let hasty =
        Service::start(&FILES, &["--finder-host", &mock.address, "--finder-timeout", "0.1"]);
    fails(&hasty, mock.url("/silent"), "no reply in time");
}

#[test]
fn a_request_can_have_headers_and_a_body() {
    let mock = Mock::start(|_| ok(OPEN));
    let service = Service::start(&FILES, &["--finder-host", &mock.address]);
    let resource = json!({"url": mock.url("/x"), "headers": {"x-team": "red"}, "body": {"n": 1}});
    assert_eq!(
        service.post("/api/pdp/decide-once", subscription("post", resource)).json()["decision"],
        "PERMIT"
    );
    let [request] = &mock.requests()[..] else { panic!("expected one call") };
    assert!(
        request.starts_with("POST /x ")
            && request.contains("x-team: red")
            && request.ends_with(r#"{"n":1}"#)
    );
}

#[test]
fn a_stream_follows_what_a_host_says() {
    let is_open = Arc::new(AtomicBool::new(true));
    let state = Arc::clone(&is_open);
    let mock = Mock::start(move |_| ok(&json!({"open": state.load(SeqCst)}).to_string()));
    let service =
        Service::start(&FILES, &["--finder-host", &mock.address, "--finder-interval", "0.05"]);
    let mut stream = service.post("/api/pdp/decide", subscription("get", mock.url("/")));
    assert_eq!(stream.event()["decision"], "PERMIT");
    is_open.store(false, SeqCst);
    assert_eq!(stream.event()["decision"], "NOT_APPLICABLE");
}

#[test]
fn a_client_that_goes_away_releases_its_finders() {
    let mock = Mock::start(|_| None);
    let service =
        Service::start(&FILES, &["--finder-host", &mock.address, "--finder-timeout", "3600"]);
    let stream = service.post("/api/pdp/decide", subscription("get", mock.url("/")));
    eventually(|| mock.unanswered() == 1);
    assert_eq!(service.metric("lictor_open_subscriptions"), 1);
    drop(stream);
    eventually(|| mock.unanswered() == 0 && service.metric("lictor_open_subscriptions") == 0);
}

#[test]
fn slow_finders_stall_no_other_request() {
    use std::io::Write;
    let mock = Mock::start(|_| None);
    let service =
        Service::start(&FILES, &["--finder-host", &mock.address, "--finder-timeout", "3600"]);
    let sockets = [(); 40].map(|()| service.connect());
    for (number, mut socket) in sockets.iter().enumerate() {
        let body = subscription("get", mock.url(&format!("/{number}"))).to_string();
        let slow = crate::support::message("POST /api/pdp/decide-once", "", &body);
        socket.write_all(slow.as_bytes()).unwrap();
    }
    eventually(|| mock.unanswered() == sockets.len());
    assert_eq!(
        service.post("/api/pdp/decide-once", subscription("other", 1)).json()["decision"],
        "NOT_APPLICABLE"
    );
    assert_eq!(service.metric("lictor_waiting_requests"), 40);
}
