//! The arithmetic that is cheap enough to do in the VM's dispatch loop.

use serde::{Deserialize, Serialize};

use crate::value::Value;

/// What a function of two arguments does when both are integers, or both are doubles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum InlineArithmetic {
    AddIntegers,
    SubtractIntegers,
    MultiplyIntegers,
    AddDoubles,
    SubtractDoubles,
    MultiplyDoubles,
}

impl InlineArithmetic {
    /// Returns `None` for operands of other types and on overflow, which are left to the function.
    #[inline(always)]
    pub(crate) fn apply<'a>(self, left: &Value<'a>, right: &Value<'a>) -> Option<Value<'a>> {
        use Value::{Double, Integer};
        match (self, left, right) {
            (Self::AddIntegers, Integer(a), Integer(b)) => a.checked_add(*b).map(Integer),
            (Self::SubtractIntegers, Integer(a), Integer(b)) => a.checked_sub(*b).map(Integer),
            (Self::MultiplyIntegers, Integer(a), Integer(b)) => a.checked_mul(*b).map(Integer),
            (Self::AddDoubles, Double(a), Double(b)) => Some(Double(a + b)),
            (Self::SubtractDoubles, Double(a), Double(b)) => Some(Double(a - b)),
            (Self::MultiplyDoubles, Double(a), Double(b)) => Some(Double(a * b)),
            _ => None,
        }
    }
}
