//! Reads the options that a program was loaded with, and recompiles it for another request format.

use crate::{Config, Format, LoadError, Loader, Program};

impl Program {
    /// The options that are not at their defaults, whether the [`Loader`] or a bundle chose them.
    pub fn config(&self) -> Config {
        self.0.config().without_defaults()
    }

    /// Returns a program with the same policies, options, functions and finders, compiled for
    /// requests in `format`. No file is read again, so both programs come from the same source
    /// text.
    ///
    /// ```
    /// # #[cfg(feature = "spdl")] {
    /// use lictor::{Format, Program};
    ///
    /// let program = Program::from_text("a.spdl", "grant user ann read news")?;
    /// assert_eq!(program.with_format(Format::AuthZen)?.format(), Format::AuthZen);
    /// # }
    /// # Ok::<(), lictor::LoadError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the policies cannot answer in that format; see [`Loader::format`].
    pub fn with_format(&self, format: Format) -> Result<Self, LoadError> {
        if format == self.format() {
            return Ok(self.clone());
        }
        self.loader().format(format).load()
    }

    /// Returns a loader that rebuilds this program from its stored sources, without reading any
    /// file.
    pub(super) fn loader(&self) -> Loader {
        Loader::with_setup(self.0.setup.clone()).with_sources(self.0.sources.values().collect())
    }
}
