//! No shortcut changes an answer: on generated stores and requests, the VM decides as the
//! reference evaluator does, with all shortcuts, with none, and with each turned off alone.
//!
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` run more cases, or others.

// Only a build with debug assertions counts what is reached.
#[cfg(debug_assertions)]
mod reach;

use std::collections::HashMap;

use lictor::Loader;
use lictor::unstable::{Case, Census, Choices, Shortcut, Store, without};
use proptest::test_runner::RngSeed;

use crate::reference::{Expected, load};
use crate::support::{clock, seeded};

const REQUESTS: usize = 24;

/// A load is slow, so each case turns off only this many of the shortcuts that it uses.
const TURNED_OFF: usize = 4;

/// Each language is in only some of the mixed stores, so there are more of those.
fn case_count(store: Store) -> u32 {
    if matches!(store, Store::Mixed) { 160 } else { 100 }
}

fn host() -> Loader {
    Case::host().clock(clock())
}

/// Each case with its seed and its requests.
fn cases(
    store: Store,
    seeds: std::ops::Range<u64>,
) -> impl Iterator<Item = (u64, Case, Vec<String>)> {
    seeds.map(move |seed| {
        let mut choices = Choices::new([], seed);
        let case = Case::new(store, &mut choices);
        let requests = Vec::from_iter((0..REQUESTS).map(|_| case.request(&mut choices)));
        (seed, case, requests)
    })
}

/// How often each shortcut has been turned off.
type Turns = HashMap<Shortcut, usize>;

fn check(case: &Case, requests: &[String], turns: &mut Turns) -> Result<(), String> {
    let loader = case.loader(host());
    let expected = Expected::new(&loader, &Vec::from_iter(requests.iter().map(String::as_str)))?;
    let mut census = Census::default();
    let program = census.count(|| load(loader.clone()))?;
    census.count(|| expected.check_built("when built", &program))?;
    expected.check_json("from JSON", &program)?;
    expected.check_explained(&program)?;
    requests.iter().try_for_each(|json| crate::cut_down::check(&program, json))?;
    expected.check_built("from a bundle", &load(host().bundle(program.to_bundle()))?)?;

    let mut shortcuts = Shortcut::ALL.to_vec();
    shortcuts.sort_by_key(|it| (!census.has(*it), turns.get(it).copied()));
    shortcuts.into_iter().take(TURNED_OFF).try_for_each(|shortcut| {
        *turns.entry(shortcut).or_default() += 1;
        let (program, route) =
            (load(without(loader.clone(), &[shortcut]))?, format!("without {shortcut:?}"));
        expected.check_built(&route, &program)?;
        expected.check_json(&route, &program)
    })
}

/// Drops each line of the policies without which a decision still differs.
fn shrink(mut case: Case, differs: impl Fn(&Case) -> bool) -> Case {
    for file in 0..case.files.len() {
        for line in (0..case.files[file].1.lines().count()).rev() {
            let mut lines = Vec::from_iter(case.files[file].1.lines());
            lines.remove(line);
            let mut smaller = case.clone();
            smaller.files[file].1 = lines.join("\n");
            if differs(&smaller) {
                case = smaller;
            }
        }
    }
    case
}

fn agrees_with_the_reference(store: Store) {
    let (config, mut turns) = (seeded(case_count(store)), Turns::new());
    let first = if let RngSeed::Fixed(seed) = config.rng_seed { seed } else { 0 };
    for (seed, case, requests) in cases(store, first..first + u64::from(config.cases)) {
        let before = turns.clone();
        if let Err(error) = check(&case, &requests, &mut turns) {
            let difference = |case: &Case| {
                let error = check(case, &requests, &mut before.clone()).err();
                error.filter(|error| error.starts_with("a decision differs"))
            };
            let case = shrink(case, |case| difference(case).is_some());
            panic!("{store}, seed {seed}: {case}{}", difference(&case).unwrap_or(error));
        }
    }
}

/// One test for each kind of store, so that they run side by side.
macro_rules! properties {
    ($($name:ident),*) => {
        $(#[test]
        fn $name() {
            let name = stringify!($name).replace('_', "-");
            agrees_with_the_reference(Store::all().into_iter().find(|it| it.to_string() == name).unwrap());
        })*

        #[test]
        fn every_kind_of_store_has_its_property() {
            let names = [$(stringify!($name).replace('_', "-")),*];
            assert_eq!(Vec::from_iter(Store::all().iter().map(Store::to_string)), names);
        }
    };
}

properties!(spdl, spdl_authzen, abac, abac_authzen, sapl, sapl_authzen, peel, peel_authzen, mixed);
