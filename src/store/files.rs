//! Finds and reads the files of a store.

pub(crate) mod ignored_files;
pub(crate) mod listing;
mod whole;

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use walkdir::{DirEntry, WalkDir};

#[cfg(feature = "streams")]
pub(crate) use self::ignored_files::is_hidden_or_backup;
use self::listing::{Listing, Stamp};
use self::whole::read_whole;
use super::Input;
use super::bundle::{is_bundle, starts_like_bundle};
use super::language::{dotted_extensions, extensions};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics};
use crate::base::encoding::{decode, normalize};
use crate::base::limits::STORE_BYTES;
use crate::base::source::{Source, extension};
use crate::base::table::{FileId, Table};

/// The suffix of a test file's name, in any letter case. A test file is never loaded as policies.
pub(crate) const TEST_SUFFIX: &str = ".test.json";

pub(super) fn read(
    inputs: Vec<Input>,
    store_bytes: usize,
    diagnostics: &mut RawDiagnostics,
) -> Table<FileId, Source> {
    if inputs.is_empty() {
        diagnostics.error(DiagnosticKind::NothingToLoad.general("no policies were given"));
    }
    let roots = Vec::from_iter(inputs.iter().filter_map(Input::path));
    let sources =
        read_whole(&roots, diagnostics, |diagnostics| gather(&inputs, store_bytes, diagnostics));
    // An empty file may be left by a failed export or copy, and its denials would then be lost.
    for source in sources.values().filter(|source| is_blank(source)) {
        let diagnostic = DiagnosticKind::EmptyFile.general(format!("`{}` is empty", source.name));
        diagnostics.warn(diagnostic.help("restore its policies, or remove it"));
    }
    sources
}

fn is_blank(source: &Source) -> bool {
    source.text.trim_start().is_empty()
}

/// Reads all the inputs once. Returns the sources, and a listing of the files that were opened.
fn gather(
    inputs: &[Input],
    store_bytes: usize,
    diagnostics: &mut RawDiagnostics,
) -> (Table<FileId, Source>, Listing) {
    let mut gathered = Gathered::new(store_bytes, diagnostics);
    for input in inputs {
        match input {
            Input::Path(path) if path.is_dir() => gathered.folder(path),
            Input::Path(path) if is_test_name(path) => gathered.refuse_tests(path),
            Input::Text { name, .. } if is_test_name(name.as_ref()) => {
                gathered.refuse_tests(name.as_ref())
            }
            Input::Path(path) if is_bundle(path) => gathered.refuse_bundle(),
            Input::Bundle(_) => gathered.refuse_bundle(),
            Input::Path(path) => gathered.file(path),
            Input::Text { name, text } => gathered.text(name.clone(), text.clone()),
        }
    }
    (gathered.sources, gathered.opened)
}

/// Reads just these files, whatever their names.
#[cfg(feature = "testing")]
pub(crate) fn read_files(
    paths: &[std::path::PathBuf],
    diagnostics: &mut RawDiagnostics,
) -> Table<FileId, Source> {
    let mut gathered = Gathered::new(STORE_BYTES, diagnostics);
    paths.iter().for_each(|path| gathered.file(path));
    gathered.sources
}

/// Walks a folder recursively, skipping hidden and backup files. Entries are sorted by name, so
/// that the same folder always gives the same program.
pub(crate) fn walk(
    folder: &Path,
) -> impl Iterator<Item = Result<DirEntry, walkdir::Error>> + use<> {
    let is_wanted = |depth, path: &Path| depth == 0 || !ignored_files::is_hidden_or_backup(path);
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
    // An Emacs lock file is a hidden dangling link, which the walk reports as an error.
    walk.filter_entry(move |entry| is_wanted(entry.depth(), entry.path())).filter(move |entry| {
        let error = entry.as_ref().err();
        error.is_none_or(|error| error.path().is_none_or(|path| is_wanted(error.depth(), path)))
    })
}

pub(crate) fn is_test_name(path: &Path) -> bool {
    path.to_string_lossy().to_ascii_lowercase().ends_with(TEST_SUFFIX)
}

struct Gathered<'f> {
    sources: Table<FileId, Source>,
    opened: Listing,
    bytes_left: usize,
    diagnostics: &'f mut RawDiagnostics,
}

impl<'f> Gathered<'f> {
    fn new(bytes_left: usize, diagnostics: &'f mut RawDiagnostics) -> Self {
        Self { sources: Table::default(), opened: Listing::new(), bytes_left, diagnostics }
    }

    fn folder(&mut self, folder: &Path) {
        let mut found_any = false;
        for entry in walk(folder) {
            match entry {
                Ok(entry) if is_test_name(entry.path()) => self.skip_test_file(&entry),
                Ok(entry) => found_any |= self.entry(&entry),
                Err(error) => {
                    let cause = error
                        .io_error()
                        .map_or("its links form a loop".to_owned(), ToString::to_string);
                    self.unreadable(error.path().unwrap_or(folder), &cause);
                    found_any = true;
                }
            }
        }
        if !found_any {
            let diagnostic = DiagnosticKind::NothingToLoad
                .general(format!("there is no policy file in `{}`", folder.display()));
            self.diagnostics.error(
                diagnostic
                    .help(format!("the name of a policy file ends in {}", dotted_extensions())),
            );
        }
    }

    /// Reads a folder entry if it is a policy file, and returns whether it is one.
    fn entry(&mut self, entry: &DirEntry) -> bool {
        let name = entry.file_name().to_string_lossy();
        if entry.file_type().is_dir() {
            return false;
        }
        match (is_policy_name(&name), entry.file_type().is_file()) {
            (false, is_file) => {
                if is_file && let Some(diagnostic) = ignored_files::lookalike(entry.path()) {
                    self.diagnostics.warn(diagnostic);
                }
                return false;
            }
            (true, true) => self.file(entry.path()),
            (true, false) => self.unreadable(entry.path(), "it is not a regular file"),
        }
        true
    }

    /// Skips a test file, with a warning if it has no `cases`. It could hold policies for a test
    /// environment, and skipping those silently could drop a denial.
    fn skip_test_file(&mut self, entry: &DirEntry) {
        let path = entry.path();
        if entry.file_type().is_file()
            && let Ok(Ok(text)) = read_at_most(path, STORE_BYTES).map(decode)
            && !text.contains(r#""cases""#)
        {
            let message = format!("`{}` is not loaded, and has no `cases`", path.display());
            let help = format!("a name that ends in `{TEST_SUFFIX}` is for tests; rename policies");
            self.diagnostics.warn(DiagnosticKind::TestFileWithoutCases.general(message).help(help));
        }
    }

    fn refuse_tests(&mut self, path: &Path) {
        let diagnostic = DiagnosticKind::NothingToLoad
            .general(format!("`{}` holds tests, not policies", path.display()));
        self.diagnostics.error(diagnostic.help("run it with `lictor test POLICIES --tests FILE`"));
    }

    fn refuse_bundle(&mut self) {
        let diagnostic = DiagnosticKind::Unsupported
            .general("a bundle cannot be loaded together with other policies");
        self.diagnostics
            .error(diagnostic.help("load its sources with them, and compile those anew"));
    }

    fn file(&mut self, path: &Path) {
        let name = path.display().to_string();
        let bytes = read_with_metadata(path, self.bytes_left + 1).map(|(bytes, metadata)| {
            self.opened.push((path.to_owned(), Stamp::of(&metadata)));
            bytes
        });
        // Check the size before decoding, since a file that was truncated at the limit could shrink
        // to fit when decoded.
        if bytes.as_ref().is_ok_and(|bytes| bytes.len() > self.bytes_left) {
            return self.too_large(path);
        }
        if bytes.as_ref().is_ok_and(|bytes| starts_like_bundle(bytes)) {
            return self.cannot_read(
                DiagnosticKind::Unsupported,
                path,
                "it is a bundle, which loads only by itself",
            );
        }
        match bytes.map(decode) {
            Ok(Ok(text)) => self.text(name, text),
            Ok(Err(cause)) => {
                let diagnostic = DiagnosticKind::UnreadableFile
                    .general(format!("cannot read `{name}`: {cause}"));
                self.diagnostics.error(diagnostic.help("save the file as UTF-8"));
            }
            Err(error) => self.unreadable(path, &error.to_string()),
        }
    }

    fn text(&mut self, name: String, text: String) {
        let Some(bytes_left) = self.bytes_left.checked_sub(text.len()) else {
            return self.too_large(Path::new(&name));
        };
        self.bytes_left = bytes_left;
        self.sources.push(Source::new(name, normalize(text)));
    }

    fn unreadable(&mut self, path: &Path, cause: &str) {
        self.cannot_read(DiagnosticKind::UnreadableFile, path, cause);
    }

    fn too_large(&mut self, path: &Path) {
        self.cannot_read(DiagnosticKind::Limit, path, "the store would pass its limit on size");
    }

    fn cannot_read(&mut self, kind: DiagnosticKind, path: &Path, cause: &str) {
        self.diagnostics.error(kind.general(format!("cannot read `{}`: {cause}", path.display())));
    }
}

pub(crate) fn is_policy_name(name: &str) -> bool {
    let own = extension(name);
    extensions().any(|it| it == own) && !is_test_name(name.as_ref())
}

pub(super) fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    read_with_metadata(path, limit).map(|(bytes, _)| bytes)
}

/// Reads at most `limit` bytes. The metadata is taken first, so that a write during the read shows
/// as a change.
fn read_with_metadata(path: &Path, limit: usize) -> io::Result<(Vec<u8>, Metadata)> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    let metadata = file.metadata()?;
    bytes.try_reserve_exact(usize::try_from(metadata.len()).unwrap_or(0).min(limit))?;
    file.take(limit as u64).read_to_end(&mut bytes)?;
    Ok((bytes, metadata))
}
