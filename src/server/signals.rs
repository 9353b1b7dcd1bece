//! The operator's signals. They belong to the process, so they are caught only if the host asks.
//!
//! Each function has to be called within the runtime.

use std::future::pending;
use std::io;

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Ends at a signal to stop. Unless `is_wanted`, no signal is caught and the future never ends.
pub(super) fn stop(is_wanted: bool) -> io::Result<impl Future<Output = ()>> {
    let caught = is_wanted.then(catch_stop).transpose()?;
    Ok(async move {
        match caught {
            Some(signal) => signal.await,
            None => pending().await,
        }
    })
}

#[cfg(unix)]
fn catch_stop() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn catch_stop() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}

/// The arrivals of `SIGHUP`. The default value catches nothing, and so sees none.
#[derive(Default)]
pub(super) struct Hangups(#[cfg(unix)] Option<Signal>);

impl Hangups {
    /// From this call on, `SIGHUP` cannot end the process.
    pub(super) fn catch() -> io::Result<Self> {
        Ok(Self(
            #[cfg(unix)]
            Some(signal(SignalKind::hangup())?),
        ))
    }

    pub(super) async fn next(&mut self) {
        #[cfg(unix)]
        if let Some(hangups) = &mut self.0
            && hangups.recv().await.is_some()
        {
            return;
        }
        pending().await
    }
}
