//! SPDL's runtime: arithmetic in doubles, the calendar attributes, and arrays.

mod arithmetic;
mod array;
mod calendar;

use serde::{Deserialize, Serialize};

pub(crate) use self::arithmetic::Arithmetic;
pub(crate) use self::array::ArrayFunction;
pub(crate) use self::calendar::CalendarFunction;
use super::context::Context;
use super::error::EvalResult;
use super::{Builtin, InlineArithmetic, Plain};
use crate::builtins;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Function {
    Arithmetic(Arithmetic),
    Array(ArrayFunction),
    Calendar(CalendarFunction),
}

impl Builtin for Function {
    #[inline]
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match self {
            Self::Arithmetic(function) => function.apply(arguments, context),
            Self::Array(function) => function.apply(arguments, context),
            Self::Calendar(function) => function.apply(arguments, context),
        }
    }

    fn is_pure(self) -> bool {
        !matches!(self, Self::Calendar(_))
    }

    fn is_identity_on(self, _: Plain) -> bool {
        self == Self::Arithmetic(Arithmetic::Normalize)
    }

    fn inline_arithmetic(self) -> Option<InlineArithmetic> {
        match self {
            Self::Arithmetic(Arithmetic::AddOrJoin) => Some(InlineArithmetic::AddDoubles),
            Self::Arithmetic(Arithmetic::Subtract) => Some(InlineArithmetic::SubtractDoubles),
            Self::Arithmetic(Arithmetic::Multiply) => Some(InlineArithmetic::MultiplyDoubles),
            _ => None,
        }
    }
}

impl From<Arithmetic> for builtins::Function {
    fn from(function: Arithmetic) -> Self {
        Self::Spdl(Function::Arithmetic(function))
    }
}

impl From<ArrayFunction> for builtins::Function {
    fn from(function: ArrayFunction) -> Self {
        Self::Spdl(Function::Array(function))
    }
}

impl From<CalendarFunction> for builtins::Function {
    fn from(function: CalendarFunction) -> Self {
        Self::Spdl(Function::Calendar(function))
    }
}
