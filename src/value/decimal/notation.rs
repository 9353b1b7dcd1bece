//! Writes decimals, with an exponent where plain digits would need too many zeros.

use std::fmt::{self, Display, Formatter, Write};

use super::{Decimal, Digits};
use crate::base::limits::DECIMAL_PADDING;

/// A style for formatting a decimal. Every notation produces a valid JSON number.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    /// The most padding zeros allowed before and after the point. Beyond them an exponent is used.
    padding: (usize, usize),
    keeps_scale: bool,
}

impl Notation {
    /// Keeps the scale, and uses an exponent beyond 21 zeros: `1.50`, `1000`, `1E+40`.
    pub(crate) const READABLE: Self = Self { padding: (21, 21), keeps_scale: true };
    /// Drops trailing zeros, as in `1.5`, and uses an exponent only in place of very many zeros.
    pub(crate) const PLAIN: Self =
        Self { padding: (DECIMAL_PADDING, DECIMAL_PADDING), keeps_scale: false };
    /// Java's format, from which the scale can be read back: `1.50`, `1E+3`, `1E-7`.
    pub(crate) const CANONICAL: Self = Self { padding: (0, 5), keeps_scale: true };

    fn write(self, number: Digits<'_>, formatter: &mut Formatter<'_>) -> fmt::Result {
        let is_zero = number.significant.is_empty();
        let (significant, zeros, scale) = match (is_zero, self.keeps_scale) {
            (true, true) => ("0", 0, number.scale.max(0).into()),
            (true, false) => ("0", 0, 0),
            (false, true) => (number.significant, number.zeros, number.scale.into()),
            (false, false) => (number.significant, 0, -number.exponent()),
        };
        if number.negative {
            formatter.write_char('-')?;
        }
        let point = (significant.len() + zeros) as i64 - scale;
        let digits = significant.chars().chain(repeat_zero(zeros as i64));
        if -scale > self.padding.0 as i64 || -point > self.padding.1 as i64 {
            write_with_point(digits, 1, formatter)?;
            return write!(formatter, "E{:+}", point - 1);
        }
        let padded = repeat_zero(1 - point).chain(digits).chain(repeat_zero(-scale));
        write_with_point(padded, point.max(1), formatter)
    }
}

fn repeat_zero(count: i64) -> impl Iterator<Item = char> {
    (0..count).map(|_| '0')
}

fn write_with_point(
    digits: impl Iterator<Item = char>,
    point: i64,
    formatter: &mut Formatter<'_>,
) -> fmt::Result {
    for (position, digit) in (0..).zip(digits) {
        if position == point {
            formatter.write_char('.')?;
        }
        formatter.write_char(digit)?;
    }
    Ok(())
}

impl Decimal<'_> {
    pub(crate) fn written(self, notation: Notation) -> impl Display {
        Notated(self, notation)
    }

    /// Formats like C's `%e`, but with every significant digit: `1.5e+06`.
    pub(crate) fn scientific(self) -> impl Display {
        Scientific(self)
    }
}

struct Scientific<'a>(Decimal<'a>);

impl Display for Scientific<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.0.with_digits(|number| {
            formatter.write_str(if number.negative { "-" } else { "" })?;
            write_with_point(number.significant.chars(), 1, formatter)?;
            write!(formatter, "e{:+03}", number.magnitude() - 1)
        })
    }
}

struct Notated<'a>(Decimal<'a>, Notation);

impl Display for Notated<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.0.with_digits(|digits| self.1.write(digits, formatter))
    }
}

impl Display for Decimal<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.written(Notation::READABLE).fmt(formatter)
    }
}
