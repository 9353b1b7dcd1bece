//! Positions in source files.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::table::{FileId, narrow};

/// A range of a source file, in bytes.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Span {
    pub(crate) file: FileId,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(file: FileId, range: Range<usize>) -> Self {
        Self { file, start: narrow(range.start), end: narrow(range.end) }
    }

    /// Extends this span to the end of `last`. The span is unchanged if `last` is before it or in
    /// another file, as the target of a reference may be.
    pub(crate) fn to(self, last: Self) -> Self {
        if last.file == self.file && last.end >= self.start {
            Self { end: last.end, ..self }
        } else {
            self
        }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
