//! The functions that belong to no one language.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::error::EvalResult;
use super::rounding::round_fractions;
use super::{Builtin, Function, Plain, exactly, select};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Common {
    /// This and the next two take booleans only, and unlike the jumps they look at every one.
    And,
    Or,
    Xor,
    /// An array of all arguments, the undefined ones too.
    Arguments,
    /// Its last argument.
    Last,
    /// Takes a value and a key. An object's member; of an array, an array of its items' members;
    /// otherwise undefined.
    Member,
    /// Takes an array and an index. Faults on anything else, and out of range.
    Item,
    /// Rounds each fraction in a value to a double, at any depth. Whole numbers keep every digit.
    RoundFractions,
}

impl Builtin for Common {
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let mut fold = |start: bool, join: fn(bool, bool) -> bool| {
            arguments
                .iter()
                .try_fold(start, |sum, it| Ok(join(sum, context.bool(*it)?)))
                .map(Value::Bool)
        };
        match self {
            Self::And => fold(true, |left, right| left & right),
            Self::Or => fold(false, |left, right| left | right),
            Self::Xor => fold(false, |left, right| left ^ right),
            Self::Arguments => context.collect(arguments.iter().copied()).map(Value::Array),
            Self::Last => Ok(arguments.last().copied().unwrap_or_default()),
            Self::Member => {
                let [value, key] = exactly(arguments, context)?;
                select::member(value, context.text(key)?, context)
            }
            Self::Item => {
                let [array, index] = exactly(arguments, context)?;
                select::item(context.array(array)?, index, true, context)
            }
            Self::RoundFractions => {
                let [value] = exactly(arguments, context)?;
                round_fractions(value, context)
            }
        }
    }

    fn is_pure(self) -> bool {
        true
    }

    #[inline]
    fn keeps(self, argument: &Value<'_>) -> bool {
        self == Self::RoundFractions
            && !matches!(argument, Value::Decimal(_) | Value::Array(_) | Value::Object(_))
    }

    fn is_identity_on(self, _: Plain) -> bool {
        self == Self::RoundFractions
    }
}

impl From<Common> for Function {
    fn from(function: Common) -> Self {
        Self::Common(function)
    }
}
