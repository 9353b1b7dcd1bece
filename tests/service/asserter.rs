//! Speedle's token asserter: its replies, its client certificate, and `discover`.

use std::sync::{Arc, Mutex};

use serde_json::{Value as Json, json};

use crate::mock::{Mock, ok};
use crate::speedle::{LIBRARY, ask, borrowing};
use crate::support::{Service, certificate, eventually};

const ANN: &str = r#"{"principals":[{"type":"user","name":"ann"}],"errCode":0}"#;

/// Bob may borrow, so only a failed assertion can deny this.
fn bob_with_token() -> Json {
    borrowing(
        json!({"token": "t", "tokenType": "k", "principals": [{"type": "user", "name": "bob"}]}),
    )
}

fn is_asserted(service: &Service) -> bool {
    let answer = ask(service, "is-allowed", &bob_with_token()).json();
    assert_eq!(answer["reason"], if answer["allowed"] == true { 0 } else { 2 }, "{answer}");
    answer["allowed"] == true
}

#[test]
fn a_reply_with_an_identity_that_cannot_be_read_denies() {
    let reply = Arc::new(Mutex::new(""));
    let served = Arc::clone(&reply);
    let mock = Mock::start(move |_| ok(&served.lock().unwrap()));
    let service = Service::start(&[LIBRARY], &["--asserter", &mock.url("/")]);
    for (text, expected) in [
        (r#"{"principals":[{"type":"group"}]}"#, false),
        (r#"{"principals":[{"type":"group","name":""}]}"#, false),
        (r#"{"principals":[{"type":"group","name":null}]}"#, false),
        (r#"{"principals":[{"type":"group","name":7}]}"#, false),
        (r#"{"principals":[{"type":"group","name":"a","Name":"b"}]}"#, false),
        (r#"{"principals":[{"type":"group","name":"a","idd":7}]}"#, false),
        (r#"{"principals":[{"name":"banned"}]}"#, false),
        (r#"{"principals":[{"type":"user","name":"ann"},null]}"#, false),
        (r#"{"principals":["group:banned"]}"#, false),
        (r#"{"principals":{"type":"group","name":"banned"},"errCode":0}"#, false),
        (r#"{"principals":[],"errCode":"0"}"#, false),
        (r#"{"error":"invalid token"}"#, false),
        (r#"{"errMessage":"expired"}"#, false),
        (r#"{"active":false}"#, false),
        (r#"{"principal":{"type":"user","name":"ann"}}"#, false),
        ("[]", false),
        ("null", false),
        (r#"{"errCode":0}"#, true),
        (r#"{"Principals":[{"Type":"group","Name":"staff","IDD":null}]}"#, true),
    ] {
        *reply.lock().unwrap() = text;
        assert_eq!(is_asserted(&service), expected, "{text}");
    }
}

#[test]
fn the_client_certificate_is_shown_and_can_be_renewed() {
    let (server, known, unknown) = (certificate(), certificate(), certificate());
    let mock = Mock::with_mutual_tls(&server, Some(&known.0), |_| ok(ANN));
    let url = format!("https://{}/", mock.address);
    let start = |(chain, key): &(String, String), more: &[&str]| {
        let files = [LIBRARY, ("roots.pem", &server.0), ("own.pem", chain), ("own.key", key)];
        Service::start(
            &files,
            &[&["--asserter", &url, "--asserter-roots", "roots.pem"], more].concat(),
        )
    };
    let shows = ["--asserter-certificate", "own.pem", "--asserter-key", "own.key"];
    assert!(is_asserted(&start(&known, &shows)));
    assert!(!is_asserted(&start(&known, &[])));

    let service = start(&unknown, &shows);
    assert!(!is_asserted(&service));
    service.edit("own.pem", &known.0);
    service.edit("own.key", &known.1);
    eventually(|| is_asserted(&service));

    service.edit("own.key", "half written");
    eventually(|| service.log().contains("own.key`: it holds no private key"));
    eventually(|| service.metric("lictor_renewals_stale") == 1);
    assert!(is_asserted(&service));
}

#[test]
fn discover_logs_the_asserted_user_and_the_service() {
    let mock =
        Mock::start(|request| ok(if request.contains("x-token: good") { ANN } else { "no" }));
    let options = ["--asserter", &mock.url("/"), "--discover", "--decision-log", "log"];
    let service = Service::start(&[LIBRARY], &options);
    for token in ["good", "bad"] {
        let answer =
            ask(&service, "discover", &borrowing(json!({"token": token, "tokenType": "k"})));
        assert_eq!(answer.json(), json!({"allowed": true, "reason": 5}));
    }
    let log = || std::fs::read_to_string(service.path("log")).unwrap();
    eventually(|| log().matches('\n').count() == 2);
    let lines =
        Vec::from_iter(log().lines().map(|line| serde_json::from_str::<Json>(line).unwrap()));
    assert_eq!(lines[0]["subject"], json!([{"type": "user", "name": "ann"}]));
    assert_eq!([&lines[0]["service"], &lines[1]["service"]], ["library"; 2]);
    assert!(!lines[1].to_string().contains("ann"));
}
