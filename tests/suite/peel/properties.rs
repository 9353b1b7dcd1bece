//! The index and the optimiser change no answer, over random catalogs and requests.

use proptest::prelude::*;

use super::catalog;
use crate::support::{Pass, agrees_without, explain_agrees, joined, one_of, seeded};

type Text = BoxedStrategy<String>;

const LITERALS: &[&str] = &[
    "#str(x)",
    "#str(x)",
    "#str(xy)",
    "#str(1)",
    "#str(x.*)",
    "#int(1)",
    "#int(2)",
    "#long(1)",
    "#num(1.5)",
    "#bigD(1.0)",
    "#bool(true)",
    r#"#arr(`["x", 1]`)"#,
];
const VALUES: &[&str] = &[
    r#""x""#,
    r#""x""#,
    r#""xy""#,
    r#""X""#,
    r#""1""#,
    "1",
    "2",
    "1.5",
    "true",
    "null",
    r#"["x", 1.0]"#,
    "[]",
    r#"{"a": "x"}"#,
    r#""{\"a\": 1}""#,
];
const RESOLVERS: &[&str] = &[
    "*key(a)",
    "*key(a)",
    "*key(b)",
    "*path(a)",
    "*path(b.a)",
    "*path(a, #opts(key=b))",
    "*jq(.a)",
    "*key(a, #opts(source=data))",
    "*key(b), *key(a)",
];
/// These read `data`, so with actions it matters when they are first evaluated.
const SHARED: &str = "*dyn(*key(a, #opts(source=data)), #opts(id=saved))
    *eq(*dyn(*key(b, #opts(source=data))), #str(x), #opts(id=isSaved))";
const TYPES: &[&str] =
    &["", "type=string", "type=string", "type=int", "type=number", "type=boolean", "type=array"];

/// A command whose parameters come from `parts`. Those that are empty are left out.
fn command(names: &'static [&'static str], parts: Vec<Text>) -> Text {
    let write = |(name, mut parts): (String, Vec<String>)| {
        parts.retain(|part| !part.is_empty());
        format!("{name}({})", parts.join(", "))
    };
    (one_of(names), parts).prop_map(write).boxed()
}

fn sometimes(part: Text) -> Text {
    prop_oneof![3 => Just(String::new()), 1 => part].boxed()
}

fn options(choices: &'static [&'static str]) -> Text {
    command(&["#opts"], vec![joined(one_of(choices), 0..3, ", ")])
}

fn dynamic() -> Text {
    let variable =
        command(&["*dyn"], vec![one_of(RESOLVERS), command(&["#opts"], vec![one_of(TYPES)])]);
    prop_oneof![8 => variable, 1 => one_of(&["#ref(saved)"])].boxed()
}

fn atomic() -> Text {
    const BINARY: &[&str] =
        &["*eq", "*eq", "*eq", "*lt", "*gte", "*sw", "*ew", "*contains", "*isIn", "*regexp"];
    let options = sometimes(options(&["negateResult", "stringIgnoreCase"]));
    prop_oneof![
        8 => command(BINARY, vec![dynamic(), one_of(LITERALS), options]),
        2 => command(BINARY, vec![one_of(LITERALS), dynamic()]),
        1 => command(BINARY, vec![dynamic(), dynamic()]),
        1 => command(&["*isNull", "*notNull", "*pos"], vec![dynamic()]),
        1 => one_of(&["#true()", "#false()", "#null()", "#ref(isSaved)"]),
    ]
    .boxed()
}

fn condition() -> Text {
    let composite = |inner: Text| {
        let children = joined(inner.clone(), 1..4, ", ");
        let options = sometimes(options(&["negateResult", "strictCheck=false"]));
        prop_oneof![
            4 => command(&["*all", "*all", "*any"], vec![children.clone(), options]),
            1 => command(&["*nOf"], vec![children, one_of(&["#opts(minimumConditions=1)"])]),
            1 => command(&["*not"], vec![inner]),
        ]
    };
    atomic().prop_recursive(2, 6, 3, composite).boxed()
}

fn constraint() -> Text {
    command(&["*constraint"], vec![condition()])
}

fn actions() -> Text {
    let action = prop_oneof![
        command(&["*save"], vec![one_of(&["a", "b"]), one_of(LITERALS)]),
        command(&["*save"], vec![one_of(&["a", "b"]), dynamic()]),
        one_of(&["*clear(a, #opts(failOnMissingKey))"]),
    ];
    let modes = options(&["executionMode=onNotApplicable|onIndeterminate", "priority=1"]);
    let wrapped = command(&["*act"], vec![action.clone().boxed(), sometimes(constraint()), modes]);
    sometimes(joined(prop_oneof![action, wrapped], 1..3, ", "))
}

fn rule() -> Text {
    let options = sometimes(options(&["strictTargetEffect", "ignoreErrors=false"]));
    prop_oneof![
        6 => command(&["*permit", "*deny"], vec![condition(), actions(), options]),
        1 => command(&["#permit", "#deny", "#NA", "#indP", "#indD", "#indDP"], vec![actions()]),
    ]
    .boxed()
}

fn set(child: Text, id: &'static [&'static str]) -> Text {
    const OPTIONS: &[&str] = &[
        "lenientConstraints=false",
        "runChildActions",
        "runChildActions, indeterminateOnActionFail",
        "strictUnlessLogic",
        "skipCache",
        "actionExecutionStrategy=rollbackOnFailure",
    ];
    let member = vec![child.clone(), constraint(), options(&["priority=1", "runAction=false"])];
    let children = joined(prop_oneof![2 => child, 1 => command(&["*pol"], member)], 1..8, ",\n");
    let options = command(&["#opts"], vec![one_of(id), joined(one_of(OPTIONS), 0..3, ", ")]);
    let names = &["*DOverrides", "*POverrides", "*DUnlessP", "*PUnlessD", "*firstAppl"];
    command(names, vec![children, actions(), options])
}

/// A variable, a condition and a set to refer to, and the set `main`, in which others may nest.
fn catalogs() -> Text {
    let child = prop_oneof![6 => rule(), 1 => set(rule(), &[""]), 1 => one_of(&["#ref(shared)"])];
    let parts =
        vec![one_of(&[SHARED]), set(rule(), &["id=shared"]), set(child.boxed(), &["id=main"])];
    parts.prop_map(|parts| parts.join("\n")).boxed()
}

/// Each value may be missing, of any kind, or given twice.
fn requests() -> impl Strategy<Value = Vec<String>> {
    let member = (one_of(&["a", "b"]), one_of(VALUES))
        .prop_map(|(key, value)| format!(r#""{key}":{value}"#));
    let request = (joined(member.clone(), 0..5, ","), joined(member, 0..2, ","))
        .prop_map(|(request, data)| format!(r#"{{"request":{{{request}}},"data":{{{data}}}}}"#));
    prop::collection::vec(prop_oneof![30 => request, 1 => one_of(&["{}"])], 30)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_index_equals_a_full_scan(text in catalogs(), requests in requests()) {
        agrees_without(&[Pass::Index], catalog(&text).peel_entry("main"), &requests)?;
    }

    #[test]
    fn optimised_code_equals_plain_code(text in catalogs(), requests in requests()) {
        let loader = catalog(&text).peel_entry("main");
        agrees_without(&[Pass::Optimizer, Pass::Index], loader, &requests)?;
    }

    #[test]
    fn explain_agrees_with_decide(text in catalogs(), requests in requests()) {
        explain_agrees(catalog(&text).peel_entry("main"), &requests[..8])?;
    }

    /// A set can hide the value of a condition, which as the entry is the whole answer.
    #[test]
    fn optimised_conditions_equal_plain_ones(text in condition(), requests in requests()) {
        let text = format!("{SHARED} *all({text}, #opts(id=main))");
        let loader = catalog(&text).peel_entry("main");
        agrees_without(&[Pass::Optimizer, Pass::Index], loader, &requests)?;
    }
}
