//! The command line's grammar and help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use lictor::{Clock, Loader};

const AFTER_HELP: &str = "\
Examples:
  lictor check policies/
  lictor eval policies/ --request requests.jsonl
  echo '{\"action\": \"read\", \"resource\": \"news\"}' | lictor eval rules.spdl

Exit codes:
  0  success, whatever the decisions
  1  the policies were rejected
  2  wrong usage, or input or output failed
  3  some request was malformed";

/// Compiles authorization policies, and decides requests with them.
#[derive(Parser)]
#[command(name = "lictor", version, after_help = AFTER_HELP)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Decide JSON requests, and write one answer a line
    Eval {
        #[command(flatten)]
        store: Store,
        /// Read the requests from this file, not from standard input
        #[arg(long, value_name = "FILE")]
        request: Option<PathBuf>,
    },
    /// Report the errors and warnings of all policy files
    Check {
        #[command(flatten)]
        store: Store,
    },
    /// Print what the policies compile to: slots, roles, index and bytecode
    Disasm {
        #[command(flatten)]
        store: Store,
    },
}

impl Command {
    pub(crate) fn store(&self) -> &Store {
        match self {
            Self::Eval { store, .. } | Self::Check { store } | Self::Disasm { store } => store,
        }
    }
}

/// What to load, and how.
#[derive(Args)]
pub(crate) struct Store {
    /// A policy file, or a folder of them
    path: PathBuf,
    /// Fix the clock at this time; its offset is the local time zone
    #[arg(long, value_name = "RFC3339", value_parser = parse_clock)]
    now: Option<Clock>,
    /// py-ABAC: how the policies that apply are combined
    #[cfg(feature = "abac")]
    #[arg(long, value_enum, default_value_t)]
    algorithm: Algorithm,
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
}

impl Store {
    pub(crate) fn loader(&self) -> Loader {
        let loader = Loader::new().path(&self.path).clock(self.now.clone().unwrap_or_default());
        #[cfg(feature = "abac")]
        let loader =
            loader.abac_swap_not_in(self.swap_not_in).abac_algorithm(match self.algorithm {
                Algorithm::DenyOverrides => lictor::abac::Algorithm::DenyOverrides,
                Algorithm::AllowOverrides => lictor::abac::Algorithm::AllowOverrides,
                Algorithm::HighestPriority => lictor::abac::Algorithm::HighestPriority,
            });
        #[cfg(feature = "peel")]
        let loader = self.entry.iter().fold(loader, Loader::peel_entry);
        #[cfg(feature = "sapl")]
        let loader = (self.attributes.iter().flat_map(|attributes| attributes.0.clone()))
            .fold(loader, |loader, (name, value)| {
                loader.finder(name, move |_, _| Ok(value.clone()))
            });
        loader
    }
}

#[cfg(feature = "abac")]
#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Algorithm {
    #[default]
    DenyOverrides,
    AllowOverrides,
    HighestPriority,
}

#[cfg(feature = "sapl")]
#[derive(Clone)]
struct Attributes(Vec<(String, lictor::Value)>);

#[cfg(feature = "sapl")]
fn parse_attributes(
    argument: &str,
) -> Result<Attributes, Box<dyn std::error::Error + Send + Sync>> {
    let mut json = Vec::new();
    match argument.strip_prefix('@') {
        Some(path) => {
            _ = std::io::Read::read_to_end(
                &mut crate::requests::decoded(std::fs::File::open(path)?),
                &mut json,
            )?
        }
        None => json.extend(argument.as_bytes()),
    }
    let members = lictor::Value::from_json(json)?.inspect(|value| {
        Some(value.members()?.map(|(name, value)| (name.to_owned(), value.into())).collect())
    });
    Ok(Attributes(members.ok_or("expected an object, with a finder's name for each key")?))
}

fn parse_clock(time: &str) -> Result<Clock, &'static str> {
    Clock::at(&time.to_uppercase().replace(' ', "T"))
        .ok_or("expected a time like 2030-06-01T08:00:00+02:00")
}
