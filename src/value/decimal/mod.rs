//! Exact decimal numbers: an integer of any size, divided by a power of ten.
//!
//! Reading, comparing and printing take time linear in the digits, whatever the exponent, and never
//! touch the heap.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

mod notation;
mod parse;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use bumpalo::Bump;

#[cfg(any(feature = "sapl", feature = "peel"))]
pub(crate) use self::notation::Notation;
use super::Value;
use super::extension::Extension;
use crate::base::short_text::ShortText;

/// An exact decimal. `==` distinguishes `1.5` from `1.50`, while [`Decimal::order`] compares by
/// value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Decimal<'a> {
    /// `digits` divided by ten to the power of `scale`.
    Small { digits: i64, scale: i32 },
    /// Used only when the digits do not fit in `Small`.
    Large(&'a Large<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Large<'a> {
    pub(crate) digits: Digits<'a>,
    /// Cached, because computing it takes a pass over the digits.
    pub(crate) nearest_double: f64,
}

impl PartialEq for Large<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.digits == other.digits
    }
}

impl Eq for Large<'_> {}

impl Hash for Large<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digits.hash(hasher);
    }
}

/// A small or large decimal as a string of digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Digits<'a> {
    pub(crate) negative: bool,
    /// The digits without leading or trailing zeros. Empty for the number zero.
    pub(crate) significant: &'a str,
    /// The number of zeros after the significant digits.
    zeros: usize,
    scale: i32,
}

impl<'a> Digits<'a> {
    fn new(negative: bool, all: &'a str, scale: i32) -> Self {
        let all = all.trim_start_matches('0');
        let significant = all.trim_end_matches('0');
        let negative = negative && !all.is_empty();
        Self { negative, significant, zeros: all.len() - significant.len(), scale }
    }

    /// Returns the power of ten of the last significant digit.
    pub(crate) fn exponent(self) -> i64 {
        self.zeros as i64 - i64::from(self.scale)
    }

    /// Returns the number of digits before the point. A negative result counts the zeros right
    /// after the point.
    pub(crate) fn magnitude(self) -> i64 {
        self.significant.len() as i64 + self.exponent()
    }

    fn signum(self) -> i8 {
        if self.negative { -1 } else { i8::from(!self.significant.is_empty()) }
    }

    fn order(self, other: Digits<'_>) -> Ordering {
        let sizes = || {
            let magnitudes = self.magnitude().cmp(&other.magnitude());
            magnitudes.then_with(|| self.significant.cmp(other.significant))
        };
        match (self.signum(), other.signum()) {
            (1, 1) => sizes(),
            (-1, -1) => sizes().reverse(),
            (left, right) => left.cmp(&right),
        }
    }

    /// Returns the digit whose weight is ten to the power of `power`.
    fn digit(self, power: i64) -> u8 {
        let position = usize::try_from(self.magnitude() - 1 - power).ok();
        position.and_then(|at| self.significant.as_bytes().get(at)).map_or(0, |digit| digit - b'0')
    }

    /// Truncates toward zero. Returns `None` if the result does not fit in `T`.
    fn whole<T: TryFrom<i128>>(self) -> Option<T> {
        let length = if self.significant.is_empty() { 0 } else { self.magnitude() };
        let whole = (0..length).rev().try_fold(0_i128, |whole, power| {
            whole.checked_mul(10)?.checked_add(i128::from(self.signum() * self.digit(power) as i8))
        });
        whole?.try_into().ok()
    }
}

/// Whether a double [stands for](crate::value::number) its exact binary value, rather than for its
/// shortest decimal digits.
pub(crate) fn is_exact_whole(double: f64) -> bool {
    let is_power_of_two = double.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    let most = if is_power_of_two { (1_i128 << 126) as f64 } else { u64::MAX as f64 };
    double.fract() == 0.0 && double.abs() <= most
}

impl Decimal<'_> {
    /// Returns an upper bound on the length of the `Display` output, in bytes.
    pub(crate) fn longest_text(self) -> usize {
        /// Room for 64 bits of digits, a sign, a point, and padding or an exponent.
        const SMALL: usize = 44;
        match self {
            Self::Small { .. } => SMALL,
            Self::Large(large) => large.digits.significant.len() + large.digits.zeros + SMALL,
        }
    }
}

impl From<i64> for Decimal<'_> {
    fn from(digits: i64) -> Self {
        Self::Small { digits, scale: 0 }
    }
}

impl<'a> Decimal<'a> {
    /// Converts any finite number. A double is converted through its shortest digits, which above
    /// 2^53 may differ from its exact value.
    #[inline]
    pub(crate) fn of(value: Value<'a>) -> Option<Self> {
        match value {
            Value::Integer(integer) => Some(integer.into()),
            Value::Extension(Extension::Int(integer)) => Some(i64::from(integer).into()),
            Value::Decimal(decimal) => Some(decimal),
            Value::Double(double) => {
                Self::parse_small(ShortText::of(format_args!("{double:e}")).as_str())
            }
            _ => None,
        }
    }

    pub(crate) fn with_digits<T>(self, use_digits: impl FnOnce(Digits<'_>) -> T) -> T {
        match self {
            Self::Small { digits, scale } => {
                let text = ShortText::of(digits.unsigned_abs());
                use_digits(Digits::new(digits < 0, text.as_str(), scale))
            }
            Self::Large(large) => use_digits(large.digits),
        }
    }

    /// Text that parses to the same digits and the same scale.
    pub(crate) fn exact_text(self) -> String {
        self.with_digits(|Digits { negative, significant, zeros, scale }| {
            let sign = if negative { "-" } else { "" };
            format!("{sign}0{significant}{}e{}", "0".repeat(zeros), -i64::from(scale))
        })
    }

    /// Returns the digits that a large decimal stores out of line, or `""` for a small one. Code
    /// that scans them should charge fuel for it.
    pub(crate) fn stored_digits(self) -> &'a str {
        match self {
            Self::Small { .. } => "",
            Self::Large(large) => large.digits.significant,
        }
    }

    pub(crate) fn order(self, other: Decimal<'_>) -> Ordering {
        match aligned(self, other) {
            Some((left, right, _)) => left.cmp(&right),
            None => self.with_digits(|left| other.with_digits(|right| left.order(right))),
        }
    }

    /// Compares with the value that a double [stands for](crate::value::number). Returns `None` for
    /// NaN.
    pub(crate) fn order_to_double(self, double: f64) -> Option<Ordering> {
        // Rounding keeps the order, so only a tie needs the exact comparison.
        Some(match self.to_double().partial_cmp(&double)? {
            Ordering::Equal if double.is_infinite() => 0_f64.total_cmp(&double),
            Ordering::Equal if is_exact_whole(double) => {
                let text = ShortText::of((double as i128).unsigned_abs());
                self.with_digits(|own| own.order(Digits::new(double < 0.0, text.as_str(), 0)))
            }
            Ordering::Equal => self.order(Decimal::of(Value::Double(double))?),
            unequal => unequal,
        })
    }

    /// Whether the number has no fractional part.
    pub(crate) fn is_whole(self) -> bool {
        self.with_digits(|digits| digits.significant.is_empty() || digits.exponent() >= 0)
    }

    /// Returns the number of digits written after the point. It is negative for `1e3`.
    pub(crate) fn scale(self) -> i32 {
        match self {
            Self::Small { scale, .. } => scale,
            Self::Large(large) => large.digits.scale,
        }
    }

    /// Compares the number with zero.
    pub(crate) fn sign(self) -> Ordering {
        match self {
            Self::Small { digits, .. } => digits.cmp(&0),
            Self::Large(large) => large.digits.signum().cmp(&0),
        }
    }

    /// Returns the nearest double, or an infinity if the number is out of range.
    pub(crate) fn to_double(self) -> f64 {
        match self {
            // Both sides are exact as doubles, so the division rounds once.
            Self::Small { digits, scale: scale @ 0..=18 } if digits.unsigned_abs() < 1 << 53 => {
                digits as f64 / 10_i64.pow(scale.unsigned_abs()) as f64
            }
            Self::Small { digits, scale } => {
                let text = ShortText::of(format_args!("{digits}e{}", -i64::from(scale)));
                text.as_str().parse().unwrap_or(f64::NAN)
            }
            Self::Large(large) => large.nearest_double,
        }
    }

    /// The same number as an integer, if it has no fraction and fits.
    pub(crate) fn to_integer(self) -> Option<i64> {
        match self {
            Self::Small { digits: 0, .. } => Some(0),
            Self::Small { digits, scale } => {
                let power = 10_i64.checked_pow(scale.unsigned_abs())?;
                match scale {
                    ..=0 => digits.checked_mul(power),
                    _ => (digits % power == 0).then(|| digits / power),
                }
            }
            Self::Large(large) => large.digits.whole().filter(|_| large.digits.exponent() >= 0),
        }
    }

    /// The same number as an unsigned integer, if it has no fraction and fits.
    pub(crate) fn to_unsigned(self) -> Option<u64> {
        self.with_digits(|digits| digits.whole()).filter(|_| self.is_whole())
    }

    /// Truncates toward zero. Returns `None` if the result does not fit.
    pub(crate) fn truncated(self) -> Option<i64> {
        self.with_digits(|digits| digits.whole())
    }

    /// Rounds to the nearest integer, with ties away from zero, saturating on overflow.
    pub(crate) fn rounded(self) -> i64 {
        self.with_digits(|digits| {
            let carry = if digits.digit(-1) >= 5 { digits.signum() } else { 0 };
            let limit = if digits.negative { i64::MIN } else { i64::MAX };
            digits.whole().map_or(limit, |whole: i64| whole.saturating_add(carry.into()))
        })
    }

    pub(crate) fn copy_into<'b>(self, arena: &'b Bump) -> Decimal<'b> {
        match self {
            Self::Small { digits, scale } => Decimal::Small { digits, scale },
            Self::Large(&Large { digits, nearest_double }) => {
                let digits = Digits { significant: arena.alloc_str(digits.significant), ..digits };
                Decimal::Large(arena.alloc(Large { digits, nearest_double }))
            }
        }
    }
}

/// Rounds to the nearest integer, with ties away from zero, saturating on overflow. Returns `None`
/// if the value is not a finite number.
#[inline]
pub(crate) fn round_to_integer(value: Value<'_>) -> Option<i64> {
    match value {
        Value::Integer(integer) => Some(integer),
        _ => Decimal::of(value).map(Decimal::rounded),
    }
}

pub(crate) fn widened(decimal: Decimal<'_>) -> Option<(i128, i64)> {
    match decimal {
        Decimal::Small { digits, scale } => Some((digits.into(), scale.into())),
        Decimal::Large(_) => None,
    }
}

/// Rescales two small decimals to a common scale, and returns the digits of each and that scale.
#[inline]
pub(crate) fn aligned(left: Decimal<'_>, right: Decimal<'_>) -> Option<(i128, i128, i64)> {
    let ((left, left_scale), (right, right_scale)) = (widened(left)?, widened(right)?);
    let scale = left_scale.max(right_scale);
    let power = |from: i64| 10_i64.checked_pow(u32::try_from(scale - from).ok()?).map(i128::from);
    Some((left * power(left_scale)?, right * power(right_scale)?, scale))
}
