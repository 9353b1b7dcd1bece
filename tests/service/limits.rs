use std::io::{Read, Write};

use serde_json::{Value as Json, json};

use crate::support::{ANN_READS, PERMIT, Service, eventually, message};

const FILES: [(&str, &str); 1] = [("p.sapl", PERMIT)];

fn many(count: usize) -> Json {
    (0..count)
        .map(|id| (id.to_string(), json!({"subject": 1, "action": 1, "resource": 1})))
        .collect()
}

#[test]
fn a_body_is_bounded_whether_or_not_its_length_is_told() {
    let service = Service::start(&FILES, &["--max-body", "100"]);
    assert_eq!(service.post("/v1/decide", format!("{ANN_READS:100}")).status, 200);
    service.post("/v1/decide", format!("{ANN_READS:101}")).expect_refusal(413, "at most 100 bytes");
    let head = "POST /v1/decide HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n";
    service
        .send(&format!("{head}65\r\n{ANN_READS:101}\r\n0\r\n\r\n"))
        .expect_refusal(413, "at most 100 bytes");
}

#[test]
fn a_batch_is_bounded_in_items_and_in_what_they_come_to() {
    let service = Service::start(&FILES, &["--max-batch", "30", "--max-body", "2000"]);
    assert_eq!(service.post("/api/pdp/multi-decide-all-once", many(30)).status, 200);
    service.post("/api/pdp/multi-decide", many(31)).expect_refusal(413, "at most 30 items");
    service
        .post("/access/v1/evaluations", json!({"evaluations": vec![json!({}); 31]}))
        .expect_refusal(413, "at most 30 items");
    let shared = json!({"context": {"a": "a".repeat(1500)}, "evaluations": vec![json!({}); 30]});
    service.post("/access/v1/evaluations", shared).expect_refusal(413, "written out");
}

#[test]
fn open_streams_are_bounded_and_give_their_places_back() {
    let service = Service::start(&FILES, &["--max-streams", "3"]);
    let streams = (
        service.post("/api/pdp/multi-decide", many(2)),
        service.post("/api/pdp/decide", ANN_READS),
    );
    let refused = service.post("/api/pdp/decide", ANN_READS);
    assert_eq!(refused.header("retry-after"), Some("1"));
    refused.expect_refusal(503, "at most 3");
    assert_eq!(service.post("/api/pdp/decide-once", ANN_READS).status, 200);
    drop(streams);
    eventually(|| service.post("/api/pdp/multi-decide", many(3)).status == 200);
}

#[test]
fn a_client_that_is_slow_to_send_is_cut_off() {
    let service = Service::start(&FILES, &["--client-timeout", "2"]);
    let mut headless = service.connect();
    headless.write_all(b"POST /v1/decide HTTP/1.1\r\n").unwrap();
    service
        .send(message("POST /v1/decide", "", "{}").trim_end_matches('}'))
        .expect_refusal(408, "in time");
    assert_eq!(headless.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_client_that_does_not_read_is_cut_off() {
    let policy = r#"policy "p" permit obligation <time.now(1)> transform resource"#;
    let service = Service::start(&[("p.sapl", policy)], &["--client-timeout", "2"]);
    let stream = service.post(
        "/api/pdp/decide",
        json!({"subject": 1, "action": 1, "resource": "a".repeat(500_000)}),
    );
    assert_eq!(stream.status, 200);
    eventually(|| service.metric("lictor_open_subscriptions") == 0);
}
