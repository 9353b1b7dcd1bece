//! Translates the patterns of other dialects into the syntax of `regex`, or of `fancy-regex` where
//! only backtracking can serve.
//!
//! Each dialect parses into one shared [`tree`], with its flags and case folding already applied.
//! [`boundary`] and [`edges`] remove what look-around they can, and [`mod@print`] writes it out.
//! A translation keeps one thing: whether a search of a string finds a match. Where the match lies
//! and what it captures may both change.
//!
//! Time and output are linear in the pattern, and recursion is bounded by
//! [`PATTERN_NESTING`](crate::base::limits::PATTERN_NESTING). The engines have size and depth limits
//! of their own, so compiling a translation can still fail.

mod boundary;
mod cursor;
mod edges;
mod glob;
mod grammar;
mod java;
mod print;
mod python;
mod re2;
mod repetition;
mod set;
mod size;
#[cfg(test)]
mod tests;
mod tree;

use serde::{Deserialize, Serialize};

pub(crate) use self::size::Size;

/// The syntax and meaning of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(dead_code, reason = "each language uses only some")]
pub(crate) enum Dialect {
    /// Go's `regexp`, searching anywhere. Never backtracks.
    Re2,
    /// Python 3.11's `re.search`.
    Python,
    /// Python 3.11's `re.search` with `re.IGNORECASE`.
    PythonIgnoringCase,
    /// Python's `fnmatchcase`, over the whole string. Never fails and never backtracks.
    Glob,
    /// Java 17's `Pattern.matches`, over the whole string.
    Java,
}

/// What ends a line in the dialects where more than a line feed does.
pub(super) const LINE_TERMINATORS: &[(char, char)] =
    &[('\n', '\n'), ('\r', '\r'), ('\u{85}', '\u{85}'), ('\u{2028}', '\u{2029}')];

/// A pattern to compile with default options and run with `is_match`.
#[derive(Debug)]
pub(crate) struct Translation {
    pub(crate) pattern: String,
    /// Whether the pattern needs `fancy-regex`.
    pub(crate) backtracks: bool,
    pub(crate) size: Size,
}

/// Why a dialect rejects a pattern.
#[derive(Debug)]
pub(crate) struct SyntaxError {
    /// Where the mistake starts, in bytes from the start of the pattern.
    pub(crate) offset: usize,
    pub(crate) message: String,
}

type Parsed<T> = Result<T, SyntaxError>;

/// Translates `pattern`, or reports its first mistake.
pub(crate) fn translate(dialect: Dialect, pattern: &str) -> Result<Translation, SyntaxError> {
    let mut tree = match dialect {
        Dialect::Re2 => re2::parse(pattern)?,
        Dialect::Python => python::parse(pattern, false)?,
        Dialect::PythonIgnoringCase => python::parse(pattern, true)?,
        Dialect::Glob => glob::parse(pattern),
        Dialect::Java => java::parse(pattern)?,
    };
    boundary::simplify(&mut tree);
    edges::simplify(&mut tree);
    Ok(print::print(&tree))
}
