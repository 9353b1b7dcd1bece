//! The option `--limit`.

use clap::Args;
use lictor::Limits;

type Setter = fn(Limits, usize) -> Limits;

const SETTERS: [(&str, Setter); 10] = [
    ("store-bytes", Limits::store_bytes),
    ("request-bytes", Limits::request_bytes),
    ("nesting", Limits::nesting),
    ("chain-length", Limits::chain_length),
    ("steps", Limits::steps),
    ("arena-bytes", Limits::arena_bytes),
    ("pattern-bytes", Limits::pattern_bytes),
    ("backtracking", Limits::backtracking),
    ("decimal-digits", Limits::decimal_digits),
    ("output-bytes", Limits::output_bytes),
];

const UNITS: [(&str, usize); 4] = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("", 1)];

#[derive(Args)]
pub(crate) struct LimitOptions {
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_limit, help = help())]
    limit: Vec<(&'static str, Setter, usize)>,
}

impl LimitOptions {
    pub(crate) fn limits(&self) -> Limits {
        self.limit.iter().fold(Limits::default(), |limits, (_, set, value)| set(limits, *value))
    }

    /// `NAME=VALUE` for each limit that is not at its default, in a fixed order.
    #[cfg(feature = "server")]
    pub(crate) fn changes(&self) -> impl Iterator<Item = String> {
        SETTERS.into_iter().filter_map(|(name, set)| {
            let (.., value) = self.limit.iter().rfind(|(given, ..)| *given == name)?;
            (set(Limits::default(), *value) != Limits::default()).then(|| format!("{name}={value}"))
        })
    }
}

fn help() -> String {
    format!("Change a limit, as in request-bytes=2MiB; may be repeated [names: {}]", names())
}

fn names() -> String {
    SETTERS.map(|(name, _)| name).join(", ")
}

fn parse_limit(argument: &str) -> Result<(&'static str, Setter, usize), String> {
    let (name, value) = argument.split_once('=').ok_or("expected NAME=VALUE")?;
    let Some(&(known, set)) = SETTERS.iter().find(|(known, _)| *known == name.replace('_', "-"))
    else {
        return Err(format!("there is no limit `{name}`; the limits are {}", names()));
    };
    let value = parse_amount(value).ok_or("expected a whole number, or a size like 2MiB")?;
    // The library takes the nearest value in range, at which each neighbour has the same effect.
    let effect = |value| set(Limits::default(), value);
    if [value.saturating_sub(1), value.saturating_add(1)].map(effect) == [effect(value); 2] {
        return Err(format!("`{name}` cannot be {value}"));
    }
    Ok((known, set, value))
}

fn parse_amount(text: &str) -> Option<usize> {
    let (count, unit) =
        UNITS.iter().find_map(|(name, unit)| Some((text.strip_suffix(name)?, unit)))?;
    count.parse::<usize>().ok()?.checked_mul(*unit)
}
