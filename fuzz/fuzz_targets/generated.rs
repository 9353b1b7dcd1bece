//! Valid stores from the grammars, in one language or in several: the VM against the reference evaluator.

#![no_main]

use lictor::unstable::{Case, Choices, Store};

const REQUESTS: usize = 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (stores, mut choices) = (Store::all(), Choices::new(input.iter().copied(), 1));
    let case = Case::new(stores[choices.below(stores.len())], &mut choices);
    if std::env::var_os("SHOW_POLICIES").is_some() {
        eprintln!("{case}");
    }
    // Requests choose from the other end, so that a longer policy does not change them.
    choices.switch_to(input.iter().copied().rev());
    let requests = [(); REQUESTS].map(|()| case.request(&mut choices));
    lictor_fuzz::load_and_run(case.loader(Case::host()), &requests)
        .expect("the grammars give valid policies");
});
