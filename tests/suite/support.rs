//! What the tests of all languages share.

use lictor::{Clock, Decision, Loader, Program, Request, Scratch, ValueRef};
#[cfg(feature = "spdl")]
use proptest::test_runner::{Config, RngSeed};

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` run more cases, or others.
#[cfg(feature = "spdl")]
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

pub fn clock() -> Clock {
    Clock::at("2030-06-01T08:00:00+02:00").unwrap()
}

pub fn loader(files: &[(&str, &str)]) -> Loader {
    let loader = Loader::new().clock(clock());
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
    let list = |values: &mut dyn Iterator<Item = ValueRef<'_>>| {
        Vec::from_iter(values.map(|value| value.to_string()))
    };
    // An AuthZEN answer may leave these out.
    let extras = [
        list(&mut decision.obligations()),
        list(&mut decision.advice()),
        list(&mut decision.resource().into_iter()),
    ];
    format!("{decision} {decision:?} {extras:?}")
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
