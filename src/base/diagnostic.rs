//! Errors and warnings about policies, with their spans.

pub(crate) use super::diagnostic_kind::DiagnosticKind;
use super::limits::DIAGNOSTICS;
use super::span::Span;
use super::suggest::nearest;

/// Made from its kind, as in `DiagnosticKind::Syntax.at(span, message)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RawDiagnostic {
    /// Also tells a warning from an error.
    pub(crate) kind: DiagnosticKind,
    pub(crate) span: Option<Span>,
    /// One lower-case line, with the author's own text in backticks.
    pub(crate) message: String,
    pub(crate) help: Option<String>,
}

pub(crate) type Parsed<T> = Result<T, Box<RawDiagnostic>>;

impl DiagnosticKind {
    #[cold]
    pub(crate) fn at(self, span: Span, message: impl Into<String>) -> Box<RawDiagnostic> {
        Box::new(RawDiagnostic { span: Some(span), ..*self.general(message) })
    }

    /// Creates an error with no span, about a whole file or folder that the message names.
    pub(crate) fn general(self, message: impl Into<String>) -> Box<RawDiagnostic> {
        Box::new(RawDiagnostic { kind: self, span: None, message: message.into(), help: None })
    }
}

impl RawDiagnostic {
    /// For a mistake that is an error in one place, and a warning or another error in another.
    pub(crate) fn with_kind(mut self: Box<Self>, kind: DiagnosticKind) -> Box<Self> {
        self.kind = kind;
        self
    }

    fn sort_key(&self) -> impl Ord {
        (self.span, self.kind.is_warning(), &self.message, &self.help)
    }

    pub(crate) fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// Replaces the help with a "did you mean" if `written` looks like a typo for a `valid` name.
    pub(crate) fn suggest<'n>(
        self: Box<Self>,
        written: &str,
        valid: impl IntoIterator<Item = &'n str>,
    ) -> Box<Self> {
        match nearest(written, valid) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// Quotes the author's text for a message: in backticks, on one line, and truncated if long.
pub(crate) fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut quoted = String::from('`');
    for character in text.chars().take(LONGEST) {
        match character {
            '"' | '\'' | '\\' => quoted.push(character),
            _ => quoted.extend(character.escape_debug()),
        }
    }
    quoted + if text.chars().nth(LONGEST).is_some() { "…`" } else { "`" }
}

/// Formats names as a list of alternatives: "`a`, `b` or `c`".
pub(crate) fn choices<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    match Vec::from_iter(names.into_iter().map(quote)).as_slice() {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        names => names.concat(),
    }
}

/// Collects errors and warnings. Frontends continue after an error, so that one run reports them
/// all, up to [`DIAGNOSTICS`].
#[derive(Debug, Default)]
pub(crate) struct RawDiagnostics {
    all: Vec<RawDiagnostic>,
    /// The number of errors reported, including any dropped for exceeding the limit.
    errors: usize,
    warnings: usize,
}

impl RawDiagnostics {
    pub(crate) fn error(&mut self, diagnostic: Box<RawDiagnostic>) {
        self.error_with(|| diagnostic);
    }

    /// Adds an error that is built only if it will be kept. Use this when the message is expensive,
    /// as with a suggestion from many names.
    pub(crate) fn error_with(&mut self, diagnostic: impl FnOnce() -> Box<RawDiagnostic>) {
        self.errors += 1;
        if self.errors <= DIAGNOSTICS {
            let diagnostic = diagnostic();
            debug_assert!(!diagnostic.kind.is_warning(), "{diagnostic:?}");
            self.all.push(*diagnostic);
        }
    }

    pub(crate) fn warn(&mut self, diagnostic: Box<RawDiagnostic>) {
        debug_assert!(diagnostic.kind.is_warning(), "{diagnostic:?}");
        self.warnings += 1;
        if self.warnings <= DIAGNOSTICS {
            self.all.push(*diagnostic);
        }
    }

    /// Whether another warning would still be shown, and so is worth computing a suggestion for.
    #[cfg(feature = "sapl")]
    pub(crate) fn shows_warnings(&self) -> bool {
        self.warnings < DIAGNOSTICS
    }

    /// Returns the value of `result`, or records its error and returns `None`.
    pub(crate) fn keep<T>(&mut self, result: Parsed<T>) -> Option<T> {
        result.map_err(|diagnostic| self.error(diagnostic)).ok()
    }

    /// Moves all diagnostics from `other` into `self`, adding a prefix to each message.
    pub(crate) fn absorb(&mut self, other: &mut Self, prefix: impl FnOnce() -> Option<String>) {
        if !other.all.is_empty() {
            let prefix = prefix().unwrap_or_default();
            let Self { all, errors, warnings } = std::mem::take(other);
            for mut diagnostic in all.into_iter().map(Box::new) {
                diagnostic.message.insert_str(0, &prefix);
                if diagnostic.kind.is_warning() {
                    self.warn(diagnostic)
                } else {
                    self.error(diagnostic)
                }
            }
            self.errors += errors.saturating_sub(DIAGNOSTICS);
            self.warnings += warnings.saturating_sub(DIAGNOSTICS);
        }
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Returns the diagnostics sorted by span, without duplicates.
    pub(crate) fn into_sorted(mut self) -> Vec<RawDiagnostic> {
        self.all.sort_by(|left, right| left.sort_key().cmp(&right.sort_key()));
        self.all.dedup();
        for (count, what, kind) in [
            (self.errors, "errors", DiagnosticKind::Limit),
            (self.warnings, "warnings", DiagnosticKind::MoreWarnings),
        ] {
            if count > DIAGNOSTICS {
                let message = format!("only the first {DIAGNOSTICS} of {count} {what} are shown");
                self.all.push(*kind.general(message));
            }
        }
        self.all
    }
}
