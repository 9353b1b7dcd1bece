//! Arithmetic on IEEE doubles. Dividing by zero gives infinity or NaN, not a fault.
//!
//! Operations that only select, negate or format a number keep every digit of a whole number.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::decimal::negate_exactly;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::builtins::rounding::round_fractions;
use crate::value::decimal::Decimal;
use crate::value::number::{self, double_if_exact};
use crate::value::{TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Arithmetic {
    /// Adds two numbers, or joins two scalars if either is a string.
    AddOrJoin,
    Subtract,
    Multiply,
    Divide,
    /// The result has the sign of the left operand.
    Remainder,
    Power,
    Negate,
    /// Rounds each fraction in a value to a double, at any depth. Also makes a double of an integer
    /// that one holds, and undefined of null.
    Normalize,
    /// The bitwise operators and the shifts truncate their operands to 64-bit integers.
    BitNot,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    /// The functions from here on take their arguments as one array.
    SquareRoot,
    Maximum,
    Minimum,
    Sum,
    Average,
}

impl Arithmetic {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let mut binary = |operation: fn(f64, f64) -> f64| {
            let [left, right] = exactly(arguments, context)?;
            Ok(operation(context.double(left)?, context.double(right)?))
        };
        let number = match self {
            Self::AddOrJoin => return add_or_join(exactly(arguments, context)?, context),
            Self::Normalize => {
                return exactly(arguments, context).and_then(|[value]| normalize(value, context));
            }
            Self::Negate => return negate(exactly(arguments, context)?, context),
            Self::Maximum => return extreme(arguments, Ordering::Greater, context),
            Self::Minimum => return extreme(arguments, Ordering::Less, context),
            Self::Subtract => binary(|left, right| left - right),
            Self::Multiply => binary(|left, right| left * right),
            Self::Divide => binary(|left, right| left / right),
            Self::Remainder => binary(|left, right| left % right),
            Self::Power => binary(f64::powf),
            Self::BitAnd => binary(|left, right| (left as i64 & right as i64) as f64),
            Self::BitOr => binary(|left, right| (left as i64 | right as i64) as f64),
            Self::BitXor => binary(|left, right| (left as i64 ^ right as i64) as f64),
            Self::ShiftLeft => binary(shift_left),
            Self::ShiftRight => binary(shift_right),
            Self::BitNot => only_number(arguments, context).map(|number| !(number as i64) as f64),
            Self::SquareRoot | Self::Sum | Self::Average => {
                let [list] = exactly(arguments, context)?;
                self.aggregate(context.array(list)?, context)
            }
        };
        number.map(Value::Double)
    }

    fn aggregate<'a>(self, items: &[Value<'a>], context: &mut Context<'a>) -> EvalResult<'a, f64> {
        context.charge_fuel(items.len())?;
        if self == Self::SquareRoot {
            return only_number(items, context).map(f64::sqrt);
        }
        let sum = items.iter().try_fold(0.0, |sum, item| Ok(sum + context.double(*item)?))?;
        Ok(if self == Self::Average { sum / items.len().max(1) as f64 } else { sum })
    }
}

/// Returns the greatest or the least number of an array, as `wanted` says, or NaN if the array
/// contains NaN.
fn extreme<'a>(
    arguments: &[Value<'a>],
    wanted: Ordering,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let [list] = exactly(arguments, context)?;
    let items = context.array(list)?;
    context.charge_fuel(items.len())?;
    let mut best = None;
    for &item in items {
        let is_nan = context.double(item)?.is_nan();
        let item = as_number(item);
        if is_nan || best.is_none_or(|best| number::order(item, best) == Some(wanted)) {
            best = Some(item);
        }
    }
    best.ok_or_else(|| context.fail("expected at least one number"))
}

/// Converts a number to SPDL's representation. A value that is both a string and a time becomes its
/// seconds.
fn as_number(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Integer(integer) => double_if_exact(integer),
        Value::Decimal(decimal) => number::rounded(decimal),
        _ => value.as_double().map_or(value, Value::Double),
    }
}

fn negate<'a>([value]: [Value<'a>; 1], context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    match as_number(value) {
        Value::Integer(whole) if whole != i64::MIN => Ok(Value::Integer(-whole)),
        Value::Integer(whole) => negate_exactly(whole.into(), context),
        Value::Decimal(whole) => negate_exactly(whole, context),
        _ => Ok(Value::Double(-context.double(value)?)),
    }
}

fn normalize<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    match value {
        Value::Null => Ok(Value::Undefined),
        Value::Array(_) | Value::Object(_) => round_fractions(value, context),
        _ => Ok(as_number(value)),
    }
}

fn only_number<'a>(arguments: &[Value<'a>], context: &mut Context<'a>) -> EvalResult<'a, f64> {
    let [value] = exactly(arguments, context)?;
    context.double(value)
}

/// Converts a shift count. A negative count shifts out every bit, as a count of 64 or more does.
fn shift_count(count: f64) -> u32 {
    u32::try_from(count as i64).unwrap_or(u32::MAX)
}

fn shift_left(number: f64, count: f64) -> f64 {
    if number < 0.0 {
        (number as i64).unbounded_shl(shift_count(count)) as f64
    } else {
        (number as u64).unbounded_shl(shift_count(count)) as f64
    }
}

fn shift_right(number: f64, count: f64) -> f64 {
    if number < 0.0 {
        (number as i64).unbounded_shr(shift_count(count)) as f64
    } else {
        (number as u64).unbounded_shr(shift_count(count)) as f64
    }
}

fn add_or_join<'a>(
    [left, right]: [Value<'a>; 2],
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    if left.value_type() != TypeSet::TEXT && right.value_type() != TypeSet::TEXT {
        return Ok(Value::Double(context.double(left)? + context.double(right)?));
    }
    let parts = [to_text(left, context)?, to_text(right, context)?];
    context.join(&parts).map(Value::Text)
}

fn to_text<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    match (value.as_text(), as_number(value)) {
        (Some(text), _) => Ok(text),
        (_, Value::Double(number)) => context.format(General(number)),
        (_, Value::Integer(whole)) => context.format(Decimal::from(whole).scientific()),
        (_, Value::Decimal(whole)) => context.format(whole.scientific()),
        (_, Value::Bool(truth)) => Ok(if truth { "true" } else { "false" }),
        _ => Err(context.mismatch(TypeSet::TEXT.or(TypeSet::NUMBER).or(TypeSet::BOOL), value)),
    }
}

/// A number as C's `%g` lays it out, with the shortest digits that read back as the same number.
struct General(f64);

impl fmt::Display for General {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(number) = *self;
        if number.is_infinite() {
            return formatter.write_str(if number > 0.0 { "+Inf" } else { "-Inf" });
        }
        if number == 0.0 || number.is_nan() || (1e-4..1e6).contains(&number.abs()) {
            return write!(formatter, "{number}");
        }
        let mut buffer = smallvec::SmallVec::<[u8; 32]>::new();
        std::io::Write::write_fmt(&mut buffer, format_args!("{number:e}"))
            .map_err(|_| fmt::Error)?;
        let parts = str::from_utf8(&buffer).ok().and_then(|text| text.split_once('e'));
        let (digits, exponent) = parts.ok_or(fmt::Error)?;
        write!(formatter, "{digits}e{:+03}", exponent.parse::<i32>().map_err(|_| fmt::Error)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_take_an_exponent_from_a_million_up_and_below_a_ten_thousandth() {
        let numbers = [999_999.5, 1.5e6, 1e-4, -1.25e-5, 1e100, f64::NEG_INFINITY, f64::NAN];
        let texts = ["999999.5", "1.5e+06", "0.0001", "-1.25e-05", "1e+100", "-Inf", "NaN"];
        assert_eq!(numbers.map(|number| General(number).to_string()), texts);
    }

    #[test]
    fn shifts_keep_the_sign_and_never_wrap_their_count() {
        assert_eq!(shift_left(1.0, 63.0), 2_f64.powi(63));
        assert_eq!(shift_right(-8.0, 1.0), -4.0);
        assert_eq!([shift_left(1.0, 64.0), shift_left(1.0, -1.0)], [0.0, 0.0]);
    }
}
