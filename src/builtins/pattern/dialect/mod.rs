//! Translates the patterns of other dialects into the syntax of `regex`, or of `fancy-regex` where
//! backtracking is needed.
//!
//! Each dialect parses into one shared [`tree`], with its flags and case folding already applied.
//! [`boundary`] and [`edges`] remove look-around where they can, and [`mod@print`] writes the tree
//! out. A translation preserves only whether a search of a string finds a match. The match's
//! position and its captures may both change.
//!
//! Time and output are linear in the pattern, and recursion is bounded by
//! [`PATTERN_NESTING`](crate::base::limits::PATTERN_NESTING). The engines have size and depth limits
//! of their own, so compiling a translation can still fail.

mod boundary;
mod cursor;
mod edges;
#[cfg(any(feature = "abac", feature = "peel"))]
mod glob;
mod grammar;
#[cfg(any(feature = "sapl", feature = "peel"))]
mod java;
mod print;
#[cfg(feature = "abac")]
mod python;
#[cfg(feature = "spdl")]
mod re2;
mod repetition;
mod set;
mod size;
#[cfg(test)]
#[cfg(all(feature = "spdl", feature = "abac"))]
mod tests;
mod tree;

use serde::{Deserialize, Serialize};

pub(crate) use self::size::Size;

/// The syntax and meaning of a pattern. Every build has every variant, so that all save them alike,
/// but only the parsers that its languages need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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

/// The characters that end a line, in the dialects where a line feed is not the only one.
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
    #[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language reports it"))]
    pub(crate) offset: usize,
    pub(crate) message: String,
}

type Parsed<T> = Result<T, SyntaxError>;

/// Translates `pattern`, or reports its first mistake.
pub(crate) fn translate(dialect: Dialect, pattern: &str) -> Result<Translation, SyntaxError> {
    let mut tree = parse(dialect, pattern)?;
    boundary::simplify(&mut tree);
    edges::simplify(&mut tree);
    Ok(print::print(&tree))
}

fn parse(dialect: Dialect, pattern: &str) -> Parsed<tree::Node> {
    match dialect {
        #[cfg(feature = "spdl")]
        Dialect::Re2 => re2::parse(pattern),
        #[cfg(feature = "abac")]
        Dialect::Python => python::parse(pattern, false),
        #[cfg(feature = "abac")]
        Dialect::PythonIgnoringCase => python::parse(pattern, true),
        #[cfg(any(feature = "abac", feature = "peel"))]
        Dialect::Glob => Ok(glob::parse(pattern)),
        #[cfg(any(feature = "sapl", feature = "peel"))]
        Dialect::Java => java::parse(pattern),
        #[allow(unreachable_patterns, reason = "a build with every language has every dialect")]
        _ => Err(SyntaxError {
            offset: 0,
            message: format!("`{pattern}` is in a dialect that this build lacks"),
        }),
    }
}
