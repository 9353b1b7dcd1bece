//! What is wrong with a policy, or probably not meant, and where.

use super::limits::FINDINGS;
use super::span::Span;
use super::suggest::nearest;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Finding {
    pub(crate) span: Option<Span>,
    pub(crate) is_warning: bool,
    /// One lower-case line, with the author's own text in backticks.
    pub(crate) message: String,
    pub(crate) help: Option<String>,
}

pub(crate) type Parsed<T> = Result<T, Box<Finding>>;

impl Finding {
    #[cold]
    pub(crate) fn at(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { span: Some(span), ..*Self::general(message) })
    }

    /// About a whole file or folder, which the message names.
    pub(crate) fn general(message: impl Into<String>) -> Box<Self> {
        Box::new(Self { span: None, is_warning: false, message: message.into(), help: None })
    }

    pub(crate) fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// Replaces the help with the name that `written` is probably a slip for, if there is one.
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

/// The author's text for a message: in backticks, on one line, and cut short if it is long.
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

/// "`a`, `b` or `c`".
pub(crate) fn choices<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    match Vec::from_iter(names.into_iter().map(quote)).as_slice() {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        names => names.concat(),
    }
}

/// Frontends go on after an error, so that one run reports all there are, up to [`FINDINGS`].
#[derive(Debug, Default)]
pub(crate) struct Findings {
    all: Vec<Finding>,
    /// How many there have been, kept or not.
    errors: usize,
    warnings: usize,
}

#[expect(clippy::boxed_local, reason = "findings travel boxed, to keep results small")]
impl Findings {
    pub(crate) fn error(&mut self, finding: Box<Finding>) {
        self.error_with(|| finding);
    }

    /// For one that is costly to word, as when it suggests one of many names.
    pub(crate) fn error_with(&mut self, finding: impl FnOnce() -> Box<Finding>) {
        self.errors += 1;
        if self.errors <= FINDINGS {
            self.all.push(*finding());
        }
    }

    pub(crate) fn warn(&mut self, finding: Box<Finding>) {
        self.warnings += 1;
        if self.warnings <= FINDINGS {
            self.all.push(Finding { is_warning: true, ..*finding });
        }
    }

    /// Whether another warning would be shown, and so is worth a suggestion.
    pub(crate) fn shows_warnings(&self) -> bool {
        self.warnings < FINDINGS
    }

    /// Takes the error of a result, if it has one.
    pub(crate) fn keep<T>(&mut self, result: Parsed<T>) -> Option<T> {
        result.map_err(|finding| self.error(finding)).ok()
    }

    /// Moves all of `other` here, and puts a prefix before each message.
    pub(crate) fn absorb(&mut self, other: &mut Self, prefix: impl FnOnce() -> Option<String>) {
        if !other.all.is_empty() {
            let prefix = prefix().unwrap_or_default();
            let Self { all, errors, warnings } = std::mem::take(other);
            for mut finding in all.into_iter().map(Box::new) {
                finding.message.insert_str(0, &prefix);
                if finding.is_warning { self.warn(finding) } else { self.error(finding) }
            }
            self.errors += errors.saturating_sub(FINDINGS);
            self.warnings += warnings.saturating_sub(FINDINGS);
        }
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// In the order of their places, each once.
    pub(crate) fn into_sorted(mut self) -> Vec<Finding> {
        self.all.sort();
        self.all.dedup();
        for (count, is_warning) in [(self.errors, false), (self.warnings, true)] {
            if count > FINDINGS {
                let kind = if is_warning { "warnings" } else { "errors" };
                let message = format!("only the first {FINDINGS} of {count} {kind} are shown");
                self.all.push(Finding { is_warning, ..*Finding::general(message) });
            }
        }
        self.all
    }
}
