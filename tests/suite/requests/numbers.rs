//! A whole number keeps every digit, wherever it comes from and whatever tests it.

use std::cmp::Ordering;

use lictor::{Format, Request, Scratch, Value};

use super::{abac, allows, peel, program, request, sapl, spdl};
use crate::support::{answer, loader};

type File = (&'static str, String);

/// Neighbours at each edge where a machine number starts to lose digits.
fn neighbours(edges: &[i128]) -> Vec<[i128; 2]> {
    let pairs = |edge| [[edge, edge], [edge + 1, edge + 1], [edge, edge + 1], [edge + 1, edge]];
    edges.iter().flat_map(|edge| pairs(*edge)).collect()
}

const IN_64_BITS: [i128; 5] = [7, 1 << 53, (1 << 63) - 1, (1 << 64) - 2, -(1 << 53) - 1];
const PAST_64_BITS: [i128; 3] = [(1 << 64) - 1, 10_i128.pow(30), -(1 << 63) - 1];

/// Tests of the context's `a` against the number that replaces `B`, which is also its `b`.
fn tests() -> Vec<(File, Ordering)> {
    let (a, b) = ("*dyn(*key(a,ENV))", "*dyn(*key(b,ENV))");
    let number = "*dyn(*key(a,ENV),#opts(type=number))";
    let equal = [
        spdl("a == b"),
        spdl("a == B"),
        spdl("a in (B, 1)"),
        spdl("a in (1, 2, 3, 4, 5, B)"),
        spdl("B in list"),
        spdl("IsSubSet(list, (b, 1))"),
        spdl("-a == -b && Max(a, a) == b && Min(b, b) == a"),
        spdl("'id-' + a == 'id-' + b"),
        sapl("environment.a == environment.b"),
        sapl("environment.a == B"),
        sapl("environment.a in [1, 2, 3, 4, 5, B]"),
        sapl("B in environment.list"),
        sapl("environment.a - environment.b == 0"),
        abac("$.a", r#""Eq","value":B"#),
        abac("$.a", r#""Eq","value":"B""#),
        abac("$.a", r#""IsIn","values":[2,3,4,5,6,B]"#),
        abac("$.list", r#""AnyIn","values":[B]"#),
        abac("$.a", r#""EqualsAttribute","ace":"context","path":"$.b""#),
        abac("$.list[@ is B]", r#""IsNotEmpty""#),
        peel(&format!("*eq({number},{b})")),
        peel(&format!("*eq({number},#num(B))")),
        peel(&format!("*eq({number},#str(B))")),
        peel(&format!("*isIn({b},*dyn(*key(list,ENV)))")),
        peel("*eq(*dyn(*key(list,ENV)),#arr([B]))"),
        peel(&format!("*eq(*dyn(*path(a,ENV)),{b})")),
        peel("*eq(*dyn(*jq(.a == .b,ENV)),#str(true))"),
        peel("*eq(*dyn(*jq(.a == B,ENV)),#str(true))"),
    ];
    let less = [
        spdl("a < b"),
        spdl("a < B"),
        sapl("environment.a < B"),
        abac("$.a", r#""Lt","value":B"#),
        peel(&format!("*lt({number},#num(B))")),
        peel(&format!("*lt({number},{b})")),
        peel(&format!("*lt(*dyn(*key(a,ENV),#opts(type=number,format=big-decimal)),{b})")),
        peel("*eq(*dyn(*jq(.a < .b,ENV)),#str(true))"),
    ];
    let untyped = peel(&format!("*eq({a},{b})"));
    let equal = equal.into_iter().chain([untyped]).map(|file| (file, Ordering::Equal));
    equal.chain(less.map(|file| (file, Ordering::Less))).collect()
}

fn check(tests: &[(File, Ordering)], edges: &[i128], spellings: &[&str]) {
    for ((name, text), wanted) in tests {
        for (is_authzen, [a, b]) in [false, true]
            .into_iter()
            .flat_map(|it| neighbours(edges).into_iter().map(move |pair| (it, pair)))
        {
            let text = text.replace('B', &b.to_string());
            let program = program(name, &text, is_authzen);
            for spelling in spellings {
                let (left, right) = (format!("{a}{spelling}"), b.to_string());
                let list = format!("[{left}]");
                let json = request(&program, &[("a", &left), ("b", &right), ("list", &list)]);
                assert_eq!(allows(&program, &json), Ok(a.cmp(&b) == *wanted), "{text}\n{json}");
            }
        }
    }
}

#[test]
fn neighbouring_whole_numbers_differ_in_every_language_and_format() {
    check(&tests(), &[&IN_64_BITS[..], &PAST_64_BITS].concat(), &["", ".0", "e0"]);
}

#[test]
fn jmespath_and_json_schema_tell_64_bit_ids_apart() {
    let holds = |query: &str| peel(&format!(r#"*eq(*dyn(*path("{query}",ENV)),#bool(true))"#));
    let equal = [
        holds("a == b"),
        holds("a == `B`"),
        holds("[a] == [b]"),
        holds("contains(list, b)"),
        holds("to_string(a) == to_string(b)"),
        holds("abs(a) == abs(b) && floor(a) == ceil(b)"),
        holds("to_number(join('', [to_string(a), '.0'])) == b"),
        peel("*eq(*dyn(*jq(\"(.a | floor) % 10 == .b % 10\",ENV)),#str(true))"),
        holds("max([a, b]) == min([a, b])"),
        peel(r#"*schema(*dyn(*key(a,ENV)),#obj({"const":B}))"#),
    ];
    let less = [
        holds("a < b"),
        holds("sort([b, a])[0] != b"),
        holds("sort_by([{n: b}, {n: a}], &n)[0].n != b"),
        holds("max_by([{n: a}, {n: b}], &n).n != a"),
    ];
    check(&equal.map(|file| (file, Ordering::Equal)), &IN_64_BITS, &[""]);
    check(&less.map(|file| (file, Ordering::Less)), &IN_64_BITS, &[""]);
}

#[test]
fn a_query_that_cannot_hold_a_number_ends_the_decision_where_its_digits_matter() {
    let (a, b) = ("100000000000000000001", "100000000000000000002");
    let outcome = |(name, text): File| {
        let program = program(name, &text, false);
        let answer = answer(&program, &request(&program, &[("a", a), ("b", b)]));
        (answer.contains(r#""permit""#), answer.contains("64 bits"))
    };
    let ends = (false, true);
    assert_eq!(outcome(peel("*notNull(*dyn(*path(a == b,ENV)))")), ends);
    assert_eq!(
        outcome(peel(&format!(r#"*schema(*dyn(*key(a,ENV)),#obj({{"const":{b}}}))"#))),
        ends
    );
    assert_eq!(outcome(peel(r#"*schema(*dyn(*key(a,ENV)),#obj({"minimum":5}))"#)), (true, false));
    let carried = format!(r#"*eq(*dyn(*path("[a][0]",ENV)),#num({a}))"#);
    assert_eq!(outcome(peel(&carried)), (true, false));
}

#[test]
fn long_arrays_of_long_numbers_are_compared_exactly() {
    let ids = |first: u128| format!("{:?}", Vec::from_iter(first..first + 20));
    let (name, text) =
        peel("*all(*unique(*dyn(*key(a,ENV))),*eq(*dyn(*key(a,ENV)),*dyn(*key(b,ENV))))");
    let program = program(name, &text, false);
    for (second, is_same) in [(1 << 70, true), ((1 << 70) + 1, false)] {
        let json = request(&program, &[("a", &ids(1 << 70)), ("b", &ids(second))]);
        assert_eq!(allows(&program, &json), Ok(is_same));
    }
}

#[test]
fn sapl_sees_exact_decimals_and_the_others_doubles_in_both_formats() {
    let files = [
        (sapl("environment.a == 0.1"), false),
        (sapl("environment.a > 0.1"), true),
        (sapl("environment.a in [0.10000000000000001, 2, 3, 4, 5]"), true),
        (spdl("a == 0.1"), true),
        (abac("$.a", r#""Lte","value":0.1"#), true),
        (abac("$.list[@ is 0.1]", r#""IsNotEmpty""#), true),
        (peel("*eq(*dyn(*key(a,ENV)),#num(0.1))"), true),
        (peel("*eq(*dyn(*key(list,ENV)),#arr([0.1]))"), true),
        (peel("*eq(*dyn(*jq(.a,ENV)),#str(0.1))"), true),
    ];
    for ((name, text), expected) in files {
        for program in [false, true].map(|is_authzen| program(name, &text, is_authzen)) {
            let members = [("a", "0.10000000000000001"), ("list", "[0.10000000000000001]")];
            assert_eq!(allows(&program, &request(&program, &members)), Ok(expected), "{text}");
        }
    }
}

#[test]
fn spdl_computes_in_doubles_and_reads_hexadecimal_exactly() {
    for test in [
        "a + 0 == 9007199254740992 && a != 9007199254740992",
        "0x20000000000001 == a && 0xffffffffffffffff != 0xfffffffffffffffe",
        "1 << 63 == 9223372036854775808 && 1e30 * 1 == 1e30",
        "2 ** 70 == 1180591620717411303424",
        "'' + a == '9.007199254740993e+15'",
    ] {
        let (name, text) = spdl(test);
        let program = program(name, &text, false);
        let json = request(&program, &[("a", "9007199254740993")]);
        assert_eq!(allows(&program, &json), Ok(true), "{test}");
    }
}

#[test]
fn priorities_keep_every_digit() {
    let policy = |effect: &str, priority: u128| {
        format!(r#"{{"uid":"{effect}","effect":"{effect}","priority":{priority},"rules":{{}}}}"#)
    };
    let text = format!("[{},{}]", policy("deny", 1 << 64), policy("allow", (1 << 64) + 1));
    let loader = loader(&[("a.json", &text)]);
    let program = loader.abac_algorithm(lictor::abac::Algorithm::HighestPriority).load().unwrap();
    assert_eq!(allows(&program, &request(&program, &[])), Ok(true));
}

#[test]
fn integers_from_rust_keep_every_digit_both_ways() {
    let (name, text) = spdl("a == 18446744073709551615");
    let program = program(name, &text, false);
    let allows = |number: Value| {
        let builder = Request::spdl().action("read").resource("doc").attribute("a", number);
        program.is_allowed(&builder.build().unwrap())
    };
    assert!(allows(u64::MAX.into()) && allows(u128::from(u64::MAX).into()));
    assert!(!allows((u64::MAX - 1).into()) && !allows((i128::from(u64::MAX) + 1).into()));
    Value::from(u64::MAX).inspect(|value| {
        assert_eq!((value.as_u64(), value.as_i64()), (Some(u64::MAX), None));
        assert_eq!(serde_json::to_string(&value).unwrap(), u64::MAX.to_string());
    });
    assert_eq!(Value::from(i128::MIN).inspect(|value| value.to_string()), i128::MIN.to_string());
}

#[test]
fn a_number_that_cannot_be_held_makes_the_request_malformed() {
    for (name, text) in [spdl("true"), abac("$.b", r#""Any""#), sapl(""), peel("#true()")] {
        for program in [false, true].map(|is_authzen| program(name, &text, is_authzen)) {
            let error = allows(&program, &request(&program, &[("a", "1e9999999999")])).unwrap_err();
            assert!(error.contains("too large"), "{error}");
        }
    }
    for number in [f64::NAN, f64::INFINITY] {
        assert!(Request::spdl().attribute("a", [1.0, number]).build().is_err());
        let body = std::collections::BTreeMap::from([("subject", [Some((1, number))])]);
        assert!(Request::from_serialize(Format::Sapl, &body).is_err());
    }
}

#[test]
fn arithmetic_on_numbers_past_the_largest_double_cannot_pass_a_denial() {
    let text = "grant role everyone_role read doc\ndeny role everyone_role read doc if a - b > 5";
    let program = program("a.spdl", text, true);
    assert_eq!(allows(&program, &request(&program, &[("a", "2e999"), ("b", "1e999")])), Ok(false));
}

#[test]
fn nan_from_a_function_cannot_pass_a_denial() {
    let policies = "grant user ann read doc\ndeny user ann read doc if Risk() > 5";
    let loader = loader(&[("a.spdl", policies)]).function("Risk", |_| Ok(f64::NAN.into()));
    let request = Request::spdl().user("ann").action("read").resource("doc").build().unwrap();
    assert!(!loader.load().unwrap().decide(&request, &mut Scratch::new()).is_permit());
}
