//! The index and the optimiser change no answer, on generated stores and requests.
//!
//! The vocabulary is small, so that rules collide in the index and requests often reach them.

use proptest::prelude::*;

use crate::support::{Pass, agrees_without, explain_agrees, joined, loader, one_of, seeded};

const ACTIONS: &[&str] = &["get", "put", "list", "drop", "run", "stop"];
const RESOURCES: &[&str] = &["doc", "log", "/a", "/a/b", "/a/b.txt", "/b/a/c", "key"];
const EXPRESSIONS: &[&str] = &[
    "expr:/a.*",
    "expr:/a/.*",
    "expr:.*b",
    "expr:^/a/.*[.]txt$",
    "expr:^doc$",
    "expr:o",
    "expr:/b",
    "expr:a/",
    "expr:^/.*/a/.*$",
    "expr:^(doc|log)$",
    "expr:.*",
    "expr:txt$",
];
const ROLES: &[&str] = &["r1", "r2", "r3", "r4", "r5", "r6"];
const CONSTANTS: &[&str] =
    &["1", "2", "0.5", "-0", "'x'", "'y'", "'xy'", "true", "false", "'2030-06-01'"];
const VALUES: &[&str] = &[
    "1",
    "1",
    "2",
    "0",
    "0.5",
    "\"x\"",
    "\"x\"",
    "\"y\"",
    "\"xy\"",
    "true",
    "false",
    "[]",
    "[1,2]",
    "[\"x\",\"x\"]",
    "[\"y\"]",
    "\"2030-06-01\"",
    "1906495200",
];

fn principal() -> BoxedStrategy<String> {
    prop_oneof![
        one_of(&[
            "role everyone_role",
            "role everyone_role",
            "role authenticated_role",
            "role anonymous_role"
        ]),
        one_of(&[
            "user ann",
            "user bob",
            "user ann from corp",
            "group eng",
            "group ops",
            "entity job"
        ]),
        one_of(ROLES).prop_map(|role| format!("role {role}")),
    ]
    .boxed()
}

fn resource() -> BoxedStrategy<String> {
    prop_oneof![one_of(RESOURCES), one_of(EXPRESSIONS)].boxed()
}

fn condition() -> BoxedStrategy<String> {
    let attribute =
        || one_of(&["a", "a", "b", "c", "request_user", "request_action", "request_groups"]);
    let list = joined(one_of(CONSTANTS), 1..8, ", ");
    let test = prop_oneof![
        4 => (attribute(), one_of(CONSTANTS)).prop_map(|(name, value)| format!("{name} == {value}")),
        2 => (attribute(), list).prop_map(|(name, list)| format!("{name} in ({list})")),
        2 => (one_of(CONSTANTS), attribute()).prop_map(|(value, name)| format!("{value} in {name}")),
        2 => (attribute(), one_of(&["'^x'", "'y$'", "'x'", "'^x$'", "b"])).prop_map(|(a, b)| format!("{a} =~ {b}")),
        2 => attribute(),
        2 => one_of(CONSTANTS),
    ];
    let operators =
        || one_of(&["==", "!=", "<", ">=", "in", "+", "+", "-", "/", "&", "?", ":", "??"]);
    let nested = test.prop_recursive(3, 10, 3, move |inner| {
        prop_oneof![
            3 => joined(inner.clone(), 2..4, " && "),
            3 => joined(inner.clone(), 2..4, " || ").prop_map(|any| format!("({any})")),
            1 => inner.clone().prop_map(|operand| format!("!({operand})")),
            2 => (inner.clone(), operators(), inner.clone()).prop_map(|(a, op, b)| format!("(({a}) {op} ({b}))")),
            1 => (one_of(&["Sum", "Max", "IsSubSet"]), joined(inner, 1..3, ", "))
                .prop_map(|(function, arguments)| format!("{function}({arguments})")),
        ]
    });
    prop_oneof![20 => Just(String::new()), 60 => nested.prop_map(|it| format!(" if {it}")), 1 => one_of(&[" if nope()"])]
        .boxed()
}

fn service(name: &'static str, policies: usize) -> impl Strategy<Value = String> {
    let effect = || one_of(&["grant", "grant", "grant", "deny"]);
    let group = joined(principal(), 2..3, ", ").prop_map(|group| format!("({group})"));
    let subject = joined(prop_oneof![4 => principal(), 1 => group], 1..3, ", ");
    let permission =
        (joined(one_of(ACTIONS), 1..5, ","), resource()).prop_map(|(a, r)| format!("{a} {r}"));
    let policy = (effect(), subject, joined(permission, 1..3, ", "), condition()).prop_map(
        |(effect, subject, permissions, condition)| {
            format!("{effect} {subject} {permissions}{condition}")
        },
    );
    let scope = prop_oneof![2 => Just(String::new()), 1 => joined(resource(), 1..3, ", ").prop_map(|it| format!(" on {it}"))];
    let role_policy = (
        effect(),
        principal(),
        one_of(ROLES),
        scope,
        prop_oneof![Just(String::new()), condition()],
    )
        .prop_map(|(effect, holder, role, scope, condition)| {
            format!("{effect} {holder} {role}{scope}{condition}")
        });
    (joined(policy, 0..policies, "\n"), joined(role_policy, 0..12, "\n")).prop_map(
        move |(policies, roles)| {
            format!("[service.{name}]\n[policy]\n{policies}\n[rolepolicy]\n{roles}\n")
        },
    )
}

/// Many rules with one target, so that only their conditions can tell them apart.
fn crowded_service() -> impl Strategy<Value = String> {
    let policy = (one_of(&["grant", "deny"]), condition()).prop_map(|(effect, condition)| {
        format!("{effect} role everyone_role {} expr:.*{condition}", ACTIONS.join(","))
    });
    let conditional = policy.prop_filter("a condition", |policy| policy.contains(" if "));
    joined(conditional, 4..16, "\n")
        .prop_map(|policies| format!("[service.app]\n[policy]\n{policies}"))
}

fn store() -> impl Strategy<Value = String> {
    prop_oneof![
        (service("app", 50), service("global", 2)).prop_map(|(app, global)| app + &global),
        crowded_service()
    ]
}

fn requests() -> impl Strategy<Value = Vec<String>> {
    let principal = one_of(&[
        r#"{"type":"user","name":"ann"}"#,
        r#"{"type":"user","name":"ann","idd":"corp"}"#,
        r#"{"type":"user","name":"bob"}"#,
        r#"{"type":"group","name":"eng"}"#,
        r#"{"type":"group","name":"ops"}"#,
        r#"{"type":"entity","name":"job"}"#,
    ]);
    let attribute = (one_of(&["a", "b", "c"]), one_of(VALUES))
        .prop_map(|(name, value)| format!(r#"{{"name":"{name}","value":{value}}}"#));
    let resource =
        prop_oneof![9 => one_of(RESOURCES), 1 => one_of(&["/a/\\nb.txt", "/b/a/\\n", ""])];
    let request =
        (joined(principal, 0..4, ","), one_of(ACTIONS), resource, joined(attribute, 0..8, ","));
    let request = request.prop_map(|(principals, action, resource, attributes)| {
        format!(
            r#"{{"serviceName":"app","subject":{{"principals":[{principals}]}},"action":"{action}","resource":"{resource}","attributes":[{attributes}]}}"#
        )
    });
    prop::collection::vec(request, 40)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_index_equals_a_full_scan(store in store(), requests in requests()) {
        agrees_without(&[Pass::Index], loader(&[("test.spdl", &store)]), &requests)?;
    }

    #[test]
    fn explain_agrees_with_decide(store in store(), requests in requests()) {
        explain_agrees(loader(&[("test.spdl", &store)]), &requests[..6])?;
    }

    #[test]
    fn optimised_code_equals_plain_code(store in store(), requests in requests()) {
        agrees_without(&[Pass::Optimizer, Pass::Index], loader(&[("test.spdl", &store)]), &requests)?;
    }
}
