//! Reads a store's files as they all were at one moment.
//!
//! Files are read one by one. If a link is swapped or a file is rewritten meanwhile, the texts are
//! of two releases, and together they can permit what each release denies. So the files are listed
//! afterwards, and read again unless each is still the very one that was read.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, thread};

use super::listing::{Listing, list};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics};

/// How long to go on trying while the files keep changing.
const RETRY_TIMEOUT: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(25);

/// Calls `read`, which returns a result and the files that it opened, until it sees a consistent
/// snapshot. Only the last call's diagnostics are kept.
pub(super) fn read_whole<T: Default>(
    roots: &[&PathBuf],
    diagnostics: &mut RawDiagnostics,
    mut read: impl FnMut(&mut RawDiagnostics) -> (T, Listing),
) -> T {
    let is_pipe = |root| fs::metadata(root).is_ok_and(|it| !it.is_file() && !it.is_dir());
    // Text cannot change, and a pipe can be read only once.
    if roots.is_empty() || roots.iter().any(is_pipe) {
        return read(diagnostics).0;
    }
    let (start, mut before) = (Instant::now(), None);
    loop {
        let mut found = RawDiagnostics::default();
        let (result, opened) = read(&mut found);
        let after = list(roots.iter().copied());
        // A file may be missing only because its release was just removed. So an error counts only
        // if the files were unchanged during a whole read.
        let expected = if found.has_errors() { before.as_ref() } else { Some(&opened) };
        if expected == Some(&after) {
            diagnostics.absorb(&mut found, || None);
            return result;
        }
        if before.replace(after).is_some() {
            if start.elapsed() > RETRY_TIMEOUT {
                break;
            }
            thread::sleep(PAUSE);
        }
    }
    let diagnostic = DiagnosticKind::UnreadableFile
        .general("the policy files keep changing while they are read");
    diagnostics
        .error(diagnostic.help("publish less often, and keep other data outside their folder"));
    T::default()
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::os::unix::fs::symlink;
    use std::path::Path;

    use super::*;
    use crate::store::Input;
    use crate::store::files::gather;

    fn point(link: &Path, target: &str) {
        let draft = link.with_file_name(".draft");
        symlink(target, &draft).and_then(|()| fs::rename(draft, link)).unwrap();
    }

    /// Reads `a.spdl` and `z.spdl` in `store`, running `edit` between the two on the first attempt.
    fn read_across(store: &str, edit: fn(&Path)) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        for release in ["1", "2"] {
            fs::create_dir_all(at(release).join("inner")).unwrap();
            for name in ["inner/a.spdl", "inner/z.spdl"] {
                let path = at(release).join(name);
                fs::write(&path, release).unwrap();
                fs::File::open(path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
            }
        }
        fs::create_dir(at("volume")).unwrap();
        point(&at("above"), "1");
        point(&at("root"), "1/inner");
        point(&at("volume/..data"), "../1/inner");
        point(&at("volume/a.spdl"), "..data/a.spdl");
        point(&at("volume/z.spdl"), "..data/z.spdl");
        let (root, mut edit, mut diagnostics) = (at(store), Some(edit), RawDiagnostics::default());
        let texts = read_whole(&[&root], &mut diagnostics, |diagnostics| {
            let (mut texts, mut opened) = (Vec::new(), Listing::new());
            for name in ["a.spdl", "z.spdl"] {
                let (sources, listing) = gather(&[Input::Path(root.join(name))], 100, diagnostics);
                texts.extend(sources.values().map(|source| source.text.clone()));
                opened.extend(listing);
                edit.take().into_iter().for_each(|edit| edit(folder.path()));
            }
            (texts, opened)
        });
        assert!(!diagnostics.has_errors(), "{diagnostics:?}");
        texts
    }

    #[test]
    fn a_release_that_comes_during_the_reading_is_read_whole() {
        assert_eq!(read_across("root", |_| {}), ["1", "1"]);
        assert_eq!(read_across("root", |it| point(&it.join("root"), "2/inner")), ["2", "2"]);
        assert_eq!(read_across("above/inner", |it| point(&it.join("above"), "2")), ["2", "2"]);
        let update_volume = |it: &Path| point(&it.join("volume/..data"), "../2/inner");
        assert_eq!(read_across("volume", update_volume), ["2", "2"]);
        let rename = |it: &Path| {
            fs::rename(it.join("1"), it.join("0")).unwrap();
            fs::rename(it.join("2"), it.join("1")).unwrap();
        };
        assert_eq!(read_across("1/inner", rename), ["2", "2"]);
        let rewrite = |it: &Path| {
            fs::write(it.join("root/a.spdl"), "3").unwrap();
            fs::write(it.join("root/z.spdl"), "3").unwrap();
        };
        assert_eq!(read_across("root", rewrite), ["3", "3"]);
    }

    #[test]
    fn a_file_that_went_with_its_release_is_no_error() {
        let remove = |it: &Path| fs::remove_file(it.join("root/z.spdl")).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().join("root");
        fs::create_dir(&root).and_then(|()| fs::write(root.join("z.spdl"), "1")).unwrap();
        fs::write(root.join("a.spdl"), "1").unwrap();
        let (mut diagnostics, mut listed) = (RawDiagnostics::default(), Some(root.join("z.spdl")));
        let count = read_whole(&[&root], &mut diagnostics, |diagnostics| {
            let path = listed.take().inspect(|_| remove(folder.path())).unwrap_or(root.clone());
            let (sources, opened) = gather(&[Input::Path(path)], 100, diagnostics);
            (sources.values().count(), opened)
        });
        assert_eq!((count, diagnostics.has_errors()), (1, false));
    }
}
