//! The shortcuts for simple tests change no answer, at the edges of what they know.
//!
//! Each store has a few rules of a few tests on the attributes `a` and `b`. The values lie on both
//! sides of each bound: of kind, of length, and of what a double holds exactly.

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use crate::support::{Pass, agrees_without, loader, one_of, seeded};

fn value() -> BoxedStrategy<String> {
    const USUAL: &[&str] = &["2", "3", r#""x""#, r#""xy""#, "true", "false", r#"["y","x"]"#];
    const RARE: &[&str] = &[
        "0",
        "-0.0",
        "2.0",
        "2.5",
        "1",
        "3000000000",
        "9007199254740992",
        "9007199254740993",
        "-9007199254740993",
        r#""""#,
        r#""x\u0000""#,
        r#""2""#,
        r#""12345678""#,
        r#""123456789""#,
        r#""x\n""#,
        "null",
        "[]",
        r#"["x",1]"#,
        r#"["x",["y"]]"#,
        r#"[true]"#,
        r#"{"x":1}"#,
    ];
    let long_text = (30..140_usize).prop_map(|length| format!(r#""{}""#, "x".repeat(length)));
    let long_list = (14..18_usize).prop_map(|count| format!(r#"[{}"x"]"#, r#""y","#.repeat(count)));
    prop_oneof![4 => one_of(USUAL), 5 => one_of(RARE), 1 => long_text, 1 => long_list].boxed()
}

type Pairs = Vec<(String, String)>;

fn pairs() -> impl Strategy<Value = Pairs> {
    let twice = value().prop_map(|value| (value.clone(), value));
    prop::collection::vec(prop_oneof![4 => (value(), value()), 1 => twice], 24)
}

/// Whether each rule permits, and its tests.
fn rules(tests: &'static [&'static str]) -> impl Strategy<Value = Vec<(bool, Vec<String>)>> {
    prop::collection::vec((any::<bool>(), prop::collection::vec(one_of(tests), 1..4)), 1..4)
}

fn agrees(name: &str, policies: &str, requests: impl Iterator<Item = String>) -> TestCaseResult {
    let loader = loader(&[(name, policies)]);
    let format = loader.clone().load().map_err(|it| TestCaseError::fail(it.to_string()))?.format();
    let valid = requests.filter(|json| lictor::Request::from_json(format, json).is_ok());
    agrees_without(&[Pass::Optimizer, Pass::Index], loader, &Vec::from_iter(valid))
}

const SPDL: &[&str] = &[
    "a < 2",
    "a <= 2.5",
    "2 < a",
    "2 >= b",
    "a > 0",
    "b == 2",
    "a != 2",
    "a >= 9007199254740992",
    "a == 'x'",
    "b != 'xy'",
    "a == '12345678'",
    "a == b",
    "a != b",
    "a in b",
    "'x' in a",
    "a",
    "!b",
    "a == false",
    "a in ('x', 'xy')",
    "a in ('x', 'a', 'b', 'c', 'd')",
    "a =~ '^x.*'",
    "b !~ 'y$'",
    "a * b + 1 > 6",
];

const SAPL: &[&str] = &[
    "subject.a < 2",
    "subject.a <= 2.5",
    "2 < subject.a",
    "2 >= subject.b",
    "subject.b == 2",
    "subject.a > 9007199254740992",
    "subject.a == 9007199254740993",
    "subject.a == 'x'",
    "!(subject.b == 'xy')",
    "subject.a == '12345678'",
    "subject.a == subject.b",
    "subject.a",
    "!subject.b",
    "subject.a == false",
    "subject.a in subject.b",
    "'x' in subject.a",
    "subject.a in ['x', 'xy']",
    "subject.a in ['x', 2, 'b', 'c', 'd']",
    "subject.a =~ 'x.*'",
    "subject.a * subject.b - 1 > 4",
];

const ABAC: &[&str] = &[
    r#""Lt", "value": 2"#,
    r#""Lte", "value": 2.5"#,
    r#""Gt", "value": 9007199254740992"#,
    r#""Eq", "value": 1"#,
    r#""Equals", "value": "x""#,
    r#""NotEquals", "value": "xy""#,
    r#""IsIn", "values": ["x", "xy"]"#,
    r#""AnyIn", "values": ["x"]"#,
    r#""AllIn", "values": ["x"]"#,
    r#""RegexMatch", "value": "^x[xy]*$""#,
    r#""EqualsAttribute", "ace": "subject", "path": "$.b""#,
    r#""IsInAttribute", "ace": "subject", "path": "$.b""#,
];

const PEEL: &[&str] = &[
    "*lt(A:int,#int(2))",
    "*gte(A:int,#int(3))",
    "*eq(B:int,#int(2))",
    "*lte(A:number,#num(2.5))",
    "*gt(A:int,#long(9007199254740992))",
    "*eq(A:string,#str(x))",
    "*not(*eq(B:string,#str(xy)))",
    "*eq(A:string,B:string)",
    "*isIn(A:string,B:array)",
    "*isIn(#str(x),A:array)",
    "*eq(A:boolean,#bool(false))",
    "*sw(A:string,#str(x))",
    r#"*regexp(B:string,#str("x[xy]*"))"#,
];

fn with_variables(test: &str) -> String {
    let types = ["int", "number", "string", "array", "boolean"];
    let variables = ["a", "b"].into_iter().flat_map(|key| types.map(|own| (key, own)));
    variables.fold(test.to_owned(), |test, (key, own)| {
        let variable = format!("*dyn(*key({key},#opts(source=subject)),#opts(type={own}))");
        test.replace(&format!("{}:{own}", key.to_uppercase()), &variable)
    })
}

fn subjects(pairs: &Pairs) -> impl Iterator<Item = String> {
    pairs.iter().map(|(a, b)| format!(r#"{{"subject": {{"a": {a}, "b": {b}}}}}"#))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn spdl(rules in rules(SPDL), pairs in pairs()) {
        let policies = rules.iter().map(|(permits, tests)| {
            let effect = if *permits { "grant" } else { "deny" };
            format!("{effect} role everyone_role get doc if {}\n", tests.join(" && "))
        });
        let requests = pairs.iter().map(|(a, b)| format!(r#"{{"action": "get", "resource": "doc",
            "attributes": [{{"name": "a", "value": {a}}}, {{"name": "b", "value": {b}}}]}}"#));
        agrees("a.spdl", &String::from_iter(policies), requests)?;
    }

    #[test]
    fn sapl(rules in rules(SAPL), pairs in pairs()) {
        let policies = rules.iter().enumerate().map(|(name, (permits, tests))| {
            let effect = if *permits { "permit" } else { "deny" };
            format!("policy \"{name}\" {effect} where {};\n", tests.join("; "))
        });
        let set = format!("set \"s\" deny-overrides\n{}", String::from_iter(policies));
        agrees("a.sapl", &set, subjects(&pairs))?;
    }

    #[test]
    fn abac(rules in rules(ABAC), pairs in pairs()) {
        let policies = rules.iter().enumerate().map(|(uid, (permits, tests))| {
            let effect = if *permits { "allow" } else { "deny" };
            let tests = ["$.a", "$.b", "a"].iter().zip(tests);
            let tests = tests.map(|(key, test)| format!(r#""{key}": {{"condition": {test}}}"#));
            let tests = Vec::from_iter(tests).join(", ");
            format!(r#"{{"uid": "{uid}", "effect": "{effect}", "targets": {{}}, "rules": {{"subject": {{{tests}}}}}}}"#)
        });
        let requests = pairs.iter().map(|(a, b)| format!(r#"{{"resource": {{"id": "r"}},
            "action": {{"id": "g"}}, "subject": {{"id": "s", "attributes": {{"a": {a}, "b": {b}}}}}}}"#));
        agrees("a.json", &format!("[{}]", Vec::from_iter(policies).join(", ")), requests)?;
    }

    #[test]
    fn peel(rules in rules(PEEL), pairs in pairs()) {
        let policies = rules.iter().map(|(permits, tests)| {
            let effect = if *permits { "permit" } else { "deny" };
            format!("*{effect}(*all({}))", with_variables(&tests.join(",")))
        });
        let set = format!("*DOverrides({})", Vec::from_iter(policies).join(","));
        agrees("a.peel", &set, subjects(&pairs))?;
    }
}
