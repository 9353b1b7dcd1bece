//! The table of options. Saved bundles contain these names and values, so none may ever change.

use super::Config;
use crate::base::diagnostic::choices;
use crate::frontends::{Algorithm, Format, Wire};
use crate::store::Combining;
use crate::value::time::Clock;

pub(super) struct Definition {
    pub(super) name: &'static str,
    /// Whether the option is `on` or `off`, which JSON writes as a boolean.
    pub(super) is_switch: bool,
    pub(super) is_saved: bool,
    pub(super) is_default: fn(&str) -> bool,
    pub(super) get: fn(&Config) -> Option<String>,
    /// The error describes the values that the option takes.
    pub(super) set: fn(&mut Config, &str) -> Result<(), String>,
}

// The first word of each list is the default.
const SWITCH: [(&str, bool); 2] = [("off", false), ("on", true)];
const COMBININGS: [(&str, Combining); 4] = [
    ("deny-overrides", Combining::DenyOverrides),
    ("permit-overrides", Combining::PermitOverrides),
    ("permit-unless-deny", Combining::PermitUnlessDeny),
    ("only-one-applicable", Combining::OnlyOneApplicable),
];
const ALGORITHMS: [(&str, Algorithm); 3] = [
    ("deny-overrides", Algorithm::DenyOverrides),
    ("allow-overrides", Algorithm::AllowOverrides),
    ("highest-priority", Algorithm::HighestPriority),
];

/// An option that is one of a list of words.
macro_rules! words {
    ($name:literal, $words:ident, $($field:ident).+) => {
        Definition {
            name: $name,
            is_switch: false,
            is_saved: true,
            is_default: |word| word == $words[0].0,
            get: |config| word(&$words, config.$($field).+?),
            set: |config, word| meaning(&$words, word).map(|it| config.$($field).+ = Some(it)),
        }
    };
}

/// An option that is any text.
macro_rules! text {
    ($name:literal, $($field:ident).+) => {
        Definition {
            name: $name,
            is_switch: false,
            is_saved: true,
            is_default: |_| false,
            get: |config| config.$($field).+.clone(),
            set: |config, text| {
                config.$($field).+ = Some(text.to_owned());
                Ok(())
            },
        }
    };
}

pub(super) const OPTIONS: &[Definition] = &[
    Definition {
        name: "format",
        is_switch: false,
        is_saved: true,
        // A store takes its language's own format unless it is told otherwise.
        is_default: |word| word != Format::AuthZen.wire().name,
        get: |config| Some(config.format?.wire().name.to_owned()),
        set: |config, word| {
            let formats = Vec::from_iter(Wire::all().map(|wire| (wire.name, wire.format)));
            meaning(&formats, word).map(|format| config.format = Some(format))
        },
    },
    words!("combine", COMBININGS, combining),
    Definition { is_switch: true, ..words!("caller-enforces", SWITCH, caller_enforces) },
    Definition { is_switch: true, ..words!("mixed", SWITCH, mixed) },
    text!("service", languages.spdl_service),
    words!("algorithm", ALGORITHMS, languages.abac_algorithm),
    Definition { is_switch: true, ..words!("swap-not-in", SWITCH, languages.abac_swap_not_in) },
    text!("entry", languages.peel_entry),
    Definition {
        is_saved: false,
        set: |config, time| {
            // RFC 3339 allows lower case, and a space before the time.
            let time = time.to_uppercase().replace(' ', "T");
            Clock::at(&time).ok_or("a time like `2030-06-01T08:00:00+02:00`")?;
            config.now = Some(time);
            Ok(())
        },
        ..text!("now", now)
    },
];

fn word<T: PartialEq>(words: &[(&str, T)], value: T) -> Option<String> {
    words.iter().find(|(_, meaning)| *meaning == value).map(|(word, _)| (*word).to_owned())
}

fn meaning<T: Copy>(words: &[(&str, T)], word: &str) -> Result<T, String> {
    let found = words.iter().find(|(known, _)| *known == word);
    found.map(|(_, meaning)| *meaning).ok_or_else(|| choices(words.iter().map(|(word, _)| *word)))
}
