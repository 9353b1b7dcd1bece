//! What a program says about a request, and why.

use std::{fmt, io};

use super::program::Loaded;
use crate::Outcome;
use crate::frontends::source::Source;
use crate::vm::verdict::Verdict;
use crate::vm::program::Origin;

/// The answer to a request. It borrows from the [`Scratch`](crate::Scratch) that made it.
///
/// It displays as the JSON answer of the program's [`Format`](crate::Format).
#[derive(Clone, Copy)]
#[must_use]
pub struct Decision<'a> {
    loaded: &'a Loaded,
    verdict: Verdict<'a>,
}

impl<'a> Decision<'a> {
    #[inline]
    pub(super) fn new(loaded: &'a Loaded, verdict: Verdict<'a>) -> Self {
        Self { loaded, verdict }
    }

    /// Whether the outcome is [`Outcome::Permit`]. Nothing else grants access.
    #[inline]
    pub fn is_permit(&self) -> bool {
        self.verdict.outcome == Outcome::Permit
    }

    /// What the policies say.
    #[inline]
    pub fn outcome(&self) -> Outcome {
        self.verdict.outcome
    }

    /// The policies that determined the outcome. Evaluation stops once that is known, so there may
    /// be others that apply too.
    pub fn policies(&self) -> impl Iterator<Item = Policy<'a>> + use<'a> {
        let (loaded, code) = (self.loaded, &self.loaded.executable.code);
        let origins =
            self.verdict.reasons.iter().map(|reason| &code.origins[code.rules[reason.rule].origin]);
        origins.map(|origin| loaded.policy(origin))
    }

    /// The error behind the outcome, if there is one: what made it indeterminate, or what made a
    /// denial apply whose condition could not be evaluated.
    pub fn error(&self) -> Option<String> {
        self.verdict.cause().map(ToString::to_string)
    }

    /// Writes the answer as one line of JSON, without a line ending.
    ///
    /// # Errors
    ///
    /// Those of `output`.
    pub fn write_json(&self, mut output: impl io::Write) -> io::Result<()> {
        self.loaded.format.write(&self.verdict, &mut output)
    }
}

impl fmt::Display for Decision<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut json = Vec::new();
        self.write_json(&mut json).map_err(|_| fmt::Error)?;
        formatter.write_str(&String::from_utf8_lossy(&json))
    }
}

impl fmt::Debug for Decision<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Decision"))
            .field("outcome", &self.outcome())
            .field("policies", &Vec::from_iter(self.policies()))
            .field("error", &self.error())
            .finish()
    }
}

/// A policy as its author wrote it. It displays as its file and line, and its name if it has one.
#[derive(Clone, Copy)]
pub struct Policy<'a> {
    source: &'a Source,
    origin: &'a Origin,
}

impl<'a> Policy<'a> {
    pub(super) fn new(source: &'a Source, origin: &'a Origin) -> Self {
        Self { source, origin }
    }

    /// Its id or name, in a language and a form of file that give it one.
    pub fn name(&self) -> Option<&'a str> {
        self.origin.name.as_deref()
    }

    /// The path of its file, or the name that its text was loaded under.
    pub fn file(&self) -> &'a str {
        &self.source.name
    }

    /// The line on which it starts, from 1.
    pub fn line(&self) -> usize {
        self.source.line(self.origin.span.range().start).0
    }

    /// Its text.
    pub fn text(&self) -> &'a str {
        self.source.text.get(self.origin.span.range()).unwrap_or_default()
    }
}

impl fmt::Display for Policy<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.file(), self.line())?;
        self.name().map_or(Ok(()), |name| write!(formatter, " ({name})"))
    }
}

impl fmt::Debug for Policy<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Policy({self})")
    }
}
