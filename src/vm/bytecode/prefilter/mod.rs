//! Prefilters: the first tests of a block, in a form that the index makes on its way.
//!
//! Most rules that the index leads to fail a simple test of a plain value. To find that out in the
//! walk spares them their turn as candidates, and the general loop. A check knows only the usual
//! kinds of value. With any other it has no answer, and the block runs from its start, so a prefilter
//! never has to know what is a fault.
//!
//! Prefilters are read off verified code, so they need no verifying themselves.

mod derive;

pub(crate) use self::derive::add_prefilters;
use crate::base::table::{ConstantId, ListId, PatternId, SlotId};
use crate::value::Value;
use crate::value::number::EXACT_INTEGERS;

/// A check costs one step, so it leaves longer texts and arrays to the code, which pays for them.
pub(crate) const LONGEST_TEXT: usize = 128;
#[derive(Clone, Copy, Debug)]
pub(crate) struct Check {
    pub(crate) slot: SlotId,
    pub(crate) predicate: Predicate,
    /// With the other answer, the rule is not applicable.
    pub(crate) wanted: bool,
    /// Whether its prefilter ends with it.
    pub(crate) is_last: bool,
}

/// What is asked of a slot. The constants are strings, or arrays of them.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "unstable-testing", derive(serde::Deserialize))]
#[repr(u8)]
pub(crate) enum Predicate {
    /// Of a boolean.
    IsTrue,
    /// Of a number. Without `doubles`, of an integer.
    Between {
        doubles: bool,
        least: f64,
        most: f64,
    },
    /// Of a string. It is always true.
    IsText,
    Is(ConstantId),
    Among(ConstantId),
    Listed(ListId),
    Matches(PatternId),
    /// Of two strings.
    Equals(SlotId),
    /// Of a string, and an array of strings.
    Within(SlotId),
    /// Of an array of strings. The constant has just one.
    Has(ConstantId),
}

#[inline(always)]
pub(crate) fn exact_double(value: &Value<'_>, doubles: bool) -> Option<f64> {
    match *value {
        Value::Integer(number) if number.unsigned_abs() <= EXACT_INTEGERS => Some(number as f64),
        Value::Double(number) if doubles => Some(number),
        _ => None,
    }
}

#[inline(always)]
pub(crate) fn text<'a>(value: &Value<'a>) -> Option<&'a str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
