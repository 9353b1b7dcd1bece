//! Parses server-sent events, as WHATWG's HTML standard defines them, from chunks split at any
//! byte.

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// One event of a stream.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Event {
    /// The `event` field. It is empty if the field is absent, which means `message`.
    pub(crate) kind: String,
    pub(crate) data: String,
}

/// An event has passed the reader's bound.
#[derive(Debug, PartialEq, Eq)]
pub struct TooLong;

/// Holds the part of an event that has come so far.
pub struct EventReader {
    most_bytes: usize,
    /// Whether a line that starts with `{` is an event by itself, as in NDJSON.
    takes_bare_json: bool,
    line: Vec<u8>,
    is_first_line: bool,
    /// Whether the last byte was a CR, so that an LF next belongs to the same line ending.
    is_after_return: bool,
    /// The fields so far. Each line of the data is followed by an LF.
    pending: Event,
}

impl EventReader {
    /// `most_bytes` bounds each event.
    pub fn new(most_bytes: usize, takes_bare_json: bool) -> Self {
        Self {
            most_bytes,
            takes_bare_json,
            line: Vec::new(),
            is_first_line: true,
            is_after_return: false,
            pending: Event::default(),
        }
    }

    /// Consumes `chunk`, and returns the events that it completes.
    pub fn read(&mut self, chunk: &[u8]) -> Result<Vec<Event>, TooLong> {
        let mut events = Vec::new();
        for part in chunk.split_inclusive(|byte| matches!(byte, b'\r' | b'\n')) {
            let was_after_return =
                std::mem::replace(&mut self.is_after_return, part.ends_with(b"\r"));
            if was_after_return && part == b"\n" {
                continue;
            }
            let whole_line = part.strip_suffix(b"\r").or_else(|| part.strip_suffix(b"\n"));
            self.line.extend_from_slice(whole_line.unwrap_or(part));
            if self.line.len() + self.pending.data.len() > self.most_bytes {
                return Err(TooLong);
            }
            if whole_line.is_some() {
                events.extend(self.end_line());
            }
        }
        Ok(events)
    }

    fn end_line(&mut self) -> Option<Event> {
        let (bytes, is_first) =
            (std::mem::take(&mut self.line), std::mem::take(&mut self.is_first_line));
        let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).filter(|_| is_first).unwrap_or(&bytes);
        let line = String::from_utf8_lossy(bytes);
        if line.is_empty() {
            let mut event = std::mem::take(&mut self.pending);
            return event.data.pop().map(|_| event);
        }
        if self.takes_bare_json && line.starts_with('{') {
            return Some(Event { kind: String::new(), data: line.into_owned() });
        }
        let (field, value) = line.split_once(':').unwrap_or((&line, ""));
        let value = value.strip_prefix(' ').unwrap_or(value);
        match field {
            "data" => self.pending.data.extend([value, "\n"]),
            "event" => value.clone_into(&mut self.pending.kind),
            // A comment has no field name. `id` and `retry` serve to resume a stream, but a new
            // connection has to begin with the current decision, after the client's own pause.
            _ => {}
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads `stream` in chunks of every size, and writes each event as `kind=data`.
    #[track_caller]
    fn check(stream: &[u8], expected: &[&str]) {
        for size in 1..=stream.len() {
            let mut reader = EventReader::new(100, false);
            let events = stream.chunks(size).flat_map(|chunk| reader.read(chunk).unwrap());
            let events = Vec::from_iter(events.map(|it| format!("{}={}", it.kind, it.data)));
            assert_eq!(events, expected, "in chunks of {size}");
        }
    }

    #[test]
    fn lines_end_in_three_ways() {
        check(b"data:a\ndata:b\n\ndata:c\r\rdata:d\r\ndata:e\r\n\r\n", &["=a\nb", "=c", "=d\ne"]);
        check(b"data:a\n\rdata:b\r\n\n", &["=a", "=b"]);
    }

    #[test]
    fn one_mark_and_one_space_are_dropped() {
        check("\u{feff}data: é\n\ndata:  b:c\n\n".as_bytes(), &["=é", "= b:c"]);
        check("\u{feff}\u{feff}data:a\n\n\u{feff}data:b\n\n".as_bytes(), &[]);
        check(b"data:\xff\n\n", &["=\u{fffd}"]);
    }

    #[test]
    fn only_data_that_a_blank_line_follows_is_an_event() {
        check(b": note\n\nid:1\nretry:5\nData:a\ndata :a\n{\"a\":1}\n\ndata:cut off\n", &[]);
        check(b"data\n\ndata\ndata\n\ndata:a\n:note\ndata:b\n\n", &["=", "=\n", "=a\nb"]);
        check(b"event:x\n\ndata:a\n\nevent:y\ndata:b\nevent:z\n\ndata:c\n\n", &["=a", "z=b", "=c"]);
    }

    #[test]
    fn the_limit_is_on_the_whole_event() {
        let mut reader = EventReader::new(20, false);
        assert!(reader.read(&b"data:1234\n\n".repeat(9)).is_ok());
        assert_eq!(reader.read(&b"data:1234\n".repeat(9)), Err(TooLong));
    }
}
