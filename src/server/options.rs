//! The service's options, their defaults, and the combinations that may not be started.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

/// Keeps every deadline within the range of the system's clock.
const LONGEST_CLIENT_TIMEOUT: Duration = Duration::from_secs(86_400);

/// Each field is set by the method of [`Server`](super::Server) that describes it.
#[derive(Debug)]
pub(super) struct Options {
    pub(super) listen: SocketAddr,
    /// The certificate chain and its key.
    pub(super) tls: Option<(PathBuf, PathBuf)>,
    pub(super) credentials: Option<PathBuf>,
    pub(super) allow_unencrypted: bool,
    pub(super) allow_unauthenticated: bool,
    pub(super) public_url: Option<String>,
    pub(super) decision_log: Option<PathBuf>,
    pub(super) drain: Duration,
    pub(super) catch_signals: bool,
    pub(super) max_body: usize,
    pub(super) max_batch: usize,
    pub(super) max_streams: u32,
    pub(super) client_timeout: Duration,
    #[cfg(feature = "spdl")]
    pub(super) discover: bool,
    #[cfg(feature = "spdl")]
    pub(super) asserter: Option<crate::remote::Asserter>,
    #[cfg(feature = "spdl")]
    pub(super) asserter_files: super::asserter::Certificates,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            tls: None,
            credentials: None,
            allow_unencrypted: false,
            allow_unauthenticated: false,
            public_url: None,
            decision_log: None,
            drain: Duration::ZERO,
            catch_signals: false,
            max_body: 1 << 20,
            max_batch: 1000,
            max_streams: 10_000,
            client_timeout: Duration::from_secs(30),
            #[cfg(feature = "spdl")]
            discover: false,
            #[cfg(feature = "spdl")]
            asserter: None,
            #[cfg(feature = "spdl")]
            asserter_files: Default::default(),
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), String> {
        self.check_exposure()?;
        if self.client_timeout.is_zero() || self.client_timeout > LONGEST_CLIENT_TIMEOUT {
            return Err("the client timeout must be more than zero, and at most a day".to_owned());
        }
        #[cfg(feature = "spdl")]
        if self.discover && self.decision_log.is_none() {
            return Err("`discover` needs a decision log, to record what was asked".to_owned());
        }
        #[cfg(feature = "spdl")]
        if self.asserter.is_none() && !self.asserter_files.paths().is_empty() {
            return Err("there are certificates for an asserter, but no asserter".to_owned());
        }
        Ok(())
    }

    /// The help names the command's flags, after which the builder's methods are named.
    fn check_exposure(&self) -> Result<(), String> {
        let needs = [
            (
                self.tls.is_some() || self.allow_unencrypted,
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
}
