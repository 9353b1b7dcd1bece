//! Decodes bytes to text, in the Unicode encodings that editors and shells produce.

use std::path::Path;
use std::{fs, io};

/// The encoding of a text. Lictor reads policies and requests in UTF-8 and in UTF-16, with or
/// without a byte-order mark, and this type reads a host's own inputs by the same rules.
///
/// ```
/// use lictor::Encoding;
///
/// let bytes = b"\xff\xfe{\0}\0".to_vec();
/// assert_eq!(Encoding::of(&bytes), Encoding::Utf16Little);
/// assert_eq!(Encoding::decode(bytes)?, "{}");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8, and any text that shows no sign of another encoding.
    Utf8,
    /// UTF-16 with the low byte first, as Windows writes it.
    Utf16Little,
    /// UTF-16 with the high byte first.
    Utf16Big,
    /// UTF-32, which is recognised only to be refused.
    Utf32,
}

impl Encoding {
    /// Tells the encoding from a byte-order mark, or else from the zero bytes of a first character
    /// that is ASCII, as in policies and in JSON. Two bytes show whether a text is UTF-8, and four
    /// bytes tell the other encodings apart.
    #[inline]
    pub fn of(start: &[u8]) -> Self {
        match start {
            [1..0x80, 1..=0xff, ..] => Self::Utf8,
            [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] | [0, 0, ..] => Self::Utf32,
            [0xff, 0xfe, ..] | [1..0x80, 0, ..] => Self::Utf16Little,
            [0xfe, 0xff, ..] | [0, 1..0x80, ..] => Self::Utf16Big,
            _ => Self::Utf8,
        }
    }

    /// Decodes a whole text from the encoding that [`Encoding::of`] finds, and drops a byte-order mark.
    ///
    /// # Errors
    ///
    /// If the bytes are neither UTF-8 nor UTF-16. The message names the likely encoding.
    pub fn decode(bytes: Vec<u8>) -> io::Result<String> {
        decode(bytes).map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
    }

    /// Reads a file as a policy file is read: decoded, and with a line feed alone for each line ending.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or decoded. The message names the file.
    pub fn read_file(path: impl AsRef<Path>) -> io::Result<String> {
        let path = path.as_ref();
        fs::read(path).and_then(Self::decode).map(normalize).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot read `{}`: {error}", path.display()))
        })
    }
}

const UTF32: &str = "it is in UTF-32";

/// Reads UTF-8 and UTF-16, and drops a byte-order mark. The error names the likely cause.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let mut text = match Encoding::of(&bytes) {
        Encoding::Utf8 => decode_utf8(bytes)?,
        Encoding::Utf16Little => decode_utf16(&bytes, u16::from_le_bytes)?,
        Encoding::Utf16Big => decode_utf16(&bytes, u16::from_be_bytes)?,
        Encoding::Utf32 => return Err(UTF32.to_owned()),
    };
    drop_marks(&mut text);
    Ok(text)
}

fn decode_utf8(bytes: Vec<u8>) -> Result<String, String> {
    String::from_utf8(bytes).map_err(|error| {
        let (before, after) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let line = memchr::memchr_iter(b'\n', before).count() + 1;
        format!(
            "line {line} has the byte 0x{:02X}, so it is not UTF-8 but probably a legacy code page \
             such as Windows-1252",
            after.first().unwrap_or(&0)
        )
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok()
        .filter(|_| odd.is_empty())
        .ok_or_else(|| "it starts as UTF-16, but is damaged".to_owned())
}

fn drop_marks(text: &mut String) {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
}

/// Drops a byte-order mark and converts all line endings to line feeds. Otherwise a multi-line
/// string would depend on the editor, and a comment could continue past a lone carriage return.
pub(crate) fn normalize(mut text: String) -> String {
    drop_marks(&mut text);
    match memchr::memchr(b'\r', text.as_bytes()) {
        Some(_) => text.replace("\r\n", "\n").replace('\r', "\n"),
        None => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "grant user zoë\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.into_bytes(), little, big] {
                assert_eq!(decode(bytes).as_deref(), Ok(text));
            }
        }
    }

    #[test]
    fn utf32_is_named_with_and_without_its_mark() {
        for text in ["{}", "\u{feff}{}"] {
            for unit in [u32::to_le_bytes, u32::to_be_bytes] {
                let bytes = text.chars().map(u32::from).flat_map(unit).collect();
                assert_eq!(decode(bytes), Err(UTF32.to_owned()));
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_named_with_its_line() {
        let error = decode(b"a\nzo\xeb".to_vec()).unwrap_err();
        assert!(
            error.contains("line 2 has the byte 0xEB") && error.contains("code page"),
            "{error}"
        );
    }
}
