//! Tests that are written as files, beside the policies.

mod file;
mod junit;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::stream::ExpectedDecision;
use super::then::Expectation;
use super::{Failure, Fixture, Given, Steps};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics};
use crate::store::diagnostic::locate_all;
use crate::store::files::{TEST_SUFFIX, is_test_name, read_files, walk};
use crate::{LoadError, Request};

/// The cases of some test files, read and checked.
///
/// ```
/// # #[cfg(all(feature = "spdl", feature = "abac", feature = "sapl", feature = "peel"))] {
/// use lictor::testing::{Fixture, Suite};
///
/// let fixture = Fixture::load("examples/clinic/policies")?;
/// let report = Suite::load(&fixture, ["examples/clinic/policies"])?.run();
/// assert!(report.is_success());
/// # }
/// # Ok::<(), lictor::LoadError>(())
/// ```
#[derive(Debug)]
pub struct Suite<'f> {
    cases: Vec<Case<'f>>,
}

#[derive(Debug)]
struct Case<'f> {
    file: String,
    line: usize,
    name: String,
    given: Given<'f>,
    request: Request,
    expected: Expected,
}

#[derive(Debug)]
enum Expected {
    Once(Vec<Expectation>),
    Stream(Steps, Vec<ExpectedDecision>),
}

impl<'f> Suite<'f> {
    /// Reads the tests of a fixture's policies. Each path is a test file, a folder that is searched
    /// recursively for `*.test.json`, or a policy file: the tests of `a.spdl` are in `a.test.json`.
    ///
    /// # Errors
    ///
    /// Returns every problem found, in all files. It is an error if a path has no tests.
    pub fn load(
        fixture: &'f Fixture,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self, LoadError> {
        let (mut diagnostics, mut files, mut cases) =
            (RawDiagnostics::default(), Vec::new(), Vec::new());
        for path in paths {
            files.extend(find(path.as_ref(), &mut diagnostics));
        }
        files.sort();
        files.dedup();
        let sources = read_files(&files, &mut diagnostics);
        for (id, source) in sources.iter() {
            cases.extend(file::read(id, source, fixture, &mut diagnostics));
        }
        if diagnostics.has_errors() {
            return Err(LoadError::new(locate_all(diagnostics, &sources)));
        }
        Ok(Self { cases })
    }

    /// Keeps only the cases whose name or file path contains `text`.
    #[must_use]
    pub fn filter(mut self, text: &str) -> Self {
        self.cases.retain(|case| case.name.contains(text) || case.file.contains(text));
        self
    }

    /// Runs every case, and adds to the fixture's [coverage](Fixture::coverage).
    pub fn run(&self) -> Report {
        Report { results: self.cases.iter().map(Case::run).collect() }
    }
}

fn find(path: &Path, diagnostics: &mut RawDiagnostics) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![if is_test_name(path) { path.to_owned() } else { tests_of(path) }];
    }
    let mut files = Vec::new();
    for entry in walk(path) {
        match entry {
            Ok(entry) if entry.file_type().is_file() && is_test_name(entry.path()) => {
                files.push(entry.into_path());
            }
            Err(error) => {
                diagnostics.error(
                    DiagnosticKind::UnreadableFile
                        .general(format!("cannot look for tests: {error}")),
                );
            }
            _ => {}
        }
    }
    if files.is_empty() {
        let diagnostic = DiagnosticKind::NothingToLoad
            .general(format!("there is no test file in `{}`", path.display()));
        diagnostics
            .error(diagnostic.help(format!("the name of a test file ends in `{TEST_SUFFIX}`")));
    }
    files
}

/// Returns the path of the test file beside a policy file. The name is matched case-insensitively.
fn tests_of(policies: &Path) -> PathBuf {
    let own = policies.with_extension(&TEST_SUFFIX[1..]);
    let beside = own.with_file_name(".").read_dir().into_iter().flatten().flatten();
    let is_alike =
        |name: &OsString| own.file_name().is_some_and(|it| it.eq_ignore_ascii_case(name));
    match beside.map(|entry| entry.file_name()).find(is_alike) {
        Some(name) if !own.exists() => own.with_file_name(name),
        _ => own,
    }
}

impl Case<'_> {
    fn run(&self) -> CaseResult {
        let start = Instant::now();
        let judged = match &self.expected {
            Expected::Once(expectations) => {
                self.given.decide(&self.request).and_then(|(then, complaints)| {
                    let differences = expectations.iter().filter_map(|it| then.difference(it));
                    then.judge(differences.chain(complaints).collect())
                })
            }
            Expected::Stream(steps, all) => {
                self.given.play(&self.request, steps).and_then(|it| it.judge(all))
            }
        };
        CaseResult {
            file: self.file.clone(),
            line: self.line,
            name: self.name.clone(),
            failure: judged.err(),
            duration: start.elapsed(),
        }
    }
}

/// The results of running a [`Suite`].
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// # use lictor::testing::{Fixture, Suite};
/// # let loader = lictor::Loader::new().path("examples/todo/policies");
/// # let fixture = Fixture::new(loader.format(lictor::Format::AuthZen))?;
/// let report = Suite::load(&fixture, ["examples/todo/policies"])?.run();
/// let mut xml = Vec::new();
/// report.write_junit(&mut xml)?;
/// assert!(report.is_success() && xml.starts_with(b"<?xml"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    results: Vec<CaseResult>,
}

impl Report {
    /// Returns the result of each case, ordered by file and then as written.
    pub fn results(&self) -> &[CaseResult] {
        &self.results
    }

    /// Whether some case ran, and none failed.
    pub fn is_success(&self) -> bool {
        !self.results.is_empty() && self.results.iter().all(|result| result.failure.is_none())
    }
}

/// The result of one test case.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// # use lictor::testing::{Fixture, Suite};
/// # let loader = lictor::Loader::new().path("examples/todo/policies");
/// # let fixture = Fixture::new(loader.format(lictor::Format::AuthZen))?;
/// let report = Suite::load(&fixture, ["examples/todo/policies"])?.run();
/// for result in report.results() {
///     assert_eq!(result.failure(), None, "{}", result.name());
/// }
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct CaseResult {
    file: String,
    line: usize,
    name: String,
    failure: Option<Failure>,
    duration: Duration,
}

impl CaseResult {
    /// Returns the path of the case's test file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// Returns the line of the case's name in its test file, counting from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Returns the case's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns why the case failed, or `None` if it passed.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }
}
