//! Numbers as the JMESPath and JSON Schema libraries hold them: in 64 bits.
//!
//! A larger whole number is converted to the nearest double. Where its lost digits could change the
//! result, the query ends with [`TOO_LONG`] rather than guess.

use bumpalo::Bump;
use serde_json::Number;

use crate::builtins::error::{EvalError, Fault};
use crate::value::Value;
use crate::value::number::parse_finite;

pub(super) const TOO_LONG: Fault<'static> =
    &EvalError::Limit("whole numbers, which have 64 bits in JMESPath and JSON Schema");

/// Converts a number. Returns `None` for any other value, and for a number beyond the range of a
/// double.
pub(super) fn of(value: Value<'_>) -> Option<Number> {
    match value {
        Value::Double(double) => Number::from_f64(double),
        _ => (value.as_integer().map(Number::from))
            .or_else(|| value.as_unsigned().map(Number::from))
            .or_else(|| Number::from_f64(value.as_double()?)),
    }
}

pub(super) fn parse(text: &str) -> Option<Number> {
    of(parse_finite(text, &Bump::new())?)
}

/// Whether the number is a double that may have been rounded from a whole number too large for 64
/// bits.
pub(super) fn may_be_rounded(number: &Number) -> bool {
    let is_outside = |double| double >= u64::MAX as f64 || double <= i64::MIN as f64;
    number.is_f64() && number.as_f64().is_some_and(is_outside)
}
