//! A failure that passes leaves nothing broken behind.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use lictor::Outcome::{Deny, Indeterminate, Permit};
use lictor::remote::HttpFinders;
use lictor::stream::{Engine, Feed, Subscription};
use lictor::{Loader, Program, Request, Value};
use serde_json::json;

use crate::finders::OPEN;
use crate::mock::{Mock, ok, respond};
use crate::speedle::store;
use crate::support::{PATIENCE, PERMIT, next, request};

const FAILURES: usize = 3;

/// Fails a few times, and then never again.
fn flaky() -> impl Fn() -> Result<(), Box<dyn Error>> + Send + Sync {
    let calls = AtomicUsize::new(0);
    move || if calls.fetch_add(1, SeqCst) < FAILURES { Err("not now".into()) } else { Ok(()) }
}

fn flaky_host(reply: &'static str) -> Mock {
    let attempt = flaky();
    Mock::start(move |_| attempt().map_or_else(|_| respond("503 Busy", ""), |()| ok(reply)))
}

fn subscribe(loader: Loader, condition: &str) -> Subscription {
    let loader = loader.text("p.sapl", format!("{PERMIT} where {condition};"));
    let program = loader.text("pdp.json", r#"{"algorithm":"DENY_OVERRIDES"}"#).load().unwrap();
    Engine::new(program).subscribe(request("{}"))
}

/// The first error may have passed before the subscription is looked at.
#[track_caller]
fn recovers(mut subscription: Subscription) {
    assert!(next(&mut subscription) == Permit || next(&mut subscription) == Permit);
}

#[test]
fn a_failed_call_is_made_again_after_growing_pauses() {
    for finder in ["<http.get>", "|<http.get>", "<http.post>", "<http.delete>"] {
        let (mock, start) = (flaky_host(OPEN), Instant::now());
        let finders = HttpFinders::new().allow(&mock.address).unwrap().interval(60 * PATIENCE);
        let condition = format!(r#""{}".{finder}.open"#, mock.url("/"));
        recovers(subscribe(Loader::new().http_finders(finders), &condition));
        assert_eq!(mock.requests().len(), FAILURES + 1, "{finder}");
        assert!(start.elapsed() >= Duration::from_millis(125 + 250 + 500), "{finder}");
    }
}

#[test]
fn a_plain_finder_or_function_that_failed_is_asked_again() {
    for condition in ["<test.up>", "|<test.up>", "test.isUp()"] {
        let (finder, function) = (flaky(), flaky());
        let loader = Loader::new()
            .finder("test.up", move |_, _| finder().map(|()| Value::from(true)))
            .function("test.isUp", move |_| function().map(|()| Value::from(true)));
        recovers(subscribe(loader, condition));
    }
}

#[test]
fn a_live_finder_that_ends_in_an_error_is_started_again() {
    type Ending = fn(Feed) -> Result<(), Box<dyn Error>>;
    let endings: [Ending; 4] = [
        |_| Err("no socket".into()),
        |_| panic!("on purpose"),
        |_| Ok(()),
        |feed| feed.fail("the link broke").then_some(()).ok_or_else(|| "not followed".into()),
    ];
    for end in endings {
        let attempt = flaky();
        let loader = Loader::new().live_finder("test.up", move |_, _, feed| match attempt() {
            Ok(()) => Ok(feed.send(true)),
            Err(_) => end(feed).map(|()| false),
        });
        recovers(subscribe(loader, "<test.up>"));
    }
}

#[test]
fn the_value_of_a_finder_that_panics_does_not_stand() {
    let (sender, feeds) = mpsc::channel();
    let loader = Loader::new().live_finder("test.up", move |_, _, feed| Ok(sender.send(feed)?));
    let mut subscription = subscribe(loader, "<test.up>");
    subscription.wait(Duration::ZERO);
    let feed = feeds.recv().unwrap();
    feed.send(true);
    assert_eq!(next(&mut subscription), Permit);
    std::thread::spawn(move || panic!("on purpose, with {feed:?}")).join().unwrap_err();
    assert_eq!(next(&mut subscription), Indeterminate);
}

#[test]
fn a_function_over_http_is_called_again_and_its_error_is_not_cached() {
    let mock = flaky_host(r#"{"result":1}"#);
    let text = store(json!({"name": "Check", "funcURL": mock.url("/"), "resultCachable": true}));
    let program = Loader::new().text("store.json", text).remote_functions(None).unwrap().load();
    let request = Request::spdl().service("s").action("call").attribute("x", 1).build().unwrap();
    recovers(Engine::new(program.unwrap()).subscribe(request));
    assert_eq!(mock.requests().len(), FAILURES + 1);
}

#[test]
fn a_waker_that_panics_stops_no_alarm() {
    struct Broken(mpsc::Sender<()>);

    impl Wake for Broken {
        fn wake(self: Arc<Self>) {
            self.0.send(()).unwrap();
            panic!("on purpose");
        }
    }

    let policy = format!("{PERMIT} where <time.toggle(50, 86400000)>;");
    let engine = Engine::new(Program::from_text("p.sapl", policy).unwrap());
    let wake_of = |subscription: &mut Subscription| {
        let (sender, woken) = mpsc::channel();
        let waker = Waker::from(Arc::new(Broken(sender)));
        let first = std::pin::pin!(subscription.changed()).poll(&mut Context::from_waker(&waker));
        assert!(first.is_ready());
        woken.recv_timeout(PATIENCE)
    };
    for _ in 0..2 {
        let mut subscription = engine.subscribe(request("{}"));
        assert_eq!((wake_of(&mut subscription), next(&mut subscription)), (Ok(()), Deny));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_shortage_of_descriptors_permits_nothing_and_passes() {
    use std::io::Write;

    use crate::finders::{LOCKDOWN, subscription};
    use crate::support::{Response, Service, eventually, message};

    const DESCRIPTORS: usize = 64;
    let mock = Mock::start(|_| ok(OPEN));
    let options =
        ["--finder-host", &mock.address, "--finder-interval", "0.05", "--finder-timeout", "60"];
    let service = Service::start_after(&format!("ulimit -n {DESCRIPTORS}"), &LOCKDOWN, &options);
    let crowd = || Vec::from_iter((0..DESCRIPTORS).map(|_| service.connect()));
    let is_taken =
        |number| std::fs::read_link(format!("/proc/{}/fd/{number}", service.process.id())).is_ok();

    // First the thread for calls cannot start.
    let (mut socket, idle) = (service.connect(), crowd());
    eventually(|| (0..DESCRIPTORS).all(is_taken));
    let body = subscription("get", mock.url("/")).to_string();
    socket.write_all(message("POST /api/pdp/decide", "", &body).as_bytes()).unwrap();
    let mut stream = Response::read(socket);
    assert_eq!(stream.event()["decision"], "INDETERMINATE");
    drop(idle);
    assert_eq!(stream.event()["decision"], "DENY");

    // Then the thread runs, but gets no socket.
    let idle = crowd();
    assert_eq!(stream.event()["decision"], "INDETERMINATE");
    drop(idle);
    assert_eq!(stream.event()["decision"], "DENY");
}
