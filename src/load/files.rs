//! Finds and reads the files of a store.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::Input;
use super::encoding::{decode, normalize};
use super::language::{EXTENSIONS, dotted_extensions};
use crate::frontends::finding::{Finding, Findings};
use crate::frontends::source::{Source, extension};
use crate::vm::limits::STORE_BYTES;
use crate::vm::table::{FileId, Table};

/// How the name of a test file ends, in any case. Such a file is never loaded as policies.
pub(crate) const TEST_SUFFIX: &str = ".test.json";

const TOO_LARGE: &str = "the store would pass its limit on size";

pub(super) fn read(
    inputs: Vec<Input>,
    store_bytes: usize,
    findings: &mut Findings,
) -> Table<FileId, Source> {
    if inputs.is_empty() {
        findings.error(Finding::general("no policies were given"));
    }
    let mut gathered = Gathered { sources: Table::default(), bytes_left: store_bytes, findings };
    for input in inputs {
        match input {
            Input::Path(path) if path.is_dir() => gathered.folder(&path),
            Input::Path(path) if is_test_name(&path) => gathered.refuse_tests(&path),
            Input::Text { name, .. } if is_test_name(name.as_ref()) => {
                gathered.refuse_tests(name.as_ref())
            }
            Input::Path(path) => gathered.file(&path),
            Input::Text { name, text } => gathered.text(name, text),
        }
    }
    gathered.sources
}

/// Reads just these files, whatever their names.
pub(crate) fn read_files(paths: &[PathBuf], findings: &mut Findings) -> Table<FileId, Source> {
    let mut gathered = Gathered { sources: Table::default(), bytes_left: STORE_BYTES, findings };
    paths.iter().for_each(|path| gathered.file(path));
    gathered.sources
}

pub(crate) fn is_test_name(path: &Path) -> bool {
    path.to_string_lossy().to_ascii_lowercase().ends_with(TEST_SUFFIX)
}

struct Gathered<'f> {
    sources: Table<FileId, Source>,
    bytes_left: usize,
    findings: &'f mut Findings,
}

impl Gathered<'_> {
    /// Sorted by name, so that the same folder always gives the same program.
    fn folder(&mut self, folder: &Path) {
        let mut found_any = false;
        let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry.path())) {
            match entry {
                Ok(entry) if is_test_name(entry.path()) => self.pass_over_tests(&entry),
                Ok(entry) => found_any |= self.entry(&entry),
                // Emacs locks a file with a hidden link that leads nowhere.
                Err(error) if error.depth() > 0 && error.path().is_some_and(is_hidden) => {}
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
            let finding =
                Finding::general(format!("there is no policy file in `{}`", folder.display()));
            self.findings.error(
                finding.help(format!("the name of a policy file ends in {}", dotted_extensions())),
            );
        }
    }

    /// Says whether it is a policy file.
    fn entry(&mut self, entry: &DirEntry) -> bool {
        let name = entry.file_name().to_string_lossy();
        if entry.file_type().is_dir() {
            return false;
        }
        // Some editors add `.txt` unasked, and to skip such a file in silence could drop a denial.
        if let Some(meant) =
            name.get(..name.len().saturating_sub(4)).filter(|it| is_policy_name(it))
            && extension(&name) == "txt"
        {
            let finding = Finding::general(format!("`{}` is not loaded", entry.path().display()));
            self.findings
                .warn(finding.help(format!("if it holds policies, rename it to `{meant}`")));
        }
        match (is_policy_name(&name), entry.file_type().is_file()) {
            (false, _) => return false,
            (true, true) => self.file(entry.path()),
            (true, false) => self.unreadable(entry.path(), "it is not a regular file"),
        }
        true
    }

    /// Policies for a test environment could well have such a name, and to skip them in silence
    /// could drop a denial.
    fn pass_over_tests(&mut self, entry: &DirEntry) {
        let path = entry.path();
        if entry.file_type().is_file()
            && let Ok(Ok(text)) = read_at_most(path, STORE_BYTES).map(decode)
            && !text.contains(r#""cases""#)
        {
            let message = format!("`{}` is not loaded, and has no `cases`", path.display());
            let help = format!("a name that ends in `{TEST_SUFFIX}` is for tests; rename policies");
            self.findings.warn(Finding::general(message).help(help));
        }
    }

    fn refuse_tests(&mut self, path: &Path) {
        let finding = Finding::general(format!("`{}` holds tests, not policies", path.display()));
        self.findings.error(finding.help("run it with `lictor test POLICIES --tests FILE`"));
    }

    fn file(&mut self, path: &Path) {
        let name = path.display().to_string();
        let bytes = read_at_most(path, self.bytes_left + 1);
        // Checked before decoding: a file that was cut short could shrink to fit.
        if bytes.as_ref().is_ok_and(|bytes| bytes.len() > self.bytes_left) {
            return self.unreadable(path, TOO_LARGE);
        }
        match bytes.map(decode) {
            Ok(Ok(text)) => self.text(name, text),
            Ok(Err(cause)) => {
                let finding = Finding::general(format!("cannot read `{name}`: {cause}"));
                self.findings.error(finding.help("save the file as UTF-8"));
            }
            Err(error) => self.unreadable(path, &error.to_string()),
        }
    }

    fn text(&mut self, name: String, text: String) {
        let Some(bytes_left) = self.bytes_left.checked_sub(text.len()) else {
            return self.unreadable(Path::new(&name), TOO_LARGE);
        };
        self.bytes_left = bytes_left;
        self.sources.push(Source::new(name, normalize(text)));
    }

    fn unreadable(&mut self, path: &Path, cause: &str) {
        self.findings.error(Finding::general(format!("cannot read `{}`: {cause}", path.display())));
    }
}

pub(crate) fn is_policy_name(name: &str) -> bool {
    EXTENSIONS.contains(&extension(name).as_str()) && !is_test_name(name.as_ref())
}

pub(crate) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    let mut bytes =
        Vec::with_capacity(usize::try_from(file.metadata()?.len()).unwrap_or(0).min(limit));
    file.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
