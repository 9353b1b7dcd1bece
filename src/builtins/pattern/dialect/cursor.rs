//! A position in a pattern, and the errors that quote the text leading up to it.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each dialect uses a part"))]

use super::SyntaxError;

/// The most characters of a pattern that one message quotes.
const MAX_QUOTED: usize = 40;

/// Reads a pattern from left to right. A parser looks ahead by copying the cursor.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pattern: &'a str,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(pattern: &'a str) -> Self {
        Self { pattern, rest: pattern }
    }

    pub(super) fn offset(&self) -> usize {
        self.pattern.len() - self.rest.len()
    }

    pub(super) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(super) fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub(super) fn take(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    /// Consumes `text` if it comes next, and returns whether it did.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    /// Consumes up to and including the next `end`, and returns the text before it. Consumes
    /// nothing if there is no `end`.
    pub(super) fn take_until(&mut self, end: &str) -> Option<&'a str> {
        let (taken, rest) = self.rest.split_once(end)?;
        self.rest = rest;
        Some(taken)
    }

    pub(super) fn take_rest(&mut self) -> &'a str {
        std::mem::take(&mut self.rest)
    }

    pub(super) fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take_bytes(self.rest.find(|next| !wanted(next)).unwrap_or(self.rest.len()))
    }

    /// Takes as many digits as come next, up to `most`.
    pub(super) fn digits(&mut self, radix: u32, most: usize) -> &'a str {
        self.take_bytes(
            self.rest.chars().take(most).take_while(|next| next.is_digit(radix)).count(),
        )
    }

    fn take_bytes(&mut self, count: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at_checked(count).unwrap_or(("", self.rest));
        self.rest = rest;
        taken
    }

    /// Takes a code point of exactly `length` hexadecimal digits, which may be a surrogate.
    pub(super) fn hexadecimal(&mut self, length: usize) -> Option<u32> {
        let digits = self.digits(16, length);
        code_point(digits, 16).filter(|_| digits.len() == length)
    }

    /// An error that quotes the text from `start` up to here, followed by `complaint`.
    pub(super) fn error(&self, start: usize, complaint: &str) -> SyntaxError {
        let mut characters = self.pattern.get(start..self.offset()).unwrap_or_default().chars();
        let mut quoted = String::new();
        for character in characters.by_ref().take(MAX_QUOTED) {
            if character.is_control() {
                quoted.extend(character.escape_default());
            } else {
                quoted.push(character);
            }
        }
        let ellipsis = if characters.next().is_some() { "..." } else { "" };
        SyntaxError { offset: start, message: format!("`{quoted}{ellipsis}` {complaint}") }
    }
}

/// Parses `digits` as a code point, which may be a surrogate.
pub(super) fn code_point(digits: &str, radix: u32) -> Option<u32> {
    u32::from_str_radix(digits, radix).ok().filter(|&value| value <= u32::from(char::MAX))
}

/// The control character that `letter` stands for after a backslash, as it does in C.
pub(super) fn control_escape(letter: char) -> Option<char> {
    match letter {
        'a' => Some('\x07'),
        'f' => Some('\x0C'),
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'v' => Some('\x0B'),
        _ => None,
    }
}
