//! One ordering of numbers across all their representations.
//!
//! Each representation stands for one exact value, so equality, order, membership and index keys
//! all agree. A double stands for its shortest decimal digits, which makes `0.1` equal to the
//! decimal `0.1`. The exceptions are whole doubles up to 2^64 and powers of two up to 2^126. These
//! stand for their exact value, so `2 ** 70` equals that integer.
//!
//! Most languages compute in doubles. For them a fraction is rounded to a double as it is read, and
//! a whole number never is, since two ids that round alike would compare equal.

use std::cmp::Ordering;

use bumpalo::Bump;

use super::decimal::Decimal;
use super::extension::Extension;
use super::{TypeSet, Value};

/// A double can represent every integer up to this magnitude exactly.
pub(crate) const EXACT_INTEGERS: u64 = 1 << f64::MANTISSA_DIGITS;

/// Compares two numbers by value. Returns `None` if either is NaN or not a number.
#[inline]
pub(crate) fn order(left: Value<'_>, right: Value<'_>) -> Option<Ordering> {
    let widened = |value| match value {
        Value::Extension(Extension::Int(number)) => Value::Integer(number.into()),
        _ => value,
    };
    match (widened(left), widened(right)) {
        (Value::Integer(left), Value::Integer(right)) => Some(left.cmp(&right)),
        (Value::Double(left), Value::Double(right)) => left.partial_cmp(&right),
        (Value::Integer(left), Value::Double(right)) => order_integer(left, right),
        (Value::Double(left), Value::Integer(right)) => {
            order_integer(right, left).map(Ordering::reverse)
        }
        _ if left.value_type() == TypeSet::NUMBER && right.value_type() == TypeSet::NUMBER => {
            order_with_decimal(left, right)
        }
        _ => None,
    }
}

fn order_integer(integer: i64, double: f64) -> Option<Ordering> {
    // Rounding keeps the order, so only a tie needs the exact comparison.
    let rounded = (integer as f64).partial_cmp(&double)?;
    Some(rounded.then_with(|| i128::from(integer).cmp(&(double as i128))))
}

fn order_with_decimal(left: Value<'_>, right: Value<'_>) -> Option<Ordering> {
    match (left, right) {
        (Value::Decimal(left), Value::Double(right)) => left.order_to_double(right),
        (Value::Double(left), Value::Decimal(right)) => {
            right.order_to_double(left).map(Ordering::reverse)
        }
        _ => Some(Decimal::of(left)?.order(Decimal::of(right)?)),
    }
}

/// Converts the integer to a double if its magnitude is at most 2^53, and otherwise keeps it as an
/// integer.
#[inline]
pub(crate) fn double_if_exact(integer: i64) -> Value<'static> {
    match integer.unsigned_abs() <= EXACT_INTEGERS {
        true => Value::Double(integer as f64),
        false => Value::Integer(integer),
    }
}

/// Whether the magnitude is below 2^53, where no two whole numbers round to the same double.
#[inline]
pub(crate) fn is_small(double: f64) -> bool {
    double.abs() < EXACT_INTEGERS as f64
}

/// Converts a decimal to the nearest double, but keeps the decimal if that would overflow or could
/// lose a digit of a whole number.
pub(crate) fn rounded(decimal: Decimal<'_>) -> Value<'_> {
    match decimal.to_double() {
        double if is_small(double) || double.is_finite() && !decimal.is_whole() => {
            Value::Double(double)
        }
        _ => Value::Decimal(decimal),
    }
}

/// Parses a number and rounds it as [`rounded`] does. A number too large for a double becomes
/// infinite, unless it is an integer written out in full.
#[inline]
pub(crate) fn parse_rounded<'a>(text: &str, arena: &'a Bump) -> Option<Value<'a>> {
    let double: f64 = text.parse().ok()?;
    if is_small(double) || double.is_infinite() && text.contains(['.', 'e', 'E']) {
        return Some(Value::Double(double));
    }
    Some(Decimal::parse(text, arena).map_or(Value::Double(double), rounded))
}

/// Reads a number in a policy: an integer if it is written as one and fits, and otherwise as
/// [`parse_rounded`] does. `None` unless it is finite.
#[cfg(any(feature = "spdl", feature = "abac", feature = "peel"))]
pub(crate) fn parse_finite<'a>(text: &str, arena: &'a Bump) -> Option<Value<'a>> {
    let other = || parse_rounded(text, arena).filter(|number| is_finite(*number));
    text.parse().ok().map(Value::Integer).or_else(other)
}

/// False for an infinite double and for NaN, and true for any other value.
#[inline]
pub(crate) fn is_finite(value: Value<'_>) -> bool {
    !matches!(value, Value::Double(double) if !double.is_finite())
}

#[cfg(test)]
mod tests {
    use bigdecimal::BigDecimal;

    use super::*;
    use crate::value::key::Key;

    /// Returns each representation of the number, with the exact value that it stands for.
    fn forms<'a>(text: &str, arena: &'a Bump) -> Vec<(Value<'a>, BigDecimal)> {
        let exact: BigDecimal = text.parse().unwrap();
        let double: f64 = text.parse().unwrap();
        let is_itself = double.fract() == 0.0 && double.abs() <= 2_f64.powi(64)
            || double.abs() == 2_f64.powi(70);
        let digits = if is_itself { format!("{double:.0}") } else { format!("{double:e}") };
        let mut forms = vec![(Value::Decimal(Decimal::parse(text, arena).unwrap()), exact.clone())];
        forms.extend(digits.parse().map(|value| (Value::Double(double), value)));
        forms.extend(text.parse().map(|integer| (Value::Integer(integer), exact.clone())));
        forms.extend(text.parse().map(|integer| (Extension::Int(integer).into(), exact)));
        forms
    }

    fn edges() -> Vec<String> {
        let wholes =
            [0, 1 << 31, 1 << 53, 1 << 63, 1 << 64, 1 << 70, 10_i128.pow(19), 10_i128.pow(23)];
        let wholes = wholes.into_iter().flat_map(|edge| edge - 1..=edge + 1);
        let tails = ["", ".0", ".5", ".00000000000000000001"];
        let others = ["0.1", "0.10000000000000001", "1e23", "1e300", "1e400", "1e-400", "5e-324"];
        let sizes = wholes.flat_map(|whole| tails.map(|tail| format!("{}{tail}", whole.abs())));
        let sizes = sizes.chain(others.map(str::to_owned));
        sizes.flat_map(|size| [format!("-{size}"), size]).collect()
    }

    #[test]
    fn order_and_keys_follow_the_exact_value_in_every_form() {
        let arena = Bump::new();
        let all: Vec<_> = edges().iter().flat_map(|text| forms(text, &arena)).collect();
        for (left, left_exact) in &all {
            for (right, right_exact) in &all {
                let expected = left_exact.cmp(right_exact);
                assert_eq!(order(*left, *right), Some(expected), "{left:?} {right:?}");
                if Key::of(*left).is_some() {
                    let same_key = Key::of(*left) == Key::of(*right);
                    assert_eq!(same_key, expected.is_eq(), "{left:?} {right:?}");
                }
            }
        }
    }

    #[test]
    fn rounding_keeps_every_digit_of_a_whole_number_and_no_fraction() {
        let arena = Bump::new();
        for text in edges().iter().filter(|text| !text.ends_with("e400")) {
            let decimal = Decimal::parse(text, &arena).unwrap();
            let expected = match text.parse::<BigDecimal>().unwrap().is_integer() {
                true => Value::Decimal(decimal),
                false => Value::Double(text.parse().unwrap()),
            };
            for found in [rounded(decimal), parse_rounded(text, &arena).unwrap()] {
                assert_eq!(order(found, expected), Some(Ordering::Equal), "{text}");
            }
        }
    }

    #[test]
    fn infinity_is_past_every_decimal_and_nan_has_no_order() {
        let huge = Value::Decimal(Decimal::parse_small("1e400").unwrap());
        assert_eq!(order(huge, Value::Double(f64::INFINITY)), Some(Ordering::Less));
        assert_eq!(order(Value::Double(f64::NAN), huge), None);
        assert_eq!(order(Value::Integer(2), Value::Double(f64::NAN)), None);
    }
}
