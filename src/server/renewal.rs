//! Certificates and credentials that reload when their files change.
//!
//! The files are small, so they are read each second and compared by content. That detects every
//! way of replacing them, and retries a failed read with no extra logic.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, io, thread};

use arc_swap::{ArcSwap, ArcSwapOption, Guard};
use tokio::sync::watch;

const POLLING: Duration = Duration::from_secs(1);
/// A change must be stable for this long, so that a half-written file is not used.
const SETTLING: Duration = Duration::from_millis(200);

/// A value that is built from files, and rebuilt when they change.
pub(super) struct Renewed<T> {
    value: ArcSwap<T>,
    renewals: watch::Sender<()>,
    /// The error from the latest reload, if that reload failed.
    error: ArcSwapOption<String>,
    /// Nothing is sent. The polling thread ends when this is dropped.
    _keeps_polling: mpsc::Sender<()>,
}

/// The contents of each file, or `None` for a file that cannot be read.
type Contents = Vec<Option<Vec<u8>>>;

impl<T: Send + Sync + 'static> Renewed<T> {
    /// Loads the value, and starts polling `paths` for changes. `load` reads `paths`, and its
    /// argument is true on a reload. `subject` names the value in log messages.
    pub(super) fn follow(
        subject: &'static str,
        paths: &[&Path],
        load: impl Fn(bool) -> io::Result<T> + Send + 'static,
    ) -> io::Result<Arc<Self>> {
        let paths = Vec::from_iter(paths.iter().map(|path| path.to_path_buf()));
        // Only regular files are polled, as a pipe can be read only once.
        let can_change = !paths.is_empty() && paths.iter().all(|path| path.is_file());
        let in_force = can_change.then(|| read(&paths));
        let (sender, dropped) = mpsc::channel();
        let renewed = Arc::new(Self {
            value: ArcSwap::from_pointee(load(false)?),
            renewals: watch::Sender::new(()),
            error: ArcSwapOption::empty(),
            _keeps_polling: sender,
        });
        if let Some(mut in_force) = in_force {
            let followed = Arc::downgrade(&renewed);
            let poll = move || {
                while dropped.recv_timeout(POLLING) == Err(RecvTimeoutError::Timeout)
                    && let Some(renewed) = followed.upgrade()
                {
                    renewed.renew_if_changed(subject, &paths, &mut in_force, || load(true));
                }
            };
            thread::Builder::new().name("lictor-renew".to_owned()).spawn(poll)?;
        }
        Ok(renewed)
    }

    fn renew_if_changed(
        &self,
        subject: &str,
        paths: &[PathBuf],
        in_force: &mut Contents,
        load: impl Fn() -> io::Result<T>,
    ) {
        let contents = read(paths);
        if contents == *in_force {
            self.error.store(None);
            return;
        }
        thread::sleep(SETTLING);
        match load() {
            _ if read(paths) != contents => {}
            Ok(value) => {
                self.value.store(Arc::new(value));
                self.error.store(None);
                self.renewals.send_replace(());
                *in_force = contents;
                log::info!("reloaded the {subject}");
            }
            Err(error) => self.report(format!("keeping the last good {subject}: {error}")),
        }
    }

    fn report(&self, message: String) {
        if self.error.load().as_deref() != Some(&message) {
            log::error!("{message}");
            self.error.store(Some(Arc::new(message)));
        }
    }

    /// Borrows the current value without locking. Hold the guard only briefly.
    pub(super) fn peek(&self) -> Guard<Arc<T>> {
        self.value.load()
    }

    /// For use across an `await`.
    #[cfg(feature = "spdl")]
    pub(super) fn current(&self) -> Arc<T> {
        self.value.load_full()
    }

    pub(super) fn error(&self) -> Option<Arc<String>> {
        self.error.load_full()
    }

    /// Waits until the value in force meets `condition`.
    pub(super) async fn until(&self, condition: impl Fn(&T) -> bool) {
        // This fails only if the sender is dropped, and `self` owns the sender.
        let _ = self.renewals.subscribe().wait_for(|()| condition(&self.peek())).await;
    }
}

fn read(paths: &[PathBuf]) -> Contents {
    paths.iter().map(|path| fs::read(path).ok()).collect()
}
