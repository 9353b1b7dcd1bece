//! SAPL's runtime: exact arithmetic, selectors and filters, and its function libraries.

mod arithmetic;
mod constructors;
mod filter;
mod select;
#[cfg(test)]
mod testing;
mod text;
mod time;

use serde::{Deserialize, Serialize};

pub(crate) use self::arithmetic::Arithmetic;
pub(crate) use self::constructors::Constructor;
pub(crate) use self::filter::FilterFunction;
pub(crate) use self::select::Selector;
pub(crate) use self::text::TextFunction;
pub(crate) use self::time::{ClockFinder, Field, TimeFunction, Unit};
use super::context::Context;
use super::error::EvalResult;
use super::{Builtin, InlineArithmetic};
use crate::builtins;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Function {
    Arithmetic(Arithmetic),
    Construct(Constructor),
    Select(Selector),
    Filter(FilterFunction),
    Text(TextFunction),
    Time(TimeFunction),
    Clock(ClockFinder),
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
            Self::Construct(function) => function.apply(arguments, context),
            Self::Select(function) => function.apply(arguments, context),
            Self::Filter(function) => function.apply(arguments, context),
            Self::Text(function) => function.apply(arguments, context),
            Self::Time(function) => function.apply(arguments, context),
            Self::Clock(finder) => finder.apply(arguments, context),
        }
    }

    fn is_pure(self) -> bool {
        match self {
            Self::Time(function) => function.is_pure(),
            Self::Clock(_) => false,
            _ => true,
        }
    }

    fn inline_arithmetic(self) -> Option<InlineArithmetic> {
        match self {
            Self::Arithmetic(Arithmetic::Add) => Some(InlineArithmetic::AddIntegers),
            Self::Arithmetic(Arithmetic::Subtract) => Some(InlineArithmetic::SubtractIntegers),
            Self::Arithmetic(Arithmetic::Multiply) => Some(InlineArithmetic::MultiplyIntegers),
            _ => None,
        }
    }

    #[cfg(feature = "streams")]
    fn sample<'a>(
        self,
        arguments: &[Value<'a>],
        since: i128,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, (Value<'a>, Option<i128>)> {
        match self {
            Self::Clock(finder) => finder.sample(arguments, since, context),
            _ => Ok((self.apply(arguments, context)?, None)),
        }
    }
}

impl From<Arithmetic> for builtins::Function {
    fn from(function: Arithmetic) -> Self {
        Self::Sapl(Function::Arithmetic(function))
    }
}

impl From<Constructor> for builtins::Function {
    fn from(function: Constructor) -> Self {
        Self::Sapl(Function::Construct(function))
    }
}

impl From<Selector> for builtins::Function {
    fn from(function: Selector) -> Self {
        Self::Sapl(Function::Select(function))
    }
}

impl From<FilterFunction> for builtins::Function {
    fn from(function: FilterFunction) -> Self {
        Self::Sapl(Function::Filter(function))
    }
}

impl From<ClockFinder> for builtins::Function {
    fn from(function: ClockFinder) -> Self {
        Self::Sapl(Function::Clock(function))
    }
}
