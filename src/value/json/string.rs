//! Reads JSON strings. A string without escapes is borrowed; any other is decoded into the arena.

use std::num::NonZero;

use bumpalo::collections::String as ArenaString;

use super::surrogate::stand_in;
use super::{Read, ReadError, Reader};

impl<'a> Reader<'a> {
    /// Reads a string, starting at the opening quote that was just peeked.
    #[inline(always)]
    pub(crate) fn string(&mut self) -> Read<&'a str> {
        match self.short_string() {
            Some((text, _)) => {
                self.position += text.len() + 2;
                Ok(text)
            }
            None => self.long_string(),
        }
    }

    /// Returns the string that starts here and the byte after it, if the string is short, has no
    /// escape and is not near the end of the input. Most strings qualify, and need no loop and only
    /// one bounds check.
    #[inline(always)]
    pub(super) fn short_string(&self) -> Option<(&'a str, u8)> {
        let rest = self.text.get(self.position..)?;
        let [b'"', window @ ..] = rest.as_bytes().first_chunk::<18>()? else { return None };
        let length = match stops(window[..8].try_into().ok()?) {
            0 => 8 + NonZero::new(stops(window[8..16].try_into().ok()?))?.trailing_zeros() / 8,
            found => found.trailing_zeros() / 8,
        } as usize;
        (window[length] == b'"').then_some((rest.get(1..=length)?, window[length + 1]))
    }

    #[inline(never)]
    fn long_string(&mut self) -> Read<&'a str> {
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
                let message = "`\\u` needs four hex digits";
                return self.unicode_escape().ok_or_else(|| ReadError::syntax(start, message));
            }
            _ => {
                return Err(ReadError::syntax(
                    start,
                    "unknown escape; a backslash is written `\\\\`",
                ));
            }
        };
        self.position += 1;
        Ok(character)
    }

    fn unicode_escape(&mut self) -> Option<char> {
        let (start, first) = (self.position, self.code_unit()?);
        let end = self.position;
        let whole = char::from_u32(first.into())
            .or_else(|| char::decode_utf16([first, self.code_unit()?]).next()?.ok());
        whole.or_else(|| {
            self.position = end;
            self.half_pair.get_or_insert(start);
            stand_in(first)
        })
    }

    fn code_unit(&mut self) -> Option<u16> {
        let digits = self.text.get(self.position..self.position + 6)?.strip_prefix("\\u")?;
        self.position += 6;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    }
}

/// Returns a mask whose lowest set bit is in the first byte that is a quote, a backslash or a
/// control character, or 0 if there is none.
#[inline(always)]
fn stops(chunk: &[u8; 8]) -> u64 {
    const ONES: u64 = u64::MAX / 255;
    let word = u64::from_le_bytes(*chunk);
    // The subtraction sets a byte's top bit where the byte is less than `limit`.
    let below = |flipped: u8, limit: u8| {
        (word ^ (ONES * u64::from(flipped))).wrapping_sub(ONES * u64::from(limit))
    };
    // Flipping one bit moves the quote next to the control characters, so one comparison finds
    // both.
    (below(b'"' ^ b' ', b'!') | below(b'\\', 1)) & !word & (ONES << 7)
}

/// Returns the offset of the first quote, backslash or control character from `position` on, or
/// else the end of `bytes`.
#[inline(always)]
fn plain_end(bytes: &[u8], mut position: usize) -> usize {
    for chunk in bytes.get(position..).unwrap_or_default().as_chunks().0 {
        match stops(chunk) {
            0 => position += 8,
            found => return position + found.trailing_zeros() as usize / 8,
        }
    }
    while bytes.get(position).is_some_and(|byte| !matches!(byte, b'"' | b'\\' | ..b' ')) {
        position += 1;
    }
    position
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_bytes_that_need_care_stop_a_scan() {
        for (filler, byte) in [b' ', b'!', b'#', b']', 0xa2]
            .into_iter()
            .flat_map(|it| (0..=255).map(move |byte| (it, byte)))
        {
            for position in 0..8 {
                let mut chunk = [filler; 8];
                chunk[position] = byte;
                let expected = if matches!(byte, b'"' | b'\\' | ..b' ') { position } else { 8 };
                assert_eq!(stops(&chunk).trailing_zeros() as usize / 8, expected, "{chunk:?}");
            }
        }
    }
}
