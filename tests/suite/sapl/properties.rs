//! The index and the optimiser change no answer, on generated stores and requests.
//!
//! The vocabulary is small, so that rules collide in the index and requests often reach them.

use lictor::{Loader, Value};
use proptest::prelude::*;

use crate::support::{Pass, agrees_under, explain_agrees, joined, loader, one_of, seeded};

/// The last is for sets only.
const ALGORITHMS: &[&str] = &[
    "deny-overrides",
    "permit-overrides",
    "deny-unless-permit",
    "permit-unless-deny",
    "only-one-applicable",
    "first-applicable",
];
const ATTRIBUTES: &[&str] =
    &["action", "action", "action", "subject.a", "subject.a", "subject.b", "subject.c.a"];
const SCALARS: &[&str] =
    &["1", "1.0", "2", "0.5", "5e-1", "-0", "true", "false", "null", r#""x""#, r#""y""#, r#""xy""#];
const CONTAINERS: &[&str] =
    &["[]", "[1,2.0]", r#"["x","x"]"#, "[null,[1]]", "{}", r#"{"a":1}"#, r#"[{"a":"x"},{"a":2}]"#];
const STEPS: &[&str] = &[
    ".a",
    "[0]",
    "[-1]",
    ".*",
    "[1:]",
    "[::-1]",
    "[0,1]",
    "['a','b']",
    "..a",
    "..*",
    "[(action)]",
    "[?(@ == 1)]",
    "[?(@.a != v)]",
];

/// Where an expression stands. A target has no lazy operator and no finder.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Target,
    Body,
}

fn constant() -> BoxedStrategy<String> {
    prop_oneof![12 => one_of(SCALARS), 1 => one_of(CONTAINERS), 1 => one_of(&["undefined"])].boxed()
}

fn value(place: Place) -> BoxedStrategy<String> {
    let finders: &[_] = match place {
        Place::Target => &["resource"],
        Place::Body => &["action.<echo.left>", "|<echo.left(1)>", "subject.a.<echo.left>"],
    };
    let leaf = prop_oneof![
        3 => one_of(ATTRIBUTES),
        2 => constant(),
        2 => one_of(&["v", "w", "subject", "resource"]),
        1 => one_of(finders),
    ];
    leaf.prop_recursive(2, 5, 2, |inner| {
        let filter = (one_of(&["", "each"]), one_of(STEPS), one_of(&["remove", "filter.replace(@)"]))
            .prop_map(|(each, step, function)| format!("|- {{{each} @{step} : {function}}}"));
        let suffix = prop_oneof![
            3 => one_of(STEPS),
            1 => filter,
            1 => one_of(&[":: [@, v]", "|- filter.blacken(1)", "|- each standard.length"]),
        ];
        prop_oneof![
            3 => (inner.clone(), suffix).prop_map(|(value, suffix)| format!("(({value}) {suffix})")),
            1 => binary(inner.clone(), &["+", "+", "-", "*", "/", "%"], inner.clone()),
            1 => inner.prop_map(|item| format!("[{item}, {{'a': {item}}}]")),
        ]
    })
    .boxed()
}

fn binary(
    left: BoxedStrategy<String>,
    operators: &'static [&'static str],
    right: BoxedStrategy<String>,
) -> BoxedStrategy<String> {
    (left, one_of(operators), right)
        .prop_map(|(left, operator, right)| format!("({left} {operator} {right})"))
        .boxed()
}

fn test(place: Place) -> BoxedStrategy<String> {
    let attribute = || one_of(ATTRIBUTES);
    let list = joined(constant(), 0..8, ", ").prop_map(|items| format!("[{items}]")).boxed();
    let patterns = one_of(&["'x.*'", "'.*y'", "'.*x.*'", "'x'", "'x|y'", "'x(?=y).'", "subject.b"]);
    let simple = prop_oneof![
        10 => binary(attribute(), &["==", "==", "==", "!="], constant()),
        3 => binary(attribute(), &["in"], list),
        3 => binary(constant(), &["in", "in", "=="], attribute()),
        3 => binary(attribute(), &["=~"], patterns),
        3 => binary(one_of(&["subject.n"]), &["<", ">=", "=="], one_of(&["1", "2", "0.5"])),
        2 => one_of(&["subject.t", "subject.t", "subject.t", "true", "true", "false", "1"]),
        2 => binary(value(place), &["==", "!=", "!=", "in", "<"], value(place)),
    ];
    let operators: &[_] = match place {
        Place::Target => &[" & ", " & ", " & ", " | ", " | ", " ^ "],
        Place::Body => &[" && ", " && ", " || ", " || ", " & ", " | "],
    };
    let nested = simple.clone().prop_recursive(2, 6, 3, move |inner| {
        let chain = (prop::collection::vec(inner.clone(), 2..4), one_of(operators));
        prop_oneof![
            6 => chain.prop_map(|(operands, operator)| format!("({})", operands.join(&operator))),
            1 => inner.prop_map(|operand| format!("(!{operand})")),
        ]
    });
    prop_oneof![simple, nested].boxed()
}

/// Nothing, or one time in `odds` the keyword and its expression.
fn clause(keyword: &'static str, odds: u32, part: BoxedStrategy<String>) -> BoxedStrategy<String> {
    let written = part.prop_map(move |part| format!("{keyword} {part}"));
    prop_oneof![odds - 1 => Just(String::new()), 1 => written].boxed()
}

fn assignment() -> BoxedStrategy<String> {
    (one_of(&["v", "w"]), value(Place::Body))
        .prop_map(|(name, value)| format!("var {name} = {value};"))
        .boxed()
}

/// `#` stands for the name.
fn policy() -> BoxedStrategy<String> {
    let target = prop_oneof![5 => test(Place::Target), 1 => one_of(&[""])];
    let statement = prop_oneof![4 => test(Place::Body).prop_map(|it| it + ";"), 1 => assignment()];
    let extra = prop_oneof![one_of(&["1", "action", "[v, w]"]), value(Place::Body)].boxed();
    let parts = [
        one_of(&["policy '#' permit", "policy '#' deny"]),
        target.boxed(),
        clause("where", 2, joined(statement, 1..4, " ")),
        clause("obligation", 4, extra.clone()),
        clause("advice", 8, extra.clone()),
        clause("transform", 8, extra),
    ];
    parts.prop_map(|parts| parts.join(" ")).boxed()
}

fn set() -> BoxedStrategy<String> {
    let parts = [
        one_of(ALGORITHMS),
        clause("for", 2, test(Place::Target)),
        clause("", 3, assignment()),
        joined(policy(), 1..12, "\n"),
    ];
    parts.prop_map(|parts| format!("set '#' {}", parts.join("\n"))).boxed()
}

/// The algorithm and the documents.
type Store = (String, Vec<String>);

fn store() -> impl Strategy<Value = Store> {
    let documents = prop_oneof![
        prop::collection::vec(prop_oneof![6 => policy(), 1 => set()], 1..12),
        prop::collection::vec(set(), 1..2),
    ];
    (one_of(&ALGORITHMS[..5]), documents)
}

fn host() -> Loader {
    loader(&[]).finder("echo.left", |left, _| Ok(left.map_or(Value::NULL, Value::from)))
}

fn configured((algorithm, documents): &Store) -> Loader {
    let configuration = format!(r#"{{"algorithm": "{algorithm}", "variables": {{"v": 1}}}}"#);
    let loader = host().text("pdp.json", configuration);
    documents.iter().enumerate().fold(loader, |loader, (file, text)| {
        let parts = text.split_inclusive('#').enumerate();
        let named = parts.map(|(part, text)| text.replace('#', &format!("{file}-{part}")));
        loader.text(format!("{file}.sapl"), String::from_iter(named))
    })
}

/// Each attribute may be missing, of any kind, or given twice. Most requests have a number `n` and
/// a boolean `t`, or an error in some policy would decide nearly all of them.
fn requests() -> impl Strategy<Value = Vec<String>> {
    let value = prop_oneof![3 => one_of(SCALARS), 1 => one_of(CONTAINERS)];
    let member = (one_of(&["a", "a", "a", "b", "b", "c", "c", "n", "t"]), value.clone())
        .prop_map(|(key, value)| format!(r#","{key}":{value}"#));
    let typed =
        one_of(&[r#""n":1,"t":true"#, r#""n":0.5,"t":false"#, r#""n":3,"t":true"#, r#""z":0"#]);
    let again =
        one_of(&["", "", "", "", "", "", r#","subject":[{"a":1}]"#, r#","subject":{"b":1}"#]);
    let request = (typed, joined(member, 0..5, ""), value, one_of(CONTAINERS), again).prop_map(
        |(typed, members, action, resource, again)| {
            format!(r#"{{"subject":{{{typed}{members}}},"action":{action},"resource":{resource}{again}}}"#)
        },
    );
    prop::collection::vec(prop_oneof![30 => request, 1 => one_of(&["{}"])], 30)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_index_equals_a_full_scan(store in store(), requests in requests()) {
        agrees_under(host(), &[Pass::Index], configured(&store), &requests)?;
    }

    #[test]
    fn explain_agrees_with_decide(store in store(), requests in requests()) {
        explain_agrees(configured(&store), &requests[..6])?;
    }

    #[test]
    fn optimised_code_equals_plain_code(store in store(), requests in requests()) {
        agrees_under(host(), &[Pass::Optimizer, Pass::Index], configured(&store), &requests)?;
    }
}
