//! `lictor serve` and `lictor credential`: their flags, and the calls of the library that they stand for.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use lictor::remote::SettingError;
use lictor::server::{Credential, Server};
use lictor::{LoadError, Loader};

use crate::Status;
use crate::arguments::parse_seconds;
use crate::report::{eprint_diagnostic, eprint_line, print_load_error};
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
struct Options {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Serve TLS with this certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_certificate: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_certificate")]
    tls_key: Option<PathBuf>,
    /// Answer only the clients of this file, whose lines `lictor credential` makes
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// Off loopback, serve without TLS: anyone on the way can read and change decisions
    #[arg(long)]
    allow_unencrypted: bool,
    /// Off loopback, serve without credentials: anyone can ask for decisions
    #[arg(long)]
    allow_unauthenticated: bool,
    /// The URL by which clients know the service, for AuthZEN's metadata [default: as requested]
    #[arg(long, value_name = "URL")]
    public_url: Option<String>,
    /// Append a line of JSON for each decision to this file, which SIGHUP reopens; - for standard output
    #[arg(long, value_name = "FILE")]
    decision_log: Option<PathBuf>,
    /// When told to stop, first go on for this long and say that it is not ready
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    drain: Duration,
    #[command(flatten)]
    limits: Limits,
    #[cfg(feature = "sapl")]
    #[command(flatten)]
    finders: Finders,
    #[cfg(feature = "spdl")]
    #[command(flatten)]
    speedle: Speedle,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// The longest body of a request
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20)]
    max_body: usize,
    /// The most items in a batch or a multi-subscription
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    max_batch: usize,
    /// The most open subscriptions; each of a multi-subscription counts
    #[arg(long, value_name = "COUNT", default_value_t = 10_000)]
    max_streams: u32,
    /// How long a client may idle, or take to send headers or a body, or to read what is sent
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_positive_seconds)]
    client_timeout: Duration,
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
struct Speedle {
    /// Serve `discover`, which allows everything and logs what was asked
    #[arg(long, requires = "decision_log")]
    discover: bool,
    /// Send all calls of custom functions to this service
    #[arg(long, value_name = "URL")]
    function_delegate: Option<String>,
    /// Have this service turn a subject's token into principals
    #[arg(long, value_name = "URL")]
    asserter: Option<String>,
    /// Trust these certificates for the asserter, in PEM, and not the system's
    #[arg(long, value_name = "FILE", requires = "asserter")]
    asserter_roots: Option<PathBuf>,
    /// Show the asserter this client certificate, in PEM
    #[arg(long, value_name = "FILE", requires_all = ["asserter", "asserter_key"])]
    asserter_certificate: Option<PathBuf>,
    /// That certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "asserter_certificate")]
    asserter_key: Option<PathBuf>,
    /// How long the asserter may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_positive_seconds)]
    asserter_timeout: Duration,
}

impl Serve {
    pub(crate) fn run(self) -> io::Result<Status> {
        let settings = self.store.settings().into_iter().chain(self.options.settings());
        let server = self.options.server(self.store.loader()).map_err(io::Error::other)?;
        let server = settings.fold(server, |it, (name, value)| it.hash_setting(name, value));
        match server.on_warning(eprint_diagnostic).catch_signals(true).start() {
            Ok(running) => running.wait(),
            Err(error) => {
                print_load_error(&*error.downcast::<LoadError>().map_err(io::Error::other)?);
                return Ok(Status::Rejected);
            }
        }
        Ok(Status::Success)
    }
}

impl Options {
    fn server(&self, loader: Loader) -> Result<Server, SettingError> {
        let server = Server::new(self.with_remote_calls(loader)?)
            .listen(self.listen)
            .allow_unencrypted(self.allow_unencrypted)
            .allow_unauthenticated(self.allow_unauthenticated)
            .drain(self.drain)
            .max_body(self.limits.max_body)
            .max_batch(self.limits.max_batch)
            .max_streams(self.limits.max_streams)
            .client_timeout(self.limits.client_timeout);
        let tls = self.tls_certificate.iter().zip(&self.tls_key);
        let server = tls.fold(server, |server, (chain, key)| server.tls(chain, key));
        let server = self.credentials.iter().fold(server, Server::credentials);
        let server = self.public_url.iter().fold(server, Server::public_url);
        #[cfg(feature = "spdl")]
        let server = self.speedle.apply_to(server)?;
        Ok(self.decision_log.iter().fold(server, Server::decision_log))
    }

    /// Returns the flags that affect answers. The addresses of the asserter and the delegate are
    /// left out, as each replica may have its own.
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

    fn with_remote_calls(&self, loader: Loader) -> Result<Loader, SettingError> {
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

#[cfg(feature = "spdl")]
impl Speedle {
    fn apply_to(&self, server: Server) -> Result<Server, SettingError> {
        let server = server.discover(self.discover);
        let Some(url) = &self.asserter else { return Ok(server) };
        let asserter = lictor::remote::Asserter::new(url)?.timeout(self.asserter_timeout);
        let server =
            self.asserter_roots.iter().fold(server.asserter(asserter), Server::asserter_roots);
        let identity = self.asserter_certificate.iter().zip(&self.asserter_key);
        Ok(identity.fold(server, |server, (chain, key)| server.asserter_identity(chain, key)))
    }
}

/// Generates a credential. The secret goes to standard error, so that standard output can be
/// appended to the credentials file.
pub(crate) fn credential(name: &str, output: &mut impl io::Write) -> io::Result<Status> {
    let credential = Credential::generate(name)?;
    writeln!(output, "{}", credential.line())?;
    let secret = credential.secret();
    eprint_line(format_args!("the secret of `{name}`, which is kept nowhere: {secret}"));
    Ok(Status::Success)
}

fn parse_positive_seconds(seconds: &str) -> Result<Duration, &'static str> {
    Some(parse_seconds(seconds)?).filter(|it| !it.is_zero()).ok_or("expected more than 0 seconds")
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use lictor::Loader;
    use lictor::server::Server;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: super::Options,
    }

    /// `--help` has to state the defaults, so the flags repeat them.
    #[test]
    fn the_flags_have_the_defaults_of_the_library() {
        let from_flags = Command::parse_from(["serve"]).options.server(Loader::new()).unwrap();
        assert_eq!(format!("{from_flags:?}"), format!("{:?}", Server::new(Loader::new())));
    }
}
