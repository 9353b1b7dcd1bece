//! Splits a layout into fields, literal text and brackets.

use std::fmt::{self, Display, Formatter};

use super::fields::Field;

#[derive(Clone, Copy)]
pub(super) enum Token<'l> {
    Literal(&'l str),
    Number {
        field: Field,
        fewest: usize,
        most: usize,
    },
    /// A two-digit year, from 2000 to 2099.
    ShortYear,
    /// A fraction of a second with exactly this many digits.
    Fraction(usize),
    /// One of `names`, truncated to `length` letters. The first name gives the field the value 1.
    Name {
        field: Field,
        names: &'static [&'static str],
        length: usize,
    },
    /// A UTC offset with between `fewest` and `most` components (hours, minutes, seconds).
    Offset {
        accepts_z: bool,
        colons: bool,
        fewest: usize,
        most: usize,
    },
    Open,
    Close,
}

/// The reason that a layout is invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LayoutError {
    Unknown(char),
    Unsupported(char),
    Count(char, usize),
    Reserved(char),
    OpenQuote,
    StrayBracket,
    TooDeep,
}

impl Display for LayoutError {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown(letter) => {
                write!(formatter, "`{letter}` is not a pattern letter; put text in single quotes")
            }
            Self::Unsupported(letter) => {
                write!(formatter, "the pattern letter `{letter}` is not supported")
            }
            Self::Count(letter, count) => {
                write!(formatter, "the pattern letter `{letter}` cannot stand {count} times")
            }
            Self::Reserved(sign) => {
                write!(formatter, "`{sign}` is reserved in a pattern; put it in single quotes")
            }
            Self::OpenQuote => formatter.write_str("a `'` in the pattern is never closed"),
            Self::StrayBracket => formatter.write_str("a `]` in the pattern closes no `[`"),
            Self::TooDeep => formatter.write_str("the pattern's brackets nest too deeply"),
        }
    }
}

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

#[derive(Clone)]
pub(super) struct Tokens<'l> {
    rest: &'l str,
    quoted: bool,
}

impl<'l> Tokens<'l> {
    pub(super) fn new(layout: &'l str) -> Self {
        Self { rest: layout, quoted: false }
    }

    fn take(&mut self, bytes: usize) -> &'l str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }
}

impl<'l> Iterator for Tokens<'l> {
    type Item = Result<Token<'l>, LayoutError>;

    fn next(&mut self) -> Option<Self::Item> {
        let Some(first) = self.rest.chars().next() else {
            return std::mem::take(&mut self.quoted).then_some(Err(LayoutError::OpenQuote));
        };
        if first.is_ascii_alphabetic() && !self.quoted {
            let count = self.rest.len() - self.rest.trim_start_matches(first).len();
            return Some(field(first, self.take(count).len()));
        }
        let text = self.take(first.len_utf8());
        Some(Ok(match first {
            '\'' if self.rest.starts_with('\'') => Token::Literal(self.take(1)),
            '\'' => {
                self.quoted = !self.quoted;
                Token::Literal("")
            }
            _ if self.quoted => Token::Literal(text),
            '[' => Token::Open,
            ']' => Token::Close,
            '{' | '}' | '#' => return Some(Err(LayoutError::Reserved(first))),
            _ => Token::Literal(text),
        }))
    }
}

/// Returns the token for a pattern letter that is repeated `count` times.
fn field(letter: char, count: usize) -> Result<Token<'static>, LayoutError> {
    let number = |field, most| Token::Number { field, fewest: count, most };
    let name = |field, names| Token::Name {
        field,
        names,
        length: if count == 4 { usize::MAX } else { 3 },
    };
    let offset =
        |accepts_z, colons, fewest, most| Token::Offset { accepts_z, colons, fewest, most };
    Ok(match (letter, count) {
        ('y' | 'u', 2) => Token::ShortYear,
        ('y' | 'u', 1 | 3) => number(Field::Year, 9),
        ('y' | 'u', 4..=19) => number(Field::Year, count),
        ('M' | 'L', 1..=2) => number(Field::Month, 2),
        ('M' | 'L', 3..=4) => name(Field::Month, &MONTHS),
        ('d', 1..=2) => number(Field::Day, 2),
        ('D', 1..=3) => number(Field::DayOfYear, 3),
        ('E', 1..=4) => name(Field::Weekday, &crate::value::time::WEEKDAYS),
        ('a', 1) => name(Field::HalfOfDay, &["AM", "PM"]),
        ('H', 1..=2) => number(Field::Hour, 2),
        ('k', 1..=2) => number(Field::HourFromOne, 2),
        ('K', 1..=2) => number(Field::HourOfHalf, 2),
        ('h', 1..=2) => number(Field::HourOfHalfFromOne, 2),
        ('m', 1..=2) => number(Field::Minute, 2),
        ('s', 1..=2) => number(Field::Second, 2),
        ('S', 1..=9) => Token::Fraction(count),
        ('n', 1..=9) => number(Field::Nanosecond, 9),
        ('X' | 'x', 1) => offset(letter == 'X', false, 1, 2),
        ('X' | 'x', 2..=3) => offset(letter == 'X', count == 3, 2, 2),
        ('X' | 'x', 4..=5) => offset(letter == 'X', count == 5, 2, 3),
        ('Z', 1..=3) => offset(false, false, 2, 2),
        ('Z', 5) => offset(true, true, 2, 3),
        _ if "yuMLdDEaHkKhmsSnXxZ".contains(letter) => {
            return Err(LayoutError::Count(letter, count));
        }
        _ if "GgQqYwWecFBANVvzOp".contains(letter) => return Err(LayoutError::Unsupported(letter)),
        _ => return Err(LayoutError::Unknown(letter)),
    })
}
