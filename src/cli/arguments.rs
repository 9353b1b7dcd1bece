//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use lictor::{Clock, Loader};

use crate::help;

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

/// What to load, and how.
#[derive(Args)]
pub(crate) struct Store {
    /// A policy file, a folder of them, or a bundle
    pub(crate) path: PathBuf,
    /// Fix the clock at this time; its offset is the local time zone
    #[arg(long, value_name = "RFC3339", value_parser = parse_clock)]
    now: Option<(String, Clock)>,
    /// The form of requests and answers [default: the language's own, or authzen for several]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// How the languages of a mixed store are combined [default: deny-overrides]
    #[arg(long, value_enum)]
    combine: Option<Combining>,
    /// AuthZEN: the caller enforces obligations and transforms, so a permit with them is true
    #[arg(long)]
    caller_enforces: bool,
    /// AuthZEN: the SPDL service that answers, where there are several
    #[cfg(feature = "spdl")]
    #[arg(long, value_name = "NAME")]
    service: Option<String>,
    /// py-ABAC: how the policies that apply are combined [default: deny-overrides]
    #[cfg(feature = "abac")]
    #[arg(long, value_enum)]
    algorithm: Option<Algorithm>,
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
    #[command(flatten)]
    limits: crate::limits::LimitOptions,
}

/// The name of a flag, and its value.
#[cfg(feature = "server")]
pub(crate) type Setting = (&'static str, String);

impl Store {
    /// The flags that bear on answers, but for those that a program lists among its options.
    #[cfg(feature = "server")]
    pub(crate) fn settings(&self) -> Vec<Setting> {
        let now = self.now.iter().map(|(time, _)| ("now", time.clone()));
        let settings = now.chain(self.limits.changes().map(|change| ("limit", change)));
        #[cfg(feature = "sapl")]
        let settings = settings.chain(
            (self.attributes.iter().flat_map(|attributes| &attributes.0))
                .map(|(name, value)| ("attributes", value.inspect(|it| format!("{name:?}={it}")))),
        );
        settings.collect()
    }

    pub(crate) fn loader(&self) -> Loader {
        let (_, clock) = self.now.clone().unwrap_or_default();
        let loader = Loader::new().path(&self.path).clock(clock);
        let loader = loader.limits(self.limits.limits());
        let loader = self
            .format
            .iter()
            .fold(loader, |loader, Format::Authzen| loader.format(lictor::Format::AuthZen));
        // An option that is not given is left unset, so that a bundle's holds.
        let loader = self.combine.map(Into::into).into_iter().fold(loader, Loader::combining);
        let loader = if self.caller_enforces { loader.caller_enforces(true) } else { loader };
        #[cfg(feature = "spdl")]
        let loader = self.service.iter().fold(loader, Loader::spdl_service);
        #[cfg(feature = "abac")]
        let loader =
            self.algorithm.map(Into::into).into_iter().fold(loader, Loader::abac_algorithm);
        #[cfg(feature = "abac")]
        let loader = if self.swap_not_in { loader.abac_swap_not_in(true) } else { loader };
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
#[derive(Clone, Copy, clap::ValueEnum)]
enum Algorithm {
    DenyOverrides,
    AllowOverrides,
    HighestPriority,
}

#[cfg(feature = "abac")]
impl From<Algorithm> for lictor::abac::Algorithm {
    fn from(algorithm: Algorithm) -> Self {
        match algorithm {
            Algorithm::DenyOverrides => Self::DenyOverrides,
            Algorithm::AllowOverrides => Self::AllowOverrides,
            Algorithm::HighestPriority => Self::HighestPriority,
        }
    }
}

#[cfg(feature = "sapl")]
#[derive(Clone)]
struct Attributes(Vec<(String, lictor::Value)>);

#[cfg(feature = "sapl")]
fn parse_attributes(
    argument: &str,
) -> Result<Attributes, Box<dyn std::error::Error + Send + Sync>> {
    let json = match argument.strip_prefix('@') {
        Some(path) => crate::input::read_text(path.as_ref())?,
        None => argument.to_owned(),
    };
    let members = lictor::Value::from_json(json)?.inspect(|value| {
        Some(value.members()?.map(|(name, value)| (name.to_owned(), value.into())).collect())
    });
    Ok(Attributes(members.ok_or("expected an object, with a finder's name for each key")?))
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Authzen,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Combining {
    DenyOverrides,
    PermitOverrides,
    PermitUnlessDeny,
    OnlyOneApplicable,
}

impl From<Combining> for lictor::Combining {
    fn from(combining: Combining) -> Self {
        match combining {
            Combining::DenyOverrides => Self::DenyOverrides,
            Combining::PermitOverrides => Self::PermitOverrides,
            Combining::PermitUnlessDeny => Self::PermitUnlessDeny,
            Combining::OnlyOneApplicable => Self::OnlyOneApplicable,
        }
    }
}

pub(crate) fn parse_seconds(seconds: &str) -> Result<Duration, &'static str> {
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, at most 86400")
}

fn parse_clock(time: &str) -> Result<(String, Clock), &'static str> {
    let time = time.to_uppercase().replace(' ', "T");
    let clock = Clock::at(&time).ok_or("expected a time like 2030-06-01T08:00:00+02:00")?;
    Ok((time, clock))
}
