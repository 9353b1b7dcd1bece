//! What the fuzz targets share.

use lictor::unstable::{Shortcut, decide_by_reference, without};
use lictor::{Clock, Decision, Limits, LoadError, Loader, Program, Request, Scratch};
use serde::de::IgnoredAny;

/// Splits an input at each NUL: policies first, then requests.
pub fn split(input: &str) -> (&str, Vec<&str>) {
    let mut parts = input.split('\0');
    (parts.next().unwrap_or_default(), parts.collect())
}

/// Fixes the clock, and lowers the limits so that no input takes long.
pub fn bounded(loader: Loader) -> Loader {
    let limits = Limits::default().steps(200_000).arena_bytes(1 << 20).pattern_bytes(1 << 18);
    let clock = Clock::at("2030-06-01T08:00:00+02:00").expect("a time");
    loader.limits(limits.output_bytes(1 << 20).backtracking(10_000)).clock(clock)
}

/// Loads policies and renders whatever is said about them. If they load, decides the requests with
/// and without the shortcuts, and panics if an answer differs from the reference evaluator's.
pub fn load_and_run(loader: Loader, requests: &[impl AsRef<str>]) -> Result<Program, LoadError> {
    let loader = bounded(loader);
    let tuned = loader.clone().load().inspect_err(|error| rendered(&error.to_string()))?;
    tuned.warnings().iter().for_each(|warning| rendered(&warning.to_string()));
    rendered(&tuned.disassembly().to_string());

    let plain = without(loader, Shortcut::ALL).load().expect("it loaded with the shortcuts on");
    let built = requests.iter().map(|json| Request::from_json(tuned.format(), json.as_ref()));
    let built = Vec::from_iter(built);
    let mut by_reference =
        decide_by_reference(&plain, built.iter().flatten(), observed).into_iter();
    let mut scratch = Scratch::new();
    for (position, (json, request)) in requests.iter().map(AsRef::as_ref).zip(built).enumerate() {
        let request = request.as_ref().map_err(Clone::clone);
        let expected = match request.clone().map(|_| by_reference.next().expect("one for each")) {
            Ok(Ok(decision)) => Ok(decision),
            // The policies need a part that cannot be read, so there is no decision to compare.
            Ok(Err(_)) => continue,
            Err(error) => Err(error),
        };
        let mut answers = vec![
            ("plain", plain.decide_json(json.as_bytes(), &mut scratch).map(observed)),
            ("optimised", tuned.decide_json(json.as_bytes(), &mut scratch).map(observed)),
            ("built", request.clone().map(|request| observed(tuned.decide(request, &mut scratch)))),
        ];
        // An explanation is slow to write, so only the first requests get one.
        if let (..2, Ok(request)) = (position, request) {
            answers.push(("explained", Ok(explained(&tuned, request, &mut scratch))));
        }
        // The routes take different numbers of steps, so one may pass a limit that another does not.
        let is_limited = |answer: &Result<String, _>| {
            answer.as_ref().is_ok_and(|answer| answer.contains("passed its limit on"))
        };
        // Half of a surrogate pair counts only in a slot that is read, and the shortcuts make the slots.
        let is_refused = |answer: &Result<_, _>| format!("{answer:?}").contains("surrogate pair");
        for (route, answer) in answers.iter().filter(|it| !is_limited(&it.1) && !is_refused(&it.1))
        {
            assert!(
                *answer == expected || is_limited(&expected),
                "request: {json}\nreference: {expected:?}\n{route}: {answer:?}"
            );
        }
    }
    Ok(tuned)
}

/// All that a caller can see of a decision. Panics unless its answer is JSON.
pub fn observed(decision: Decision<'_>) -> String {
    let answer = decision.to_string();
    assert_json(answer.as_bytes());
    let is_limited = decision.error().is_some_and(|it| it.starts_with("the decision passed its"));
    assert!(!(is_limited && decision.is_permit()), "a limit gave a permit: {answer}");
    format!("{answer} {decision:?}")
}

/// The same for an explanation, which is written in both its forms.
pub fn explained(program: &Program, request: &Request, scratch: &mut Scratch) -> String {
    let (explanation, mut json) = (program.explain(request, scratch), Vec::new());
    explanation.write_json(&mut json).expect("a vector takes all");
    assert_json(&json);
    assert!(!explanation.to_string().is_empty());
    observed(explanation.decision())
}

fn assert_json(json: &[u8]) {
    if let Err(error) = serde_json::from_slice::<IgnoredAny>(json) {
        panic!("{error}: {}", String::from_utf8_lossy(json));
    }
}

fn rendered(text: &str) {
    assert!(
        !text.contains("the policies do not compile"),
        "the compiler emitted unsound code: {text}"
    );
}
