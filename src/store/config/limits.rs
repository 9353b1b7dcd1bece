//! The limits by name, and their amounts as text.

use super::{Config, ConfigError};
use crate::base::limits::Limits;

/// A limit's name, getter and setter. The setter clamps the amount to the valid range.
type Definition = (&'static str, fn(Limits) -> usize, fn(Limits, usize) -> Limits);

const LIMITS: [Definition; 10] = [
    ("store-bytes", |limits| limits.store_bytes, Limits::store_bytes),
    ("request-bytes", |limits| limits.request_bytes, Limits::request_bytes),
    ("nesting", |limits| limits.nesting, Limits::nesting),
    ("chain-length", |limits| limits.chain_length, Limits::chain_length),
    ("steps", |limits| limits.steps, Limits::steps),
    ("arena-bytes", |limits| limits.arena_bytes, Limits::arena_bytes),
    ("pattern-bytes", |limits| limits.pattern_bytes, Limits::pattern_bytes),
    ("backtracking", |limits| limits.backtracking, Limits::backtracking),
    ("decimal-digits", |limits| limits.decimal_digits, Limits::decimal_digits),
    ("output-bytes", |limits| limits.output_bytes, Limits::output_bytes),
];

const UNITS: [(&str, usize); 4] = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("", 1)];

impl Config {
    /// Returns the name and the amount of each limit that was set by name, or is not at its default.
    pub(super) fn chosen_limits(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let chosen = LIMITS.into_iter().filter(|(name, get, _)| {
            self.named_limits.contains(name) || get(self.limits) != get(Limits::DEFAULT)
        });
        chosen.map(|(name, get, _)| (name, get(self.limits)))
    }

    pub(super) fn set_limit(&mut self, name: &str, amount: &str) -> Result<(), ConfigError> {
        let (name, get, set) = definition(name)?;
        let amount = parse_amount(amount)
            .ok_or_else(|| ConfigError::invalid("expected a whole number, or a size like 2MiB"))?;
        let changed = set(self.limits, amount);
        if get(changed) != amount {
            return Err(ConfigError::invalid(format!("`{name}` cannot be {amount}")));
        }
        self.limits = changed;
        self.named_limits.insert(name);
        Ok(())
    }
}

pub(super) fn definition(name: &str) -> Result<Definition, ConfigError> {
    LIMITS.into_iter().find(|(known, ..)| *known == name.replace('_', "-")).ok_or_else(|| {
        let names = LIMITS.map(|(name, ..)| name).join(", ");
        ConfigError::unknown(format!("there is no limit `{name}`; the limits are {names}"))
    })
}

fn parse_amount(text: &str) -> Option<usize> {
    let (count, unit) =
        UNITS.iter().find_map(|(name, unit)| Some((text.strip_suffix(name)?, unit)))?;
    count.parse::<usize>().ok()?.checked_mul(*unit)
}
