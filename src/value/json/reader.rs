//! A pull parser for JSON that borrows from its input.
//!
//! serde_json is unsuitable: it allocates for a string with an escape, and reports no offsets.
//! Skipped values are still validated, so that all callers agree on what is valid.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::Numbers;
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostic};
use crate::base::error_kind::ErrorKind;
use crate::base::limits::NESTING;
use crate::base::span::Span;
use crate::base::table::FileId;
use crate::value::{Member, TypeSet, Value};

#[derive(Clone)]
pub(crate) struct Reader<'a> {
    pub(super) text: &'a str,
    pub(super) position: usize,
    pub(crate) arena: &'a Bump,
    depth: usize,
    /// The greatest nesting depth reached so far.
    pub(crate) deepest: usize,
    nesting: usize,
    /// The offset of the first unpaired surrogate escape, if there is one.
    pub(crate) half_pair: Option<usize>,
    /// Set by a format when the subject is valid as data, but no complete identity can be read from
    /// it.
    pub(crate) has_unreadable_subject: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReadError {
    pub(crate) kind: ErrorKind,
    pub(crate) offset: usize,
    pub(crate) message: String,
}

/// The error is boxed, so that a result fits in registers.
pub(crate) type Read<T> = Result<T, Box<ReadError>>;

impl ReadError {
    #[cold]
    pub(super) fn new(kind: ErrorKind, offset: usize, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { kind, offset, message: message.into() })
    }

    /// For valid JSON that a format does not allow.
    #[cold]
    pub(crate) fn at(offset: usize, message: impl Into<String>) -> Box<Self> {
        Self::new(ErrorKind::InvalidRequest, offset, message)
    }

    #[cold]
    pub(super) fn syntax(offset: usize, message: impl Into<String>) -> Box<Self> {
        Self::new(ErrorKind::Syntax, offset, message)
    }

    #[cold]
    pub(crate) fn too_deep(offset: usize, nesting: usize) -> Box<Self> {
        Self::new(ErrorKind::Limit, offset, format!("nested more than {nesting} deep"))
    }
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(text: &'a str, arena: &'a Bump) -> Self {
        Self {
            text,
            position: 0,
            arena,
            depth: 0,
            deepest: 0,
            nesting: NESTING,
            half_pair: None,
            has_unreadable_subject: false,
        }
    }

    /// Lowers the limit on nesting.
    #[inline]
    pub(crate) fn within(self, nesting: usize) -> Self {
        Self { nesting, ..self }
    }

    /// Creates a reader after validating the bytes as UTF-8, and skips a byte-order mark.
    #[inline]
    pub(crate) fn from_bytes(bytes: &'a [u8], arena: &'a Bump) -> Read<Self> {
        const LEGACY: &str = "the text is not UTF-8, but probably a legacy code page";
        let text = simdutf8::compat::from_utf8(bytes)
            .map_err(|error| ReadError::syntax(error.valid_up_to(), LEGACY))?;
        let position = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        Ok(Self { position, ..Self::new(text, arena) })
    }

    /// Returns the offset at which the last token ended.
    #[cfg_attr(not(all_languages), allow(dead_code, reason = "only policies in JSON need it"))]
    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// Skips whitespace, and returns the offset of the next token.
    #[inline]
    pub(crate) fn start(&mut self) -> usize {
        self.peek();
        self.position
    }

    #[inline]
    pub(super) fn byte(&self) -> u8 {
        self.text.as_bytes().get(self.position).copied().unwrap_or(0)
    }

    /// The first byte of the next token, or 0 at the end.
    #[inline]
    pub(crate) fn peek(&mut self) -> u8 {
        loop {
            match self.byte() {
                byte @ b'!'.. => return byte,
                b' ' | b'\n' | b'\r' | b'\t' => self.position += 1,
                byte => return byte,
            }
        }
    }

    #[inline]
    pub(crate) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        self.position += usize::from(found);
        found
    }

    #[inline]
    fn eat_word(&mut self, word: &str) -> bool {
        let found = self.text.as_bytes()[self.position..].starts_with(word.as_bytes());
        self.position += if found { word.len() } else { 0 };
        found
    }

    /// Consumes a `null` if one comes next, and returns whether it did.
    #[cfg(any(feature = "spdl", feature = "peel"))]
    #[inline]
    pub(crate) fn null(&mut self) -> bool {
        self.peek() == b'n' && self.eat_word("null")
    }

    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Box<ReadError> {
        let found = match self.text.get(self.position..).and_then(|rest| rest.chars().next()) {
            Some('\'') => "`'`; JSON strings take double quotes".to_owned(),
            Some('/' | '#') => "a comment, which JSON does not allow".to_owned(),
            Some(found) => format!("`{}`", found.escape_debug()).replace("\\\"", "\""),
            None => "the end of the text".to_owned(),
        };
        ReadError::syntax(self.position, format!("expected {wanted}, found {found}"))
    }

    /// Reads the next value, and returns an error that says `name` must have one of the `wanted`
    /// types.
    #[cold]
    pub(crate) fn mismatch(&mut self, name: &str, wanted: TypeSet) -> Box<ReadError> {
        let start = self.start();
        match self.value(Numbers::Exact) {
            Ok(found) => {
                ReadError::at(start, format!("{name} must be {wanted}, not {}", found.value_type()))
            }
            Err(error) => error,
        }
    }

    #[inline]
    pub(crate) fn finish(&mut self) -> Read<()> {
        if self.start() < self.text.len() {
            return Err(self.expected("nothing more"));
        }
        self.half_pair.map_or(Ok(()), |half| self.check_stand_ins(half))
    }

    /// Reads the object that comes next. `member` gets each key, and must read its value.
    #[inline]
    pub(crate) fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, &'a str) -> Read<()>,
    ) -> Read<()> {
        self.sequence(b'}', |reader| {
            let key = reader.key()?;
            member(reader, key)
        })
    }

    /// Reads a key and its colon.
    #[inline(always)]
    pub(crate) fn key(&mut self) -> Read<&'a str> {
        match self.short_string() {
            Some((key, b':')) => {
                self.position += key.len() + 3;
                Ok(key)
            }
            _ => self.key_in_general(),
        }
    }

    #[inline(never)]
    fn key_in_general(&mut self) -> Read<&'a str> {
        if self.peek() != b'"' {
            return Err(self.expected("a key in double quotes"));
        }
        let key = self.string()?;
        if self.eat(b':') { Ok(key) } else { Err(self.expected("`:`")) }
    }

    /// Reads the array that comes next. `item` must read one value.
    #[inline]
    pub(crate) fn array(&mut self, item: impl FnMut(&mut Self) -> Read<()>) -> Read<()> {
        self.sequence(b']', item)
    }

    /// Reads comma-separated items, from the opening bracket that was just peeked through `close`.
    #[inline]
    pub(crate) fn sequence(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Read<()>,
    ) -> Read<()> {
        self.deepest = self.deepest.max(self.depth + 1);
        if self.deepest > self.nesting {
            return Err(ReadError::too_deep(self.position, self.nesting));
        }
        self.position += 1;
        if self.eat(close) {
            return Ok(());
        }
        self.depth += 1;
        loop {
            item(self)?;
            // Fast path: in compact JSON most commas are followed directly by a string, so there is
            // no whitespace or trailing comma to check for.
            if self.text.as_bytes().get(self.position..).is_some_and(|it| it.starts_with(b",\"")) {
                self.position += 1;
                continue;
            }
            if !self.eat(b',') {
                break;
            }
            let comma = self.position - 1;
            if self.peek() == close {
                return Err(ReadError::syntax(comma, "JSON allows no comma after the last item"));
            }
        }
        self.depth -= 1;
        match (self.eat(close), close) {
            (true, _) => Ok(()),
            (_, b'}') => Err(self.expected("`,` or `}`")),
            _ => Err(self.expected("`,` or `]`")),
        }
    }

    #[inline(always)]
    pub(crate) fn value(&mut self, numbers: Numbers) -> Read<Value<'a>> {
        match self.peek() {
            b'"' => self.string().map(Value::Text),
            b'-' | b'0'..=b'9' => self.number(numbers),
            _ => self.other_value(numbers),
        }
    }

    fn other_value(&mut self, numbers: Numbers) -> Read<Value<'a>> {
        const USUAL_LENGTH: usize = 8;
        match self.peek() {
            b'[' => {
                let mut items = ArenaVec::with_capacity_in(USUAL_LENGTH, self.arena);
                self.array(|reader| reader.value(numbers).map(|item| items.push(item)))?;
                Ok(Value::Array(into_compact_slice(items)))
            }
            b'{' => {
                let mut members = ArenaVec::with_capacity_in(USUAL_LENGTH, self.arena);
                self.object(|reader, key| {
                    reader.value(numbers).map(|value| members.push(Member { key, value }))
                })?;
                Ok(Value::object(into_compact_slice(members), self.arena))
            }
            _ => self.word(),
        }
    }

    fn word(&mut self) -> Read<Value<'a>> {
        match self.peek() {
            b't' if self.eat_word("true") => Ok(Value::Bool(true)),
            b'f' if self.eat_word("false") => Ok(Value::Bool(false)),
            b'n' if self.eat_word("null") => Ok(Value::Null),
            _ => Err(self.expected("a JSON value")),
        }
    }

    pub(crate) fn skip(&mut self) -> Read<()> {
        self.skip_as(Numbers::Exact)
    }

    /// Skips one value, rejecting exactly the input that [`Self::value`] would.
    pub(crate) fn skip_as(&mut self, numbers: Numbers) -> Read<()> {
        match self.peek() {
            b'"' => self.string().map(drop),
            b'-' | b'0'..=b'9' => self.number(numbers).map(drop),
            b'[' => self.array(|reader| reader.skip_as(numbers)),
            b'{' => self.object(|reader, _| reader.skip_as(numbers)),
            _ => self.word().map(drop),
        }
    }
}

/// Converts a vector to a slice, releasing spare capacity if it is nearly empty, so that
/// `[[],[],…]` stays small.
#[inline]
fn into_compact_slice<T>(mut items: ArenaVec<'_, T>) -> &mut [T] {
    if items.len() <= 1 {
        items.shrink_to_fit();
    }
    items.into_bump_slice_mut()
}

impl ReadError {
    /// Converts the error to a diagnostic with a span in `file`.
    pub(crate) fn in_file(&self, file: FileId) -> Box<RawDiagnostic> {
        self.at_span(Span::new(file, self.offset..self.offset + 1))
    }

    /// The same error, marking the whole of a value that was read apart from its file.
    pub(crate) fn at_span(&self, span: Span) -> Box<RawDiagnostic> {
        let kind = match self.kind {
            ErrorKind::Syntax => DiagnosticKind::Syntax,
            ErrorKind::Limit => DiagnosticKind::Limit,
            _ => DiagnosticKind::InvalidValue,
        };
        kind.at(span, &self.message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Read<String> {
        let arena = Bump::new();
        let mut reader = Reader::new(text, &arena);
        let value = reader.value(Numbers::Integers)?;
        reader.finish().map(|()| value.to_string())
    }

    #[test]
    fn valid_json_reads_as_serde_json_reads_it() {
        for text in [
            r#" { "a" : [1, -2.5e1, true, null, {}], "b": "" } "#,
            r#""plain, and longer than eight bytes é""#,
            r#""\"\\\/\b\f\n\r\t \u00e9 \ud83d\ude00 tail""#,
            "[0, -9223372036854775808, 1e-2, 1.5E+2, 18446744073709551615]",
        ] {
            let expected: serde_json::Value = serde_json::from_str(text).unwrap();
            assert_eq!(read(text), Ok(expected.to_string()));
        }
    }

    #[test]
    fn an_error_points_at_its_cause() {
        for (text, offset) in [
            ("", 0),
            ("[1,]", 2),
            ("{\"a\" 1}", 5),
            ("{a:1}", 1),
            ("01", 1),
            ("1.", 2),
            ("-", 1),
            ("1e999", 0),
            ("tru", 0),
            ("\"a\nb\"", 2),
            ("\"\\x\"", 1),
            ("\"\\ud83\"", 1),
            ("[\"\\ud83d\", \"\u{10F83D}\"]", 2),
            ("[\"\\ud83d\", \"\\uDBFE\\udc3d\"]", 2),
            ("\"open", 5),
            ("{} \0", 3),
        ] {
            assert_eq!(read(text).map_err(|error| error.offset), Err(offset), "{text:?}");
        }
    }

    #[test]
    fn nesting_is_bounded() {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        assert!(read(&nested(NESTING)).is_ok());
        assert_eq!(read(&nested(200_000)).unwrap_err().offset, NESTING);
    }
}
