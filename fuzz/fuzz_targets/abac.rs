//! py-ABAC policies, and requests for them.

#![no_main]

use lictor::Loader;
use lictor::abac::Algorithm;

/// So that what loads is run even where the input brings no request of its own.
const REQUEST: &str = r#"{"subject":{"id":"ann","attributes":{"a":1,"s":"x","l":[1,{"a":[]}]}},
    "resource":{"id":"doc","attributes":{"a":{"b":true}}},"action":{"id":"read"},
    "context":{"ip":"10.0.0.1"}}"#;

const ALGORITHMS: [Algorithm; 3] =
    [Algorithm::DenyOverrides, Algorithm::AllowOverrides, Algorithm::HighestPriority];

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (policies, mut requests) = lictor_fuzz::split(input);
    requests.push(REQUEST);
    // The length picks the options, so that an input is nothing but policies and requests.
    let loader = Loader::new()
        .text("fuzz.json", policies)
        .abac_algorithm(ALGORITHMS[input.len() % ALGORITHMS.len()])
        .abac_swap_not_in(input.len() % 2 == 1);
    let _ = lictor_fuzz::load_and_run(loader, &requests);
});
