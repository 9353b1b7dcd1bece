//! Large inputs load and decide, and those past a limit fail closed. Cost is counted in steps.

use lictor::{Limits, Loader};

use super::{PERMIT, error, program, store};
use crate::support::{answer, on_small_stack};

const REQUEST: &str = r#"{"subject": {"name": "ann", "roles": ["a", "b"]}, "action": "read",
    "resource": {"type": "doc", "amount": 5}}"#;

const OTHERS: &[&str] = &[
    "action == 'act#'",
    "action == 'read' & resource.type == 'type#'",
    "resource.amount < 100 & action == 'act#'",
    "action == 'act#' | action == 'other#'",
    "action in ['act#', 'other#']",
    "'role#' in subject.roles",
    "resource.type =~ 'type#/.*'",
    "resource.amount == 1#.0",
];

fn others(target: &str) -> impl Iterator<Item = String> {
    let policy = format!("policy 'p#' deny {target}\n");
    (0..1000).map(move |number| policy.replace('#', &number.to_string()))
}

fn within_steps(steps: usize, loader: Loader) -> String {
    answer(&loader.limits(Limits::default().steps(steps)).load().unwrap(), REQUEST)
}

#[test]
fn cost_follows_the_documents_that_can_match() {
    for target in OTHERS.iter().chain(&["where action == 'act#' && <time.now> != 1;"]) {
        let loader =
            (0..).zip(others(target)).fold(store("policy 'p' permit"), |loader, (at, text)| {
                loader.text(format!("{at}.sapl"), text)
            });
        assert_eq!(within_steps(40, loader), PERMIT, "{target}");
    }
}

#[test]
fn cost_follows_the_policies_of_a_set_that_can_match() {
    let algorithms = ["first-applicable", "only-one-applicable", "permit-unless-deny"];
    for (target, algorithm) in OTHERS.iter().zip(algorithms.iter().cycle()) {
        let policies = String::from_iter(others(target));
        let set = format!("set 's' {algorithm} var x = [action]; {policies} policy 'p' permit");
        assert_eq!(within_steps(60, store(&set)), PERMIT, "{algorithm}: {target}");
    }
}

#[test]
fn a_set_whose_target_cannot_match_costs_nothing() {
    let loader = (0..1000).fold(store("policy 'p' permit"), |loader, number| {
        let set =
            format!("set 's{number}' deny-unless-permit for action == {number} policy 'p' deny");
        loader.text(format!("{number}.sapl"), set)
    });
    assert_eq!(within_steps(20, loader), PERMIT);
}

#[test]
fn the_index_keeps_the_error_of_a_target_that_is_for_another_action() {
    let policies = String::from_iter(others("action == 'act#' & resource.amount < 100"));
    let program = program(&format!("set 's' first-applicable {policies} policy 'p' permit"));
    assert_eq!(answer(&program, REQUEST), PERMIT);
    assert!(error(&program, r#"{"action": "read"}"#).contains("expected a number"));
}

#[test]
fn long_flat_expressions_are_not_deep() {
    on_small_stack(|| {
        for (item, operator, tail) in [
            ("resource.amount", " + ", " == 25000"),
            ("resource.amount > 1", " & ", ""),
            ("action == 1", " || ", " || true"),
            ("var x = [action]", "; ", ""),
        ] {
            let body = vec![item; 5000].join(operator);
            let program = program(&format!("policy 'p' permit where {body}{tail};"));
            assert_eq!(answer(&program, REQUEST), PERMIT, "{operator}");
        }
    });
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_past_it() {
    on_small_stack(|| {
        for (open, middle, close) in [
            ("(", "action", ")"),
            ("[", "action", "]"),
            ("{'k': ", "action", "}"),
            ("-", "resource.amount", ""),
            ("(action == 1 | ", "true", ")"),
            ("filter.blacken(", "action", ")"),
            ("<echo.last(", "action", ")>"),
            ("", "resource", ".k"),
            ("", "subject.roles", "[?(true)]"),
            ("[action] :: ", "@", ""),
            ("[action][?(", "true", " != 1)]"),
            ("[0][(", "0", ")]"),
            ("action |- filter.replace(", "@", ")"),
            ("action |- {@ : filter.replace(", "@", ")}"),
        ] {
            let load = |depth| {
                let value = [&open.repeat(depth), middle, &close.repeat(depth)].concat();
                let loader = store(&format!("policy 'p' permit where {value} != 1;"));
                loader.finder("echo.last", |_, parameters| Ok(parameters[0].into())).load()
            };
            let deepest = (20..=201).map_while(|depth| load(depth).ok()).last().unwrap();
            assert_eq!(answer(&deepest, REQUEST), PERMIT, "{open}{close}");
            let error = load(200_000).unwrap_err();
            assert!(error.diagnostics()[0].message().contains("nested more than 200 deep"));
        }
    });
}

#[test]
fn a_value_that_doubles_sixty_times_passes_a_limit() {
    let limits = Limits::default().steps(100_000).arena_bytes(1 << 20);
    for (start, doubled, usage) in [
        ("action", "x + x", ""),
        ("'constant'", "x + x", ""),
        ("action", "[x, x]", "obligation x"),
        ("action", "{'a': x, 'b': x}", "x == x;"),
        ("action", "[x, x]", "x..* == 1;"),
        ("action", "[x, x]", "log.trace('', x);"),
        ("action", "[x, x]", "<time.now(x)> == 1;"),
        ("action", "[x, x]", "transform x |- {each @..k : remove}"),
    ] {
        let doublings = format!("var x = {doubled}; ").repeat(60);
        let loader = store(&format!("policy 'p' permit where var x = {start}; {doublings}{usage}"));
        let message = error(&loader.limits(limits).load().unwrap(), REQUEST);
        assert!(message.contains("passed its limit"), "{doubled} {usage}: {message}");
    }
}

#[test]
fn a_number_with_too_many_digits_is_an_error() {
    let squarings = format!("var x = 3; {} x", "var x = x * x; ".repeat(60));
    for value in ["1e999999999 + 1", "resource + 1", &squarings] {
        let program = program(&format!("policy 'p' permit where {value} > 0;"));
        assert!(error(&program, r#"{"resource": 1e-999999999}"#).contains("digits"), "{value}");
    }
}
