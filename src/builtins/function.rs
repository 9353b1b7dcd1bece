//! The functions that bytecode can call, and the questions that the optimiser may ask of them.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::error::EvalResult;
use super::{Common, InlineArithmetic, abac, peel, sapl, spdl};
use crate::value::{TypeSet, Value};

/// A language whose feature is off keeps its variant, with no values. So every build saves the same
/// variant numbers, and reads the bytecode of a build with more languages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
// A tag of its own is quicker to test than one that is packed into the largest variant.
#[repr(u8)]
pub(crate) enum Function {
    Common(Common),
    Spdl(spdl::Function),
    Abac(abac::Function),
    Sapl(sapl::Function),
    Peel(peel::Function),
}

/// The functions of one language. Only [`Self::apply`] and [`Self::is_pure`] are required: the other
/// methods have defaults that promise nothing.
pub(crate) trait Builtin: Copy {
    /// Calls the function. A wrong number of arguments is a fault, as a wrong type is.
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>>;

    /// Whether the result depends on the arguments alone, so that the compiler may fold a call.
    fn is_pure(self) -> bool;

    /// Whether a cheap check shows that the function returns its only argument unchanged.
    #[inline]
    fn keeps(self, _argument: &Value<'_>) -> bool {
        false
    }

    /// Whether, for every argument of this class, the result is equal to it and of the same type.
    fn is_identity_on(self, _argument: Plain) -> bool {
        false
    }

    /// Returns the arithmetic that can stand in for a call with two arguments, if there is any.
    fn inline_arithmetic(self) -> Option<InlineArithmetic> {
        None
    }

    /// For a finder that has been subscribed to from `since`: its value now, and the first time at
    /// which that may differ. Both times are in nanoseconds since the epoch.
    #[cfg(feature = "streams")]
    fn sample<'a>(
        self,
        arguments: &[Value<'a>],
        _since: i128,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, (Value<'a>, Option<i128>)> {
        Ok((self.apply(arguments, context)?, None))
    }
}

/// Passes a method call on to the enum inside a [`Function`].
macro_rules! delegate {
    ($function:ident . $($call:tt)*) => {
        match $function {
            Function::Common(function) => function.$($call)*,
            Function::Spdl(function) => function.$($call)*,
            Function::Abac(function) => function.$($call)*,
            Function::Sapl(function) => function.$($call)*,
            Function::Peel(function) => function.$($call)*,
        }
    };
}

impl Builtin for Function {
    fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        delegate!(self.apply(arguments, context))
    }

    fn is_pure(self) -> bool {
        delegate!(self.is_pure())
    }

    #[inline]
    fn keeps(self, argument: &Value<'_>) -> bool {
        delegate!(self.keeps(argument))
    }

    fn is_identity_on(self, argument: Plain) -> bool {
        delegate!(self.is_identity_on(argument))
    }

    fn inline_arithmetic(self) -> Option<InlineArithmetic> {
        delegate!(self.inline_arithmetic())
    }

    #[cfg(feature = "streams")]
    fn sample<'a>(
        self,
        arguments: &[Value<'a>],
        since: i128,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, (Value<'a>, Option<i128>)> {
        delegate!(self.sample(arguments, since, context))
    }
}

/// The common classes of value, which most conversions leave unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plain {
    Bool,
    /// An integer that a double holds exactly.
    Integer,
    /// An integer that a double holds exactly, or a double.
    Number,
    Text,
    /// An array of strings.
    Texts,
}

impl Plain {
    pub(crate) fn value_type(self) -> TypeSet {
        match self {
            Self::Bool => TypeSet::BOOL,
            Self::Integer | Self::Number => TypeSet::NUMBER,
            Self::Text => TypeSet::TEXT,
            Self::Texts => TypeSet::ARRAY,
        }
    }
}

pub(super) fn exactly<'a, const COUNT: usize>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, [Value<'a>; COUNT]> {
    arguments.try_into().map_err(|_| {
        let plural = if COUNT == 1 { "" } else { "s" };
        context.fail(format_args!("expected {COUNT} argument{plural}, found {}", arguments.len()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_language_is_saved_under_the_same_number_in_every_build() {
        let languages = [
            (1, "Spdl", cfg!(feature = "spdl")),
            (2, "Abac", cfg!(feature = "abac")),
            (3, "Sapl", cfg!(feature = "sapl")),
            (4, "Peel", cfg!(feature = "peel")),
        ];
        for (number, name, is_built) in languages {
            let read = postcard::from_bytes::<Function>(&[number, 0, 0, 0]).ok();
            let is_named = read.map(|function| format!("{function:?}").starts_with(name));
            assert_eq!(is_named, is_built.then_some(true), "{name}");
        }
    }
}
