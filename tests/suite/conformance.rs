//! Runs the recorded cases under `tests/conformance/`, from JSON and from built requests, and on
//! each program as it is compiled and as it comes back from a bundle.

use std::collections::BTreeMap;

use lictor::{Clock, Loader, Program, Request, Scratch};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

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
    expect: Map<String, Value>,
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
    match (with_options(Loader::new().path(folder.path()), &case.args).load(), case.rejected) {
        (Ok(program), false) => {
            let saved = with_options(Loader::new().bundle(program.to_bundle()), &case.args).load();
            let programs = [saved.map_err(|error| error.to_string())?, program];
            let mut checks = case.checks.iter();
            checks.try_for_each(|check| programs.iter().try_for_each(|it| run_check(it, check)))
        }
        (Ok(_), true) => Err("it loaded".to_owned()),
        (Err(error), rejected) => {
            let report = error.to_string();
            if rejected && report.contains("error") { Ok(()) } else { Err(report) }
        }
    }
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

fn satisfies(answer: &Map<String, Value>, check: &Check) -> bool {
    let has = |(key, wanted)| answer.get(key).is_some_and(|got| same(wanted, got, check.unordered));
    check.expect.iter().all(has) && !check.absent.iter().any(|key| answer.contains_key(key))
}

fn same(wanted: &Value, got: &Value, unordered: bool) -> bool {
    match (wanted, got) {
        (Value::Number(wanted), Value::Number(got)) => wanted.as_f64() == got.as_f64(),
        (Value::Object(wanted), Value::Object(got)) => {
            wanted.keys().eq(got.keys())
                && wanted.iter().all(|(key, it)| same(it, &got[key], unordered))
        }
        (Value::Array(wanted), Value::Array(got)) => {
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
