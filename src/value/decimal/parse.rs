//! Reads decimals from text.

use bumpalo::Bump;
use bumpalo::collections::String as ArenaString;

use super::{Decimal, Digits, Large};

/// The parts of a number as it is written.
struct Written<'t> {
    negative: bool,
    whole: &'t str,
    fraction: &'t str,
    scale: i32,
}

impl<'t> Written<'t> {
    fn of(text: &'t str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, rest) = leading_digits(unsigned);
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), leading_digits);
        let exponent: i64 = match rest {
            "" => 0,
            _ => rest.strip_prefix(['e', 'E'])?.parse().ok()?,
        };
        let scale = i32::try_from((fraction.len() as i64).checked_sub(exponent)?).ok()?;
        let written = Self { negative: text.starts_with('-'), whole, fraction, scale };
        (whole.len() + fraction.len() > 0).then_some(written)
    }

    fn small(&self) -> Option<Decimal<'static>> {
        let sign = if self.negative { -1 } else { 1 };
        let mut all = self.whole.bytes().chain(self.fraction.bytes());
        let digits = all.try_fold(0_i64, |digits, digit| {
            digits.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0'))
        })?;
        Some(Decimal::Small { digits, scale: self.scale })
    }
}

fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

impl<'a> Decimal<'a> {
    /// Parses forms such as `-1.50`, `+.5`, `5.` and `1E-3`, keeping the scale. Returns `None` for
    /// any other text, or if the scale does not fit in 32 bits.
    pub(crate) fn parse(text: &str, arena: &'a Bump) -> Option<Self> {
        let written = Written::of(text)?;
        written.small().or_else(|| {
            let mut all = ArenaString::with_capacity_in(text.len(), arena);
            all.push_str(written.whole);
            all.push_str(written.fraction);
            let digits = Digits::new(written.negative, all.into_bump_str(), written.scale);
            Some(Self::Large(arena.alloc(Large { digits, nearest_double: text.parse().ok()? })))
        })
    }

    /// Like [`Self::parse`], but returns `None` unless the digits fit in 64 bits.
    pub(crate) fn parse_small(text: &str) -> Option<Self> {
        Written::of(text)?.small()
    }
}
