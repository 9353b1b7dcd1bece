//! Valid policies from `grammars/`, in one language or in all four: indexed and optimised against
//! plain. The vocabulary is small, so that rules collide in the index and requests often reach them.

#![no_main]

use std::sync::LazyLock;

use lictor::abac::Algorithm;
use lictor::{Combining, Loader, Value};
use lictor_fuzz::grammar::{Choices, Grammar};

/// Each grammar, and the files for which it has a rule.
static LANGUAGES: LazyLock<[(Grammar, &[&str]); 4]> = LazyLock::new(|| {
    [
        (Grammar::new(include_str!("../grammars/spdl.txt")), &["store.spdl"]),
        (Grammar::new(include_str!("../grammars/abac.txt")), &["store.json"]),
        (
            Grammar::new(include_str!("../grammars/sapl.txt")),
            &["pdp.json", "set.sapl", "one.sapl", "other.sapl"],
        ),
        (Grammar::new(include_str!("../grammars/peel.txt")), &["store.peel"]),
    ]
});
static COMMON: LazyLock<Grammar> =
    LazyLock::new(|| Grammar::new(include_str!("../grammars/common.txt")));

const REQUESTS: usize = 10;

const ALGORITHMS: [Algorithm; 3] =
    [Algorithm::DenyOverrides, Algorithm::AllowOverrides, Algorithm::HighestPriority];

const COMBININGS: [Combining; 4] = [
    Combining::DenyOverrides,
    Combining::PermitOverrides,
    Combining::PermitUnlessDeny,
    Combining::OnlyOneApplicable,
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Requests choose from the other end, so that a longer policy does not change them.
    let mut choices = Choices::new(input.iter().copied());
    let mut from_end = Choices::new(input.iter().copied().rev());
    let (languages, requests) = match LANGUAGES.get(choices.below(LANGUAGES.len() + 1)) {
        Some(only) => (std::slice::from_ref(only), &only.0),
        None => (&LANGUAGES[..], &*COMMON),
    };
    let mut loader = Loader::new()
        .abac_algorithm(ALGORITHMS[choices.below(ALGORITHMS.len())])
        .abac_swap_not_in(choices.below(2) == 1)
        .combining(COMBININGS[choices.below(COMBININGS.len())])
        .peel_entry("main")
        .finder("echo.left", |left, _| Ok(left.map_or(Value::NULL, Value::from)));
    for (grammar, files) in languages {
        for name in *files {
            let text = grammar.write(name, &mut choices);
            if std::env::var_os("SHOW_POLICIES").is_some() {
                eprintln!("{name}:\n{text}");
            }
            loader = loader.text(*name, text);
        }
    }
    let requests = [(); REQUESTS].map(|()| requests.write("request", &mut from_end));
    lictor_fuzz::load_and_run(loader, &requests).expect("the grammars give valid policies");
});
