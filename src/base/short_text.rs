//! Text formatted on the stack, for number conversions that go through decimal digits.

use std::fmt::Display;
use std::io::Write;

use smallvec::SmallVec;

/// A formatting buffer that spills to the heap only beyond the length of any primitive number.
pub(crate) struct ShortText(SmallVec<[u8; 64]>);

impl ShortText {
    pub(crate) fn of(content: impl Display) -> Self {
        let mut bytes = SmallVec::new();
        // Writing to memory cannot fail.
        let _ = write!(bytes, "{content}");
        Self(bytes)
    }

    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}
