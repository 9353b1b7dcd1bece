//! Prefilters: the first tests of a block, in a form that is evaluated during the index walk.
//!
//! Most rules that the index reaches fail a simple test of a plain value. Detecting that during the
//! walk avoids making them candidates and entering the dispatch loop. A check handles only the
//! common types. For any other it has no answer and the block runs from its start, so a prefilter
//! never has to model faults.
//!
//! Prefilters are derived from verified code, so they need no verification themselves.

mod derive;

pub(crate) use self::derive::add_prefilters;
use crate::base::table::{ConstantId, ListId, PatternId, SlotId};
use crate::value::Value;
use crate::value::number::EXACT_INTEGERS;

/// The longest string that a check will scan. A check costs one step, so longer strings and arrays
/// are left to the bytecode, which charges fuel for them.
pub(crate) const LONGEST_TEXT: usize = 128;
#[derive(Clone, Copy, Debug)]
pub(crate) struct Check {
    pub(crate) slot: SlotId,
    pub(crate) predicate: Predicate,
    /// The answer needed to pass. The opposite answer makes the rule not applicable.
    pub(crate) wanted: bool,
    /// Whether this is the last check of its prefilter.
    pub(crate) is_last: bool,
}

/// The test that a check applies to its slot. Constants here are strings or arrays of strings.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "unstable-testing", derive(serde::Deserialize))]
#[repr(u8)]
pub(crate) enum Predicate {
    /// The slot's boolean is true.
    IsTrue,
    /// The slot's number is in `least..=most`. Unless `doubles` is set, only an integer has an
    /// answer.
    Between {
        doubles: bool,
        least: f64,
        most: f64,
    },
    /// True for a string. Any other type has no answer, so this is never false.
    IsText,
    Is(ConstantId),
    Among(ConstantId),
    Listed(ListId),
    Matches(PatternId),
    /// The slot's string equals the string in another slot.
    Equals(SlotId),
    /// The slot's string is in another slot's array of strings.
    Within(SlotId),
    /// The slot's array of strings contains the constant, which is a string or an array of one
    /// string.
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
