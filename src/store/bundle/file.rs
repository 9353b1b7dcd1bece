//! Bundles as files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Bundle;
use super::frame::{HEADER_BYTES, Refusal, starts_like_bundle};
use crate::base::diagnostic::{DiagnosticKind, Parsed};
use crate::base::limits::{BUNDLE_GROWTH, Limits};
use crate::base::source::extension;
use crate::store::files::read_at_most;

/// Whether a file is a bundle, judging by its content. The extension `.lictor` also counts, so that
/// a damaged bundle is recognised.
pub(crate) fn is_bundle(path: &Path) -> bool {
    let starts_so = || read_at_most(path, HEADER_BYTES).is_ok_and(|it| starts_like_bundle(&it));
    // Only regular files are inspected, since reading from a pipe would consume its first bytes.
    !path.is_dir() && extension(&path.to_string_lossy()) == "lictor"
        || path.is_file() && starts_so()
}

pub(crate) fn read(path: &Path, limits: &Limits) -> Parsed<Bundle> {
    let most = limits.store_bytes.saturating_mul(BUNDLE_GROWTH);
    let bytes = read_at_most(path, most.saturating_add(1)).map_err(|error| {
        DiagnosticKind::UnreadableFile.general(format!("cannot read `{}`: {error}", path.display()))
    })?;
    let bundle = Bundle { path: Some(path.to_owned()), bytes };
    if bundle.bytes.len() <= most { Ok(bundle) } else { Err(bundle.refuse(&Refusal::TooLarge)) }
}

/// Replaces a file so that a concurrent reader, or a reader after a crash, sees either the whole
/// old file or the whole new one.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    // A device or a pipe is written to directly, since a rename would replace it.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    // If the path is a symbolic link, replace its target.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let nanoseconds = std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.subsec_nanos());
    // The temporary file is hidden, so that loaders and watchers ignore it.
    let draft =
        path.with_file_name(format!(".lictor-{}-{number}-{nanoseconds}", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let written = old
        .map_or(Ok(()), |old| file.set_permissions(old.permissions()))
        .and_then(|()| file.write_all(bytes))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, &path));
    // A failure to clean up is ignored, so that the original error is reported.
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}
