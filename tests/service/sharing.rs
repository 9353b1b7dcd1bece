//! Which `get`s share a call, and what a wait for a turn at the host may cause.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use lictor::Loader;
use lictor::Outcome::{self, Deny, Indeterminate, Permit};
use lictor::remote::HttpFinders;
use lictor::stream::{Engine, MultiSubscription, Subscription};
use serde_json::{Value as Json, json};

use crate::finders::{FILES, LOCKDOWN, OPEN, subscription};
use crate::mock::{Mock, ok};
use crate::support::{PATIENCE, at_once, eventually, next, request};

const SHUT: &str = r#"{"open":false}"#;
const HOUR: Duration = Duration::from_secs(3600);
/// How many calls a host gets at once.
const TURNS: usize = 64;

fn engine(files: &[(&str, &str)], mock: &Mock, timeout: Duration, interval: Duration) -> Engine {
    let finders = HttpFinders::new().allow(&mock.address).unwrap();
    let loader = Loader::new().http_finders(finders.timeout(timeout).interval(interval));
    Engine::new(files.iter().fold(loader, |it, (name, text)| it.text(*name, *text)).load().unwrap())
}

fn follow(engine: &Engine, action: &str, resource: impl Into<Json>) -> Subscription {
    engine.subscribe(request(&subscription(action, resource).to_string()))
}

fn outcomes(all: &mut MultiSubscription) -> Vec<Outcome> {
    all.wait_all(PATIENCE).unwrap().iter().map(|answer| answer.outcome()).collect()
}

#[test]
fn equal_gets_share_one_call() {
    let mock = Mock::start(|_| ok(OPEN));
    let engine = engine(&LOCKDOWN, &mock, HOUR, HOUR);
    let mut all = (0..1000).map(|_| follow(&engine, "get", mock.url("/"))).collect();
    assert_eq!((outcomes(&mut all), mock.requests().len()), (vec![Deny; 1000], 1));
}

#[test]
fn calls_that_differ_in_anything_or_have_effects_are_not_shared() {
    let mock = Mock::start(|request| ok(if request.contains("red") { OPEN } else { SHUT }));
    let (engine, url) = (engine(&FILES, &mock, HOUR, HOUR), mock.url("/"));
    let calls = [
        ("get", json!(url), false),
        ("get", json!(mock.url("/?red")), true),
        ("get", json!(format!("http://ann:1@{}/", mock.address)), false),
        ("get", json!(format!("http://ann:2@{}/", mock.address)), false),
        ("get", json!({"url": url, "headers": {"authorization": "red"}}), true),
        ("get", json!({"url": url, "headers": {"authorization": "blue"}}), false),
        ("get", json!({"url": url, "body": "red"}), true),
        ("get", json!({"url": url, "body": "blue"}), false),
        ("post", json!(url), false),
        ("post", json!(url), false),
    ];
    let mut all = calls.iter().map(|(action, it, _)| follow(&engine, action, it.clone())).collect();
    let permits = Vec::from_iter(outcomes(&mut all).into_iter().map(|it| it == Permit));
    assert_eq!(permits, Vec::from_iter(calls.iter().map(|call| call.2)));
    assert_eq!(mock.requests().len(), calls.len());
}

#[test]
fn a_newcomer_gets_no_reply_from_before_it_asked() {
    let is_open = Arc::new(AtomicBool::new(false));
    let state = Arc::clone(&is_open);
    let mock = Mock::start(move |_| ok(if state.load(SeqCst) { OPEN } else { SHUT }));
    let engine = engine(&LOCKDOWN, &mock, HOUR, HOUR);
    let mut early = follow(&engine, "get", mock.url("/"));
    assert_eq!(next(&mut early), Permit);
    is_open.store(true, SeqCst);
    assert!(
        !engine.program().is_allowed(&request(&subscription("get", mock.url("/")).to_string()))
    );
    assert_eq!(next(&mut early), Deny);
}

#[test]
fn newcomers_share_the_next_call_and_not_the_one_under_way() {
    let calls = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&calls);
    let mock = Mock::start(move |_| match count.fetch_add(1, SeqCst) {
        // The first call has its old reply only once the second is under way, which then lags.
        0 => {
            eventually(|| count.load(SeqCst) > 1);
            ok(SHUT)
        }
        _ => {
            thread::sleep(Duration::from_millis(200));
            ok(OPEN)
        }
    });
    let engine = engine(&LOCKDOWN, &mock, HOUR, HOUR);
    let mut early = follow(&engine, "get", mock.url("/"));
    assert_eq!(at_once(&mut early), None);
    eventually(|| calls.load(SeqCst) == 1);
    let mut late = (0..50).map(|_| follow(&engine, "get", mock.url("/"))).collect();
    assert_eq!((outcomes(&mut late), calls.load(SeqCst)), (vec![Deny; 50], 2));
}

#[test]
fn a_wait_for_a_turn_is_no_timeout() {
    let mock = Mock::start(|_| {
        thread::sleep(Duration::from_secs(1));
        ok(OPEN)
    });
    let engine = engine(&LOCKDOWN, &mock, Duration::from_secs(8), HOUR);
    let urls = (0..10 * TURNS).map(|number| mock.url(&format!("/{number}")));
    let mut all = urls.map(|url| follow(&engine, "get", url)).collect();
    assert_eq!(outcomes(&mut all), [Deny; 10 * TURNS]);
}

#[test]
fn a_reply_is_withdrawn_while_its_repeat_gets_no_turn() {
    let mock = Mock::start(|request| ok(SHUT).filter(|_| request.starts_with("GET / ")));
    let engine = engine(&LOCKDOWN, &mock, Duration::from_secs(2), Duration::from_millis(50));
    let mut watched = follow(&engine, "get", mock.url("/"));
    assert_eq!(next(&mut watched), Permit);
    let urls = (0..4 * TURNS).map(|number| mock.url(&format!("/{number}")));
    let mut crowd: MultiSubscription = urls.map(|url| follow(&engine, "get", url)).collect();
    crowd.wait_all(Duration::ZERO);
    assert_eq!(next(&mut watched), Indeterminate);
    drop(crowd);
    assert_eq!(next(&mut watched), Permit);
}
