//! SAPL's arithmetic on exact decimals. Any finite number can be an operand.

pub(crate) mod large;
pub(crate) mod small;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::small::Operator;
use crate::builtins::context::Context;
use crate::builtins::decimal::negate_exactly;
use crate::builtins::error::{EvalError, EvalResult};
use crate::builtins::exactly;
use crate::value::decimal::{Decimal, is_exact_whole};
use crate::value::{TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Arithmetic {
    /// Adds two numbers, or joins two strings.
    Add,
    Subtract,
    Multiply,
    /// A non-terminating quotient is rounded to 34 significant digits.
    Divide,
    /// The result has the sign of the left operand.
    Remainder,
    Negate,
    /// Unary plus: returns a number unchanged, and faults on anything else.
    Plus,
}

impl Arithmetic {
    #[inline]
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let operator = match self {
            Self::Add => Operator::Add,
            Self::Subtract => Operator::Subtract,
            Self::Multiply => Operator::Multiply,
            Self::Divide => Operator::Divide,
            Self::Remainder => Operator::Remainder,
            Self::Negate => {
                return match exactly(arguments, context)? {
                    [Value::Integer(integer)] if integer != i64::MIN => {
                        Ok(Value::Integer(-integer))
                    }
                    [number] => negate_exactly(decimal(number, context)?, context),
                };
            }
            Self::Plus => {
                let [number] = exactly(arguments, context)?;
                return decimal(number, context).map(|_| number);
            }
        };
        if let [Value::Integer(left), Value::Integer(right)] = *arguments
            && let Some(result) = operator.on_integers(left, right)
        {
            return Ok(Value::Integer(result));
        }
        in_general(operator, exactly(arguments, context)?, context)
    }
}

fn in_general<'a>(
    operator: Operator,
    operands: [Value<'a>; 2],
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    match (operator, operands) {
        (Operator::Add, [Value::Text(_), number] | [number, Value::Text(_)])
            if number.value_type() == TypeSet::NUMBER =>
        {
            Err(&EvalError::Other(
                "`+` cannot join a string and a number; convert with `standard.numberToString`",
            ))
        }
        (Operator::Add, [Value::Text(left), right]) => {
            let right = context.text(right)?;
            context.join(&[left, right]).map(Value::Text)
        }
        (_, [left, right]) => {
            operator.apply(decimal(left, context)?, decimal(right, context)?, context)
        }
    }
}

pub(super) fn decimal<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Decimal<'a>> {
    // A large whole double compares by its exact value, which its shortest decimal digits may not
    // equal.
    let value = match value {
        Value::Double(double) if is_exact_whole(double) => {
            Value::whole(double as i128, context.arena)
        }
        _ => value,
    };
    Decimal::of(value).ok_or_else(|| match value {
        Value::Double(_) => &EvalError::Other("the number is not finite"),
        _ => context.mismatch(TypeSet::NUMBER, value),
    })
}

/// Rounds a number to the nearest integer.
pub(super) fn rounded<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, i64> {
    match value {
        Value::Integer(integer) => Ok(integer),
        _ => decimal(value, context).map(Decimal::rounded),
    }
}
