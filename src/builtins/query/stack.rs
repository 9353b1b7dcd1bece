//! Runs a library's recursive code with enough native stack, and catches its panics.
//!
//! Depth is always bounded by counting, so that an answer never depends on the build or the thread.
//! But the libraries' frames are large, and a limit that fitted any thread would refuse ordinary
//! queries. So a thread that lacks the room for the counted depth allocates a temporary stack for
//! the call.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{syntax_error, unreadable};
use crate::base::limits::QUERY_TOKENS;
use crate::builtins::error::{EvalError, Fault};
use crate::builtins::pattern::SyntaxError;

pub(super) const RECURSION: Fault<'static> = &EvalError::Limit("recursion");

/// The stack needed for one level of recursion in any of the libraries, in a build without
/// optimisation.
const BYTES_PER_LEVEL: usize = 32 << 10;

/// The stack needed for work that is not counted in levels: walking a value, or compiling a pattern
/// or a built-in.
const SPARE_BYTES: usize = 512 << 10;

/// Runs `work` with enough stack for `levels` levels of recursion. Returns `None` if it panics.
pub(super) fn contain<T>(levels: usize, work: impl FnOnce() -> T) -> Option<T> {
    let bytes = SPARE_BYTES + levels * BYTES_PER_LEVEL;
    catch_unwind(AssertUnwindSafe(|| stacker::maybe_grow(bytes, bytes, work))).ok()
}

/// Runs a parser over `source` with enough stack. The parser cannot nest deeper than the text has
/// tokens.
pub(super) fn contain_parser<T>(
    source: &str,
    parse: impl FnOnce() -> Result<T, SyntaxError>,
) -> Result<T, SyntaxError> {
    if let Some(offset) = first_surplus_token(source) {
        let message = format_args!("the query has more than {QUERY_TOKENS} words and symbols");
        return Err(syntax_error(offset, message));
    }
    contain(token_starts(source).count(), parse).unwrap_or_else(|| Err(unreadable()))
}

/// Returns the offset of the first token beyond the limit on a query's length, if there is one.
pub(crate) fn first_surplus_token(source: &str) -> Option<usize> {
    token_starts(source).nth(QUERY_TOKENS)
}

/// Returns the offset of each token. Counts inside strings and comments too, so that no lexer can
/// see more tokens than this does.
fn token_starts(source: &str) -> impl Iterator<Item = usize> {
    let mut in_word = false;
    source.bytes().enumerate().filter_map(move |(offset, byte)| {
        let was_in_word = std::mem::replace(&mut in_word, byte.is_ascii_alphabetic());
        let is_symbol = byte.is_ascii_punctuation();
        (is_symbol || in_word && !was_in_word).then_some(offset)
    })
}
