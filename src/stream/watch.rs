//! Notices that policy files have changed, and waits until they are at rest.
//!
//! The system's events make it prompt. They miss some changes, such as those on a network drive or
//! behind a link that leads out of the folder, so the files' sizes and times are compared as well.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, SystemTime};
use std::{fmt, io, thread};

use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::Loader;
use crate::load::files::walk;
use crate::load::is_policy_name;

/// How long files must be left alone before they count as written.
const SETTLING: Duration = Duration::from_millis(200);
const POLLING: Duration = Duration::from_secs(2);

/// Calls back whenever a loader's files may have changed, until it is dropped.
///
/// It sees writes in place, renames, and a swapped symbolic link, which is how Kubernetes updates a
/// volume. [`Engine::watch`](super::Engine::watch) is the usual way to use it.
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
    Changed,
    Stop,
}

type Listing = Vec<(PathBuf, Option<(u64, Option<SystemTime>)>)>;

impl Watcher {
    /// `on_change` runs on a thread of the watcher's, when a burst of writes has settled. It also
    /// runs once at the start, for what has changed since the caller last loaded.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn new(loader: &Loader, on_change: impl FnMut() + Send + 'static) -> io::Result<Self> {
        let paths = loader.paths().map(std::path::absolute).collect::<io::Result<_>>()?;
        let (sender, messages) = mpsc::channel();
        let watch = Watch { paths, sender: sender.clone(), messages };
        thread::Builder::new()
            .name("lictor-watch".to_owned())
            .spawn(move || watch.run(on_change))?;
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

struct Watch {
    paths: Vec<PathBuf>,
    sender: Sender<Message>,
    messages: Receiver<Message>,
}

impl Watch {
    fn run(self, mut on_change: impl FnMut()) -> Option<()> {
        loop {
            // Anew each time, as a folder that was replaced takes its watches with it.
            let _events = self.listen().inspect_err(|error| {
                log::warn!(target: "lictor::reload", "changes are found by polling only: {error}");
            });
            let listing = self.settle()?;
            on_change();
            while !self.has_event_within(POLLING)? && self.list() == listing {}
        }
    }

    /// `None` here and below means that the watcher was dropped.
    fn settle(&self) -> Option<Listing> {
        loop {
            let listing = self.list();
            while self.has_event_within(SETTLING)? {}
            if self.list() == listing {
                return Some(listing);
            }
        }
    }

    fn has_event_within(&self, wait: Duration) -> Option<bool> {
        match self.messages.recv_timeout(wait) {
            Ok(Message::Changed) => Some(true),
            Err(RecvTimeoutError::Timeout) => Some(false),
            Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => None,
        }
    }

    fn listen(&self) -> notify::Result<RecommendedWatcher> {
        let (sender, paths) = (self.sender.clone(), self.paths.clone());
        let mut events = notify::recommended_watcher(move |event: notify::Result<Event>| {
            if event.is_ok_and(|event| matters(&event, &paths)) {
                let _ = sender.send(Message::Changed);
            }
        })?;
        for path in &self.paths {
            // The parent tells when the path itself is replaced. A folder can do without that.
            let parent =
                path.parent().map(|parent| events.watch(parent, RecursiveMode::NonRecursive));
            if path.is_dir() {
                events.watch(path, RecursiveMode::Recursive)?;
            } else {
                parent.transpose()?;
            }
        }
        Ok(events)
    }

    fn list(&self) -> Listing {
        let walks = self.paths.iter().flat_map(|path| walk(path));
        let files = walks.flatten().filter(|entry| {
            // A file that is given by itself may be a bundle, of any name.
            entry.depth() == 0 && !entry.file_type().is_dir()
                || is_policy_name(&name_of(entry.path()))
        });
        let described = files.map(|entry| {
            let state = entry.metadata().ok().map(|it| (it.len(), it.modified().ok()));
            // Where a link leads tells two versions apart whose sizes and times are the same.
            (entry.path().canonicalize().unwrap_or_else(|_| entry.into_path()), state)
        });
        described.collect()
    }
}

/// Reading does not count, and nor does a log beside the policies, which would never settle.
fn matters(event: &Event, watched: &[PathBuf]) -> bool {
    let concerns = |path: &PathBuf, root: &PathBuf| {
        let name = name_of(path);
        let is_volume_link = name == "..data";
        path == root
            || is_volume_link && path.parent() == root.parent()
            || path.starts_with(root) && (is_volume_link || is_policy_name(&name) || path.is_dir())
    };
    let is_concerned =
        event.paths.iter().any(|path| watched.iter().any(|root| concerns(path, root)));
    event.need_rescan() || is_concerned && !matches!(event.kind, EventKind::Access(_))
}

fn name_of(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}
