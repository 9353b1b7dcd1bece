//! What the decision log holds, and how it bears rotation and a full disk.

use std::fs;

use serde_json::{Value as Json, json};

use crate::support::{ANN_READS, PERMIT, Service, eventually};

const FILES: [(&str, &str); 1] = [("p.sapl", PERMIT)];
const LOGGING: [&str; 2] = ["--decision-log", "log"];
const JWT: &str = "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhbm4ifQ.c2lnbmF0dXJl";

fn text(service: &Service, name: &str) -> String {
    fs::read_to_string(service.path(name)).unwrap_or_default()
}

#[track_caller]
fn await_lines(service: &Service, name: &str, count: usize) -> Vec<Json> {
    eventually(|| text(service, name).matches('\n').count() == count);
    text(service, name).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn logged_subjects(subjects: &[Json]) -> Vec<Json> {
    let service = Service::start(&FILES, &LOGGING);
    for subject in subjects {
        service.post("/v1/decide", json!({"subject": subject})).json();
    }
    await_lines(&service, "log", subjects.len()).iter().map(|it| it["subject"].clone()).collect()
}

#[test]
fn it_holds_names_and_no_secrets() {
    let service = Service::start(&[("p.sapl", r#"policy "p" permit transform subject"#)], &LOGGING);
    let request = json!({
        "subject": {"id": "ann", "password": "SECRET", "name": "eyJSECRET"},
        "action": "Bearer SECRET",
        "resource": "https://ann:SECRET@localhost/news?key=SECRET",
        "environment": "SECRET",
        "secrets": "SECRET",
    });
    service.post_with("/api/pdp/decide-once", "authorization: Bearer SECRET\r\n", &request).json();
    service.post("/api/pdp/decide", &request).event();
    let line = &await_lines(&service, "log", 2)[0];
    assert!(!text(&service, "log").contains("SECRET"));
    let names = json!([line["subject"]["id"], line["resource"], line["outcome"], line["policies"]]);
    assert_eq!(names, json!(["ann", "https://localhost/news", "permit", ["./p.sapl:1 (p)"]]));
}

#[test]
fn ordinary_names_are_kept_as_they_are() {
    let names = [
        "admin#mallory",
        "ann_corp.example#EXT#@guest.example",
        "#general",
        "who?",
        "admin?role=x",
        "HarveyJones",
        "HarveyJones.lawyer.example",
        "Basic Plan",
        "Basic Only",
        "basic user",
        "Bearer Bonds",
        "bearer of news",
        "docs/c#/what?",
        "https://localhost:8443/@ann#Admin",
        "CN=ann;author=bob",
        "zoë\n\"",
        &"n".repeat(4096),
    ];
    let subjects = [&names.map(Json::from)[..], &[json!(-7), json!(1.5), json!(true)]].concat();
    assert_eq!(logged_subjects(&subjects), subjects);
}

#[test]
fn secrets_within_names_are_hidden() {
    let (names, expected): (Vec<_>, Vec<_>) = [
        (JWT, "(hidden)"),
        (&format!("/reset/{JWT}/done"), "/reset/(hidden)/done"),
        (&format!("Bearer%20{JWT}"), "Bearer%20(hidden)"),
        ("bearer 9f2c41aa", "(hidden)"),
        ("Basic YW5uOnB3", "(hidden)"),
        ("postgres://ann:p#w@db/shop", "postgres://db/shop"),
        ("https://localhost?to=a@b", "https://localhost"),
        ("https://localhost/back#access_token=1", "https://localhost/back"),
        ("/news?sid=1", "/news"),
        ("news?api_key=1&page=2", "news?api_key=(hidden)&page=2"),
        ("host=db;Password=1", "host=db;Password=(hidden)"),
        (&"n".repeat(4100), &format!("{}(4 more bytes)", "n".repeat(4096))),
    ]
    .into_iter()
    .map(|(name, logged): (&str, &str)| (json!(name), json!(logged)))
    .unzip();
    assert_eq!(logged_subjects(&names), expected);
}

#[test]
fn a_line_never_joins_the_half_that_a_crash_left() {
    let service = Service::start(&[FILES[0], ("log", r#"{"action":"#)], &LOGGING);
    service.post("/v1/decide", ANN_READS).json();
    eventually(|| text(&service, "log").ends_with("}\n"));
    let line: Json = serde_json::from_str(text(&service, "log").lines().nth(1).unwrap()).unwrap();
    assert_eq!(line["subject"], "ann");
}

#[cfg(unix)]
#[test]
fn a_hangup_reopens_it_as_soon_as_that_can_be_done() {
    let service = Service::start(&[FILES[0], ("logs/log", "")], &["--decision-log", "logs/log"]);
    fs::rename(service.path("logs"), service.path("old")).unwrap();
    service.signal("HUP");
    service.await_log("cannot reopen");
    service.post("/v1/decide", ANN_READS).json();
    await_lines(&service, "old/log", 1);

    fs::create_dir(service.path("logs")).unwrap();
    eventually(|| service.path("logs/log").exists());
    service.post("/v1/decide", ANN_READS).json();
    await_lines(&service, "logs/log", 1);
    assert_eq!(service.metric("lictor_decision_log_lost_total"), 0);
}

#[cfg(unix)]
#[test]
fn a_hangup_does_not_end_a_service_that_has_none() {
    let mut service = Service::start(&FILES, &[]);
    service.signal("HUP");
    assert_eq!(service.get("/ready").status, 200);
    service.signal("TERM");
    assert!(service.process.wait().unwrap().success());
}

/// A limit on the size of files stands in for the full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_tears_no_line_and_each_lost_one_is_counted() {
    let service = Service::start_after("trap '' XFSZ && ulimit -f 4", &FILES, &LOGGING);
    let item = json!({"type": "user", "id": "ann", "name": "read"});
    let batch = json!({
        "subject": item, "action": item, "resource": item, "evaluations": vec![json!({}); 100],
    });
    service.post("/access/v1/evaluations", batch).json();
    let lost = || service.metric("lictor_decision_log_lost_total") as usize;
    eventually(|| text(&service, "log").matches('\n').count() + lost() == 100);
    let kept = await_lines(&service, "log", 100 - lost()).len();
    assert!((1..100).contains(&kept));

    fs::write(service.path("log"), "").unwrap();
    service.post("/v1/decide", ANN_READS).json();
    await_lines(&service, "log", 1);
    assert_eq!(lost(), 100 - kept);
}
