//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::help;
use crate::store::Store;

/// Compiles authorization policies, and decides requests with them.
#[derive(Parser)]
#[command(name = "lictor", version, after_help = help::LICTOR)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Decide JSON requests, and write one answer a line
    #[command(after_help = help::EVAL)]
    Eval {
        #[command(flatten)]
        store: Store,
        #[command(flatten)]
        requests: Requests,
    },
    /// Decide JSON requests, and show why: the deciding policies, roles and near misses
    #[command(after_help = help::EXPLAIN)]
    Explain {
        #[command(flatten)]
        store: Store,
        #[command(flatten)]
        requests: Requests,
        /// Write one line of JSON for each request
        #[arg(long)]
        json: bool,
    },
    /// Report the errors and warnings of all policy files
    #[command(after_help = help::CHECK)]
    Check {
        #[command(flatten)]
        store: Store,
        /// Fail if there is a warning
        #[arg(long)]
        deny_warnings: bool,
        /// Write one line of JSON for each error and warning, to standard output
        #[arg(long)]
        json: bool,
    },
    /// Save the policies as a bundle, which loads faster and which every command takes as PATH
    #[command(after_help = help::COMPILE)]
    Compile {
        #[command(flatten)]
        store: Store,
        /// The file to write
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Answer SAPL, Speedle and AuthZEN clients over HTTP, and follow edits of the policies
    #[cfg(feature = "server")]
    #[command(after_help = help::SERVE)]
    Serve(Box<crate::serve::Serve>),
    /// Make a secret for a client of the service, and print its line for the credentials file
    #[cfg(feature = "server")]
    #[command(after_help = help::CREDENTIAL)]
    Credential {
        /// The name of the client
        name: String,
    },
    /// Run the test files beside the policies, and measure what they cover
    #[command(after_help = help::TEST)]
    Test {
        #[command(flatten)]
        store: Store,
        #[command(flatten)]
        options: crate::test::TestOptions,
    },
    /// Print what the policies compile to: slots, roles, index and bytecode
    #[command(after_help = help::DISASM)]
    Disasm {
        #[command(flatten)]
        store: Store,
    },
    /// Time the policies on your own requests, and list those that the index cannot narrow
    #[command(after_help = help::BENCH)]
    Bench {
        #[command(flatten)]
        store: Store,
        /// The requests to decide, in turn; - for standard input
        #[arg(long, value_name = "FILE")]
        request: PathBuf,
        /// How long to measure
        #[arg(long, default_value = "2", value_parser = parse_seconds)]
        seconds: Duration,
    },
    /// Print a script that completes this command in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Requests {
    /// Read the requests from this file, not from standard input
    #[arg(long, value_name = "FILE")]
    pub(crate) request: Option<PathBuf>,
}

pub(crate) fn parse_seconds(seconds: &str) -> Result<Duration, &'static str> {
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, at most 86400")
}
