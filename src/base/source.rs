//! The text of policy files, and positions in it.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use std::ops::Range;
use std::sync::OnceLock;

use super::span::Span;
use super::table::{FileId, narrow};

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The offset of each line. Computed lazily, as most programs never need a line number.
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    pub(crate) fn new(name: String, text: String) -> Self {
        Self { name, text, line_starts: OnceLock::new() }
    }

    /// Returns the 1-based number of the line that contains `offset`, and the line's byte range
    /// without the line ending.
    pub(crate) fn line(&self, offset: usize) -> (usize, Range<usize>) {
        let starts = self.line_starts.get_or_init(|| {
            let breaks = memchr::memchr_iter(b'\n', self.text.as_bytes());
            [0].into_iter().chain(breaks.map(|at| narrow(at + 1))).collect()
        });
        let number = starts.partition_point(|&start| start as usize <= offset);
        let start = starts[number - 1] as usize;
        let end = starts.get(number).map_or(self.text.len(), |&next| next as usize);
        (number, start..start + self.text[start..end].trim_end_matches(['\r', '\n']).len())
    }
}

/// A source as a frontend sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct File<'a> {
    pub(crate) id: FileId,
    pub(crate) name: &'a str,
    pub(crate) text: &'a str,
    /// The maximum nesting depth allowed in the file.
    pub(crate) nesting: usize,
}

impl File<'_> {
    pub(crate) fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.id, range)
    }

    pub(crate) fn is_json(&self) -> bool {
        extension(self.name) == "json"
    }
}

/// Returns the extension of a file name in lower case, or an empty string if there is none.
pub(crate) fn extension(name: &str) -> String {
    let extension = std::path::Path::new(name).extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}

/// Text embedded in a file, possibly with escapes, such as a condition inside a JSON string. It
/// maps offsets in the decoded text back to the file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excerpt<'a> {
    pub(crate) text: &'a str,
    /// The excerpt's span in the file, excluding quotes.
    pub(crate) span: Span,
    /// For each escape, the offset just after it, both in `text` and relative to the start of
    /// `span`.
    pub(crate) escapes: &'a [(u32, u32)],
}

impl<'a> Excerpt<'a> {
    pub(crate) fn verbatim(text: &'a str, span: Span) -> Self {
        Self { text, span, escapes: &[] }
    }

    pub(crate) fn locate(&self, range: Range<usize>) -> Span {
        let in_file = |offset: usize| {
            let before =
                &self.escapes[..self.escapes.partition_point(|it| it.0 as usize <= offset)];
            let (decoded, written) = before.last().copied().unwrap_or_default();
            (self.span.start + written + (narrow(offset) - decoded)).min(self.span.end)
        };
        Span { start: in_file(range.start), end: in_file(range.end), ..self.span }
    }

    /// Returns the span from `offset` to the end of the excerpt.
    pub(crate) fn locate_from(&self, offset: usize) -> Span {
        self.locate(offset..self.text.len())
    }
}
