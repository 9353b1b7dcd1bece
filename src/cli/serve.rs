//! `lictor serve` and `lictor credential`: their options, and what may not be started.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use lictor::Loader;

use crate::Status;
use crate::arguments::parse_seconds;
use crate::report::{eprint_line, print_loading};
use crate::server::{Server, credentials};
use crate::store::{Setting, Store};

#[derive(Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    store: Store,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
#[command(next_help_heading = "Service")]
pub(crate) struct Options {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    pub(crate) listen: SocketAddr,
    /// Serve TLS with this certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub(crate) tls_certificate: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_certificate")]
    pub(crate) tls_key: Option<PathBuf>,
    /// Answer only the clients of this file, whose lines `lictor credential` makes
    #[arg(long, value_name = "FILE")]
    pub(crate) credentials: Option<PathBuf>,
    /// Off loopback, serve without TLS: anyone on the way can read and change decisions
    #[arg(long)]
    allow_unencrypted: bool,
    /// Off loopback, serve without credentials: anyone can ask for decisions
    #[arg(long)]
    allow_unauthenticated: bool,
    /// The URL by which clients know the service, for AuthZEN's metadata [default: as requested]
    #[arg(long, value_name = "URL")]
    pub(crate) public_url: Option<String>,
    /// Append a line of JSON for each decision to this file, which SIGHUP reopens; - for standard output
    #[arg(long, value_name = "FILE")]
    pub(crate) decision_log: Option<PathBuf>,
    /// When told to stop, first go on for this long and say that it is not ready
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    pub(crate) drain: Duration,
    #[command(flatten)]
    pub(crate) limits: Limits,
    #[cfg(feature = "sapl")]
    #[command(flatten)]
    finders: Finders,
    #[cfg(feature = "spdl")]
    #[command(flatten)]
    pub(crate) speedle: Speedle,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The longest body of a request
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20)]
    pub(crate) max_body: usize,
    /// The most items in a batch or a multi-subscription
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    pub(crate) max_batch: usize,
    /// The most open subscriptions; each of a multi-subscription counts
    #[arg(long, value_name = "COUNT", default_value_t = 10_000)]
    pub(crate) max_streams: u32,
    /// How long a client may idle, or take to send headers or a body, or to read what is sent
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_positive_seconds)]
    pub(crate) client_timeout: Duration,
}

#[cfg(feature = "sapl")]
#[derive(Args)]
#[command(next_help_heading = "SAPL's http finders")]
struct Finders {
    /// Let the finders reach this host; without any, there are none
    #[arg(long, value_name = "HOST[:PORT]")]
    finder_host: Vec<String>,
    /// How long a call may take
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = parse_positive_seconds)]
    finder_timeout: Duration,
    /// How long a stream waits before it repeats a `get`
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = parse_positive_seconds)]
    finder_interval: Duration,
    /// The longest reply
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20)]
    finder_max_reply: usize,
}

#[cfg(feature = "spdl")]
#[derive(Args)]
#[command(next_help_heading = "Speedle")]
pub(crate) struct Speedle {
    /// Serve `discover`, which allows everything and logs what was asked
    #[arg(long, requires = "decision_log")]
    pub(crate) discover: bool,
    /// Send all calls of custom functions to this service
    #[arg(long, value_name = "URL")]
    function_delegate: Option<String>,
    /// Have this service turn a subject's token into principals
    #[arg(long, value_name = "URL")]
    pub(crate) asserter: Option<String>,
    /// Trust these certificates for the asserter, in PEM, and not the system's
    #[arg(long, value_name = "FILE", requires = "asserter")]
    pub(crate) asserter_roots: Option<PathBuf>,
    /// Show the asserter this client certificate, in PEM
    #[arg(long, value_name = "FILE", requires_all = ["asserter", "asserter_key"])]
    pub(crate) asserter_certificate: Option<PathBuf>,
    /// That certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "asserter_certificate")]
    pub(crate) asserter_key: Option<PathBuf>,
    /// How long the asserter may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_positive_seconds)]
    pub(crate) asserter_timeout: Duration,
}

impl Serve {
    pub(crate) fn run(self) -> io::Result<Status> {
        self.options.check_exposure().map_err(io::Error::other)?;
        let loader = self.options.reach_out(self.store.loader()).map_err(io::Error::other)?;
        let server = Server::new()?;
        let loaded = loader.clone().load();
        print_loading(&loaded);
        let Ok(program) = loaded else { return Ok(Status::Rejected) };
        let settings = [self.store.settings(), self.options.settings()].concat();
        server.run(loader, program, settings, self.options).map(|()| Status::Success)
    }
}

impl Options {
    fn check_exposure(&self) -> Result<(), String> {
        let needs = [
            (
                self.tls_certificate.is_some() || self.allow_unencrypted,
                "\nhelp: give --tls-certificate and --tls-key, or say --allow-unencrypted",
            ),
            (
                self.credentials.is_some() || self.allow_unauthenticated,
                "\nhelp: give --credentials, or say --allow-unauthenticated",
            ),
        ];
        let help: String =
            needs.iter().filter(|(is_met, _)| !is_met).map(|(_, help)| *help).collect();
        if help.is_empty() || self.listen.ip().to_canonical().is_loopback() {
            return Ok(());
        }
        Err(format!("`{}` is not on loopback, so it needs TLS and credentials{help}", self.listen))
    }

    /// The flags that bear on answers. An address does not count, as replicas may each have their own.
    fn settings(&self) -> Vec<Setting> {
        let settings = std::iter::empty();
        #[cfg(feature = "sapl")]
        let settings = {
            let hosts = std::collections::BTreeSet::from_iter(&self.finders.finder_host);
            settings.chain(hosts.into_iter().map(|host| ("finder-host", host.clone())))
        };
        #[cfg(feature = "spdl")]
        let settings = settings.chain(
            [
                ("asserter", self.speedle.asserter.is_some()),
                ("function-delegate", self.speedle.function_delegate.is_some()),
            ]
            .into_iter()
            .filter(|(_, is_on)| *is_on)
            .map(|(name, _)| (name, "on".to_owned())),
        );
        settings.collect()
    }

    fn reach_out(&self, loader: Loader) -> Result<Loader, lictor::remote::SettingError> {
        #[cfg(feature = "spdl")]
        let loader = loader.remote_functions(self.speedle.function_delegate.as_deref())?;
        #[cfg(feature = "sapl")]
        if !self.finders.finder_host.is_empty() {
            let finders = lictor::remote::HttpFinders::new()
                .timeout(self.finders.finder_timeout)
                .interval(self.finders.finder_interval)
                .max_bytes(self.finders.finder_max_reply);
            let finders =
                self.finders.finder_host.iter().try_fold(finders, |it, host| it.allow(host))?;
            return Ok(loader.http_finders(finders));
        }
        Ok(loader)
    }
}

/// The secret goes to standard error, so that the line alone can be appended to a file.
pub(crate) fn credential(name: &str, output: &mut impl io::Write) -> io::Result<Status> {
    let (line, secret) = credentials::generate(name).map_err(io::Error::other)?;
    writeln!(output, "{line}")?;
    eprint_line(format_args!("the secret of `{name}`, which is kept nowhere: {secret}"));
    Ok(Status::Success)
}

fn parse_positive_seconds(seconds: &str) -> Result<Duration, &'static str> {
    Some(parse_seconds(seconds)?).filter(|it| !it.is_zero()).ok_or("expected more than 0 seconds")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: super::Options,
    }

    #[test]
    fn off_loopback_needs_both_protections_or_their_waivers() {
        let starts = |line: &str| {
            let words = ["serve"].into_iter().chain(line.split_whitespace());
            Command::parse_from(words).options.check_exposure().is_ok()
        };
        let tls = "--tls-certificate a --tls-key b";
        assert!(starts("") && starts("--listen [::1]:1"));
        for (rest, expected) in [
            (String::new(), false),
            (tls.to_owned(), false),
            ("--credentials c".to_owned(), false),
            ("--allow-unencrypted".to_owned(), false),
            ("--allow-unauthenticated".to_owned(), false),
            (format!("{tls} --credentials c"), true),
            (format!("{tls} --allow-unauthenticated"), true),
            ("--credentials c --allow-unencrypted".to_owned(), true),
        ] {
            assert_eq!(starts(&format!("--listen 0.0.0.0:1 {rest}")), expected, "{rest}");
        }
    }
}
