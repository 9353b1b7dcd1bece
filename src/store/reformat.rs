//! The options that a program was loaded with, and its policies for requests in another format.

use super::Loader;
use crate::{Format, LoadError, Program};

impl Program {
    /// The name and the value of each option that is not at its default, whether the [`Loader`] or
    /// a bundle set it. The names are those of the command's flags, as in `combine`.
    pub fn options(&self) -> impl Iterator<Item = (&str, &str)> {
        let chosen = self.0.settings.options.words().into_iter();
        // A mixed store takes AuthZEN's format whether or not that was chosen.
        let format = (self.format() == Format::AuthZen).then_some(("format", "authzen"));
        format.into_iter().chain(chosen.filter(|(name, _)| *name != "format"))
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

    /// SAPL's default algorithm lets a permit overrule a denial, but not in a mixed store. So a
    /// store that was mixed stays so when its other languages go, or their going could permit.
    #[cfg(feature = "streams")]
    pub(crate) fn combined_as(self, earlier: &Self) -> Result<Self, LoadError> {
        let was_mixed = earlier.0.languages.len() > 1 || earlier.0.settings.options.is_mixed();
        if !was_mixed || self.0.languages != [crate::store::language::Language::Sapl] {
            return Ok(self);
        }
        let mut loader = self.loader();
        loader.settings.options.mixed = Some(true);
        loader.load()
    }

    /// A loader that would give this program again, with no file read.
    fn loader(&self) -> Loader {
        let loader = Loader {
            inputs: Vec::new(),
            settings: self.0.settings.clone(),
            clock: self.0.executable.host.clock.clone(),
        };
        loader.replace_inputs(self.0.sources.values().collect())
    }
}
