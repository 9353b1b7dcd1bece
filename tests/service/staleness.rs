//! No answer stands for long while its finders have no value.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use lictor::Outcome::{Indeterminate, Permit};
use lictor::remote::Client;
use lictor::stream::{Enforcer, Engine};
use lictor::{Format, Loader, Request, Value};

use crate::finders::OPEN;
use crate::mock::{Mock, ok};
use crate::support::{ANN_READS, PATIENCE, Service, at_once, eventually, next, request};

const OVERDUE: &str = "limit on the wait for finders";

/// A host that hangs while the flag is set, and a service whose finder restarts at each `tick`,
/// which is sooner than a call times out.
fn restarting(tick: u32) -> (Arc<AtomicBool>, Mock, Service) {
    let hangs = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&hangs);
    let mock = Mock::start(move |_| ok(OPEN).filter(|_| !flag.load(SeqCst)));
    let policy = format!(
        r#"policy "p" permit where {{"url": "{}", "body": <time.now({tick})>}}.<http.post>.open;"#,
        mock.url("/")
    );
    let files = [("p.sapl", &*policy), ("pdp.json", r#"{"algorithm":"DENY_OVERRIDES"}"#)];
    let service =
        Service::start(&files, &["--finder-host", &mock.address, "--finder-timeout", "3"]);
    (hangs, mock, service)
}

#[test]
fn every_stream_gives_up_on_a_finder_that_restarts_and_recovers_with_its_host() {
    let (hangs, _mock, service) = restarting(500);
    let many = format!(r#"{{"a":{ANN_READS}}}"#);
    let mut streams = [
        (service.post("/api/pdp/decide", ANN_READS), "/decision"),
        (service.post("/api/pdp/multi-decide", &many), "/decision/decision"),
        (service.post("/api/pdp/multi-decide-all", &many), "/a/decision"),
    ];
    let client = Client::new(&format!("http://{}", service.address)).unwrap();
    let mut remote = client.subscribe(request(ANN_READS));
    for (is_hanging, word, outcome) in [
        (false, "PERMIT", Permit),
        (true, "INDETERMINATE", Indeterminate),
        (false, "PERMIT", Permit),
    ] {
        hangs.store(is_hanging, SeqCst);
        for (stream, pointer) in &mut streams {
            eventually(|| stream.event().pointer(pointer).unwrap() == word);
        }
        eventually(|| next(&mut remote) == outcome);
    }
}

#[test]
fn a_first_answer_comes_though_its_finder_restarts_for_ever() {
    let (hangs, _mock, service) = restarting(100);
    hangs.store(true, SeqCst);
    let answers = service.post("/api/pdp/multi-decide-all-once", format!(r#"{{"a":{ANN_READS}}}"#));
    assert_eq!(answers.json()["a"]["decision"], "INDETERMINATE");
}

#[test]
fn new_policies_do_not_prolong_a_wait_and_no_algorithm_makes_a_permit_of_it() {
    let (is_silent, feeds) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(Vec::new())));
    let (flag, kept) = (Arc::clone(&is_silent), Arc::clone(&feeds));
    let loader = Loader::new()
        .text("p.sapl", r#"policy "p" deny where <test.alarm>;"#)
        .text("pdp.json", r#"{"algorithm":"PERMIT_UNLESS_DENY"}"#)
        .format(Format::AuthZen)
        .live_finder("test.alarm", move |_, _, feed| {
            if !flag.load(SeqCst) {
                feed.send(false);
            }
            kept.lock().unwrap().push(feed);
            Ok(())
        });
    let engine = Engine::new(loader.clone().load().unwrap());
    let json = r#"{"subject":{"type":"user","id":"ann"},"action":{"name":"read"},"resource":{"type":"doc","id":"1"}}"#;
    let mut subscription = engine.subscribe(Request::from_json(Format::AuthZen, json).unwrap());
    assert_eq!(at_once(&mut subscription), Some(Permit));

    is_silent.store(true, SeqCst);
    let mut answer = None;
    eventually(|| {
        engine.replace(loader.clone().load().unwrap());
        answer = subscription.wait(std::time::Duration::ZERO);
        answer.is_some()
    });
    let answer = answer.unwrap();
    assert!(answer.outcome() == Indeterminate && answer.error().unwrap().contains(OVERDUE));
    assert!(answer.to_string().starts_with(r#"{"decision":false"#), "{answer}");
    assert!(Enforcer::new().enforce(&answer, Value::NULL).is_err());

    feeds.lock().unwrap().last().unwrap().send(false);
    assert!(subscription.wait(PATIENCE).unwrap().is_permit());
}

#[test]
fn a_finder_that_never_speaks_makes_no_permit_of_a_single_decision_or_a_first_answer() {
    let program = Loader::new()
        .text("p.sapl", r#"policy "p" deny where <test.alarm>;"#)
        .text("pdp.json", r#"{"algorithm":"PERMIT_UNLESS_DENY"}"#)
        .live_finder("test.alarm", |_, _, feed| Ok(feed))
        .load()
        .unwrap();
    let mut subscription = Engine::new(program.clone()).subscribe(request("{}"));
    assert_eq!(at_once(&mut subscription), None);
    let mut scratch = lictor::Scratch::new();
    let decision = program.decide_json(b"{}", &mut scratch).unwrap();
    assert_eq!([decision.outcome(), next(&mut subscription)], [Indeterminate; 2]);
}
