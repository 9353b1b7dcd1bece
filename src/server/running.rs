//! Starts the service on threads of its own, and stops it.

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{io, panic};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::Notify;

use super::policies::Policies;
use super::signals::{self, Hangups};
use super::{DecisionLog, Server, Service, listener};
use crate::stream::Watcher;

/// Once the connections are closed, how long to wait for decisions that still wait for a finder.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(1);

/// A service that listens. To drop it is to [stop](Self::stop) it.
#[derive(Debug)]
#[must_use = "the service stops when this is dropped"]
pub struct Running {
    address: SocketAddr,
    stop: Arc<Notify>,
    /// `None` once the thread has been joined.
    thread: Option<JoinHandle<()>>,
}

impl Running {
    pub(super) fn start(server: Server) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let Server { loader, options, settings, on_warning } = server;
        let (workers, runtime) = Workers::start()?;
        // This comes before the load, so that `SIGHUP` cannot end a long first load.
        let hangups = match options.catch_signals {
            true => within(&runtime, Hangups::catch)?,
            false => Hangups::default(),
        };
        let program = loader.clone().load()?;
        let policies = Policies::new(program.clone(), settings, on_warning);
        let service = Arc::new(Service::new(policies, options)?);
        // The format is pinned, as clients keep sending the same requests whatever format an edit
        // or a bundle would select.
        let (loader, watched) = (loader.format(program.format()), Arc::clone(&service));
        let watcher = Watcher::reloading(loader, program, move |it| watched.policies.reload(it))?;
        Ok(Self::listen(service, watcher, hangups, workers, runtime)?)
    }

    fn listen(
        service: Arc<Service>,
        watcher: Watcher,
        hangups: Hangups,
        workers: Workers,
        runtime: Handle,
    ) -> io::Result<Self> {
        let (wanted, scheme) = (service.options.listen, service.scheme());
        let socket = within(&runtime, || listener::bind(wanted))
            .map_err(|error| io::Error::other(format!("cannot listen on `{wanted}`: {error}")))?;
        let (address, stop) = (socket.local_addr()?, Arc::new(Notify::new()));
        let signal = within(&runtime, || signals::stop(service.options.catch_signals))?;
        let told_to_stop = first_of(signal, Arc::clone(&stop));
        let thread = thread::Builder::new().name("lictor-serve".to_owned()).spawn(move || {
            log::info!("listening on {scheme}://{address}");
            runtime.block_on(listener::serve(&service, socket, hangups, told_to_stop));
            workers.finish();
            service.decision_log.iter().for_each(DecisionLog::finish);
            drop(watcher);
        })?;
        Ok(Self { address, stop, thread: Some(thread) })
    }

    /// The address that the service listens on, with the port that was picked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Stops the service, and blocks until its port is closed and its decision log is written.
    ///
    /// After the time to [drain](Server::drain), streams end and requests under way get 20 seconds.
    /// The service's threads then end. The two threads that the whole process shares, for calls
    /// that go out and for the timers of streams, stay.
    pub fn stop(self) {
        self.stop.notify_one();
        self.wait();
    }

    /// Blocks until a signal has stopped the service. Without [`Server::catch_signals`], that is
    /// for ever.
    pub fn wait(mut self) {
        if let Some(Err(cause)) = self.thread.take().map(JoinHandle::join) {
            panic::resume_unwind(cause);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop.notify_one();
        // A panic of the thread has been reported already, and to raise one here could abort.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

async fn first_of(signal: impl Future<Output = ()>, stop: Arc<Notify>) {
    tokio::select! {
        () = signal => {}
        () = stop.notified() => {}
    }
}

fn within<T>(runtime: &Handle, work: impl FnOnce() -> T) -> T {
    let _entered = runtime.enter();
    work()
}

/// Owns the runtime. A start can fail within the host's own async code, where to drop a bare
/// [`Runtime`] would panic.
struct Workers(Option<Runtime>);

impl Workers {
    fn start() -> io::Result<(Self, Handle)> {
        let runtime =
            Builder::new_multi_thread().thread_name("lictor-worker").enable_all().build()?;
        let handle = runtime.handle().clone();
        Ok((Self(Some(runtime)), handle))
    }

    fn finish(mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_timeout(SHUTDOWN_PATIENCE);
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
