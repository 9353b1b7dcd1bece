//! The background thread on which all calls run.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "SAPL and SPDL each use a part"))]

use std::sync::{Mutex, mpsc};
use std::thread;

use tokio::runtime::{Builder, Handle};
use tokio::task::AbortHandle;

use super::Backoff;
use super::failure::log_once;
use crate::api::hooks::CallError;
use crate::stream::{LONGEST_RETRY_PAUSE, lock};

/// The error for a call that this process lacked the resources to make. It says nothing about the
/// server, so it is a limit, which no policy can ignore.
pub(super) const SHORTAGE: CallError =
    CallError::Limit("descriptors, threads, memory or trusted roots for a call");

/// A task on the background thread. Dropping this aborts the task.
pub(super) struct Task(AbortHandle);

impl Task {
    pub(super) fn spawn(
        work: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Self, CallError> {
        Ok(Self(runtime().ok_or(SHORTAGE)?.spawn(work).abort_handle()))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Returns the background runtime, starting it on first use. If that fails, later calls retry with
/// back-off.
fn runtime() -> Option<Handle> {
    static RUNTIME: Mutex<(Option<Handle>, Backoff)> =
        Mutex::new((None, Backoff::up_to(LONGEST_RETRY_PAUSE)));
    let (handle, retry) = &mut *lock(&RUNTIME);
    if handle.is_none() && !retry.is_pausing() {
        match start() {
            Ok(started) => *handle = Some(started),
            Err(cause) => {
                log_once("any host", &format!("the thread for calls does not start: {cause}"));
                retry.fail();
            }
        }
    }
    handle.clone()
}

/// Starts the background thread. The runtime is built on that thread, because tokio panics on some
/// resource shortages.
fn start() -> Result<Handle, Box<dyn std::error::Error>> {
    let (sender, started) = mpsc::channel();
    thread::Builder::new().name("lictor-remote".to_owned()).spawn(move || {
        // The receiver waits for one message, so sending cannot fail.
        match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = sender.send(Ok(runtime.handle().clone()));
                runtime.block_on(std::future::pending::<()>());
            }
            Err(error) => drop(sender.send(Err(error))),
        }
    })?;
    Ok(started.recv()??)
}
