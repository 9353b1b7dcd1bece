//! Which finders a subscription follows, and when it speaks.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lictor::Outcome::{Deny, Indeterminate, Permit};
use lictor::stream::{Engine, Feed, Subscription, without_waiting};
use lictor::{Loader, Program, Value};

use crate::support::{DENY, PATIENCE, PERMIT, at_once, eventually, request};

/// The feeds of `<test.value(NAME)>` that are followed, by name.
#[derive(Clone, Default)]
struct Feeds(Arc<Mutex<BTreeMap<String, Feed>>>);

struct Release(Feeds, String);

impl Drop for Release {
    fn drop(&mut self) {
        self.0.0.lock().unwrap().remove(&self.1);
    }
}

impl Feeds {
    fn loader(&self, policy: &str) -> Loader {
        let feeds = self.clone();
        Loader::new().text("p.sapl", policy).live_finder(
            "test.value",
            move |_, parameters, feed| {
                let name = parameters[0].as_str().ok_or("expected a name")?.to_owned();
                assert!(feeds.0.lock().unwrap().insert(name.clone(), feed).is_none());
                Ok(Release(feeds.clone(), name))
            },
        )
    }

    fn subscribe(&self, body: &str) -> Subscription {
        let program = self.loader(&format!("{PERMIT} where {body};")).load().unwrap();
        Engine::new(program).subscribe(request("{}"))
    }

    fn send(&self, name: &str, value: impl Into<Value>) {
        self.0.lock().unwrap()[name].send(value);
    }

    fn followed(&self) -> String {
        self.0.lock().unwrap().keys().cloned().collect()
    }
}

#[test]
fn it_speaks_once_the_finder_has_a_value_and_then_only_on_change() {
    let feeds = Feeds::default();
    let mut subscription = feeds.subscribe(r#"<test.value("a")> > 5"#);
    assert_eq!(at_once(&mut subscription), None);
    for (value, expected) in
        [(6, Some(Permit)), (7, None), (1, Some(Deny)), (2, None), (9, Some(Permit))]
    {
        feeds.send("a", value);
        assert_eq!(at_once(&mut subscription), expected, "{value}");
    }
    drop(subscription);
    assert_eq!(feeds.followed(), "");
}

#[test]
fn finders_are_followed_only_while_they_are_reached() {
    let feeds = Feeds::default();
    let mut subscription = feeds.subscribe(r#"<test.value("a")> && <test.value("b")>"#);
    assert_eq!((at_once(&mut subscription), feeds.followed()), (None, "a".into()));
    feeds.send("a", true);
    assert_eq!((at_once(&mut subscription), feeds.followed()), (None, "ab".into()));
    feeds.send("b", true);
    assert_eq!(at_once(&mut subscription), Some(Permit));
    feeds.send("a", false);
    assert_eq!((at_once(&mut subscription), feeds.followed()), (Some(Deny), "a".into()));
}

#[test]
fn a_finder_is_followed_anew_when_its_argument_changes() {
    let feeds = Feeds::default();
    let mut subscription = feeds.subscribe(r#"<test.value(<test.value("a")>)>"#);
    at_once(&mut subscription);
    for (name, value, outcome) in [("x", true, Permit), ("y", false, Deny)] {
        feeds.send("a", name);
        assert_eq!(at_once(&mut subscription), None);
        feeds.send(name, value);
        assert_eq!(
            (at_once(&mut subscription), feeds.followed()),
            (Some(outcome), format!("a{name}"))
        );
    }
}

#[test]
fn policies_after_the_first_applicable_one_are_not_reached() {
    let feeds = Feeds::default();
    let set = r#"set "s" first-applicable policy "1" permit where <test.value("a")>; policy "2" deny where <test.value("b")>;"#;
    let mut subscription = Engine::new(feeds.loader(set).load().unwrap()).subscribe(request("{}"));
    assert_eq!((at_once(&mut subscription), feeds.followed()), (None, "a".into()));
    feeds.send("a", true);
    assert_eq!((at_once(&mut subscription), feeds.followed()), (Some(Permit), "a".into()));
}

#[test]
fn the_head_operator_keeps_the_first_value_and_lets_go() {
    let feeds = Feeds::default();
    let mut subscription = feeds.subscribe(r#"|<test.value("a")> == <test.value("b")>"#);
    at_once(&mut subscription);
    feeds.send("a", 1);
    feeds.send("a", 2);
    assert_eq!((at_once(&mut subscription), feeds.followed()), (None, "b".into()));
    feeds.send("b", 1);
    assert_eq!(at_once(&mut subscription), Some(Permit));
}

#[test]
fn a_plain_finder_is_asked_again_unless_it_is_a_head() {
    for (head, expected) in [("|", None), ("", Some(Deny))] {
        let (feeds, calls) = (Feeds::default(), AtomicU32::new(0));
        let policy = format!(r#"{PERMIT} where <test.value("a")> > 0; {head}<test.calls> == 0;"#);
        let loader = feeds
            .loader(&policy)
            .finder("test.calls", move |_, _| Ok(calls.fetch_add(1, SeqCst).into()));
        let mut subscription = Engine::new(loader.load().unwrap()).subscribe(request("{}"));
        at_once(&mut subscription);
        feeds.send("a", 1);
        assert_eq!(at_once(&mut subscription), Some(Permit));
        feeds.send("a", 2);
        assert_eq!(at_once(&mut subscription), expected);
    }
}

#[test]
fn a_changed_obligation_is_a_changed_decision() {
    let feeds = Feeds::default();
    let program = feeds.loader(r#"policy "p" permit obligation <test.value("a")>"#).load().unwrap();
    let mut subscription = Engine::new(program).subscribe(request("{}"));
    at_once(&mut subscription);
    for value in [1, 2] {
        feeds.send("a", value);
        let answer = subscription.wait(Duration::ZERO).unwrap();
        assert_eq!(answer.obligations().next().unwrap().as_i64(), Some(value));
    }
}

#[test]
fn a_finder_that_fails_or_ends_is_an_error() {
    let feeds = Feeds::default();
    let loader = feeds.loader(r#"policy "p" permit where <test.value("a")>;"#);
    let engine =
        Engine::new(loader.text("pdp.json", r#"{"algorithm":"DENY_OVERRIDES"}"#).load().unwrap());
    let mut subscription = engine.subscribe(request("{}"));
    at_once(&mut subscription);
    feeds.send("a", true);
    assert_eq!(at_once(&mut subscription), Some(Permit));
    for (message, expected) in [("down", Some(Indeterminate)), ("still down", None)] {
        feeds.0.lock().unwrap()["a"].fail(message);
        assert_eq!(at_once(&mut subscription), expected);
    }
    subscription = engine.subscribe(request("{}"));
    assert_eq!(at_once(&mut subscription), None);
    feeds.0.lock().unwrap().clear();
    let answer = subscription.wait(Duration::ZERO).unwrap();
    assert_eq!(
        (answer.outcome(), answer.error_kind()),
        (Indeterminate, Some(lictor::ErrorKind::HostCall))
    );
}

#[test]
fn a_single_decision_waits_for_the_first_value_unless_it_may_not() {
    let feeds = Feeds::default();
    let program = feeds.loader(r#"policy "p" permit where <test.value("a")>;"#).load().unwrap();
    assert_eq!(without_waiting(|| program.is_allowed(&request("{}"))), None);
    let decision = std::thread::spawn(move || program.is_allowed(&request("{}")));
    eventually(|| feeds.followed() == "a");
    feeds.send("a", true);
    assert!(decision.join().unwrap());
    assert_eq!(feeds.followed(), "");
}

#[test]
fn multi_subscriptions_give_one_by_one_and_all_together() {
    let feeds = Feeds::default();
    let engine = Engine::new(
        feeds.loader(r#"policy "p" permit where <test.value(subject)>;"#).load().unwrap(),
    );
    let requests =
        |names: [&str; 2]| names.map(|name| request(&format!(r#"{{"subject":"{name}"}}"#)));
    let (mut each, mut all) =
        (engine.subscribe_many(requests(["a", "b"])), engine.subscribe_many(requests(["c", "d"])));
    let mut one =
        || each.wait(Duration::ZERO).map(|(position, answer)| (position, answer.outcome()));
    assert_eq!(one(), None);
    feeds.send("b", true);
    assert_eq!([one(), one()], [Some((1, Permit)), None]);

    let mut outcomes = || {
        all.wait_all(Duration::ZERO).map(|all| Vec::from_iter(all.iter().map(|it| it.outcome())))
    };
    assert_eq!(outcomes(), None);
    feeds.send("c", true);
    assert_eq!(outcomes(), None);
    feeds.send("d", false);
    assert_eq!([outcomes(), outcomes()], [Some(vec![Permit, Deny]), None]);
    engine.replace(Program::from_text("p.sapl", DENY).unwrap());
    assert_eq!((outcomes(), feeds.followed()), (Some(vec![Deny, Deny]), "ab".into()));
}

#[test]
fn a_task_is_woken_by_a_new_program() {
    let engine = Engine::new(Program::from_text("p.sapl", PERMIT).unwrap());
    let mut subscription = engine.subscribe(request("{}"));
    assert_eq!(at_once(&mut subscription), Some(Permit));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let (sender, answers) = std::sync::mpsc::channel();
    runtime.spawn(async move {
        engine.replace(Program::from_text("p.spdl", "grant user ann read news").unwrap())
    });
    std::thread::spawn(move || sender.send(runtime.block_on(subscription.changed())));
    assert_eq!(answers.recv_timeout(PATIENCE).unwrap().outcome(), Indeterminate);
}
