//! What the tests of all languages share.

use lictor::{Clock, Decision, Loader, Program, Request, Scratch};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult};

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` run more cases, or others.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

pub fn one_of(choices: &'static [&'static str]) -> BoxedStrategy<String> {
    prop::sample::select(choices).prop_map(str::to_owned).boxed()
}

pub fn joined(
    item: impl Strategy<Value = String> + 'static,
    count: std::ops::Range<usize>,
    separator: &'static str,
) -> BoxedStrategy<String> {
    prop::collection::vec(item, count).prop_map(move |items| items.join(separator)).boxed()
}

pub fn loader(files: &[(&str, &str)]) -> Loader {
    let loader = Loader::new().clock(Clock::at("2030-06-01T08:00:00+02:00").unwrap());
    files.iter().fold(loader, |loader, (name, text)| loader.text(*name, *text))
}

/// The answer to a request in JSON.
#[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
pub fn answer(program: &Program, json: &str) -> String {
    program.decide_json(json.as_bytes(), &mut Scratch::new()).unwrap().to_string()
}

/// The answers to the `requests.jsonl` of an example, whose policies are in `policies/` beside it.
#[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
pub fn example_answers(example: &str) -> String {
    let program = Program::load(format!("examples/{example}/policies")).unwrap();
    assert!(program.warnings().is_empty());
    let requests = std::fs::read_to_string(format!("examples/{example}/requests.jsonl")).unwrap();
    requests.lines().map(|request| answer(&program, request) + "\n").collect()
}

/// All that a caller can see of a decision.
pub fn observed(decision: Decision<'_>) -> String {
    format!("{decision} {decision:?}")
}

/// The passes that can be turned off.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Optimizer,
    Index,
}

/// Checks that a program with all passes, on JSON, on built requests and from its bundle, answers
/// as one without `off`.
#[cfg(any(feature = "spdl", feature = "abac", feature = "peel"))]
pub fn agrees_without(off: &[Pass], loader: Loader, requests: &[String]) -> TestCaseResult {
    agrees_under(self::loader(&[]), off, loader, requests)
}

/// The same, where `host` has the finders that `loader` has, and opens the bundle.
pub fn agrees_under(
    host: Loader,
    off: &[Pass],
    loader: Loader,
    requests: &[String],
) -> TestCaseResult {
    let load =
        |loader: Loader| loader.load().map_err(|error| TestCaseError::fail(error.to_string()));
    let on = |pass| !off.contains(&pass);
    let plain = load(loader.clone().passes(on(Pass::Optimizer), on(Pass::Index), true))?;
    let tuned = load(loader)?;
    let saved = load(host.bundle(tuned.to_bundle()))?;
    let mut scratch = Scratch::new();
    for json in requests {
        let expected = observed(plain.decide_json(json.as_bytes(), &mut scratch)?);
        prop_assert_eq!(
            &observed(tuned.decide_json(json.as_bytes(), &mut scratch)?),
            &expected,
            "{}",
            json
        );
        let built = Request::from_json(tuned.format(), json)?;
        prop_assert_eq!(&observed(tuned.decide(&built, &mut scratch)), &expected, "built {}", json);
        prop_assert_eq!(&observed(saved.decide(&built, &mut scratch)), &expected, "saved {}", json);
    }
    Ok(())
}

/// Checks each request's answer, and that deciding it and writing the answer allocate nothing once
/// the scratch is warm, from a built request and from JSON.
pub fn assert_no_allocation(program: &Program, cases: &[(&str, &str)]) {
    let mut scratch = Scratch::new();
    let mut answers = [Vec::with_capacity(4096), Vec::with_capacity(4096)];
    let built: Vec<_> =
        cases.iter().map(|case| Request::from_json(program.format(), case.0).unwrap()).collect();
    let mut decide_all = || {
        for ((json, expected), request) in cases.iter().zip(&built) {
            answers.iter_mut().for_each(Vec::clear);
            program.decide(request, &mut scratch).write_json(&mut answers[0]).unwrap();
            program
                .decide_json(json.as_bytes(), &mut scratch)
                .unwrap()
                .write_json(&mut answers[1])
                .unwrap();
            assert_eq!(
                answers.each_ref().map(|it| str::from_utf8(it).unwrap()),
                [*expected; 2],
                "{json}"
            );
        }
    };
    assert!(
        allocation_counter::measure(&mut decide_all).count_total > 0,
        "a cold scratch has to grow"
    );
    // The arena keeps only its largest chunk, which may take another round to become large enough.
    decide_all();
    assert_eq!(allocation_counter::measure(decide_all).count_total, 0);
}

/// Runs `test` on a stack of the size that Rust gives a spawned thread.
pub fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

/// Checks that an explanation has the decision that the request gets without one, and can be written.
pub fn explain_agrees(loader: Loader, requests: &[String]) -> TestCaseResult {
    let program = loader.load().map_err(|error| TestCaseError::fail(error.to_string()))?;
    let mut scratch = Scratch::new();
    for json in requests {
        let expected = observed(program.decide_json(json.as_bytes(), &mut scratch)?);
        let request = Request::from_json(program.format(), json)?;
        let explanation = program.explain(&request, &mut scratch);
        let (decision, mut written) = (explanation.decision(), Vec::new());
        prop_assert_eq!(observed(decision), expected, "{}", json);
        for policy in decision.policies() {
            prop_assert!(explanation.to_string().contains(&policy.to_string()), "{}", json);
        }
        explanation.write_json(&mut written)?;
        let written: serde_json::Value = serde_json::from_slice(&written)?;
        prop_assert_eq!(written["outcome"] == "permit", decision.is_permit());
    }
    Ok(())
}
