//! The HTTP service. It is part of the command, and uses the library's public API only.
//!
//! A decision that needs nothing from outside is made on the runtime's own threads. One that has to
//! wait moves to another thread, and a stream waits on none.

#![cfg_attr(not(all(feature = "sapl", feature = "spdl")), allow(dead_code))]

#[cfg(feature = "spdl")]
mod asserter;
mod authzen;
mod call;
pub(crate) mod credentials;
mod decision_log;
mod json;
mod listener;
mod metrics;
mod policies;
mod reply;
mod routes;
#[cfg(feature = "sapl")]
mod sapl;
#[cfg(feature = "spdl")]
mod speedle;
mod stall;
mod tls;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use lictor::stream::Watcher;
use lictor::{Loader, Program};
use tokio::sync::{Semaphore, watch};

use self::credentials::Credentials;
use self::decision_log::DecisionLog;
use self::metrics::Metrics;
use self::policies::Policies;
use crate::serve::Options;

/// How many decisions may wait for something outside at once. Each holds a thread.
const MOST_WAITING: usize = 256;

struct Service {
    options: Options,
    policies: Policies,
    credentials: Option<Credentials>,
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

/// Serves until the process is told to stop. `program` is what `loader` has just loaded.
pub(crate) fn run(loader: Loader, program: Program, options: Options) -> io::Result<()> {
    let tls = options.tls_certificate.as_deref().zip(options.tls_key.as_deref());
    let tls = tls.map(|(chain, key)| tls::acceptor(chain, key)).transpose()?;
    let service = Arc::new(Service::new(Policies::new(loader.clone(), program), options)?);
    let watched = Arc::clone(&service);
    let _watcher = Watcher::new(&loader, move || watched.policies.reload())?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let result = runtime.block_on(listener::serve(&service, tls));
    runtime.shutdown_timeout(Duration::from_secs(1));
    service.decision_log.iter().for_each(DecisionLog::finish);
    result
}

impl Service {
    fn new(policies: Policies, options: Options) -> io::Result<Self> {
        Ok(Self {
            policies,
            credentials: options.credentials.as_deref().map(Credentials::read).transpose()?,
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

    async fn stopping(&self) {
        // This fails only without the sender, which is here.
        let _ = self.phase.subscribe().wait_for(|phase| *phase == Phase::Stopping).await;
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot use `{}`: {cause}", path.display()))
}
