//! Reads JSON numbers.

use super::{Read, ReadError, Reader};
use crate::base::error_kind::ErrorKind;
use crate::value::Value;
use crate::value::decimal::Decimal;
use crate::value::number::{double_if_exact, is_finite, parse_rounded};

/// How JSON numbers are represented as values. Every mode keeps all the digits of a whole number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Numbers {
    /// Doubles, except for whole numbers beyond 2^53.
    #[cfg_attr(
        not(feature = "spdl"),
        allow(dead_code, reason = "only SPDL reads every number as a double")
    )]
    Doubles,
    /// Integers for numbers that are written as integers and fit in 64 bits; otherwise as
    /// `Doubles`.
    Integers,
    /// Integers as for `Integers`; all other numbers become exact decimals.
    Exact,
}

impl<'a> Reader<'a> {
    #[inline(never)]
    pub(super) fn number(&mut self, numbers: Numbers) -> Read<Value<'a>> {
        let start = self.position;
        let integral = self.skip_number()?;
        let text = &self.text[start..self.position];
        match (integral.then(|| text.parse::<i64>().ok()).flatten(), numbers) {
            (Some(integer), Numbers::Integers | Numbers::Exact) => Ok(Value::Integer(integer)),
            (None, Numbers::Exact) => {
                Decimal::parse(text, self.arena).map(Value::Decimal).ok_or_else(|| {
                    ReadError::new(ErrorKind::Limit, start, "the number's exponent is too large")
                })
            }
            // Zero takes the general path, so that `-0` keeps its sign.
            (Some(integer), Numbers::Doubles) if integer != 0 => Ok(double_if_exact(integer)),
            _ => parse_rounded(text, self.arena)
                .filter(|number| is_finite(*number))
                .ok_or_else(|| ReadError::new(ErrorKind::Limit, start, "the number is too large")),
        }
    }

    /// Skips a number, and returns whether it had neither fraction nor exponent.
    #[inline]
    pub(super) fn skip_number(&mut self) -> Read<bool> {
        self.position += usize::from(self.byte() == b'-');
        if self.byte() == b'0' {
            self.position += 1;
        } else {
            self.digits()?;
        }
        let integer_end = self.position;
        if self.byte() == b'.' {
            self.position += 1;
            self.digits()?;
        }
        if matches!(self.byte(), b'e' | b'E') {
            self.position += 1;
            self.position += usize::from(matches!(self.byte(), b'+' | b'-'));
            self.digits()?;
        }
        Ok(self.position == integer_end)
    }

    #[inline]
    fn digits(&mut self) -> Read<()> {
        let start = self.position;
        while self.byte().is_ascii_digit() {
            self.position += 1;
        }
        if self.position == start { Err(self.expected("a digit")) } else { Ok(()) }
    }
}
