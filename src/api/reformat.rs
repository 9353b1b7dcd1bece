//! The options that a program was loaded with, and its policies for requests in another format.

use crate::{Config, Format, LoadError, Loader, Program};

impl Program {
    /// The options that are not at their defaults, whether the [`Loader`] or a bundle chose them.
    pub fn config(&self) -> Config {
        // A mixed store takes AuthZEN's format whether or not that was chosen.
        Config { format: Some(self.format()), ..self.0.setup.config.clone() }.without_defaults()
    }

    /// The same policies, options, functions and finders, compiled for requests in `format`. No file
    /// is read again, so both programs are of one text.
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

    /// A loader that would give this program again, with no file read.
    pub(super) fn loader(&self) -> Loader {
        Loader::with_setup(self.0.setup.clone()).with_sources(self.0.sources.values().collect())
    }
}
