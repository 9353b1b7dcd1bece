//! Large catalogs load and decide, and those past a limit fail closed. Cost is counted in steps.

use lictor::Limits;
use serde_json::Value as Json;

use super::{catalog, decide, refusal, result};
use crate::support::on_small_stack;

const REQUEST: &str = r#"{"request": {"action": "read", "amount": 5, "roles": ["a", "b"]}}"#;
const ACTION: &str = "*dyn(*key(action), #opts(type=string))";

fn within_steps(steps: usize, text: &str) -> Json {
    decide(&catalog(text).limits(Limits::default().steps(steps)).load().unwrap(), REQUEST)
}

/// A thousand of `template`, each with its number for `%` and followed by `separator`.
fn many(template: &str, separator: &str) -> String {
    (0..1000).map(|number| template.replace('%', &number.to_string()) + separator).collect()
}

/// Levels from 1 to `count`, each with a reference to the one below for `BELOW`.
fn levels(count: usize, bottom: &str, template: &str) -> String {
    let level = |at: usize| {
        let below = format!("#ref(level{})", at - 1);
        template.replace("BELOW", &below).replace("ID", &format!("id=level{at}")) + "\n"
    };
    bottom.replace("ID", "id=level0") + &(1..=count).map(level).collect::<String>()
}

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), middle, &close.repeat(depth)].concat()
}

#[test]
fn cost_follows_the_policies_that_can_match() {
    let is_other = format!("*eq({ACTION}, #str(act%))");
    let children = [
        format!("*deny({is_other})"),
        format!("*deny(*all({is_other}, *pos(*dyn(*key(amount)))))"),
        format!("*deny(*sw({ACTION}, #str(act%/)))"),
        format!("*pol(#deny(), *constraint({is_other}))"),
        format!("*pol(*PUnlessD(#deny()), *constraint({is_other}))"),
        "*deny(*eq(*dyn(*path(amount), #opts(type=int)), #int(1%)))".to_owned(),
        "*deny(*isIn(#str(role%), *dyn(*key(roles), #opts(type=array))))".to_owned(),
        "*deny(*eq(*dyn(*key(action)), #str(act%)))".to_owned(),
    ];
    let sets = ["*DOverrides", "*firstAppl", "*PUnlessD", "*POverrides", "*DUnlessP"];
    for (child, set) in children.iter().zip(sets.iter().cycle()) {
        let flat = format!("{set}({}#permit())", many(child, ","));
        assert_eq!(within_steps(60, &flat)["result"], "permit", "{set}: {child}");
        let inner = format!("*DOverrides(#NA(), *firstAppl({flat}))");
        assert_eq!(within_steps(80, &inner)["result"], "permit", "nested {set}: {child}");
    }
}

#[test]
fn a_large_policy_that_is_referred_to_once_is_indexed() {
    let others = ["*pos(*dyn(*key(amount)))"; 6].join(",");
    let policy = format!("*deny(*all(*eq({ACTION}, #str(act%)), {others}), #opts(id=p%))");
    let text = format!("{} *DOverrides({}#permit())", many(&policy, "\n"), many("#ref(p%)", ","));
    assert_eq!(within_steps(60, &text)["result"], "permit");
}

#[test]
fn sixty_levels_that_each_refer_twice_to_the_one_below_run_at_once() {
    let condition = "*pos(*dyn(*key(amount)), #opts(ID))";
    let policy = "*permit(*pos(*dyn(*key(amount))), *save(a, #int(1)), #opts(ID))";
    for (bottom, template, expected) in [
        (condition, "*all(BELOW, BELOW, #opts(ID))", Json::from(true)),
        (condition, "*any(*not(BELOW), BELOW, #opts(ID))", true.into()),
        (condition, "*nOf(BELOW, BELOW, #opts(ID, minimumConditions=2))", true.into()),
        (policy, "*DOverrides(BELOW, BELOW, #opts(ID))", "permit".into()),
        (
            policy,
            "*PUnlessD(*pol(BELOW), *pol(BELOW), #opts(ID, runChildActions))",
            "permit".into(),
        ),
    ] {
        on_small_stack(move || {
            let answer = within_steps(5000, &levels(60, bottom, template));
            assert_eq!(answer["result"], expected, "{template}");
        });
    }
}

#[test]
fn levels_that_skip_the_cache_load_at_once_and_end_at_the_limit() {
    let bottom = "*permit(*pos(*dyn(*key(amount))), #opts(ID))";
    let text = levels(60, bottom, "*DOverrides(BELOW, BELOW, #opts(ID, skipCache))");
    assert_eq!(within_steps(10_000, &text)["result"], "indeterminate");
}

#[test]
fn nesting_loads_or_is_an_error_at_every_depth() {
    on_small_stack(|| {
        let leaf = "*pos(*dyn(*key(amount)))";
        for (open, middle, close, expected) in [
            ("*all(#true(),", leaf, ")", Json::from(true)),
            ("*any(#null(),", leaf, ")", true.into()),
            ("*nOf(", leaf, ",#opts(minimumConditions=1))", true.into()),
            ("*firstAppl(", "#permit()", ")", "permit".into()),
            ("*POverrides(", "#permit()", ",*clear(a),#opts(runChildActions))", "permit".into()),
        ] {
            assert_eq!(result(&nested(open, middle, close, 60), REQUEST), expected, "{open}");
            for depth in [95, 190, 197, 199] {
                match catalog(&nested(open, middle, close, depth)).load() {
                    Ok(program) => assert_eq!(decide(&program, REQUEST)["result"], expected),
                    Err(error) => assert!(error.to_string().contains("nest"), "{error}"),
                }
            }
            assert!(refusal(&nested(open, middle, close, 100_000)).contains("nested"), "{open}");
        }
    });
}

#[test]
fn deep_references_and_deep_catalogs_are_errors() {
    on_small_stack(|| {
        let upward = levels(5000, "*not(#true(), #opts(ID))\n", "*not(BELOW, #opts(ID))");
        let downward = Vec::from_iter(upward.lines().rev()).join("\n");
        let negation = r#"{"conditionCombinationLogic": "not", "conditions": ["#;
        let json = |depth| {
            let condition = nested(negation, r#"{"default": true}"#, "]}", depth);
            format!(r#"{{"id": "c", "policyConditions": [{condition}]}}"#)
        };
        assert_eq!(result(&json(98), "{}"), true);
        for text in [upward, downward, json(100_000)] {
            assert!(refusal(&text).contains("nest"), "{text:.80}");
        }
    });
}

#[test]
fn actions_cannot_grow_data_without_bound() {
    on_small_stack(|| {
        let own = "*dyn(*key(a, #opts(source=data)))";
        let whole = "*dyn(*path(@, #opts(source=data)))";
        let copy = |to| format!(r#"{{"op": "copy", "from": "", "path": "/{to}"}}"#);
        for action in [
            format!("*save(a, {whole})"),
            format!("*save(a, {whole}), *save(b, {whole})"),
            format!("*merge(a, {own}, {whole})"),
            format!("*patch(a, {own}, #arr(`[{}]`))", copy("x")),
            format!("*patch(a, {own}, #arr(`[{}, {}]`))", copy("x"), copy("y")),
        ] {
            let text = format!("#permit(*save(c, #int(1)), {})", many(&action, ","));
            let limits = Limits::default().steps(200_000).arena_bytes(1 << 20);
            let program = catalog(&text).limits(limits).load().unwrap();
            let answer = crate::support::answer(&program, "{}");
            assert!(answer.starts_with(r#"{"result":"indeterminate""#), "{action}: {answer:.80}");
            assert!(answer.len() < 2 << 20);
        }
    });
}
