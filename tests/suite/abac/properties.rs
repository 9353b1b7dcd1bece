//! The index and the optimiser change no answer, on generated stores and requests.
//!
//! The vocabulary is small, so that rules collide in the index and requests often reach them.

use lictor::Loader;
use proptest::prelude::*;

use super::algorithm;
use crate::support::{Pass, agrees_without, explain_agrees, joined, loader, one_of, seeded};

const IDS: &[&str] = &["a", "b", "ab", "a/b", "a/b.txt", "b/a/c", "ba"];
const GLOBS: &[&str] = &["*", "a*", "a/*", "*b", "*.txt", "*/a/*", "?", "a?b*", "[ab]", "[!a]*"];
const PLAIN_PATHS: &[&str] = &["$.a", "$.a", "$.a", "$.b", "$['b']", "$.c.a"];
const COMPUTED_PATHS: &[&str] =
    &["$.a[0]", "$.c.a[0]", "$.c['a']", "$..a", "$.b[@ > 0]", "$.c[@.a is $.a]", "len($.b)", "a"];
const TEXTS: &[&str] = &[r#""x""#, r#""y""#, r#""xy""#, r#""X""#, r#""""#];
const SCALARS: &[&str] = &["0", "1", "1.0", "2", "0.5", "true", "false", r#""x""#, r#""y""#];
const CONTAINERS: &[&str] = &["[]", "[1]", "{}", r#"{"a":1}"#, r#"{"a":"x"}"#, r#"[{"a":true}]"#];

fn path() -> BoxedStrategy<String> {
    prop_oneof![8 => one_of(PLAIN_PATHS), 1 => one_of(COMPUTED_PATHS)].boxed()
}

fn array() -> BoxedStrategy<String> {
    let item = prop_oneof![15 => one_of(SCALARS), 1 => one_of(CONTAINERS)];
    joined(item, 0..7, ",").prop_map(|items| format!("[{items}]")).boxed()
}

/// A condition of one of these names, with these other keys.
fn named(
    names: &'static [&'static str],
    keys: impl Strategy<Value = String> + 'static,
) -> BoxedStrategy<String> {
    (one_of(names), keys)
        .prop_map(|(name, keys)| format!(r#"{{"condition":"{name}"{keys}}}"#))
        .boxed()
}

fn key(name: &'static str, value: BoxedStrategy<String>) -> impl Strategy<Value = String> {
    value.prop_map(move |value| format!(r#","{name}":{value}"#))
}

fn text_condition() -> BoxedStrategy<String> {
    let keys = |values| {
        (key("value", one_of(values)), one_of(&["", "", r#","case_insensitive":true"#]))
            .prop_map(|(value, flag)| value + &flag)
    };
    let patterns = &[r#""^x""#, r#""y$""#, r#""x""#, r#""^xy$""#, r#""x(?=y)""#];
    prop_oneof![
        2 => named(&["Equals"], keys(TEXTS)),
        3 => named(&["NotEquals", "Contains", "NotContains", "StartsWith", "EndsWith"], keys(TEXTS)),
        1 => named(&["RegexMatch"], keys(patterns)),
    ]
    .boxed()
}

fn attribute_condition() -> BoxedStrategy<String> {
    let names = &[
        "EqualsAttribute",
        "NotEqualsAttribute",
        "IsInAttribute",
        "IsNotInAttribute",
        "AllInAttribute",
        "AllNotInAttribute",
        "AnyInAttribute",
        "AnyNotInAttribute",
    ];
    let other = (one_of(&["subject", "context"]), path());
    named(names, other.prop_map(|(ace, path)| format!(r#","ace":"{ace}","path":"{path}""#)))
}

fn condition() -> BoxedStrategy<String> {
    let number = key("value", one_of(&["0", "1", "2", "0.5", "1.0", r#""2""#]));
    let network = key("value", one_of(&[r#""10.0.0.0/8""#, r#""10.0.0.1/8""#]));
    let simple = prop_oneof![
        4 => text_condition(),
        3 => named(&["Eq", "Eq", "Eq", "Neq", "Gt", "Gte", "Lt", "Lte"], number),
        3 => named(&["AnyIn", "IsIn"], key("values", array())),
        2 => named(&["AllIn", "AllNotIn", "AnyNotIn", "IsNotIn"], key("values", array())),
        2 => named(&["IsEmpty", "IsNotEmpty", "Any", "Exists", "NotExists"], one_of(&[""])),
        1 => named(&["EqualsObject"], key("value", one_of(&["{}", r#"{"a":true}"#]))),
        1 => named(&["CIDR"], network),
        2 => attribute_condition(),
    ];
    let nested = simple.clone().prop_recursive(2, 6, 3, |inner| {
        let list = joined(inner.clone(), 1..4, ",").prop_map(|it| format!("[{it}]")).boxed();
        prop_oneof![
            3 => named(&["AllOf", "AnyOf"], key("values", list)),
            1 => named(&["Not"], key("value", inner)),
        ]
    });
    prop_oneof![2 => simple, 1 => nested].boxed()
}

fn block(sizes: std::ops::Range<usize>) -> BoxedStrategy<String> {
    let all = prop::collection::btree_map(path(), condition(), sizes).prop_map(|members| {
        let members = members.iter().map(|(path, condition)| format!(r#""{path}":{condition}"#));
        format!("{{{}}}", Vec::from_iter(members).join(","))
    });
    let any = joined(all.clone(), 0..4, ",").prop_map(|alternatives| format!("[{alternatives}]"));
    prop_oneof![4 => all, 1 => any].boxed()
}

fn targets() -> BoxedStrategy<String> {
    let pattern = prop_oneof![one_of(IDS), one_of(GLOBS)].prop_map(|it| format!(r#""{it}""#));
    let target = joined(pattern, 1..4, ",");
    (target.clone(), target)
        .prop_map(|(who, what)| format!(r#""subject_id":[{who}],"resource_id":[{what}]"#))
        .boxed()
}

fn policies(targets: BoxedStrategy<String>, most: usize) -> impl Strategy<Value = String> {
    let effect = one_of(&["allow", "allow", "deny"]);
    let policy = (effect, 0..4, targets, block(1..3), block(0..2)).prop_map(
        |(effect, priority, targets, subject, context)| {
            format!(
                r#""effect":"{effect}","priority":{priority},"targets":{{{targets}}},"rules":{{"subject":{subject},"context":{context}}}"#
            )
        },
    );
    prop::collection::vec(policy, 1..most).prop_map(|policies| {
        let policies =
            (0..).zip(policies).map(|(uid, rest)| format!(r#"{{"uid":"{uid}",{rest}}}"#));
        format!("[{}]", Vec::from_iter(policies).join(",\n"))
    })
}

/// The policies, the algorithm, and whether to swap the `NotIn` conditions.
type Store = (String, String, bool);

/// In a store with no targets, only the rules can tell the policies apart.
fn store() -> impl Strategy<Value = Store> {
    let algorithm = one_of(&["deny-overrides", "allow-overrides", "highest-priority"]);
    (prop_oneof![policies(targets(), 30), policies(one_of(&[""]), 14)], algorithm, any::<bool>())
}

fn configured((policies, name, swap): &Store) -> Loader {
    loader(&[("test.json", policies)]).abac_algorithm(algorithm(name)).abac_swap_not_in(*swap)
}

/// Each attribute may be missing, of any kind, or given twice.
fn requests() -> impl Strategy<Value = Vec<String>> {
    let rare = one_of(&["null", r#""10.1.2.3""#, r#""xy\n""#, "[null]", "-0.0"]);
    let value = prop_oneof![one_of(SCALARS), one_of(TEXTS), one_of(CONTAINERS), array(), rare];
    let member = (one_of(&["a", "a", "b", "c"]), value);
    let members = joined(member.prop_map(|(key, value)| format!(r#""{key}":{value}"#)), 0..5, ",");
    let again = one_of(&["", "", "", "", r#","subject":{"id":"a"}"#, r#","context":{"b":1}"#]);
    let request = (one_of(IDS), one_of(IDS), members.clone(), members, again).prop_map(
        |(who, what, subject, context, again)| {
            format!(
                r#"{{"subject":{{"id":"{who}","attributes":{{{subject}}}}},"resource":{{"id":"{what}"}},"action":{{"id":""}},"context":{{{context}}}{again}}}"#
            )
        },
    );
    prop::collection::vec(request, 30)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_index_equals_a_full_scan(store in store(), requests in requests()) {
        agrees_without(&[Pass::Index], configured(&store), &requests)?;
    }

    #[test]
    fn explain_agrees_with_decide(store in store(), requests in requests()) {
        explain_agrees(configured(&store), &requests[..6])?;
    }

    #[test]
    fn optimised_code_equals_plain_code(store in store(), requests in requests()) {
        agrees_without(&[Pass::Optimizer, Pass::Index], configured(&store), &requests)?;
    }
}
