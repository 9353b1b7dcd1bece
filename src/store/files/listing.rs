//! Which policy files a store has, and which version of each, found without reading them.
//!
//! A load compares a listing with the files that it read, to check that they are a consistent
//! snapshot. The watcher compares successive listings to detect changes.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{is_policy_name, walk};

/// The policy files, in load order. A path that is missing, unreadable or not a regular file has no
/// stamp.
pub(crate) type Listing = Vec<(PathBuf, Option<Stamp>)>;

/// Tells one version of a file from another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// The device and the inode. Releases that are unpacked from archives can have identical
    /// lengths and modification times.
    #[cfg(unix)]
    inode: (u64, u64),
    #[cfg(unix)]
    changed: (i64, i64),
    #[cfg(not(unix))]
    created: Option<SystemTime>,
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        metadata.is_file().then(|| Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.dev(), metadata.ino()),
            #[cfg(unix)]
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            #[cfg(not(unix))]
            created: metadata.created().ok(),
        })
    }

    fn at(path: &Path) -> Option<Self> {
        Self::of(&fs::metadata(path).ok()?)
    }
}

pub(crate) fn list<'p>(roots: impl IntoIterator<Item = &'p PathBuf>) -> Listing {
    let mut listing = Listing::new();
    for root in roots {
        match root.is_dir() {
            true => listing.extend(list_folder(root)),
            false => listing.push((root.clone(), Stamp::at(root))),
        }
    }
    listing
}

fn list_folder(folder: &Path) -> impl Iterator<Item = (PathBuf, Option<Stamp>)> {
    walk(folder).filter_map(move |entry| match entry {
        Ok(entry) if entry.file_type().is_dir() => None,
        Ok(entry) if !is_policy_name(&entry.file_name().to_string_lossy()) => None,
        Ok(entry) => {
            let stamp = Stamp::at(entry.path());
            Some((entry.into_path(), stamp))
        }
        Err(error) => Some((error.path().unwrap_or(folder).to_owned(), None)),
    })
}
