//! Subscriptions that follow the clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, SystemTime};

use lictor::Outcome::{self, Deny, NotApplicable, Permit};
use lictor::stream::Engine;
use lictor::{Clock, Loader, Program, Request};

use crate::support::{PERMIT, at_once, next, request};

const MILLISECOND: u64 = 1_000_000;
const SECOND: u64 = 1000 * MILLISECOND;
const HOUR: u64 = 3600 * SECOND;

/// Each step is a time, in nanoseconds since the epoch, and what is said then.
#[track_caller]
fn play(loader: Loader, request: Request, steps: &[(u64, Option<Outcome>)]) {
    let now = Arc::new(AtomicU64::new(0));
    let read = Arc::clone(&now);
    let clock =
        Clock::from_fn(0, move || SystemTime::UNIX_EPOCH + Duration::from_nanos(read.load(SeqCst)));
    let mut subscription = Engine::new(loader.clock(clock).load().unwrap()).subscribe(request);
    for &(time, expected) in steps {
        now.store(time, SeqCst);
        assert_eq!(at_once(&mut subscription), expected, "at {time}");
    }
}

#[track_caller]
fn condition(body: &str, steps: &[(u64, Option<Outcome>)]) {
    play(Loader::new().text("p.sapl", format!("{PERMIT} where {body};")), request("{}"), steps);
}

#[test]
fn instants_flip_to_the_nanosecond() {
    condition(
        r#"<time.nowIsBetween("1970-01-01T01:00:00Z", "1970-01-01T02:00:00Z")>"#,
        &[
            (0, Some(Deny)),
            (HOUR, None),
            (HOUR + 1, Some(Permit)),
            (2 * HOUR, None),
            (2 * HOUR + 1, Some(Deny)),
        ],
    );
}

#[test]
fn times_of_day_flip_every_day() {
    condition(
        r#"<time.localTimeIsBetween("09:00", "17:00")>"#,
        &[
            (0, Some(Deny)),
            (9 * HOUR - 1, None),
            (9 * HOUR, Some(Permit)),
            (17 * HOUR, None),
            (17 * HOUR + 1, Some(Deny)),
            (33 * HOUR, Some(Permit)),
        ],
    );
    condition(
        r#"<time.localTimeIsAfter("20:00")>"#,
        &[(21 * HOUR, Some(Permit)), (24 * HOUR - 1, None), (24 * HOUR, Some(Deny))],
    );
}

#[test]
fn a_toggle_counts_from_its_subscription() {
    let at = |milliseconds: u64| (7 + milliseconds) * MILLISECOND;
    condition(
        "<time.toggle(10, 30)>",
        &[
            (at(0), Some(Permit)),
            (at(9), None),
            (at(10), Some(Deny)),
            (at(39), None),
            (at(40), Some(Permit)),
        ],
    );
}

#[test]
fn the_time_ticks_at_its_interval_and_a_head_stands_still() {
    condition(
        "time.timeBetween(|<time.now>, <time.now(5000)>, \"SECONDS\") < 2",
        &[(HOUR, Some(Permit)), (HOUR + 4 * SECOND, None), (HOUR + 5 * SECOND, Some(Deny))],
    );
}

#[test]
fn other_languages_follow_the_clock_too() {
    let loader = Loader::new().text("p.spdl", "grant user ann read news if request_hour < 1");
    let request = Request::spdl().user("ann").action("read").resource("news").build().unwrap();
    play(loader, request, &[(0, Some(Permit)), (HOUR - 1, None), (HOUR, Some(NotApplicable))]);
}

#[test]
fn the_real_clock_wakes_one_who_waits() {
    let program =
        Program::from_text("p.sapl", format!("{PERMIT} where <time.toggle(50, 86400000)>;"));
    let mut subscription = Engine::new(program.unwrap()).subscribe(request("{}"));
    assert_eq!([next(&mut subscription), next(&mut subscription)], [Permit, Deny]);
}
