//! The HTTP service. It is part of the command, and uses the library's public API only.
//!
//! A decision that needs nothing from outside is made on the runtime's own threads. One that has to
//! wait moves to another thread, and a stream waits on none.

#![cfg_attr(not(all(feature = "sapl", feature = "spdl")), allow(dead_code))]

#[cfg(feature = "spdl")]
mod asserter;
mod authzen;
mod backoff;
mod call;
mod connection;
pub(crate) mod credentials;
mod decision_log;
mod json;
mod listener;
mod metrics;
mod policies;
mod renewal;
mod reply;
mod routes;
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

use lictor::stream::Watcher;
use lictor::{Loader, Program};
use tokio::runtime::Runtime;
use tokio::sync::{Semaphore, watch};
use tokio_rustls::TlsAcceptor;

use self::credentials::Credentials;
use self::decision_log::DecisionLog;
use self::metrics::Metrics;
use self::policies::Policies;
use self::renewal::Renewed;
use self::signals::Hangups;
use crate::serve::Options;
use crate::store::Setting;

/// How many decisions may wait for something outside at once. Each holds a thread.
const MOST_WAITING: usize = 256;
/// Once the service stops, a client that sends or reads nothing for this long is given up.
const STOPPING_PATIENCE: Duration = Duration::from_secs(2);

struct Service {
    options: Options,
    policies: Policies,
    tls: Option<Arc<Renewed<TlsAcceptor>>>,
    credentials: Option<Arc<Renewed<Credentials>>>,
    decision_log: Option<DecisionLog>,
    #[cfg(feature = "spdl")]
    asserter: Option<asserter::Asserter>,
    metrics: Metrics,
    streams: Arc<Semaphore>,
    waiting: Arc<Semaphore>,
    phase: watch::Sender<Phase>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Serving,
    /// It still answers, but tells the load balancer to send no more.
    Draining,
    Stopping,
}

/// A service that has no policies yet. It comes first, so that `SIGHUP` cannot end a long first load.
pub(crate) struct Server {
    runtime: Runtime,
    hangups: Hangups,
}

impl Server {
    pub(crate) fn new() -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
        let hangups = runtime.block_on(async { Hangups::catch() })?;
        Ok(Self { runtime, hangups })
    }

    /// Serves until the process is told to stop. `program` is what `loader` has just loaded.
    pub(crate) fn run(
        self,
        loader: Loader,
        program: Program,
        settings: Vec<Setting>,
        options: Options,
    ) -> io::Result<()> {
        let service = Arc::new(Service::new(Policies::new(program.clone(), settings), options)?);
        // Clients go on sending the same requests, whatever an edit or a bundle would prefer.
        let (loader, watched) = (loader.format(program.format()), Arc::clone(&service));
        let _watcher = Watcher::reloading(loader, program, move |it| watched.policies.reload(it))?;
        let result = self.runtime.block_on(listener::serve(&service, self.hangups));
        self.runtime.shutdown_timeout(Duration::from_secs(1));
        service.decision_log.iter().for_each(DecisionLog::finish);
        result
    }
}

impl Service {
    fn new(policies: Policies, options: Options) -> io::Result<Self> {
        let tls = options.tls_certificate.as_deref().zip(options.tls_key.as_deref());
        Ok(Self {
            policies,
            tls: tls.map(|(chain, key)| tls::follow(chain, key)).transpose()?,
            credentials: options.credentials.as_deref().map(Credentials::follow).transpose()?,
            decision_log: options.decision_log.as_deref().map(DecisionLog::open).transpose()?,
            #[cfg(feature = "spdl")]
            asserter: asserter::Asserter::new(&options.speedle)?,
            metrics: Metrics::default(),
            streams: Arc::new(Semaphore::new(options.limits.max_streams as usize)),
            waiting: Arc::new(Semaphore::new(MOST_WAITING)),
            phase: watch::Sender::new(Phase::Serving),
            options,
        })
    }

    fn scheme(&self) -> &'static str {
        if self.tls.is_some() { "https" } else { "http" }
    }

    /// Why certificates or credentials, as they are on disk, are not the ones in force.
    fn renewal_errors(&self) -> Vec<Arc<String>> {
        let tls = self.tls.as_ref().and_then(|it| it.error());
        let credentials = self.credentials.as_ref().and_then(|it| it.error());
        let errors = [tls, credentials].into_iter();
        #[cfg(feature = "spdl")]
        let errors = errors.chain(self.asserter.as_ref().map(asserter::Asserter::renewal_error));
        errors.flatten().collect()
    }

    async fn stopping(&self) {
        // This fails only without the sender, which is here.
        let _ = self.phase.subscribe().wait_for(|phase| *phase == Phase::Stopping).await;
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot use `{}`: {cause}", path.display()))
}
