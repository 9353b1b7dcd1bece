//! The options of a store as plain data, which the library, the command and bundles share.

mod json;
mod limits;
mod options;

use std::collections::BTreeSet;
use std::fmt;

use self::options::{Definition, OPTIONS};
use super::Combining;
use crate::base::diagnostic::{DiagnosticKind, choices, quote};
use crate::base::limits::Limits;
use crate::frontends::{Format, LanguageOptions};

/// How policies are loaded and decided: the format, the algorithms, the limits and the clock.
///
/// Each option has the name and the values of its command-line flag. In JSON, or any other
/// self-describing serde format, a configuration is an object in which a switch is a boolean and
/// the limits are a nested object. An unknown or repeated key is an error.
///
/// ```
/// use lictor::{Config, Loader};
///
/// let mut config = Config::from_json(r#"{"format": "authzen", "limits": {"steps": 100000}}"#)?;
/// config.set("combine", "permit-overrides")?;
/// let loader = Loader::new().path("examples/clinic/policies").config(&config);
/// # Ok::<(), lictor::ConfigError>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Config {
    // `None` means that an option is not set, so a bundle's saved value may still apply.
    pub(crate) format: Option<Format>,
    pub(crate) combining: Option<Combining>,
    pub(crate) caller_enforces: Option<bool>,
    /// Whether a store of one language decides as if it were part of a mixed store.
    pub(crate) mixed: Option<bool>,
    pub(crate) languages: LanguageOptions,
    /// A fixed time for the clock, in RFC 3339.
    pub(crate) now: Option<String>,
    pub(crate) limits: Limits,
    /// The limits that were set by name, which override others even where they equal the default.
    named_limits: BTreeSet<&'static str>,
}

/// The option whose value is a limit's name and amount, and which may be given several times.
const LIMIT: &str = "limit";

impl Config {
    /// Creates a configuration with no options set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an option, as the flag `--NAME VALUE` does. A switch takes `on` or `off`, and `limit`
    /// takes a name and an amount, as in `request-bytes=2MiB`.
    ///
    /// # Errors
    ///
    /// Returns an error if the option is unknown or the value is invalid.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), ConfigError> {
        if name == LIMIT {
            let pair = value.split_once('=');
            let (name, amount) = pair.ok_or_else(|| ConfigError::invalid("expected NAME=VALUE"))?;
            return self.set_limit(name, amount);
        }
        let option = definition(name)?;
        (option.set)(self, value).map_err(|expected| {
            ConfigError::invalid(format!(
                "`{name}` cannot be {}; expected {expected}",
                quote(value)
            ))
        })
    }

    /// Returns the name and the value of each option that is set, as [`Config::set`] takes them.
    pub fn options(&self) -> impl Iterator<Item = (&'static str, String)> {
        let limits = self.chosen_limits().map(|(name, amount)| (LIMIT, format!("{name}={amount}")));
        self.chosen().map(|(option, value)| (option.name, value)).chain(limits)
    }

    fn chosen(&self) -> impl Iterator<Item = (&'static Definition, String)> {
        OPTIONS.iter().filter_map(|option| Some((option, (option.get)(self)?)))
    }

    /// Copies each option that is set in `other`.
    pub(crate) fn merge(&mut self, other: &Self) {
        for (name, value) in other.options() {
            let result = self.set(name, &value);
            debug_assert_eq!(result, Ok(()), "an option reads back its own value");
        }
    }

    /// Returns a copy in which options at their defaults are unset, so that equivalent
    /// configurations compare equal.
    pub(crate) fn without_defaults(&self) -> Self {
        let mut plain = Self { limits: self.limits, ..Self::default() };
        for (option, value) in self.chosen().filter(|(it, value)| !(it.is_default)(value)) {
            let result = (option.set)(&mut plain, &value);
            debug_assert_eq!(result, Ok(()), "an option reads back its own value");
        }
        plain
    }

    /// Returns the options that a bundle saves. The clock and the limits are left to the host that
    /// runs the bundle.
    pub(super) fn saved_options(&self) -> Vec<(&'static str, String)> {
        let saved = self.chosen().filter(|(it, value)| it.is_saved && !(it.is_default)(value));
        saved.map(|(option, value)| (option.name, value)).collect()
    }

    /// Applies one of a bundle's saved options, unless it is already set. Returns `None` if the
    /// name or the value is invalid for a saved option.
    pub(super) fn apply_saved_option(&mut self, name: &str, value: &str) -> Option<()> {
        let option = definition(name).ok().filter(|option| option.is_saved)?;
        let unused = &mut Self::default();
        let target = if (option.get)(self).is_none() { self } else { unused };
        (option.set)(target, value).ok()
    }

    pub(crate) fn caller_enforces(&self) -> bool {
        self.caller_enforces.unwrap_or_default()
    }

    pub(crate) fn is_mixed(&self) -> bool {
        self.mixed.unwrap_or_default()
    }
}

fn definition(name: &str) -> Result<&'static Definition, ConfigError> {
    OPTIONS.iter().find(|option| option.name == name).ok_or_else(|| {
        let names = choices(OPTIONS.iter().map(|option| option.name));
        ConfigError::unknown(format!(
            "there is no option {}; expected `limits`, {names}",
            quote(name)
        ))
    })
}

impl fmt::Debug for Config {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self.options()).finish()
    }
}

/// Why an option could not be set, or a [`Config`] could not be read.
///
/// ```
/// let error = lictor::Config::new().set("limit", "speed=9").unwrap_err();
/// assert!(error.to_string().starts_with("there is no limit `speed`"));
/// assert_eq!(error.kind().code(), "unknown-name");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    kind: DiagnosticKind,
    message: String,
}

impl ConfigError {
    /// Returns the error's kind, which has a stable code.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    fn unknown(message: String) -> Self {
        Self { kind: DiagnosticKind::UnknownName, message }
    }

    fn invalid(message: impl Into<String>) -> Self {
        Self { kind: DiagnosticKind::InvalidValue, message: message.into() }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ConfigError {}
