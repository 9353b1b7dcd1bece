//! Runs the recorded cases under `tests/conformance/`, from JSON and from built requests, and on
//! each program as it is compiled and as it comes back from a bundle. Each is also held against the
//! reference evaluator, in all that a caller can see.

use std::collections::BTreeMap;
use std::path::Path;

use bigdecimal::BigDecimal;
use lictor::{Clock, Diagnostic, LoadError, Loader, Program, Request, Scratch};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::reference::{Expected, load};
use crate::support::clock;

#[derive(Deserialize)]
struct Case {
    id: String,
    files: BTreeMap<String, String>,
    #[serde(default)]
    args: Vec<String>,
    #[serde(default)]
    rejected: bool,
    #[serde(default)]
    checks: Vec<Check>,
}

#[derive(Deserialize)]
struct Check {
    /// Kept as text, so that its numbers reach the reader digit for digit.
    request: Box<RawValue>,
    #[serde(default)]
    expect: BTreeMap<String, Json>,
    #[serde(default)]
    absent: Vec<String>,
    #[serde(default)]
    unordered: bool,
    #[serde(default)]
    malformed: bool,
}

#[cfg(feature = "spdl")]
#[test]
fn spdl() {
    run("spdl", 555);
}

#[cfg(feature = "abac")]
#[test]
fn abac() {
    run("abac", 464);
}

#[cfg(feature = "sapl")]
#[test]
fn sapl() {
    run("sapl", 324);
}

#[cfg(feature = "peel")]
#[test]
fn peel() {
    run("peel", 794);
}

fn run(language: &str, count: usize) {
    let text = std::fs::read_to_string(format!("tests/conformance/{language}.jsonl")).unwrap();
    let cases: Vec<Case> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(cases.len(), count);
    let failures =
        cases.iter().filter_map(|case| Some(format!("{}: {}", case.id, run_case(case).err()?)));
    let failures: Vec<_> = failures.collect();
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
}

fn run_case(case: &Case) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in &case.files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let loader = with_options(Loader::new().path(folder.path()), &case.args);
    match (loader.load(), case.rejected) {
        (Ok(program), false) => {
            let saved = load(with_options(Loader::new().bundle(program.to_bundle()), &case.args))?;
            for check in &case.checks {
                [&program, &saved].into_iter().try_for_each(|it| run_check(it, check))?;
            }
            agrees_with_the_reference(case, folder.path())
        }
        (Ok(_), true) => Err("it loaded".to_owned()),
        (Err(error), true) if is_located(&error, case, folder.path()) => Ok(()),
        (Err(error), true) => Err(format!("an error is not located: {error}")),
        (Err(error), false) => Err(error.to_string()),
    }
}

/// Unless the case sets the time, the clock is stopped, so that all routes see one time.
fn agrees_with_the_reference(case: &Case, folder: &Path) -> Result<(), String> {
    let loader = with_options(Loader::new().path(folder).clock(clock()), &case.args);
    let requests = Vec::from_iter(case.checks.iter().map(|check| check.request.get()));
    let (expected, program) = (Expected::new(&loader, &requests)?, load(loader)?);
    expected.check_json("from JSON", &program)?;
    requests.iter().try_for_each(|json| crate::cut_down::check(&program, json))?;
    expected.check_explained(&program)
}

/// Whether there is an error, and each has a line and a column within one of the case's files.
fn is_located(error: &LoadError, case: &Case, folder: &Path) -> bool {
    let has_place = |error: &Diagnostic| {
        let file = Path::new(error.file()?);
        let (_, text) = case.files.iter().find(|(name, _)| folder.join(name) == file)?;
        let line = text.split('\n').nth(error.line()?.checked_sub(1)?)?;
        (1..=line.chars().count() + 1).contains(&error.column()?).then_some(())
    };
    let mut errors = error.diagnostics().iter().filter(|it| !it.is_warning()).peekable();
    errors.peek().is_some() && errors.all(|error| has_place(error).is_some())
}

fn with_options(mut loader: Loader, arguments: &[String]) -> Loader {
    let mut arguments = arguments.iter().map(String::as_str);
    while let Some(option) = arguments.next() {
        let mut value = || arguments.next().unwrap();
        loader = match option {
            "--now" => loader.clock(Clock::at(value()).unwrap()),
            #[cfg(feature = "abac")]
            "--algorithm" => loader.abac_algorithm(crate::abac::algorithm(value())),
            #[cfg(feature = "abac")]
            "--swap-not-in" => loader.abac_swap_not_in(true),
            #[cfg(feature = "sapl")]
            "--attributes" => with_attributes(loader, value()),
            #[cfg(feature = "peel")]
            "--entry" => loader.peel_entry(value()),
            _ => panic!("unknown option {option}"),
        };
    }
    loader
}

#[cfg(feature = "sapl")]
fn with_attributes(loader: Loader, json: &str) -> Loader {
    let attributes: BTreeMap<String, Box<RawValue>> = serde_json::from_str(json).unwrap();
    attributes.into_iter().fold(loader, |loader, (name, value)| {
        loader.finder(name, move |_, _| Ok(lictor::Value::from_json(value.get())?))
    })
}

fn run_check(program: &Program, check: &Check) -> Result<(), String> {
    let (json, mut scratch) = (check.request.get(), Scratch::new());
    let direct = program.decide_json(json.as_bytes(), &mut scratch).map(|it| it.to_string());
    let built = Request::from_json(program.format(), json)
        .map(|it| program.decide(&it, &mut scratch).to_string());
    let holds = match &direct {
        Ok(answer) => !check.malformed && satisfies(&serde_json::from_str(answer).unwrap(), check),
        Err(_) => check.malformed,
    };
    if holds && direct == built {
        Ok(())
    } else {
        Err(format!("{json} gave {direct:?}, and {built:?} if built"))
    }
}

fn satisfies(answer: &BTreeMap<String, Json>, check: &Check) -> bool {
    let has = |(key, wanted)| answer.get(key).is_some_and(|got| same(wanted, got, check.unordered));
    check.expect.iter().all(has) && !check.absent.iter().any(|key| answer.contains_key(key))
}

/// JSON whose numbers keep every digit, which those of `serde_json::Value` do not.
#[derive(Deserialize, PartialEq)]
#[serde(try_from = "Box<RawValue>")]
enum Json {
    Number(BigDecimal),
    Array(Vec<Json>),
    Object(BTreeMap<String, Json>),
    Other(serde_json::Value),
}

impl TryFrom<Box<RawValue>> for Json {
    type Error = Box<dyn std::error::Error>;

    fn try_from(raw: Box<RawValue>) -> Result<Self, Self::Error> {
        let text = raw.get();
        Ok(match text.as_bytes()[0] {
            b'-' | b'0'..=b'9' => Self::Number(text.parse()?),
            b'[' => Self::Array(serde_json::from_str(text)?),
            b'{' => Self::Object(serde_json::from_str(text)?),
            _ => Self::Other(serde_json::from_str(text)?),
        })
    }
}

fn same(wanted: &Json, got: &Json, unordered: bool) -> bool {
    match (wanted, got) {
        (Json::Object(wanted), Json::Object(got)) => {
            wanted.keys().eq(got.keys())
                && wanted.iter().all(|(key, it)| same(it, &got[key], unordered))
        }
        (Json::Array(wanted), Json::Array(got)) => {
            let mut rest: Vec<_> = got.iter().collect();
            let mut take = |item| {
                let position = rest.iter().position(|other| same(item, other, unordered));
                position.filter(|&at| unordered || at == 0).map(|at| rest.remove(at)).is_some()
            };
            wanted.len() == got.len() && wanted.iter().all(&mut take)
        }
        _ => wanted == got,
    }
}

#[test]
fn numbers_are_compared_by_their_decimal_value() {
    let is_same = |[wanted, got]: [&str; 2]| {
        same(&serde_json::from_str(wanted).unwrap(), &serde_json::from_str(got).unwrap(), false)
    };
    assert!(is_same([r#"{"a": [1, -0, 1e2]}"#, r#"{"a": [1.0, 0, 100]}"#]));
    assert!(!is_same(["[9007199254740993]", "[9007199254740992]"]));
    assert!(!is_same(["1", "1.00000000000000000001"]));
}
