//! Large inputs load and decide, and those past a limit fail closed. Cost is counted in steps.

use lictor::{Limits, Outcome, Program, Request, Scratch};

use super::program;
use crate::support::{loader, on_small_stack};

fn within_steps(steps: usize, text: &str) -> Program {
    loader(&[("test.spdl", text)]).limits(Limits::default().steps(steps)).load().unwrap()
}

fn ann_reads_with(value: impl Into<lictor::Value>) -> Request {
    Request::spdl()
        .user("ann")
        .action("read")
        .resource("doc")
        .attribute("a", value)
        .build()
        .unwrap()
}

#[test]
fn passing_a_limit_is_indeterminate_even_beside_a_grant() {
    let text = "grant user ann read doc if a + a + a == 'x' || 'y' in a\ngrant user ann read doc";
    for (limits, request, limit) in [
        (Limits::default().arena_bytes(1000), ann_reads_with("x".repeat(300)), "memory"),
        (Limits::default().steps(3), ann_reads_with("x"), "steps"),
    ] {
        assert!(program(text).is_allowed(&request));
        let (program, mut scratch) =
            (loader(&[("test.spdl", text)]).limits(limits).load().unwrap(), Scratch::new());
        let decision = program.decide(&request, &mut scratch);
        assert_eq!(decision.outcome(), Outcome::Indeterminate);
        assert_eq!(decision.error(), Some(format!("the decision passed its limit on {limit}")));
    }
}

#[test]
fn cost_follows_the_policies_that_can_match() {
    for (other, last) in [
        ("deny user ann read doc#", ""),
        ("deny user ann act# doc", ""),
        ("deny user user# read doc", ""),
        ("deny role role# read doc", ""),
        ("deny user ann read expr:^/#/.*x$", ""),
        ("deny user ann read expr:.*_#", ""),
        ("deny user ann read expr:-#-", ""),
        ("deny user ann read doc if a == 'value#' && b", ""),
        ("deny user ann read doc if 'group#' in request_groups", ""),
        ("grant user ann role owner on doc#", "\ndeny role owner read doc"),
    ] {
        let others: String =
            (0..2000).map(|number| other.replace('#', &number.to_string()) + "\n").collect();
        let text = format!("{others}grant user ann read doc{last}");
        assert!(within_steps(60, &text).is_allowed(&ann_reads_with("x")), "{other}");
    }
}

#[test]
fn the_depth_of_a_role_hierarchy_costs_nothing() {
    let chain: String =
        (0..20_000).map(|role| format!("grant role r{role} role r{}\n", role + 1)).collect();
    let text = format!("{chain}grant user ann role r0\ngrant role r20000 read doc");
    assert!(within_steps(30, &text).is_allowed(&ann_reads_with(1)));
}

#[test]
fn long_flat_conditions_are_not_deep() {
    on_small_stack(|| {
        for (item, operator, tail) in
            [("a", " + ", " == 5000"), ("a == 1", " && ", ""), ("a > 1", " || ", " || true")]
        {
            let text =
                format!("grant user ann read doc if {}{tail}", vec![item; 5000].join(operator));
            assert!(program(&text).is_allowed(&ann_reads_with(1)), "{operator}");
        }
    });
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_past_it() {
    on_small_stack(|| {
        for (open, close) in
            [("(", ")"), ("!", ""), ("Sum(", ")"), ("(a || ", ")"), ("-(1 + ", ")"), ("", " == a")]
        {
            let load = |depth| {
                let text = format!(
                    "deny user ann read doc if {}a{}",
                    open.repeat(depth),
                    close.repeat(depth)
                );
                Program::from_text("deep.spdl", text)
            };
            let deepest = (60..=201).map_while(|depth| load(depth).ok()).last().unwrap();
            assert_eq!(
                deepest.decide(&ann_reads_with(true), &mut Scratch::new()).error().is_some(),
                open.contains(['S', '-'])
            );
            assert!(
                load(200_000).unwrap_err().diagnostics()[0]
                    .message()
                    .contains("nested more than 200 deep")
            );
        }
        let request = format!(r#"{{"unread":{}"#, "[".repeat(200_000));
        let error = program("").decide_json(request.as_bytes(), &mut Scratch::new()).unwrap_err();
        assert!(error.to_string().contains("nested more than 200 deep"));
    });
}

#[test]
fn two_long_arrays_compare_within_the_budget() {
    let items = || (0..100_000).map(|number| number.to_string());
    let request = Request::spdl()
        .attribute("a", items().collect::<lictor::Value>())
        .attribute("b", items().rev().collect::<lictor::Value>());
    let program = program("grant role everyone_role \"\" \"\" if IsSubSet(a, b)");
    assert!(program.is_allowed(&request.build().unwrap()));
}
