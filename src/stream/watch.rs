//! Detects changes to policy files, and waits until the files stop changing.
//!
//! Changes are detected by comparing listings of the loaded files, so no other file can cause or
//! delay a reload. File system events only trigger a comparison. They miss some changes, such as
//! those on a network drive or behind a link that leads out of the folder, so the watcher also
//! polls.

mod events;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{fmt, fs, io, thread};

use notify::RecommendedWatcher;

use super::backoff::Backoff;
use crate::Loader;
use crate::store::files::listing::{Listing, list};

/// How long files must stay unchanged before they count as completely written.
const SETTLING: Duration = Duration::from_millis(200);
/// Files that keep changing are loaded after this long, so that one busy file cannot delay edits to
/// the others indefinitely.
const MAX_SETTLING: Duration = Duration::from_secs(2);
/// The longest wait while a writer still has a file open, as that file is probably half written.
const MAX_WRITING: Duration = Duration::from_secs(5);
const COALESCE_DELAY: Duration = Duration::from_millis(2);
const POLLING: Duration = Duration::from_secs(2);
const SLOWEST_RETRY: Duration = Duration::from_secs(4);

/// Runs a callback whenever a loader's files may have changed, until the watcher is dropped.
///
/// It sees writes in place, renames, and a swapped symbolic link, which is how Kubernetes updates a
/// volume. [`Engine::watch`](crate::stream::Engine::watch) is the usual way to use it.
///
/// ```
/// let loader = lictor::Loader::new().path("examples/library");
/// let (sender, changes) = std::sync::mpsc::channel();
/// let watcher = lictor::stream::Watcher::new(&loader, move || _ = sender.send(()))?;
/// changes.recv()?; // The call at the start.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Watcher(Sender<Message>);

enum Message {
    /// The listing may have changed.
    Look,
    Written(PathBuf),
    /// The file was closed by its writer, or was made, renamed or removed.
    Finished(PathBuf),
    Stop,
}

/// The result of handling a change.
pub(super) enum Attempt {
    Done,
    /// The attempt failed, but a retry may succeed even if the files do not change.
    Failed,
    /// Another edit has begun, which has to settle first.
    Interrupted,
}

impl Watcher {
    /// Starts watching. `on_change` runs on the watcher's thread after a burst of writes has
    /// settled. It also runs once at the start, to cover changes since the caller last loaded.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn new(loader: &Loader, mut on_change: impl FnMut() + Send + 'static) -> io::Result<Self> {
        Self::start(loader, move |_| {
            on_change();
            Attempt::Done
        })
    }

    pub(super) fn start(
        loader: &Loader,
        react: impl FnMut(&Watch) -> Attempt + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, messages) = mpsc::channel();
        let watch = Watch {
            roots: loader.paths().cloned().collect(),
            sender: sender.clone(),
            messages,
            events: None,
            listen_retry: Backoff::up_to(SLOWEST_RETRY),
            listing: Listing::new(),
            is_interruptible: false,
            is_written: false,
            being_written: HashSet::new(),
        };
        thread::Builder::new().name("lictor-watch".to_owned()).spawn(move || watch.run(react))?;
        Ok(Self(sender))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // This fails only if the thread has ended already.
        let _ = self.0.send(Message::Stop);
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Watcher").finish_non_exhaustive()
    }
}

/// The state of the watcher's thread. Its methods return `None` once the [`Watcher`] has been
/// dropped.
pub(super) struct Watch {
    roots: Vec<PathBuf>,
    sender: Sender<Message>,
    messages: Receiver<Message>,
    events: Option<RecommendedWatcher>,
    /// Is failing while the system gives no events.
    listen_retry: Backoff,
    /// The files as they were when settling last ended.
    listing: Listing,
    /// Whether the next load is discarded if the files change while it runs.
    is_interruptible: bool,
    /// Whether a write event arrived after `listing` was taken. A listing can miss a write where
    /// file timestamps are coarse.
    is_written: bool,
    /// The files that their writers have not closed yet.
    being_written: HashSet<PathBuf>,
}

impl Watch {
    fn run(mut self, mut react: impl FnMut(&Self) -> Attempt) -> Option<()> {
        let (mut retry, mut start) = (Backoff::up_to(SLOWEST_RETRY), Instant::now());
        self.listen();
        loop {
            // After `MAX_SETTLING`, a load cannot be interrupted; otherwise slow loads could be
            // discarded for ever.
            let is_in_time = start.elapsed() < MAX_SETTLING;
            self.is_interruptible = self.settle()? && is_in_time;
            // Subscribe again each time, because replacing a folder removes its watches.
            self.listen();
            // If a panic ended this thread, no later edit would ever be seen.
            match catch_unwind(AssertUnwindSafe(|| react(&self))).unwrap_or(Attempt::Failed) {
                Attempt::Done => retry.reset(),
                Attempt::Failed => retry.fail(),
                Attempt::Interrupted => continue,
            }
            self.await_change(&retry)?;
            start = Instant::now();
        }
    }

    /// Whether the files changed again after settling, so that the load may have read a partial
    /// edit.
    pub(super) fn is_interrupted(&self) -> bool {
        self.is_interruptible && list(&self.roots) != self.listing
    }

    /// Waits until the files stop changing. Returns `Some(false)` if the time limit ended the wait
    /// first.
    fn settle(&mut self) -> Option<bool> {
        let start = Instant::now();
        let mut last_change = start;
        self.listing = list(&self.roots);
        loop {
            // Lets a burst of events accumulate, as each would otherwise cost a listing.
            thread::sleep(COALESCE_DELAY);
            let rest = last_change + SETTLING;
            self.receive(if rest > Instant::now() { rest } else { Instant::now() + SETTLING })?;
            let (looked, was_written) = (Instant::now(), std::mem::take(&mut self.is_written));
            let before = std::mem::replace(&mut self.listing, list(&self.roots));
            if was_written || before != self.listing {
                last_change = Instant::now();
            }
            let has_writer = self.has_writer();
            let is_at_rest = !has_writer && looked >= last_change + SETTLING;
            let cap = if has_writer { MAX_WRITING } else { MAX_SETTLING };
            if is_at_rest || start.elapsed() >= cap {
                return Some(is_at_rest);
            }
        }
    }

    /// Whether a writer still has a non-empty file open. An emptied file is not waited for: its
    /// load is rejected, which alerts the operator.
    fn has_writer(&self) -> bool {
        self.being_written.iter().any(|path| fs::metadata(path).is_ok_and(|it| it.len() > 0))
    }

    /// Blocks until the files change or `retry` is due.
    fn await_change(&mut self, retry: &Backoff) -> Option<()> {
        // A writer that has exceeded the time limit must not delay every later edit too.
        self.being_written.clear();
        while !self.is_written && !retry.is_due() {
            let pauses = retry.remaining().into_iter().chain(self.listen_retry.remaining());
            self.receive(Instant::now() + pauses.fold(POLLING, Duration::min))?;
            if self.listen_retry.is_due() {
                self.listen();
            }
            if list(&self.roots) != self.listing {
                break;
            }
        }
        Some(())
    }

    /// Handles the next message, if one arrives before `deadline`, and any messages queued behind
    /// it.
    fn receive(&mut self, deadline: Instant) -> Option<()> {
        let mut next = match self.messages.recv_timeout(deadline - Instant::now()) {
            Ok(message) => Some(message),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => return None,
        };
        while let Some(message) = next {
            match message {
                Message::Look => {}
                Message::Written(path) => {
                    self.is_written = true;
                    // Only Linux reports that a file is closed.
                    self.being_written.extend(cfg!(target_os = "linux").then_some(path));
                }
                Message::Finished(path) => _ = self.being_written.remove(&path),
                Message::Stop => return None,
            }
            next = (Instant::now() < deadline).then(|| self.messages.try_recv().ok()).flatten();
        }
        Some(())
    }

    /// Subscribes to file system events. The old watches are dropped only after the new ones are
    /// set up, so that no event is missed.
    fn listen(&mut self) {
        let events = events::listen(&self.roots, self.sender.clone());
        match (&events, self.listen_retry.remaining()) {
            (Err(error), None) => log::warn!(
                target: "lictor::reload",
                "changes are found by polling until the files can be watched: {error}"
            ),
            (Ok(_), Some(_)) => log::info!(target: "lictor::reload", "the files are watched again"),
            _ => {}
        }
        match events {
            Ok(_) => self.listen_retry.reset(),
            Err(_) => self.listen_retry.fail(),
        }
        self.events = events.ok();
    }
}
