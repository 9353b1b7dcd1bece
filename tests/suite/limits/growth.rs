//! Below the limits, cost grows in line with the input. It is counted in steps and in bytes.

use lictor::{Limits, Loader, Outcome};

use super::{PERMIT, decide, lenient_sapl, many, passed, within};
use crate::command::lictor;
use crate::support::loader;

/// Four times the input would take sixteen times the memory if that were quadratic.
fn assert_loads_in_linear_memory(store: impl Fn(usize) -> Loader) {
    let bytes = |size| {
        let loader = store(size);
        allocation_counter::measure(|| drop(loader.load().unwrap())).bytes_total
    };
    let (small, large) = (bytes(1000), bytes(4000));
    assert!(large < 7 * small, "{small} bytes became {large}");
}

#[test]
fn a_chain_of_constant_texts_is_not_copied_at_each_link() {
    assert_loads_in_linear_memory(|size| {
        let chain = many(size, "'some text'", " + ");
        loader(&[("a.spdl", &format!("grant user ann read doc if a == {chain}"))])
    });
}

#[test]
fn a_role_policy_is_not_copied_for_each_of_many_principals() {
    let store = |size| {
        let (users, resources) = (many(size, "user u%", ","), many(size, "doc%", ","));
        let text = format!("grant {users} role r on {resources}\ngrant role r read expr:.*");
        loader(&[("a.spdl", &text)])
    };
    assert_loads_in_linear_memory(store);
    let request = |resource| lictor::Request::spdl().user("u7").action("read").resource(resource);
    let program = store(100).load().unwrap();
    let allowed = ["doc99", "doc100"].map(|it| program.is_allowed(&request(it).build().unwrap()));
    assert_eq!(allowed, [true, false]);
}

#[test]
fn a_long_list_is_not_copied_for_each_policy_that_names_it() {
    let sapl = |size| {
        let policies = many(size, "policy 'p%' permit subject in list", "\n");
        loader(&[
            ("pdp.json", &format!(r#"{{"variables": {{"list": [{}]}}}}"#, many(size, "%", ","))),
            ("a.sapl", &format!("set 's' deny-overrides {policies}")),
        ])
    };
    assert_loads_in_linear_memory(sapl);
    let program = sapl(100).load().unwrap();
    assert_eq!(decide(&program, r#"{"subject": 99}"#), PERMIT);
    assert_eq!(decide(&program, r#"{"subject": 100}"#).0, Outcome::Deny);
    for (entity, rule) in [
        ("#arr(`[LIST]`, #opts(id=l))", "*permit(*isIn(*dyn(*key(a)), #ref(l)))"),
        ("*save(k, #arr(`[LIST]`), #opts(id=l))", "*permit(#true(), *act(#ref(l)))"),
    ] {
        assert_loads_in_linear_memory(|size| {
            let (entity, rules) =
                (entity.replace("LIST", &many(size, "%", ",")), many(size, rule, ","));
            loader(&[("a.peel", &format!("{entity} *DOverrides({rules}, #opts(runChildActions))"))])
        });
    }
}

#[test]
fn an_item_that_a_request_repeats_selects_its_policies_once() {
    let policies = many(1000, "policy 'p%' deny 'x' in subject where subject == action;", "\n");
    let loader = lenient_sapl(&format!("set 's' deny-overrides {policies}"));
    let request = format!(r#"{{"subject": [{}]}}"#, many(1000, r#""x""#, ","));
    assert_eq!(decide(&within(Limits::default().steps(20_000), loader), &request), PERMIT);
}

#[test]
fn all_members_of_wide_objects_are_read_in_steps_that_follow_their_number() {
    let object = format!("{{{}}}", many(4000, r#""k%": %"#, ","));
    let request = format!(r#"{{"subject": {object}, "resource": {object}}}"#);
    let tests = many(4000, "subject.k% == %; resource.k% == %; subject.j% == undefined;", "");
    let union = format!("standard.length(subject[{}]) == 4000;", many(5000, "'k%'", ","));
    for tests in [tests, union] {
        let loader = loader(&[("a.sapl", &format!("policy 'p' permit where {tests}"))]);
        assert_eq!(decide(&within(Limits::default().steps(500_000), loader), &request), PERMIT);
    }
}

#[test]
fn of_very_many_errors_or_warnings_the_first_are_shown_and_the_rest_counted() {
    let rules = many(1500, r#""$.a%": {"condition": "Nope"}"#, ",");
    let abac = format!(
        r#"{{"uid":"p","effect":"allow","targets":{{}},"rules":{{"subject":{{{rules}}}}}}}"#
    );
    for (name, text, kind) in [
        ("a.spdl", many(1500, "grant usr u% read doc", "\n"), "errors"),
        ("a.json", abac, "errors"),
        ("a.peel", format!("*all({})", many(1500, "#ref(c%)", ",")), "errors"),
        ("a.sapl", format!("policy 'p' permit where {}", many(1500, "v%;", "")), "warnings"),
    ] {
        let loaded = loader(&[(name, &text)]).load();
        let shown = loaded.as_ref().map_or_else(|it| it.diagnostics(), |it| it.warnings());
        assert_eq!((shown.len(), loaded.is_ok()), (1001, kind == "warnings"));
        assert_eq!(shown[1000].message(), format!("only the first 1000 of 1500 {kind} are shown"));
    }
}

#[test]
fn lines_that_each_leave_brackets_open_cost_one_answer_each() {
    let (code, answers, _) = lictor(&["eval", "examples/library"], "{\"a\":[\n".repeat(300));
    assert_eq!((code, answers.lines().count()), (3, 300));
}

#[test]
fn a_loop_pays_for_each_pass_over_a_long_text_number_or_key() {
    let (items, digits) = (many(1000, "%", ","), "7".repeat(10_000));
    for (test, long) in [
        ("resource in [1, 2, 3, 4, 5, 6]", r#""LONG""#),
        ("resource < action", "LONG"),
        ("resource == action", r#"{"LONG": 1}"#),
    ] {
        let loader = lenient_sapl(&format!("policy 'p' deny subject[?({test})] == 1"));
        let program = within(Limits::default().steps(100_000), loader);
        let request = |it| format!(r#"{{"subject": [{items}], "resource": {it}, "action": {it}}}"#);
        assert_eq!(decide(&program, &request(long.replace("LONG", "7"))), PERMIT);
        assert_eq!(decide(&program, &request(long.replace("LONG", &digits))), passed("steps"));
    }
}
