//! Reads JSON strings. One with no escape is borrowed; any other is decoded into the arena.

use bumpalo::collections::String as ArenaString;

use super::{Read, ReadError, Reader};

impl<'a> Reader<'a> {
    /// Reads from the opening quote that was peeked.
    #[inline(always)]
    pub(crate) fn string(&mut self) -> Read<&'a str> {
        let start = self.position + 1;
        let end = plain_end(self.text.as_bytes(), start);
        match (self.text.as_bytes().get(end), self.text.get(start..end)) {
            (Some(b'"'), Some(text)) => {
                self.position = end + 1;
                Ok(text)
            }
            _ => self.escaped_string(),
        }
    }

    #[cold]
    fn escaped_string(&mut self) -> Read<&'a str> {
        let mut decoded = ArenaString::new_in(self.arena);
        self.position += 1;
        loop {
            let end = plain_end(self.text.as_bytes(), self.position);
            decoded.push_str(&self.text[self.position..end]);
            self.position = end;
            match self.byte() {
                b'"' => {
                    self.position += 1;
                    return Ok(decoded.into_bump_str());
                }
                b'\\' => decoded.push(self.escape()?),
                _ => return Err(self.expected("the closing `\"` of the string")),
            }
        }
    }

    fn escape(&mut self) -> Read<char> {
        let start = self.position;
        self.position += 1;
        let character = match self.byte() {
            byte @ (b'"' | b'\\' | b'/') => char::from(byte),
            b'b' => '\u{8}',
            b'f' => '\u{c}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => {
                self.position = start;
                let message = "`\\u` needs four hex digits that name a character";
                return self.unicode_escape().ok_or_else(|| ReadError::at(start, message));
            }
            _ => return Err(ReadError::at(start, "unknown escape; a backslash is written `\\\\`")),
        };
        self.position += 1;
        Ok(character)
    }

    /// Half of a surrogate pair is refused: to replace it would make different names equal.
    fn unicode_escape(&mut self) -> Option<char> {
        let first = self.code_unit()?;
        char::from_u32(first.into())
            .or_else(|| char::decode_utf16([first, self.code_unit()?]).next()?.ok())
    }

    fn code_unit(&mut self) -> Option<u16> {
        let digits = self.text.get(self.position..self.position + 6)?.strip_prefix("\\u")?;
        self.position += 6;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    }
}

/// The position of the first quote, backslash or control character, looking at eight bytes a time.
#[inline(always)]
fn plain_end(bytes: &[u8], mut position: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    while let Some(chunk) = bytes.get(position..).and_then(<[u8]>::first_chunk) {
        let word = u64::from_le_bytes(*chunk);
        // Subtracting borrows from a byte's top bit just where the byte is below the subtrahend.
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let stops = (below(word, b' ') | equal(b'"') | equal(b'\\')) & (ONES << 7);
        if stops != 0 {
            return position + stops.trailing_zeros() as usize / 8;
        }
        position += 8;
    }
    while bytes.get(position).is_some_and(|byte| !matches!(byte, b'"' | b'\\' | ..b' ')) {
        position += 1;
    }
    position
}
