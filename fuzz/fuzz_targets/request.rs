//! The request reader: against serde_json, and straight into slots against a built request.

#![no_main]

use std::sync::LazyLock;

use lictor::{Format, Loader, Program, Request, Scratch, Value};
use lictor_fuzz::{bounded, observed};
use serde_json::Value as Json;

/// Where they can, these put what they read into the answer.
const POLICIES: [(&str, &str); 4] = [
    (
        "fuzz.spdl",
        "grant user ann read doc if a == 1 || s == 'x'\n\
         deny group eng read expr:.* if 2 in l\n\
         grant role everyone_role read,write expr:.* if age > 17",
    ),
    (
        "fuzz.json",
        r#"{"uid": "p", "effect": "allow", "targets": {}, "rules": {
            "subject": [{"$.a": {"condition": "Eq", "value": 1}}, {"$.name": {"condition": "Exists"}}],
            "context": {"$.a.b": {"condition": "NotExists"}}}}"#,
    ),
    (
        "fuzz.sapl",
        "policy 'p' permit obligation [[subject.a], [subject.name], [resource.a.b], [resource.id]]
         advice [action, [environment.a]]",
    ),
    (
        "fuzz.peel",
        "*permit(*notNull(*dyn(*key(a))), *save(a, *dyn(*key(a))), *save(b, *dyn(*path(b.a))),
         *save(c, *dyn(*key(name, #opts(source=subject)))))",
    ),
];

/// One program for each language's own format, and one of them all for AuthZEN's.
static PROGRAMS: LazyLock<Vec<Program>> = LazyLock::new(|| {
    let add = |loader: Loader, (name, text): (&str, &str)| loader.text(name, text);
    let all = POLICIES.into_iter().fold(Loader::new().format(Format::AuthZen), add);
    let loaders = POLICIES.into_iter().map(|file| add(Loader::new(), file)).chain([all]);
    loaders.map(|loader| bounded(loader.caller_enforces(true)).load().expect("valid")).collect()
});

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let value = Value::from_json(json);
    agrees_with_serde_json(json, &value);
    let mut scratch = Scratch::new();
    for program in PROGRAMS.iter() {
        let direct = program.decide_json(json, &mut scratch).map(observed);
        let built = Request::from_json(program.format(), json)
            .map(|request| observed(program.decide(&request, &mut scratch)));
        match (&direct, &built) {
            // What only these policies need is checked when a built request is decided.
            (Err(error), Ok(_)) if !error.to_string().contains("column") => {
                let request = Request::from_json(program.format(), json).expect("it was read");
                assert_eq!(program.decide(&request, &mut scratch).error(), Some(error.to_string()));
            }
            _ => assert_eq!(direct, built),
        }
        // A double has room for an exponent that an exact number has not, by rounding to zero.
        if let (Ok(_), Err(error)) = (direct, &value) {
            assert!(error.to_string().contains("exponent is too large"), "{error}");
        }
    }
});

/// serde_json takes only UTF-8 without a byte-order mark.
fn in_utf8(json: &[u8]) -> Option<Vec<u8>> {
    let unit = match json {
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, ..] => u16::from_be_bytes,
        _ => return Some(json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json).to_vec()),
    };
    let (pairs, []) = json.as_chunks() else { return None };
    let text = String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok()?;
    Some(text.trim_start_matches('\u{feff}').into())
}

/// They differ on purpose in how deep they go, in the range of numbers, and on halves of pairs.
fn agrees_with_serde_json(json: &[u8], ours: &Result<Value, lictor::RequestError>) {
    match (ours, serde_json::from_slice::<Json>(&in_utf8(json).unwrap_or_default())) {
        (Ok(ours), Ok(theirs)) => {
            let serialized = ours.inspect(|it| serde_json::to_value(it)).expect("it serializes");
            assert!(is_same(&serialized, &theirs), "{serialized} is not {theirs}");
            let written = ours.inspect(|it| it.to_string());
            // The last private-use characters are written as halves of pairs, on purpose.
            if serialized.to_string().contains(|character| character >= '\u{10F800}') {
                return;
            }
            let again = Value::from_json(&written).expect("what is written can be read");
            assert_eq!(again.inspect(|it| serde_json::to_value(it)).ok(), Some(serialized));
        }
        (Ok(_), Err(error)) => {
            let message = error.to_string();
            let reasons = ["out of range", "recursion", "surrogate", "end of hex escape"];
            assert!(reasons.iter().any(|reason| message.contains(reason)), "{message}");
        }
        (Err(error), Ok(_)) => assert!(error.to_string().contains("exponent"), "{error}"),
        (Err(_), Err(_)) => {}
    }
}

/// serde_json rounds a long number less exactly.
fn is_same(ours: &Json, theirs: &Json) -> bool {
    match (ours, theirs) {
        (Json::Number(ours), Json::Number(theirs)) if !theirs.is_f64() => ours == theirs,
        (Json::Number(ours), Json::Number(theirs)) => {
            let [ours, theirs] = [ours, theirs].map(|it| it.as_f64().expect("a double"));
            (ours - theirs).abs() <= theirs.abs() * 1e-15 + f64::MIN_POSITIVE
        }
        (Json::Array(ours), Json::Array(theirs)) => {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| is_same(a, b))
        }
        (Json::Object(ours), Json::Object(theirs)) => {
            let is_theirs = |(key, value)| theirs.get(key).is_some_and(|it| is_same(value, it));
            ours.len() == theirs.len() && ours.iter().all(is_theirs)
        }
        _ => ours == theirs,
    }
}
