//! Runs a rule's prefilter during the walk of the index.

use super::bytecode::prefilter::{Check, LONGEST_TEXT, Predicate, exact_double, text};
use super::census::{self, Event};
use super::machine::Machine;
use crate::base::table::{ConstantId, Id};
use crate::builtins::error::EvalResult;
use crate::value::key::Key;
use crate::value::{SHORT_BYTES, Value, same_short_bytes, same_text};

/// The result of running a rule's prefilter.
pub(super) enum Prefiltered {
    Passes,
    Fails,
    Unknown,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn prefilter(&mut self, first: u32) -> EvalResult<'a, Prefiltered> {
        for position in first as usize.. {
            let check = &self.program.index.checks[position];
            let answer = self.answer(check)?;
            census::note(Event::Check {
                predicate: std::mem::discriminant(&check.predicate),
                passes: answer.map(|answer| answer == check.wanted),
            });
            match answer {
                None => return Ok(Prefiltered::Unknown),
                Some(answer) if answer != check.wanted => return Ok(Prefiltered::Fails),
                Some(_) if check.is_last => break,
                Some(_) => {}
            }
        }
        Ok(Prefiltered::Passes)
    }

    #[inline(always)]
    fn answer(&mut self, check: &Check) -> EvalResult<'a, Option<bool>> {
        let value = self.load(check.slot)?;
        Ok(match check.predicate {
            Predicate::IsTrue => match *value {
                Value::Bool(truth) => Some(truth),
                _ => None,
            },
            Predicate::Between { doubles, least, most } => {
                exact_double(value, doubles).map(|number| (least <= number) & (number <= most))
            }
            Predicate::IsText => text(value).map(|_| true),
            Predicate::Is(constant) => text(value).map(|text| self.is_text(constant, text)),
            Predicate::Among(list) => text(value).map(|text| self.is_among(text, list)),
            Predicate::Listed(list) => short_text(value)
                .map(|text| self.program.list_items.get(list.0, Key::Text(text)).is_some()),
            Predicate::Matches(pattern) => short_text(value)
                .and_then(|text| self.program.patterns[pattern].is_simple_match(text)),
            Predicate::Equals(other) => match (value, self.load(other)?) {
                (Value::Text(left), Value::Text(right)) if left.len() <= LONGEST_TEXT => {
                    Some(same_text(left, right))
                }
                _ => None,
            },
            Predicate::Within(array) => has_text(self.load(array)?, value),
            Predicate::Has(constant) => {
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
fn short_text<'a>(value: &Value<'a>) -> Option<&'a str> {
    text(value).filter(|text| text.len() <= LONGEST_TEXT)
}

/// Returns whether `array` contains the string `wanted`. Returns `None` unless `wanted` is short
/// and `array` is a short array of only strings, even if an item matches.
#[inline(never)]
fn has_text(array: &Value<'_>, wanted: &Value<'_>) -> Option<bool> {
    let (Value::Array(items), Value::Text(wanted)) = (array, wanted) else { return None };
    let is_wanted = |item| same_short_bytes(str::as_bytes(item), wanted.as_bytes());
    if items.len() > MAX_ITEMS || wanted.len() > SHORT_BYTES {
        return None;
    }
    items.iter().try_fold(false, |found, item| Some(found | is_wanted(text(item)?)))
}

const MAX_ITEMS: usize = 16;
