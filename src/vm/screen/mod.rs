//! Screens: the first tests of a block, in a form that the index makes on its way.
//!
//! Most rules that the index leads to fail a simple test of a plain value. To find that out in the
//! walk spares them their turn as candidates, and the general loop. A check knows only the usual
//! kinds of value. With any other it has no answer, and the block runs from its start, so a screen
//! never has to know what is a fault.
//!
//! Screens are read off verified code, so they need no verifying themselves.

mod derive;

pub(crate) use self::derive::add_screens;
use super::census::{self, Event};
use super::fault::Fallible;
use super::key::Key;
use super::machine::Machine;
use super::number::EXACT_INTEGERS;
use super::table::{ConstantId, Id, ListId, PatternId, SlotId};
use super::value::{SHORT_BYTES, Value, same_short_bytes, same_text};

/// A check costs one step, so it leaves longer texts and arrays to the code, which pays for them.
const LONGEST_TEXT: usize = 128;
const MOST_ITEMS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Check {
    pub(super) slot: SlotId,
    pub(super) question: Question,
    /// With the other answer, the rule is not applicable.
    pub(super) wanted: bool,
    /// Whether its screen ends with it.
    pub(super) is_last: bool,
}

/// What is asked of a slot. The constants are strings, or arrays of them.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "unstable-testing", derive(serde::Deserialize))]
#[repr(u8)]
pub(crate) enum Question {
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

/// What a screen makes of a rule.
pub(super) enum Screened {
    Passes,
    Fails,
    Unknown,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn screen(&mut self, first: u32) -> Fallible<'a, Screened> {
        for position in first as usize.. {
            let check = &self.program.index.checks[position];
            let answer = self.answer(check)?;
            census::note(Event::Check {
                question: std::mem::discriminant(&check.question),
                passes: answer.map(|answer| answer == check.wanted),
            });
            match answer {
                None => return Ok(Screened::Unknown),
                Some(answer) if answer != check.wanted => return Ok(Screened::Fails),
                Some(_) if check.is_last => break,
                Some(_) => {}
            }
        }
        Ok(Screened::Passes)
    }

    #[inline(always)]
    fn answer(&mut self, check: &Check) -> Fallible<'a, Option<bool>> {
        let value = self.load(check.slot)?;
        Ok(match check.question {
            Question::IsTrue => match *value {
                Value::Bool(truth) => Some(truth),
                _ => None,
            },
            Question::Between { doubles, least, most } => {
                exact_double(value, doubles).map(|number| (least <= number) & (number <= most))
            }
            Question::IsText => text(value).map(|_| true),
            Question::Is(constant) => text(value).map(|text| self.is_text(constant, text)),
            Question::Among(list) => text(value).map(|text| self.is_among(text, list)),
            Question::Listed(list) => short_text(value)
                .map(|text| self.program.list_items.get(list.0, Key::Text(text)).is_some()),
            Question::Matches(pattern) => short_text(value)
                .and_then(|text| self.program.patterns[pattern].is_simple_match(text)),
            Question::Equals(other) => match (value, self.load(other)?) {
                (Value::Text(left), Value::Text(right)) if left.len() <= LONGEST_TEXT => {
                    Some(same_text(left, right))
                }
                _ => None,
            },
            Question::Within(array) => has_text(self.load(array)?, value),
            Question::Has(constant) => {
                let (Value::Array([only]) | only) = &self.constants[constant.index()];
                has_text(value, only)
            }
        })
    }

    #[inline(always)]
    fn is_among(&self, wanted: &str, list: ConstantId) -> bool {
        let Value::Array(items) = self.constants[list.index()] else { return false };
        items.iter().any(|item| text(item).is_some_and(|text| same_text(text, wanted)))
    }
}

#[inline(always)]
fn exact_double(value: &Value<'_>, doubles: bool) -> Option<f64> {
    match *value {
        Value::Integer(number) if number.unsigned_abs() <= EXACT_INTEGERS => Some(number as f64),
        Value::Double(number) if doubles => Some(number),
        _ => None,
    }
}

#[inline(always)]
fn text<'a>(value: &Value<'a>) -> Option<&'a str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}

#[inline(always)]
fn short_text<'a>(value: &Value<'a>) -> Option<&'a str> {
    text(value).filter(|text| text.len() <= LONGEST_TEXT)
}

/// `None` unless it is a short array of strings, even if one of them is the one.
#[inline(never)]
fn has_text(array: &Value<'_>, wanted: &Value<'_>) -> Option<bool> {
    let (Value::Array(items), Value::Text(wanted)) = (array, wanted) else { return None };
    let is_wanted = |item| same_short_bytes(str::as_bytes(item), wanted.as_bytes());
    if items.len() > MOST_ITEMS || wanted.len() > SHORT_BYTES {
        return None;
    }
    items.iter().try_fold(false, |found, item| Some(found | is_wanted(text(item)?)))
}
