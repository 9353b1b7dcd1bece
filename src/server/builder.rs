//! The builder of a service.

use std::error::Error;
use std::fmt;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use super::Running;
use super::options::Options;
use super::policies::{OnWarning, Setting};
use crate::{Diagnostic, Loader};

/// A service that has not started yet. Its methods match the flags of `lictor serve`, and the
/// [module](super) has an example.
#[must_use]
pub struct Server {
    pub(super) loader: Loader,
    pub(super) options: Options,
    pub(super) settings: Vec<Setting>,
    pub(super) on_warning: OnWarning,
}

impl Server {
    /// A service for the policies that `loader` loads. It follows edits of the loader's files.
    pub fn new(loader: Loader) -> Self {
        let on_warning = Box::new(|warning: &Diagnostic| log::warn!("{warning}"));
        Self { loader, options: Options::default(), settings: Vec::new(), on_warning }
    }

    /// The address to listen on. The default is `127.0.0.1:8080`, and port 0 picks a free port.
    pub fn listen(mut self, address: SocketAddr) -> Self {
        self.options.listen = address;
        self
    }

    /// Serves TLS with the certificate chain and the private key in these PEM files, and follows
    /// changes of the files.
    pub fn tls(mut self, chain: impl AsRef<Path>, key: impl AsRef<Path>) -> Self {
        self.options.tls = Some((chain.as_ref().into(), key.as_ref().into()));
        self
    }

    /// Answers only the clients in this file, and follows changes of the file.
    /// [`Credential`](super::Credential) makes its lines.
    pub fn credentials(mut self, path: impl AsRef<Path>) -> Self {
        self.options.credentials = Some(path.as_ref().into());
        self
    }

    /// Lets the service start off loopback without TLS. Anyone on the way can then read and change
    /// decisions.
    pub fn allow_unencrypted(mut self, is_allowed: bool) -> Self {
        self.options.allow_unencrypted = is_allowed;
        self
    }

    /// Lets the service start off loopback without credentials. Anyone can then ask for decisions.
    pub fn allow_unauthenticated(mut self, is_allowed: bool) -> Self {
        self.options.allow_unauthenticated = is_allowed;
        self
    }

    /// The URL by which clients know the service, for AuthZEN's metadata. The default is the URL
    /// that was requested.
    pub fn public_url(mut self, url: impl Into<String>) -> Self {
        self.options.public_url = Some(url.into());
        self
    }

    /// Appends a line of JSON for each decision to this file. `-` is standard output.
    pub fn decision_log(mut self, path: impl AsRef<Path>) -> Self {
        self.options.decision_log = Some(path.as_ref().into());
        self
    }

    /// When told to stop, the service first goes on for this long, and fails `/ready` meanwhile. The
    /// default is zero.
    pub fn drain(mut self, time: Duration) -> Self {
        self.options.drain = time;
        self
    }

    /// The longest body of a request. The default is 1 MiB.
    pub fn max_body(mut self, bytes: usize) -> Self {
        self.options.max_body = bytes;
        self
    }

    /// The most items in a batch or a multi-subscription. The default is 1,000.
    pub fn max_batch(mut self, count: usize) -> Self {
        self.options.max_batch = count;
        self
    }

    /// The most open subscriptions, counting each of a multi-subscription. The default is 10,000.
    pub fn max_streams(mut self, count: u32) -> Self {
        self.options.max_streams = count;
        self
    }

    /// How long a client may idle, or take to send headers or a body, or to read a reply. It must be
    /// more than zero and at most a day. The default is 30 seconds.
    pub fn client_timeout(mut self, timeout: Duration) -> Self {
        self.options.client_timeout = timeout;
        self
    }

    /// Serves Speedle's `discover`, which allows everything and logs what was asked. It needs a
    /// [decision log](Self::decision_log).
    #[cfg(feature = "spdl")]
    pub fn discover(mut self, is_served: bool) -> Self {
        self.options.discover = is_served;
        self
    }

    /// Has Speedle's routes turn a subject's token into principals.
    #[cfg(feature = "spdl")]
    pub fn asserter(mut self, asserter: crate::remote::Asserter) -> Self {
        self.options.asserter = Some(asserter);
        self
    }

    /// Trusts the certificates in this PEM file for the asserter, and follows changes of the file.
    #[cfg(feature = "spdl")]
    pub fn asserter_roots(mut self, path: impl AsRef<Path>) -> Self {
        self.options.asserter_files.roots = Some(path.as_ref().into());
        self
    }

    /// Shows the asserter the client certificate in these PEM files, and follows changes of the files.
    #[cfg(feature = "spdl")]
    pub fn asserter_identity(mut self, chain: impl AsRef<Path>, key: impl AsRef<Path>) -> Self {
        self.options.asserter_files.identity = Some((chain.as_ref().into(), key.as_ref().into()));
        self
    }

    /// Has `SIGINT` and `SIGTERM` stop the service, and `SIGHUP` reopen the decision log. On Windows
    /// only Ctrl-C is caught. The signals stay caught after the service has stopped, so this suits a
    /// process that ends with the service.
    pub fn catch_signals(mut self, is_wanted: bool) -> Self {
        self.options.catch_signals = is_wanted;
        self
    }

    /// Adds a name and a value to the `hash` by which replicas are compared.
    ///
    /// The hash covers the policies and their [configuration](crate::Config). Add whatever else
    /// bears on answers, such as a clock, an asserter or the version of a custom function, in the
    /// same order on each replica.
    pub fn hash_setting(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.settings.push((name.into(), value.into()));
        self
    }

    /// Takes each warning about the policies, at the start and after each edit. By default warnings
    /// go to the `log` crate.
    pub fn on_warning(mut self, report: impl Fn(&Diagnostic) + Send + Sync + 'static) -> Self {
        self.on_warning = Box::new(report);
        self
    }

    /// Loads the policies, and returns once the service listens.
    ///
    /// # Errors
    ///
    /// A [`LoadError`](crate::LoadError) if the policies do not load. Another error if an option, a
    /// file or the address cannot be used. An address off loopback is refused without both
    /// [TLS](Self::tls) and [credentials](Self::credentials), unless their absence is allowed.
    pub fn start(self) -> Result<Running, Box<dyn Error + Send + Sync>> {
        self.options.check()?;
        Running::start(self)
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Server").field("options", &self.options).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn off_loopback_needs_both_protections_or_their_waivers() {
        let at = |address: &str| Server::new(Loader::new()).listen(address.parse().unwrap());
        let open = || at("0.0.0.0:1");
        for (server, starts) in [
            (Server::new(Loader::new()), true),
            (at("[::1]:1"), true),
            (open(), false),
            (open().tls("a", "b"), false),
            (open().credentials("c"), false),
            (open().allow_unencrypted(true), false),
            (open().allow_unauthenticated(true), false),
            (open().tls("a", "b").credentials("c"), true),
            (open().tls("a", "b").allow_unauthenticated(true), true),
            (open().credentials("c").allow_unencrypted(true), true),
        ] {
            assert_eq!(server.options.check().is_ok(), starts, "{server:?}");
        }
    }
}
