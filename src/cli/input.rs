//! Opens the command's inputs, and converts them to UTF-8.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use lictor::Encoding;

/// Opens the file of requests, or standard input if the path is `None` or `-`.
pub(crate) fn open(requests: Option<&Path>) -> io::Result<Box<dyn Read>> {
    match requests.filter(|path| *path != Path::new("-")) {
        Some(path) => File::open(path).and_then(decoded).map_err(|error| {
            io::Error::other(format!("cannot read `{}`: {error}", path.display()))
        }),
        None => decoded(io::stdin().lock())
            .map_err(|error| io::Error::other(format!("cannot read standard input: {error}"))),
    }
}

/// Detects the encoding, and returns a reader of UTF-8. It reads no further ahead than the shortest
/// request, as the sender may wait for an answer before sending more. UTF-8 is not validated, so
/// that a stray byte fails only one request.
fn decoded(mut input: impl Read + 'static) -> io::Result<Box<dyn Read>> {
    let mut start = Vec::new();
    input.by_ref().take(2).read_to_end(&mut start)?;
    if start.len() == 2 && Encoding::of(&start) != Encoding::Utf8 {
        input.by_ref().take(2).read_to_end(&mut start)?;
    }
    let mark: &[u8] = match Encoding::of(&start) {
        Encoding::Utf8 if start.is_ascii() => return Ok(Box::new(Cursor::new(start).chain(input))),
        Encoding::Utf8 => &[],
        Encoding::Utf16Little => &[0xff, 0xfe],
        Encoding::Utf16Big => &[0xfe, 0xff],
        _ => return Err(io::Error::other("it is in UTF-32")),
    };
    // The decoder detects UTF-16 only by its byte order mark, so add the mark if it is missing.
    let marked = Cursor::new([mark, start.strip_prefix(mark).unwrap_or(&start)].concat());
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(decoder.utf8_passthru(true).strip_bom(true).build(marked.chain(input))))
}
