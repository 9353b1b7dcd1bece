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
}

impl Store {
    pub(crate) fn loader(&self) -> Loader {
        Loader::new().path(&self.path).clock(self.now.clone().unwrap_or_default())
    }
}

fn parse_clock(time: &str) -> Result<Clock, &'static str> {
    Clock::at(&time.to_uppercase().replace(' ', "T"))
        .ok_or("expected a time like 2030-06-01T08:00:00+02:00")
}
