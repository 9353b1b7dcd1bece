//! The options that bear on what policies mean, and their names in a bundle.

use crate::{Combining, Format};

/// Each is `None` unless it was chosen, so that a choice of the default overrides a bundle's too.
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) format: Option<Format>,
    pub(crate) combining: Option<Combining>,
    pub(crate) caller_enforces: Option<bool>,
    /// Whether a store of one language decides as it would beside others.
    pub(crate) mixed: Option<bool>,
    pub(crate) spdl_service: Option<String>,
    #[cfg(feature = "abac")]
    pub(crate) abac_algorithm: Option<crate::abac::Algorithm>,
    pub(crate) abac_swap_not_in: Option<bool>,
    pub(crate) peel_entry: Option<String>,
}

// Saved bundles have these words, so none may ever change. The defaults are not saved.
const FORMATS: [(&str, Format); 1] = [("authzen", Format::AuthZen)];
const SWITCHES: [(&str, bool); 1] = [("on", true)];
const COMBININGS: [(&str, Combining); 3] = [
    ("permit-overrides", Combining::PermitOverrides),
    ("permit-unless-deny", Combining::PermitUnlessDeny),
    ("only-one-applicable", Combining::OnlyOneApplicable),
];
#[cfg(feature = "abac")]
const ALGORITHMS: [(&str, crate::abac::Algorithm); 2] = [
    ("allow-overrides", crate::abac::Algorithm::AllowOverrides),
    ("highest-priority", crate::abac::Algorithm::HighestPriority),
];

impl Options {
    pub(crate) fn is_mixed(&self) -> bool {
        self.mixed.unwrap_or_default()
    }

    pub(crate) fn caller_enforces(&self) -> bool {
        self.caller_enforces.unwrap_or_default()
    }

    /// The name and the value of each that is not at its default.
    pub(crate) fn words(&self) -> Vec<(&str, &str)> {
        let all = [
            ("format", word(&FORMATS, self.format)),
            ("combine", word(&COMBININGS, self.combining)),
            ("caller-enforces", word(&SWITCHES, self.caller_enforces)),
            ("mixed", word(&SWITCHES, self.mixed)),
            ("service", self.spdl_service.as_deref()),
            #[cfg(feature = "abac")]
            ("algorithm", word(&ALGORITHMS, self.abac_algorithm)),
            ("swap-not-in", word(&SWITCHES, self.abac_swap_not_in)),
            ("entry", self.peel_entry.as_deref()),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    /// Takes a saved option, unless that one has been chosen. `None` if there is no such option.
    pub(super) fn fall_back_on(&mut self, name: &str, value: &str) -> Option<()> {
        fn fill<T>(option: &mut Option<T>, value: Option<T>) -> Option<()> {
            option.get_or_insert(value?);
            Some(())
        }
        match name {
            "format" => fill(&mut self.format, meaning(&FORMATS, value)),
            "combine" => fill(&mut self.combining, meaning(&COMBININGS, value)),
            "caller-enforces" => fill(&mut self.caller_enforces, meaning(&SWITCHES, value)),
            "mixed" => fill(&mut self.mixed, meaning(&SWITCHES, value)),
            "service" => fill(&mut self.spdl_service, Some(value.to_owned())),
            #[cfg(feature = "abac")]
            "algorithm" => fill(&mut self.abac_algorithm, meaning(&ALGORITHMS, value)),
            #[cfg(not(feature = "abac"))]
            "algorithm" => Some(()),
            "swap-not-in" => fill(&mut self.abac_swap_not_in, meaning(&SWITCHES, value)),
            "entry" => fill(&mut self.peel_entry, Some(value.to_owned())),
            _ => None,
        }
    }
}

fn word<T: PartialEq>(table: &[(&'static str, T)], value: Option<T>) -> Option<&'static str> {
    table.iter().find(|(_, meaning)| Some(meaning) == value.as_ref()).map(|(word, _)| *word)
}

fn meaning<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == word).map(|(_, meaning)| *meaning)
}
