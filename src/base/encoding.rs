//! Turns bytes into text, however an editor or a shell saved them.
//!
//! The command compiles this file too, for its own inputs, so it uses nothing else of the crate.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    Utf32,
}

impl Encoding {
    /// By a byte-order mark, or else by the zero bytes of a first character that is ASCII, as those
    /// of policies and of JSON are. Two bytes tell whether it is UTF-8, and four tell all.
    #[inline]
    pub(crate) fn of(start: &[u8]) -> Self {
        match start {
            [1..0x80, 1..=0xff, ..] => Self::Utf8,
            [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] | [0, 0, ..] => Self::Utf32,
            [0xff, 0xfe, ..] | [1..0x80, 0, ..] => Self::Utf16Little,
            [0xfe, 0xff, ..] | [0, 1..0x80, ..] => Self::Utf16Big,
            _ => Self::Utf8,
        }
    }
}

pub(crate) const UTF32: &str = "it is in UTF-32";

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

/// Drops a byte-order mark, and ends each line with a line feed alone. Otherwise a string that spans
/// lines would depend on the editor, and a comment could run on past a lone carriage return.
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
