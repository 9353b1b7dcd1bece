//! The flags that say what to load, and how.

use std::error::Error;
use std::path::PathBuf;

use clap::Args;
use lictor::{Config, ConfigError, Loader};

#[derive(Args)]
pub(crate) struct Store {
    /// A policy file, a folder of them, or a bundle
    pub(crate) path: PathBuf,
    /// Take options from this JSON file, whose keys are the names of flags; a flag overrules it
    #[arg(long, value_name = "FILE", value_parser = read_config)]
    config: Option<Box<Config>>,
    /// Fix the clock at this time; its offset is the local time zone
    #[arg(long, value_name = "RFC3339", value_parser = check_time)]
    now: Option<String>,
    /// The form of requests and answers [default: the language's own, or authzen for several]
    #[arg(long, value_parser = ["authzen"])]
    format: Option<String>,
    /// How the languages of a mixed store are combined [default: deny-overrides]
    #[arg(long, value_parser = COMBININGS)]
    combine: Option<String>,
    /// AuthZEN: the caller enforces obligations and transforms, so a permit with them is true
    #[arg(long)]
    caller_enforces: bool,
    /// AuthZEN: the SPDL service that answers, where there are several
    #[cfg(feature = "spdl")]
    #[arg(long, value_name = "NAME")]
    service: Option<String>,
    /// py-ABAC: how the policies that apply are combined [default: deny-overrides]
    #[cfg(feature = "abac")]
    #[arg(long, value_parser = ["deny-overrides", "allow-overrides", "highest-priority"])]
    algorithm: Option<String>,
    /// py-ABAC: give AllNotIn and AnyNotIn the reversed meanings that py-abac 0.4 gives them
    #[cfg(feature = "abac")]
    #[arg(long)]
    swap_not_in: bool,
    /// PEEL: the policy or condition to evaluate [default: the one that nothing refers to]
    #[cfg(feature = "peel")]
    #[arg(long, value_name = "ID")]
    entry: Option<String>,
    /// SAPL: fixed values for attribute finders, like {"user.profile": {...}}; @FILE reads a file
    #[cfg(feature = "sapl")]
    #[arg(long, value_name = "JSON", value_parser = parse_attributes)]
    attributes: Option<Attributes>,
    /// Change a limit, as in request-bytes=2MiB; may be repeated [names: store-bytes, request-bytes,
    /// nesting, chain-length, steps, arena-bytes, pattern-bytes, backtracking, decimal-digits,
    /// output-bytes]
    #[arg(long, value_name = "NAME=VALUE", value_parser = check_limit)]
    limit: Vec<String>,
}

const COMBININGS: [&str; 4] =
    ["deny-overrides", "permit-overrides", "permit-unless-deny", "only-one-applicable"];

/// The name of a flag, and its value.
#[cfg(feature = "server")]
pub(crate) type Setting = (&'static str, String);

impl Store {
    pub(crate) fn loader(&self) -> Loader {
        let loader = Loader::new().path(&self.path).config(&self.config());
        #[cfg(feature = "sapl")]
        let loader = (self.attributes.iter().flat_map(|attributes| attributes.0.clone()))
            .fold(loader, |loader, (name, value)| {
                loader.finder(name, move |_, _| Ok(value.clone()))
            });
        loader
    }

    /// Applies the flags on top of the `--config` file. An absent flag sets nothing, so the value
    /// from the file or a bundle is kept.
    fn config(&self) -> Config {
        let switch = |is_on: bool| is_on.then_some("on");
        let flags = [
            ("now", self.now.as_deref()),
            ("format", self.format.as_deref()),
            ("combine", self.combine.as_deref()),
            ("caller-enforces", switch(self.caller_enforces)),
            #[cfg(feature = "spdl")]
            ("service", self.service.as_deref()),
            #[cfg(feature = "abac")]
            ("algorithm", self.algorithm.as_deref()),
            #[cfg(feature = "abac")]
            ("swap-not-in", switch(self.swap_not_in)),
            #[cfg(feature = "peel")]
            ("entry", self.entry.as_deref()),
        ];
        let given = flags.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let mut config = self.config.as_deref().cloned().unwrap_or_default();
        for (name, value) in given.chain(self.limit.iter().map(|limit| ("limit", limit.as_str()))) {
            let result = config.set(name, value);
            debug_assert_eq!(result, Ok(()), "each flag was checked as it was parsed");
        }
        config
    }

    /// Returns the flags that affect answers, except those in the program's configuration.
    #[cfg(feature = "server")]
    pub(crate) fn settings(&self) -> Vec<Setting> {
        let settings = std::iter::empty();
        #[cfg(feature = "sapl")]
        let settings = settings.chain(
            (self.attributes.iter().flat_map(|attributes| &attributes.0))
                .map(|(name, value)| ("attributes", value.inspect(|it| format!("{name:?}={it}")))),
        );
        settings.collect()
    }
}

fn read_config(path: &str) -> Result<Box<Config>, Box<dyn Error + Send + Sync>> {
    Ok(Box::new(Config::from_json(std::fs::read(path)?)?))
}

fn check_time(time: &str) -> Result<String, &'static str> {
    let result = Config::new().set("now", time);
    result.map(|()| time.to_owned()).map_err(|_| "expected a time like 2030-06-01T08:00:00+02:00")
}

fn check_limit(limit: &str) -> Result<String, ConfigError> {
    Config::new().set("limit", limit).map(|()| limit.to_owned())
}

#[cfg(feature = "sapl")]
#[derive(Clone)]
struct Attributes(Vec<(String, lictor::Value)>);

#[cfg(feature = "sapl")]
fn parse_attributes(
    argument: &str,
) -> Result<Attributes, Box<dyn std::error::Error + Send + Sync>> {
    let json = match argument.strip_prefix('@') {
        Some(path) => lictor::Encoding::read_file(path)?,
        None => argument.to_owned(),
    };
    let members = lictor::Value::from_json(json)?.inspect(|value| {
        Some(value.members()?.map(|(name, value)| (name.to_owned(), value.into())).collect())
    });
    Ok(Attributes(members.ok_or("expected an object, with a finder's name for each key")?))
}
