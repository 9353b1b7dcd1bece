//! The generated cases reach every kind of shortcut, probe, guard and check. A new kind fails these
//! tests until the grammars have a form that reaches it.

use std::collections::BTreeMap;

use lictor::unstable::{Census, Store};
use lictor::{Request, Scratch};

use super::{case_count, cases, host};

/// A kind that only one case reaches is hardly tested.
const LEAST_CASES: usize = 3;

/// The cases are those that the properties run by default. `--nocapture` shows the counts.
#[track_caller]
fn assert_all_is_reached(is_chosen: fn(&Store) -> bool, exempt: &[&str]) {
    let mut reached = BTreeMap::<String, usize>::new();
    for store in Store::all().into_iter().filter(is_chosen) {
        let mut answers = BTreeMap::<&str, usize>::new();
        for (_, case, requests) in cases(store, 1..1 + u64::from(case_count(store))) {
            let (mut census, mut scratch) = (Census::default(), Scratch::new());
            census.count(|| {
                let program = case.loader(host()).load().unwrap();
                for json in &requests {
                    let request = Request::from_json(program.format(), json);
                    let permits = request.map(|it| program.decide(&it, &mut scratch).is_permit());
                    let answer =
                        permits.map_or("malformed", |it| if it { "permit" } else { "other" });
                    *answers.entry(answer).or_default() += 1;
                }
            });
            for (kind, has_happened) in census.kinds() {
                *reached.entry(kind).or_default() += usize::from(has_happened);
            }
        }
        println!("{store}: {answers:?}");
        let tenth = answers.values().sum::<usize>() / 10;
        assert!(answers["permit"] > tenth && answers["other"] > tenth, "{store}: {answers:?}");
        assert!(answers.get("malformed").is_none_or(|it| *it < tenth), "{store}: {answers:?}");
    }
    println!("{reached:#?}");
    reached.retain(|kind, cases| *cases < LEAST_CASES && !exempt.contains(&kind.as_str()));
    assert!(reached.is_empty(), "the grammars seldom or never reach {reached:#?}");
}

#[test]
fn own_requests_reach_every_shortcut_probe_guard_and_check() {
    assert_all_is_reached(|store| matches!(store, Store::Own(_)), &[]);
}

/// An AuthZEN request names no service, so nothing routes it.
const NOT_FOR_AUTHZEN: &[&str] = &["shortcut LoneRoutes"];

#[test]
fn authzen_requests_reach_every_shortcut_probe_guard_and_check() {
    assert_all_is_reached(|store| matches!(store, Store::AuthZen(_)), NOT_FOR_AUTHZEN);
}

#[test]
fn mixed_stores_reach_every_shortcut_probe_guard_and_check() {
    assert_all_is_reached(|store| matches!(store, Store::Mixed), NOT_FOR_AUTHZEN);
}
