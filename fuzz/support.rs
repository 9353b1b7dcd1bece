//! What the fuzz targets share.

use lictor::{Clock, Limits, Loader, Program, Request, Scratch};

/// Splits an input at each NUL: policies first, then requests.
pub fn split(input: &str) -> (&str, Vec<&str>) {
    let mut parts = input.split('\0');
    (parts.next().unwrap_or_default(), parts.collect())
}

/// Loads policies and renders whatever is said about them. If they load, decides the requests
/// with and without the optimisations, from JSON and built, and panics if the answers differ.
pub fn load_and_run(loader: Loader, requests: &[&str]) -> Option<Program> {
    let limits = Limits::default().steps(200_000).arena_bytes(1 << 20).pattern_bytes(1 << 18);
    let clock = Clock::at("2030-06-01T08:00:00+02:00")?;
    let loader = loader.limits(limits).clock(clock);
    let tuned = loader.clone().load().map_err(|error| rendered(&error.to_string())).ok()?;
    tuned.warnings().iter().for_each(|warning| rendered(&warning.to_string()));
    rendered(&tuned.disassembly().to_string());

    let plain = loader.passes(false, false, false).load().expect("it loaded with the passes on");
    let mut scratch = Scratch::new();
    for json in requests {
        let mut observe = |program: &Program| {
            program.decide_json(json.as_bytes(), &mut scratch).map(|it| format!("{it} {it:?}"))
        };
        let (expected, direct) = (observe(&plain), observe(&tuned));
        let built = Request::from_json(tuned.format(), json).map(|request| {
            let decision = tuned.decide(&request, &mut scratch);
            format!("{decision} {decision:?}")
        });
        // The routes take different numbers of steps, so one may pass a limit that another does not.
        if ![&expected, &direct, &built].iter().any(|it| format!("{it:?}").contains("its limit on"))
        {
            assert_eq!((&direct, &built), (&expected, &expected));
        }
    }
    Some(tuned)
}

fn rendered(text: &str) {
    assert!(
        !text.contains("the policies do not compile"),
        "the compiler emitted unsound code: {text}"
    );
}
