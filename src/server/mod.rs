//! The HTTP service of `lictor serve`, to run inside another program.
//!
//! ```
//! # #[cfg(feature = "spdl")] {
//! use lictor::{Loader, server::Server};
//!
//! let policies = Loader::new().path("examples/library");
//! let running = Server::new(policies).listen("127.0.0.1:0".parse()?).start()?;
//! println!("ask at http://{}/v1/decide", running.address());
//! running.stop();
//! # }
//! # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
//! ```
//!
//! The service has threads of its own, so the host needs no async runtime, and may have any. It
//! reports through the `log` crate, and leaves the process's signals alone unless
//! [`Server::catch_signals`] says otherwise.
//!
//! A decision that needs nothing from outside is made on the threads that serve connections. One
//! that has to wait moves to another thread, and a stream waits on none.

// This module uses the rest of the crate only as an outside crate could.

#[cfg(feature = "spdl")]
mod asserter;
mod authzen;
mod backoff;
mod builder;
mod call;
mod connection;
mod credentials;
pub(crate) mod decision_log;
mod json;
mod listener;
mod metrics;
mod options;
mod policies;
mod renewal;
mod reply;
mod routes;
mod running;
#[cfg(feature = "sapl")]
mod sapl;
mod signals;
mod socket;
#[cfg(feature = "spdl")]
mod speedle;
mod tls;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, watch};
use tokio_rustls::TlsAcceptor;

pub use self::builder::Server;
pub use self::credentials::Credential;
use self::credentials::Credentials;
use self::decision_log::DecisionLog;
use self::metrics::Metrics;
use self::options::Options;
use self::policies::Policies;
use self::renewal::Renewed;
pub use self::running::Running;

/// The most decisions that may wait for external calls at once. Each holds a thread.
const MAX_WAITING: usize = 256;
/// During shutdown, a client that sends or reads nothing for this long is disconnected.
const STOPPING_PATIENCE: Duration = Duration::from_secs(2);

struct Service {
    options: Options,
    policies: Policies,
    tls: Option<Arc<Renewed<TlsAcceptor>>>,
    credentials: Option<Arc<Renewed<Credentials>>>,
    decision_log: Option<DecisionLog>,
    #[cfg(feature = "spdl")]
    asserter: Option<Arc<Renewed<crate::remote::Asserter>>>,
    metrics: Metrics,
    streams: Arc<Semaphore>,
    waiting: Arc<Semaphore>,
    phase: watch::Sender<Phase>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Serving,
    /// The service still answers, but tells the load balancer to send no more requests.
    Draining,
    Stopping,
}

impl Service {
    fn new(policies: Policies, options: Options) -> io::Result<Self> {
        Ok(Self {
            policies,
            tls: options.tls.as_ref().map(|(chain, key)| tls::follow(chain, key)).transpose()?,
            credentials: options.credentials.as_deref().map(Credentials::follow).transpose()?,
            decision_log: options.decision_log.as_deref().map(DecisionLog::open).transpose()?,
            #[cfg(feature = "spdl")]
            asserter: options
                .asserter
                .as_ref()
                .map(|it| options.asserter_files.follow(it))
                .transpose()?,
            metrics: Metrics::default(),
            streams: Arc::new(Semaphore::new(options.max_streams as usize)),
            waiting: Arc::new(Semaphore::new(MAX_WAITING)),
            phase: watch::Sender::new(Phase::Serving),
            options,
        })
    }

    fn scheme(&self) -> &'static str {
        if self.tls.is_some() { "https" } else { "http" }
    }

    /// Returns the current errors from reloading certificates and credentials.
    fn renewal_errors(&self) -> Vec<Arc<String>> {
        let tls = self.tls.as_ref().and_then(|it| it.error());
        let credentials = self.credentials.as_ref().and_then(|it| it.error());
        let errors = [tls, credentials].into_iter();
        #[cfg(feature = "spdl")]
        let errors = errors.chain(self.asserter.as_ref().map(|it| it.error()));
        errors.flatten().collect()
    }

    async fn stopping(&self) {
        // This fails only if the sender is dropped, and `self` owns the sender.
        let _ = self.phase.subscribe().wait_for(|phase| *phase == Phase::Stopping).await;
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot use `{}`: {cause}", path.display()))
}
