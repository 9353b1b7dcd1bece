//! Unpaired surrogates ("halves"), which JavaScript produces when it cuts a string inside a
//! character.
//!
//! A Rust string cannot hold a half, and replacing them all with one character would make different
//! names equal. So each half maps to a distinct stand-in among the last private-use characters, and
//! JSON that contains both a half and a character from that range is rejected. The writer turns a
//! stand-in back into its half.

use super::{Read, ReadError, Reader};

const FIRST_HALF: u16 = 0xD800;
const FIRST_STAND_IN: char = '\u{10F800}';

pub(super) fn stand_in(half: u16) -> Option<char> {
    char::from_u32(u32::from(FIRST_STAND_IN) + u32::from(half.checked_sub(FIRST_HALF)?))
}

/// Returns the surrogate that a stand-in character represents, or `None` for any other character.
pub(super) fn half(stand_in: char) -> Option<u32> {
    Some(u32::from(stand_in).checked_sub(FIRST_STAND_IN.into())? + u32::from(FIRST_HALF))
}

/// Whether the string contains a stand-in character. If its JSON had an unpaired surrogate, this
/// means that the string itself had one.
pub(crate) fn has_stand_in(text: &str) -> bool {
    !text.is_ascii() && text.chars().any(|character| character >= FIRST_STAND_IN)
}

impl Reader<'_> {
    /// Fails if the input contains a character from the stand-in range, literal or escaped. `half`
    /// is the offset of an unpaired surrogate, for the error.
    #[cold]
    pub(super) fn check_stand_ins(&self, half: usize) -> Read<()> {
        let is_escaped_stand_in = |escape: &[u8]| {
            [br"\udbfe", br"\udbff"].iter().any(|start| escape.eq_ignore_ascii_case(*start))
        };
        if has_stand_in(self.text) || self.text.as_bytes().windows(6).any(is_escaped_stand_in) {
            return Err(ReadError::half_pair(half));
        }
        Ok(())
    }
}

impl ReadError {
    #[cold]
    pub(crate) fn half_pair(offset: usize) -> Box<Self> {
        Self::syntax(offset, "this `\\u` is half of a surrogate pair, and names no character")
    }
}
