//! Exact arithmetic, in 128 bits where that is enough and by [`large`] where it is not.
//!
//! A result has no trailing zeros, and is an integer if it can be one.

use super::large;
use crate::builtins::context::Context;
use crate::builtins::decimal::from_wide;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::Value;
use crate::value::decimal::{Decimal, aligned, widened};

/// How many significant digits of a non-terminating quotient are kept.
pub(super) const QUOTIENT_DIGITS: u32 = 34;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The result has the sign of the left operand.
    Remainder,
}

impl Operator {
    /// Applies the operator to two integers. Returns `None` unless the exact result is an integer
    /// that fits.
    #[inline]
    pub(crate) fn on_integers(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right).filter(|quotient| quotient * right == left),
            Self::Remainder => left.checked_rem(right),
        }
    }

    pub(crate) fn apply<'a>(
        self,
        left: Decimal<'a>,
        right: Decimal<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        if matches!(self, Self::Divide | Self::Remainder) && right.sign().is_eq() {
            return Err(&EvalError::Other("division by zero"));
        }
        let result = match self.on_small(left, right) {
            Some((digits, scale)) => from_wide(digits, scale, context)?,
            None => large::apply(self, left, right, context)?,
        };
        Ok(result.to_integer().map_or(Value::Decimal(result), Value::Integer))
    }

    /// Returns the digits and the scale of the result, if every intermediate value fits in 128
    /// bits.
    fn on_small(self, left: Decimal<'_>, right: Decimal<'_>) -> Option<(i128, i64)> {
        let on_aligned = |operation: fn(i128, i128) -> Option<i128>| {
            let (left, right, scale) = aligned(left, right)?;
            Some((operation(left, right)?, scale))
        };
        let ((left, left_scale), (right, right_scale)) = (widened(left)?, widened(right)?);
        match self {
            Self::Add => on_aligned(i128::checked_add),
            Self::Subtract => on_aligned(i128::checked_sub),
            Self::Remainder => on_aligned(i128::checked_rem),
            Self::Multiply => Some((left * right, left_scale + right_scale)),
            Self::Divide => {
                let (digits, decimals) = quotient(left.abs(), right.abs())?;
                Some((digits * left.signum() * right.signum(), left_scale - right_scale + decimals))
            }
        }
    }
}

/// Long division of 64-bit magnitudes. Returns the digits and how many of them follow the point, or
/// `None` for a quotient that terminates, but only after more than `QUOTIENT_DIGITS` digits.
fn quotient(dividend: i128, divisor: i128) -> Option<(i128, i64)> {
    const FULL: i128 = 10_i128.pow(QUOTIENT_DIGITS - 1);
    let (mut digits, mut rest, mut decimals) = (dividend / divisor, dividend % divisor, 0);
    while rest != 0 && digits < FULL {
        let digit = rest * 10 / divisor;
        (digits, rest, decimals) = (digits * 10 + digit, rest * 10 - digit * divisor, decimals + 1);
    }
    if rest == 0 {
        return Some((digits, decimals));
    }
    // A quotient terminates exactly when all factors of its divisor other than 2 and 5 cancel.
    let mut other_factors = divisor >> divisor.trailing_zeros();
    while other_factors % 5 == 0 {
        other_factors /= 5;
    }
    // A non-terminating quotient is never halfway between two roundings.
    (dividend % other_factors != 0).then(|| (digits + i128::from(rest * 2 > divisor), decimals))
}
