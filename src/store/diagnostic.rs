//! Errors and warnings with file, line and column, ready to be displayed.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::base::diagnostic::{DiagnosticKind, RawDiagnostic, RawDiagnostics};
use crate::base::source::Source;
use crate::base::span::Span;
use crate::base::table::{FileId, Table};

/// The most bytes of context that are kept on each side of a span, so that a long line, such as a
/// JSON store on one line, is shown only in part.
const CONTEXT_BYTES: usize = 200;

/// An error in a policy, or a warning about one.
///
/// It displays with its source line, the span marked, and any help. With `{:#}` it does so in
/// colour.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let error = lictor::Program::from_text("rules.spdl", "grant usr ann read doc").unwrap_err();
/// let diagnostic = &error.diagnostics()[0];
/// assert_eq!((diagnostic.line(), diagnostic.column()), (Some(1), Some(7)));
/// assert_eq!((diagnostic.end_line(), diagnostic.end_column()), (Some(1), Some(10)));
/// assert_eq!(diagnostic.kind().code(), "syntax");
/// assert_eq!(diagnostic.help(), Some("did you mean `user`?"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    kind: DiagnosticKind,
    message: String,
    help: Option<String>,
    location: Option<Location>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Location {
    span: Span,
    file: String,
    line: usize,
    column: usize,
    /// The line and the column just after the last character.
    end: (usize, usize),
    shown: String,
    /// Whether `shown` lacks the start of the line.
    is_cut: bool,
    marked: Range<usize>,
}

pub(crate) fn locate_all(
    diagnostics: RawDiagnostics,
    sources: &Table<FileId, Source>,
) -> Vec<Diagnostic> {
    let mut columns = Columns::default();
    let located =
        diagnostics.into_sorted().into_iter().map(|RawDiagnostic { kind, span, message, help }| {
            let location = span
                .and_then(|span| Some(Location::new(sources.get(span.file)?, span, &mut columns)));
            Diagnostic { kind, message, help, location }
        });
    located.collect()
}

/// Computes columns by counting on from the previous position, so that many diagnostics on one long
/// line take linear time.
#[derive(Default)]
struct Columns<'s> {
    counted: &'s str,
    count: usize,
}

impl<'s> Columns<'s> {
    fn after(&mut self, before: &'s str) -> usize {
        if self.counted.as_ptr() != before.as_ptr() || self.counted.len() > before.len() {
            *self = Self::default();
        }
        self.count += before[self.counted.len()..].chars().count();
        self.counted = before;
        self.count + 1
    }
}

impl Location {
    fn new<'s>(source: &'s Source, span: Span, columns: &mut Columns<'s>) -> Self {
        let range = span.range();
        // A mistake at the very end of a file is shown after the last thing written.
        let written = source.text.trim_end().len();
        let offset = range.start.min(written);
        let (number, bounds) = source.line(offset);
        let line = &source.text[bounds.clone()];
        let start = line.floor_char_boundary(offset - bounds.start);
        let end = line.ceil_char_boundary((start + range.len().min(CONTEXT_BYTES)).min(line.len()));
        let first = line.floor_char_boundary(start.saturating_sub(CONTEXT_BYTES));
        let last = line.floor_char_boundary(end + CONTEXT_BYTES);
        let column = columns.after(&line[..start]);
        Self {
            span,
            end: end_of(source, bounds.start + start..range.end.clamp(offset, written), column),
            file: source.name.clone(),
            line: number,
            column,
            shown: line[first..last].to_owned(),
            is_cut: first > 0,
            marked: start - first..end - first,
        }
    }
}

/// The line and the column at the end of `range`, which starts in `start_column`.
fn end_of(source: &Source, range: Range<usize>, start_column: usize) -> (usize, usize) {
    let (number, line) = source.line(range.end);
    let end = source.text.ceil_char_boundary(range.end.min(line.end));
    // To count on from the start of the range spares a second pass over a long line.
    let (from, column) =
        if line.start <= range.start { (range.start, start_column) } else { (line.start, 1) };
    (number, column + source.text[from..end].chars().count())
}

impl Diagnostic {
    /// `None` if it is about a file or a folder as a whole.
    pub(super) fn span(&self) -> Option<Span> {
        self.location.as_ref().map(|location| location.span)
    }

    /// Its kind, which has a stable code.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    /// Whether this is only a warning, which does not stop the policies from loading.
    pub fn is_warning(&self) -> bool {
        self.kind.is_warning()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The likely fix.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The name of the file. If the diagnostic has no line, as when a file cannot be read, this is
    /// `None` and the message names the path.
    pub fn file(&self) -> Option<&str> {
        self.location.as_ref().map(|location| location.file.as_str())
    }

    /// Its line, from 1.
    pub fn line(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.line)
    }

    /// Its column, from 1, in characters.
    pub fn column(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.column)
    }

    /// The line on which it ends.
    pub fn end_line(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.end.0)
    }

    /// The column just after its last character. Where text is missing, it ends where it starts.
    pub fn end_column(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.end.1)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.is_warning() { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(location) = &self.location {
            let mark = AnnotationKind::Primary.span(location.marked.clone());
            let snippet =
                Snippet::source(&location.shown).line_start(location.line).annotation(mark);
            // The renderer computes the column from the snippet, which is wrong if the start of the
            // line is cut off.
            group = if location.is_cut {
                let origin =
                    Origin::path(&location.file).line(location.line).char_column(location.column);
                group.element(origin).element(snippet)
            } else {
                group.element(snippet.path(&location.file))
            };
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let renderer = if formatter.alternate() { Renderer::styled() } else { Renderer::plain() };
        formatter.write_str(&renderer.render(&[group]))
    }
}

/// Why policies did not load. It displays all its diagnostics, in colour with `{:#}`.
///
/// ```
/// let error = lictor::Program::load("no/such/folder").unwrap_err();
/// assert!(error.to_string().starts_with("error: cannot read `no/such/folder`"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct LoadError(Vec<Diagnostic>);

impl LoadError {
    pub(crate) fn new(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }

    /// Returns at least one error, and any warnings, in source order.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, diagnostic) in self.0.iter().enumerate() {
            formatter.write_str(if position == 0 { "" } else { "\n\n" })?;
            diagnostic.fmt(formatter)?;
        }
        Ok(())
    }
}

/// Prints the same text as `Display`, because `Debug` is used for an error that `main` returns.
impl fmt::Debug for LoadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for LoadError {}
