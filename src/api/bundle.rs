//! Saving a program, and opening it again.

use std::io;
use std::path::Path;

use crate::store::bundle;
use crate::{LoadError, Loader, Program};

impl Program {
    /// Saves the program as a bundle, which [`Program::load`] opens in this and every later
    /// release.
    ///
    /// The file is replaced in one step, so whoever reads it gets the old bundle or the new one.
    ///
    /// ```
    /// # #[cfg(feature = "spdl")] {
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("library.lictor");
    /// lictor::Program::load("examples/library")?.save(&path)?;
    /// let program = lictor::Program::load(&path)?;
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns an error if the file cannot be written, or if `path` is one of the program's policy
    /// files.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        if let Ok(real) = path.canonicalize()
            && self
                .sources()
                .any(|(name, _)| Path::new(name).canonicalize().is_ok_and(|it| it == real))
        {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "it is one of the policy files",
            ));
        }
        bundle::write_atomically(path, &self.to_bundle())
    }

    /// Returns the program as a bundle: its sources, its options and its bytecode. The same
    /// policies and options produce the same bytes, wherever their folder is.
    ///
    /// Functions, finders, the clock and limits are not saved. Give those to the [`Loader`] that
    /// opens the bundle.
    ///
    /// ```
    /// # #[cfg(feature = "spdl")] {
    /// use lictor::{Program, Request};
    ///
    /// let bytes = Program::from_text("a.spdl", "grant user ann read news")?.to_bundle();
    /// let request = Request::spdl().user("ann").action("read").resource("news").build()?;
    /// assert!(Program::from_bundle(bytes)?.is_allowed(&request));
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn to_bundle(&self) -> Vec<u8> {
        bundle::write(&self.0)
    }

    /// Opens the bytes of a bundle.
    ///
    /// # Errors
    ///
    /// Returns an error if the bundle is damaged, or has a later format version than this release
    /// supports.
    pub fn from_bundle(bytes: impl Into<Vec<u8>>) -> Result<Self, LoadError> {
        Loader::new().bundle(bytes).load()
    }
}
