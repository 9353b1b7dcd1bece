//! What a program says about a request, and why.

use std::{fmt, io};

use super::program::Loaded;
use crate::base::source::Source;
use crate::frontends::table::AnswerOptions;
use crate::value::Value;
use crate::vm::bytecode::program::{Finder, Origin};
use crate::vm::verdict::{Extra, Verdict};
use crate::{ErrorKind, Outcome, ValueRef};

/// The answer to a request. It borrows from the [`Scratch`](crate::Scratch) that made it; an
/// [`Answer`](crate::Answer) is a decision that can be kept.
///
/// It displays as the JSON answer of the program's [`Format`](crate::Format).
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "audited" permit action == "read" obligation "log""#;
/// let program = lictor::Program::from_text("audit.sapl", policy)?;
/// let mut scratch = lictor::Scratch::new();
/// let decision = program.decide_json(br#"{"action": "read"}"#, &mut scratch)?;
/// assert!(decision.is_permit() && !decision.is_allowed());
/// assert_eq!(decision.obligations().next().and_then(|duty| duty.as_str()), Some("log"));
/// assert_eq!(decision.to_string(), r#"{"decision":"PERMIT","obligations":["log"]}"#);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Decision<'a> {
    pub(super) loaded: &'a Loaded,
    pub(super) verdict: Verdict<'a>,
}

impl<'a> Decision<'a> {
    #[inline]
    pub(crate) fn new(loaded: &'a Loaded, verdict: Verdict<'a>) -> Self {
        Self { loaded, verdict }
    }

    /// Whether to grant access: the outcome is a permit that asks nothing of the caller.
    ///
    /// A permit with [obligations](Self::obligations) or a transformed [resource](Self::resource)
    /// returns false, since a `bool` cannot carry them. A caller that enforces them uses
    /// [`Self::is_permit`].
    #[inline]
    pub fn is_allowed(&self) -> bool {
        self.is_permit() && self.obligations().next().is_none() && self.resource().is_none()
    }

    /// Whether the outcome is [`Outcome::Permit`], even one that holds only with its
    /// [obligations](Self::obligations) and its [resource](Self::resource). A caller that does not
    /// enforce those uses [`Self::is_allowed`].
    #[inline]
    pub fn is_permit(&self) -> bool {
        self.verdict.outcome == Outcome::Permit
    }

    /// The combined outcome of the policies.
    #[inline]
    pub fn outcome(&self) -> Outcome {
        self.verdict.outcome
    }

    /// The policies that determined the outcome. Evaluation stops once that is known, so there may
    /// be others that apply too.
    pub fn policies(&self) -> impl Iterator<Item = Policy<'a>> + use<'a> {
        let loaded = self.loaded;
        self.verdict.reasons.iter().filter_map(|reason| loaded.policy_of(reason.rule))
    }

    /// The error behind the outcome, if any: the cause of an indeterminate outcome, or the error in
    /// a denial's condition that made the denial apply.
    pub fn error(&self) -> Option<String> {
        self.verdict.cause().map(ToString::to_string)
    }

    /// The kind of the [error](Self::error) behind the outcome, if there is one.
    ///
    /// ```
    /// # #[cfg(feature = "sapl")] {
    /// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit subject > 17"#)?;
    /// let mut scratch = lictor::Scratch::new();
    /// let request = lictor::Request::authzen()
    ///     .subject("user", "ann").action("read").resource("page", "home").build()?;
    /// let kind = program.decide(&request, &mut scratch).error_kind();
    /// assert_eq!(kind, Some(lictor::ErrorKind::RefusedRequest)); // It is not in SAPL's format.
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn error_kind(&self) -> Option<ErrorKind> {
        self.verdict.cause().map(|fault| fault.kind())
    }

    /// What the caller must do before it acts on the outcome. If it cannot, it must deny access.
    pub fn obligations(&self) -> impl Iterator<Item = ValueRef<'a>> + use<'a> {
        self.verdict.extras(Extra::Obligation).map(ValueRef)
    }

    /// What the caller should do if it can.
    pub fn advice(&self) -> impl Iterator<Item = ValueRef<'a>> + use<'a> {
        self.verdict.extras(Extra::Advice).map(ValueRef)
    }

    /// What the caller must hand out in place of the resource, if a policy transforms it.
    pub fn resource(&self) -> Option<ValueRef<'a>> {
        self.verdict.extras(Extra::Transform).next().map(ValueRef)
    }

    /// Each use of an attribute finder that evaluation reached, in order. The decision stays valid
    /// as long as these finders keep their values.
    pub fn readings(&self) -> impl Iterator<Item = Reading<'a>> + use<'a> {
        let finders = &self.loaded.executable.code.finders;
        self.verdict
            .details
            .readings
            .iter()
            .map(|it| Reading { finder: &finders[it.finder], arguments: it.arguments })
    }

    /// Writes the answer as one line of JSON, without a line ending.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `output`.
    pub fn write_json(&self, mut output: impl io::Write) -> io::Result<()> {
        let options = AnswerOptions {
            caller_enforces: self.loaded.setup.config.caller_enforces(),
            has_outputs: !self.loaded.executable.code.outputs.is_empty(),
        };
        (self.loaded.wire.write)(&self.verdict, options, &mut output)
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
            .field("readings", &Vec::from_iter(self.readings()))
            .field("error", &self.error())
            .finish()
    }
}

/// A policy as its author wrote it. It displays as its file and line, and its name if it has one.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("door.sapl", r#"policy "open" permit"#)?;
/// let policy = program.policies().next().expect("the one policy");
/// assert_eq!(policy.to_string(), "door.sapl:1 (open)");
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Policy<'a> {
    source: &'a Source,
    pub(super) origin: &'a Origin,
}

impl<'a> Policy<'a> {
    pub(super) fn new(source: &'a Source, origin: &'a Origin) -> Self {
        Self { source, origin }
    }

    /// The policy's id or name, if its language and file form give it one.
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

    /// The policy's source text.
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

/// One use of an attribute finder.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "day" permit where <time.localTimeIsAfter("08:00")>;"#;
/// let program = lictor::Program::from_text("door.sapl", policy)?;
/// let mut scratch = lictor::Scratch::new();
/// let reading = program.decide_json(b"{}", &mut scratch)?.readings().next().expect("one");
/// assert_eq!(reading.name(), "time.localTimeIsAfter");
/// assert_eq!(reading.parameters().next().and_then(|time| time.as_str()), Some("08:00"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub(super) finder: &'a Finder,
    pub(super) arguments: &'a [Value<'a>],
}

impl<'a> Reading<'a> {
    /// The finder's qualified name.
    pub fn name(&self) -> &'a str {
        &self.finder.name
    }

    /// The value that the finder was applied to, such as `subject` in `subject.<user.profile>`.
    pub fn left(&self) -> Option<ValueRef<'a>> {
        self.arguments.first().filter(|_| self.finder.has_left).copied().map(ValueRef)
    }

    /// The values in its parentheses.
    pub fn parameters(&self) -> impl Iterator<Item = ValueRef<'a>> + use<'a> {
        self.arguments.iter().skip(self.finder.has_left.into()).copied().map(ValueRef)
    }

    /// Whether it has the head operator, `|<…>`, so that only its first value counts.
    pub fn is_head(&self) -> bool {
        self.finder.is_head
    }
}

/// Formats the reading roughly as it is written in a policy.
impl fmt::Debug for Reading<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.left().map_or(Ok(()), |left| write!(formatter, "{left}."))?;
        let parameters: Vec<_> = self.parameters().map(|parameter| parameter.to_string()).collect();
        write!(
            formatter,
            "{}<{}({})>",
            if self.is_head() { "|" } else { "" },
            self.name(),
            parameters.join(", ")
        )
    }
}
