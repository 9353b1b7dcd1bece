//! The operations on exact decimals that take fuel or memory, and that several languages need.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use super::context::Context;
use super::error::{EvalError, EvalResult, Fault};
use crate::base::short_text::ShortText;
use crate::value::Value;
use crate::value::decimal::{Decimal, Large};

pub(super) const OUT_OF_RANGE: Fault<'static> = &EvalError::Limit("the exponent of a number");

pub(crate) fn from_wide<'a>(
    mut digits: i128,
    mut scale: i64,
    context: &mut Context<'a>,
) -> EvalResult<'a, Decimal<'a>> {
    if digits == 0 {
        return Ok(0.into());
    }
    while digits % 10 == 0 {
        (digits, scale) = (digits / 10, scale - 1);
    }
    if let (Ok(digits), Ok(scale)) = (digits.try_into(), scale.try_into()) {
        return Ok(Decimal::Small { digits, scale });
    }
    let text = ShortText::of(format_args!("{digits}e{}", -scale));
    Decimal::parse_within(text.as_str(), context)?.ok_or(OUT_OF_RANGE)
}

/// Keeps every digit. The one integer that has no positive counterpart is an integer again.
pub(super) fn negate_exactly<'a>(
    number: Decimal<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    Ok(match number.negated(context)? {
        negated if negated.to_integer() == Some(i64::MIN) => Value::Integer(i64::MIN),
        negated => Value::Decimal(negated),
    })
}

impl<'a> Decimal<'a> {
    /// Like [`Self::parse`], but charges fuel and memory to the decision.
    pub(crate) fn parse_within(
        text: &str,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Option<Self>> {
        context.charge_for_text(text)?;
        if let Some(small) = Self::parse_small(text) {
            return Ok(Some(small));
        }
        context.reserve::<u8>(text.len() + size_of::<Large<'a>>())?;
        Ok(Self::parse(text, context.arena))
    }

    /// Returns the negated number, with the same scale.
    pub(crate) fn negated(self, context: &mut Context<'a>) -> EvalResult<'a, Self> {
        match self {
            Self::Small { digits, scale } if digits != i64::MIN => {
                Ok(Self::Small { digits: -digits, scale })
            }
            Self::Small { digits, scale } => from_wide(-i128::from(digits), scale.into(), context),
            Self::Large(&(mut large)) => {
                large.digits.negative ^= true;
                large.nearest_double = -large.nearest_double;
                context.reserve::<Large<'a>>(1)?;
                Ok(Self::Large(context.arena.alloc(large)))
            }
        }
    }
}
