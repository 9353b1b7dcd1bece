//! Turns the bytes of a file into text, however an editor saved them.

/// Reads UTF-8, and UTF-16 with or without a byte-order mark. The error names the likely cause.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String, String> {
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err("it is in UTF-32".to_owned()),
        // Policies start with an ASCII character, of which one byte is zero in UTF-16.
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => decode_utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => decode_utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).map_err(|error| {
            let (before, after) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let line = memchr::memchr_iter(b'\n', before).count() + 1;
            format!(
                "line {line} has the byte 0x{:02X}, so it is not UTF-8 but probably a legacy code page \
                 such as Windows-1252",
                after.first().unwrap_or(&0)
            )
        }),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok()
        .filter(|_| odd.is_empty())
        .ok_or_else(|| "it starts as UTF-16, but is damaged".to_owned())
}

/// Drops a byte-order mark, and makes line feeds of the carriage returns in a file that has only
/// those, where otherwise a comment would run to the end of the file.
pub(super) fn normalize(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\n') { text } else { text.replace('\r', "\n") }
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
                assert_eq!(decode(bytes).map(normalize).as_deref(), Ok(text));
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
