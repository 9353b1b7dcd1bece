//! The remote client's reader of server-sent events: where chunks are cut must not matter.

#![no_main]

use lictor::unstable::{Event, EventReader, TooLong};

const MOST_BYTES: usize = 256;

fn read(stream: &[u8], size: usize, takes_bare_json: bool) -> Result<Vec<Event>, TooLong> {
    let (mut reader, mut events) = (EventReader::new(MOST_BYTES, takes_bare_json), Vec::new());
    for chunk in stream.chunks(size) {
        events.extend(reader.read(chunk)?);
    }
    Ok(events)
}

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    for takes_bare_json in [false, true] {
        let whole = read(stream, usize::MAX, takes_bare_json);
        for size in [1, 2, 3, 7] {
            assert_eq!(read(stream, size, takes_bare_json), whole);
        }
    }
});
