//! Decimal arithmetic on the heap, for numbers that do not fit in 128 bits.
//!
//! `bigdecimal` pads operands to a common scale however far apart they are, so every length is
//! checked before it is called.

use std::num::NonZeroU64;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, Zero};

use super::small::{Operator, QUOTIENT_DIGITS};
use crate::builtins::context::Context;
use crate::builtins::decimal::OUT_OF_RANGE;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::decimal::Decimal;

pub(super) fn apply<'a>(
    operator: Operator,
    left: Decimal<'a>,
    right: Decimal<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Decimal<'a>> {
    let (first, second) = (Operand::new(left, context)?, Operand::new(right, context)?);
    match operator {
        Operator::Add | Operator::Subtract if second.digits.is_zero() => return Ok(left),
        Operator::Add if first.digits.is_zero() => return Ok(right),
        Operator::Subtract if first.digits.is_zero() => return right.negated(context),
        Operator::Remainder if first.digits.is_zero() || first.magnitude < second.magnitude => {
            return Ok(left);
        }
        Operator::Add | Operator::Subtract | Operator::Remainder => {
            let lowest = first.exponent.min(second.exponent);
            pay_for(first.magnitude.max(second.magnitude) - lowest, context)?;
        }
        Operator::Multiply | Operator::Divide => {}
    }
    let result = match operator {
        Operator::Add => first.number() + second.number(),
        Operator::Subtract => first.number() - second.number(),
        Operator::Remainder => first.number() % second.number(),
        Operator::Multiply => {
            BigDecimal::new(first.digits * second.digits, -(first.exponent + second.exponent))
        }
        Operator::Divide => divide(first, second),
    };
    let result = result.normalized();
    pay_for(result.digits().cast_signed(), context)?;
    let (digits, scale) = result.into_bigint_and_exponent();
    Decimal::parse_within(&format!("{digits}e{}", -scale), context)?.ok_or(OUT_OF_RANGE)
}

struct Operand {
    digits: BigInt,
    exponent: i64,
    magnitude: i64,
}

impl Operand {
    fn new<'a>(decimal: Decimal<'_>, context: &mut Context<'a>) -> EvalResult<'a, Self> {
        decimal.with_digits(|number| {
            pay_for(number.significant.len() as i64, context)?;
            let size: BigInt = number.significant.parse().unwrap_or_default();
            let digits = if number.negative { -size } else { size };
            Ok(Self { digits, exponent: number.exponent(), magnitude: number.magnitude() })
        })
    }

    fn number(self) -> BigDecimal {
        BigDecimal::new(self.digits, -self.exponent)
    }
}

/// Checks the length of a number, and charges for work that is quadratic in it.
fn pay_for<'a>(digits: i64, context: &mut Context<'a>) -> EvalResult<'a, ()> {
    const STEPS_PER_NUMBER: usize = 100;
    match usize::try_from(digits) {
        Ok(digits) if digits <= context.limits.decimal_digits => {
            context.charge_fuel(STEPS_PER_NUMBER + digits.saturating_mul(digits) / 50)
        }
        _ => Err(&EvalError::Limit("the digits of a number")),
    }
}

fn divide(dividend: Operand, divisor: Operand) -> BigDecimal {
    // A terminating quotient has at most as many decimal places as the divisor has bits.
    let decimals = divisor.digits.bits() as u32 + QUOTIENT_DIGITS + 1;
    let scaled = dividend.digits * BigInt::from(10).pow(decimals);
    let scale = i64::from(decimals) - dividend.exponent + divisor.exponent;
    let quotient = BigDecimal::new(&scaled / &divisor.digits, scale);
    match NonZeroU64::new(QUOTIENT_DIGITS.into()) {
        // Digits were cut off, so an apparent tie is really more than half, and rounds up.
        Some(kept) if !(scaled % divisor.digits).is_zero() => {
            quotient.with_precision_round(kept, RoundingMode::HalfUp)
        }
        _ => quotient,
    }
}
