//! The policies under test.

use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use super::{Coverage, Given, Then};
use crate::base::source::Source;
use crate::stream::lock;
use crate::{LoadError, Loader, Program};

/// A store of policies under test, which accumulates their coverage. Tests may share a fixture,
/// even across threads.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let fixture = lictor::testing::Fixture::load("examples/library")?;
/// let request = r#"{"serviceName": "library", "action": "browse", "resource": "catalog"}"#;
/// fixture.when(request).expect_permit();
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Fixture {
    pub(super) loader: Loader,
    program: Program,
    coverage: Mutex<Coverage>,
}

impl Fixture {
    /// Loads the policies. The loader's options, functions and clock hold for every test.
    ///
    /// # Errors
    ///
    /// As for [`Loader::load`].
    pub fn new(loader: Loader) -> Result<Self, LoadError> {
        let program = loader.clone().load()?;
        Ok(Self { loader, coverage: Mutex::new(Coverage::new(&program)), program })
    }

    /// Loads a policy file, or a folder of them.
    ///
    /// # Errors
    ///
    /// As for [`Loader::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Self::new(Loader::new().path(path))
    }

    /// The whole store, with no mocks.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Starts a test.
    pub fn given(&self) -> Given<'_> {
        Given::new(self)
    }

    /// Starts a test that needs no mocks. See [`Given::when`].
    #[track_caller]
    pub fn when(&self, request: impl AsRef<[u8]>) -> Then {
        self.given().when(request)
    }

    /// Returns the coverage of the tests that have run so far.
    pub fn coverage(&self) -> Coverage {
        self.covered().clone()
    }

    pub(super) fn covered(&self) -> MutexGuard<'_, Coverage> {
        lock(&self.coverage)
    }

    /// Finds the store's file at `path`, or else the only file whose path ends with `path`. Names
    /// in a bundle are relative to its folder, so the last resort is the longest name that `path`
    /// ends with.
    pub(super) fn document(&self, path: &Path) -> Option<&Source> {
        let sources = || self.program.source_files();
        let real = path.canonicalize().ok();
        let is_same = |source: &&Source| {
            real.is_some() && Path::new(&source.name).canonicalize().ok() == real
        };
        let mut ending_so = sources().filter(|source| Path::new(&source.name).ends_with(path));
        let in_bundle = || {
            let ends = sources().filter(|source| path.ends_with(&source.name));
            ends.max_by_key(|source| source.name.len())
        };
        let only = || ending_so.next().filter(|_| ending_so.next().is_none());
        sources().find(is_same).or_else(only).or_else(in_bundle)
    }
}
