//! Generated cases: a valid store, its options and some requests, from the grammars in `grammars/`.
//! The fuzz target `generated` and the seeded properties of `tests/suite` both use them.

#![allow(missing_docs, reason = "no part of the API")]
#![expect(
    clippy::expect_used,
    clippy::panic,
    reason = "a broken grammar fails the test that uses it"
)]

mod grammar;

use std::fmt;
use std::sync::LazyLock;

pub use self::grammar::Choices;
use self::grammar::Grammar;
use crate::abac::Algorithm;
use crate::{Combining, Format, Loader, Value};

const VALUES: &str = include_str!("grammars/values.txt");

/// Each language's name, its grammar, and the files for which that has a rule.
const LANGUAGES: [(&str, &str, &[&str]); 4] = [
    ("spdl", include_str!("grammars/spdl.txt"), &["store.spdl"]),
    ("abac", include_str!("grammars/abac.txt"), &["store.json"]),
    ("sapl", include_str!("grammars/sapl.txt"), &["pdp.json", "set.sapl", "1.sapl", "2.sapl"]),
    ("peel", include_str!("grammars/peel.txt"), &["store.peel"]),
];

/// For each language, the grammar for its own format and that for AuthZEN's.
static GRAMMARS: LazyLock<[[Grammar; 2]; LANGUAGES.len()]> = LazyLock::new(|| {
    LANGUAGES.map(|(_, text, _)| ["own", "authzen"].map(|it| Grammar::new(&[VALUES, text], it)))
});
static AUTHZEN: LazyLock<Grammar> =
    LazyLock::new(|| Grammar::new(&[VALUES, include_str!("grammars/authzen.txt")], "authzen"));

const ALGORITHMS: [Algorithm; 3] =
    [Algorithm::DenyOverrides, Algorithm::AllowOverrides, Algorithm::HighestPriority];

const COMBININGS: [Combining; 4] = [
    Combining::DenyOverrides,
    Combining::PermitOverrides,
    Combining::PermitUnlessDeny,
    Combining::OnlyOneApplicable,
];

/// The languages of a store, and the format of its requests.
#[derive(Clone, Copy)]
pub enum Store {
    /// The language at this position, with its own requests.
    Own(usize),
    /// The language at this position, with AuthZEN's requests.
    AuthZen(usize),
    /// Two or more languages.
    Mixed,
}

impl Store {
    pub fn all() -> Vec<Self> {
        let alone = (0..LANGUAGES.len()).flat_map(|it| [Self::Own(it), Self::AuthZen(it)]);
        alone.chain([Self::Mixed]).collect()
    }

    fn languages(self, choices: &mut Choices) -> Vec<usize> {
        if let Self::Own(language) | Self::AuthZen(language) = self {
            return vec![language];
        }
        let mut languages = Vec::from_iter(0..LANGUAGES.len());
        for _ in 0..choices.below(LANGUAGES.len() - 1) {
            languages.remove(choices.below(languages.len()));
        }
        languages
    }
}

impl fmt::Display for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Own(language) => formatter.write_str(LANGUAGES[language].0),
            Self::AuthZen(language) => write!(formatter, "{}-authzen", LANGUAGES[language].0),
            Self::Mixed => formatter.write_str("mixed"),
        }
    }
}

#[derive(Clone)]
pub struct Case {
    pub files: Vec<(&'static str, String)>,
    options: Options,
    requests: &'static Grammar,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    is_authzen: bool,
    algorithm: Algorithm,
    swaps_not_in: bool,
    combining: Combining,
    caller_enforces: bool,
}

impl Case {
    pub fn new(store: Store, choices: &mut Choices) -> Self {
        let options = Options {
            is_authzen: !matches!(store, Store::Own(_)),
            algorithm: ALGORITHMS[choices.below(ALGORITHMS.len())],
            swaps_not_in: choices.below(2) == 1,
            combining: COMBININGS[choices.below(COMBININGS.len())],
            caller_enforces: choices.below(4) > 0,
        };
        let mut files = Vec::new();
        for language in store.languages(choices) {
            let grammar = &GRAMMARS[language][usize::from(options.is_authzen)];
            files.extend(LANGUAGES[language].2.iter().map(|it| (*it, grammar.write(it, choices))));
        }
        let requests = if let Store::Own(it) = store { &GRAMMARS[it][0] } else { &*AUTHZEN };
        Self { files, options, requests }
    }

    /// Takes the choices that made the case, so that the request has the case's theme.
    pub fn request(&self, choices: &mut Choices) -> String {
        self.requests.write("request", choices)
    }

    /// A loader with the function and the finder that the policies use, and no policies.
    pub fn host() -> Loader {
        Loader::new()
            .function("Echo", |arguments| Ok((*arguments.first().ok_or("no argument")?).into()))
            .finder("echo.left", |left, _| Ok(left.map_or(Value::NULL, Value::from)))
    }

    /// Adds the policies and their options to [`Self::host`].
    pub fn loader(&self, host: Loader) -> Loader {
        let Options { is_authzen, algorithm, swaps_not_in, combining, caller_enforces } =
            self.options;
        let loader = (if is_authzen { host.format(Format::AuthZen) } else { host })
            .abac_algorithm(algorithm)
            .abac_swap_not_in(swaps_not_in)
            .combining(combining)
            .caller_enforces(caller_enforces)
            .spdl_service("app")
            .peel_entry("main");
        self.files.iter().fold(loader, |loader, (name, text)| loader.text(*name, text))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{:?}", self.options)?;
        self.files.iter().try_for_each(|(name, text)| writeln!(formatter, "--- {name}\n{text}"))
    }
}
