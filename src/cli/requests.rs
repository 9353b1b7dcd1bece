//! Splits a stream into requests, which may be one a line or pretty-printed.
//!
//! A malformed request must produce exactly one answer, or all later answers would be matched with
//! the wrong requests. So where brackets do not close, the line layout determines where the next
//! request starts.

use std::io::{self, Read};

const CHUNK_BYTES: usize = 1 << 16;

/// A longer request is refused unread, so that input with no line breaks cannot fill the memory.
/// It is the most that [`lictor::Limits::request_bytes`] can allow.
const REQUEST_BYTES: usize = 64 << 20;

/// The most that [`lictor::Limits::nesting`] can allow. Without this bound, each of many lines that
/// leave a bracket open would be scanned to the end of the input.
const NESTING: usize = 200;

pub(crate) trait Answerer {
    /// Writes the answer. For a malformed request, writes nothing and returns the reason.
    fn answer(&mut self, request: &[u8]) -> io::Result<Result<(), String>>;
    fn refuse(&mut self, message: &str) -> io::Result<()>;
    /// Called before each read that could wait.
    fn flush(&mut self) -> io::Result<()>;
}

pub(crate) fn for_each_request(input: impl Read, answerer: &mut impl Answerer) -> io::Result<()> {
    let mut stream = Stream {
        input,
        answerer,
        buffer: Vec::new(),
        start: 0,
        line: 1,
        rest_of_line: 0,
        ended: false,
    };
    while let Some(length) = stream.line_end(0)? {
        let line = &stream.buffer[stream.start..][..length];
        // Try the line as a whole request first, so that the usual case needs no second pass.
        if line.trim_ascii().is_empty()
            || stream.rest_of_line == 0
                && length <= REQUEST_BYTES
                && stream.answerer.answer(line)?.is_ok()
        {
            (stream.start, stream.line) = (stream.start + length, stream.line + 1);
            stream.rest_of_line = 0;
        } else {
            stream.irregular_request()?;
        }
    }
    Ok(())
}

struct Stream<'a, R, A> {
    input: R,
    answerer: &'a mut A,
    buffer: Vec<u8>,
    /// Where the next request starts. Other offsets count from here.
    start: usize,
    line: usize,
    /// When several requests share a line, the number of bytes left on that line. This avoids
    /// searching for the line's end again for each request.
    rest_of_line: usize,
    ended: bool,
}

impl<R: Read, A: Answerer> Stream<'_, R, A> {
    fn pending(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    fn consume(&mut self, length: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.pending()[..length]).count();
        self.start += length;
        self.rest_of_line = self.rest_of_line.saturating_sub(length);
    }

    /// The end of the line that starts at `from`, or `None` at the end of the input. A line is cut
    /// short once it is too long for a request.
    fn line_end(&mut self, from: usize) -> io::Result<Option<usize>> {
        let mut searched = from.max(self.rest_of_line.saturating_sub(1));
        loop {
            if let Some(found) = memchr::memchr(b'\n', &self.pending()[searched..]) {
                return Ok(Some(searched + found + 1));
            }
            searched = self.pending().len();
            if self.ended || searched - from > REQUEST_BYTES {
                return Ok((searched > from).then_some(searched));
            }
            self.read_more()?;
        }
    }

    fn read_more(&mut self) -> io::Result<()> {
        self.answerer.flush()?;
        self.buffer.drain(..std::mem::take(&mut self.start));
        let length = self.buffer.len();
        self.buffer.resize(length + CHUNK_BYTES, 0);
        let count = loop {
            match self.input.read(&mut self.buffer[length..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.buffer.truncate(length + count);
        self.ended = count == 0;
        Ok(())
    }

    /// Deals with a request that is malformed, spans lines or shares its line.
    fn irregular_request(&mut self) -> io::Result<()> {
        let first_line = self.line;
        let (end, seen) = self.frame()?;
        let request = &self.buffer[self.start..][..end];
        let result = match end {
            ..=REQUEST_BYTES => self.answerer.answer(request.trim_ascii_end())?,
            _ => Err(format!("the request is longer than {} MiB", REQUEST_BYTES >> 20)),
        };
        match result {
            Ok(()) => self.consume(end),
            Err(message) => {
                self.answerer.refuse(&format!("line {first_line}: {message}"))?;
                if seen.is_closed() { self.consume(end) } else { self.skip_broken_request()? }
            }
        }
        Ok(())
    }

    /// Finds where the request ends: where its brackets close, or where it is seen to be broken.
    fn frame(&mut self) -> io::Result<(usize, Brackets)> {
        let (mut brackets, mut from) = (Brackets::default(), 0);
        while let Some(end) = self.line_end(from)?.filter(|_| from <= REQUEST_BYTES) {
            let line = &self.pending()[from..end];
            if from > 0 && line.starts_with(b"{") && !brackets.expects_value() {
                break;
            }
            if let Some(closed) = brackets.scan(line) {
                let another_follows = line[closed..].trim_ascii_start().starts_with(b"{");
                self.rest_of_line = if another_follows { end } else { 0 };
                return Ok((if another_follows { from + closed } else { end }, brackets));
            }
            from = end;
            if !(1..=NESTING).contains(&brackets.open.len()) || brackets.in_string {
                break;
            }
        }
        Ok((from, brackets))
    }

    /// Skips the first line, and those after it that look like the rest of the same request.
    fn skip_broken_request(&mut self) -> io::Result<()> {
        let spans_lines = matches!(self.pending().trim_ascii_start().first(), Some(b'{' | b'['));
        let mut is_rest = true;
        while is_rest && let Some(end) = self.line_end(0)? {
            let was_cut = !self.pending()[..end].ends_with(b"\n");
            self.consume(end);
            is_rest =
                was_cut || spans_lines && self.line_end(0)?.is_some() && continues(self.pending());
        }
        Ok(())
    }
}

fn continues(line: &[u8]) -> bool {
    matches!(line.first(), Some(b' ' | b'\t' | b'\r' | b'\n' | b'"' | b',' | b'}' | b']'))
}

/// Follows just enough of JSON to see where a value ends.
#[derive(Default)]
struct Brackets {
    open: Vec<u8>,
    in_string: bool,
    escaped: bool,
    last: u8,
}

impl Brackets {
    /// Scans one line. If the value's closing bracket is on it, returns the offset just after that
    /// bracket.
    fn scan(&mut self, line: &[u8]) -> Option<usize> {
        for (position, &byte) in line.iter().enumerate() {
            match byte {
                _ if self.escaped => self.escaped = false,
                b'\\' if self.in_string => self.escaped = true,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string || byte.is_ascii_whitespace() => continue,
                b'{' | b'[' => self.open.push(byte),
                b'}' | b']' if self.open.pop().is_some() && self.open.is_empty() => {
                    self.last = byte;
                    return Some(position + 1);
                }
                _ => {}
            }
            self.last = byte;
        }
        None
    }

    fn is_closed(&self) -> bool {
        self.open.is_empty() && matches!(self.last, b'}' | b']')
    }

    fn expects_value(&self) -> bool {
        matches!((self.last, self.open.last()), (b':' | b'[', _) | (b',', Some(b'[')))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers with the member `n` of each request, and refuses with `!`.
    #[derive(Default)]
    struct Echo(String);

    impl Answerer for Echo {
        fn answer(&mut self, request: &[u8]) -> io::Result<Result<(), String>> {
            let number = serde_json::from_slice::<serde_json::Value>(request)
                .ok()
                .and_then(|it| it["n"].as_u64());
            Ok(number.map(|number| self.0 += &number.to_string()).ok_or_else(String::new))
        }

        fn refuse(&mut self, _: &str) -> io::Result<()> {
            self.0.push('!');
            Ok(())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn each_request_gets_exactly_one_answer() {
        for (input, answers) in [
            ("{'n':1}\r\n\r\n{'n':2}", "12"),
            ("{\n  'n': 1,\n  'a': ['}\\'']\n}\n{\n'n': 2, 'a': [\n{}\n]\n}\n", "12"),
            ("{'n':1} {'n':2}{\n'n':3}", "123"),
            ("{'n':1}\r{'n':2}\r{}\r{'n':3}\r", "12!3"),
            ("{'n':1} {'n':2} {'n':\n{'n':3}\n", "12!3"),
            ("42\nnonsense\n[]\n'text'\n{'n':1}\n", "!!!!1"),
            ("{'n':1} trailing\n{'n':2}}\n{'n':3}\n", "!!3"),
            ("{'n':1\n{'n':2}\n", "!2"),
            ("{'n':\n{'n':2}\n{'n':3}\n", "!23"),
            ("{'n':[\n{'n':2}\n", "!2"),
            ("{'n':'open\n{'n':2}\n", "!2"),
            ("{'n':1\nnonsense\n{'n':2}\n", "!!2"),
            ("{\n  'n': 1,\n  'a': 'open,\n  'b': {\n  }\n}\n{'n':2}\n", "!2"),
            ("{\n  'a': 1\n}\n{'n':2}\n{\n  'n':", "!2!"),
        ] {
            let mut echo = Echo::default();
            for_each_request(input.replace('\'', "\"").as_bytes(), &mut echo).unwrap();
            assert_eq!(echo.0, answers, "{input:?}");
        }
    }
}
