//! Subscribes to file system events, and filters them down to the files that are loaded.

use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::Message;
use crate::store::files::is_hidden_or_backup;
use crate::store::is_policy_name;

/// The link that Kubernetes swaps to update a volume.
const VOLUME_LINK: &str = "..data";

/// Watches `roots`, and sends their events to `sender` until the returned watcher is dropped.
pub(super) fn listen(
    roots: &[PathBuf],
    sender: Sender<Message>,
) -> notify::Result<RecommendedWatcher> {
    let roots = roots.iter().map(std::path::absolute).collect::<Result<Vec<_>, _>>()?;
    let watched = roots.clone();
    let mut events = notify::recommended_watcher(move |event: notify::Result<Event>| {
        // Polling makes up for an event that is lost.
        for message in event.map(|event| messages(event, &watched)).unwrap_or_default() {
            let _ = sender.send(message);
        }
    })?;
    for root in &roots {
        // Watching the parent detects that the root itself is replaced. For a folder, failure to
        // watch the parent is tolerated.
        let parent = root.parent().map(|parent| events.watch(parent, RecursiveMode::NonRecursive));
        if root.is_dir() {
            events.watch(root, RecursiveMode::Recursive)?;
        } else {
            parent.transpose()?;
        }
    }
    Ok(events)
}

fn messages(event: Event, roots: &[PathBuf]) -> Vec<Message> {
    let message = match event.kind {
        _ if event.need_rescan() => return vec![Message::Look],
        EventKind::Modify(ModifyKind::Data(_)) => Message::Written,
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => Message::Finished,
        EventKind::Access(_) => return Vec::new(),
        EventKind::Modify(ModifyKind::Metadata(_)) => |_| Message::Look,
        _ => Message::Finished,
    };
    let matters = |path: &PathBuf| roots.iter().any(|root| is_loaded(path, root));
    event.paths.into_iter().filter(matters).map(message).collect()
}

/// Whether `path` is a file that a load of `root` reads, or a folder or a link on the way to one.
fn is_loaded(path: &Path, root: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if path == root || name == VOLUME_LINK {
        return true;
    }
    let mut below_root = path.ancestors().take_while(|it| *it != root);
    path.starts_with(root)
        && !below_root.any(is_hidden_or_backup)
        && (is_policy_name(&name) || path.is_dir())
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_loaded_files_count() {
        for (path, expected) in [
            ("/.up/store", true),
            ("/.up/store/a.sapl", true),
            ("/.up/store/team/a.json", true),
            ("/.up/store/..data", true),
            ("/.up/store/.logs/decisions.json", false),
            ("/.up/store/.a.sapl", false),
            ("/.up/store/a.test.json", false),
            ("/.up/store/decisions.log", false),
            ("/.up/other.json", false),
        ] {
            assert_eq!(
                crate::stream::watch::events::is_loaded(path.as_ref(), "/.up/store".as_ref()),
                expected,
                "{path}"
            );
        }
    }
}
