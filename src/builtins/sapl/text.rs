//! Functions that measure, mask and make strings.

use bumpalo::collections::String as ArenaString;
use serde::{Deserialize, Serialize};

use super::arithmetic::{decimal, rounded};
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::value::decimal::Notation;
use crate::value::{TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum TextFunction {
    /// Masks a string. Optional arguments are how many characters to keep on the left, how many on
    /// the right, and the replacement for each of the others, which defaults to `X`.
    Blacken,
    /// The size of an array or an object, or of a string in UTF-16 units.
    Length,
    /// Formats a number in plain digits, with no trailing zeros in its fraction. Also accepts a
    /// boolean or a string.
    NumberToString,
}

impl TextFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match self {
            Self::Blacken => blacken(arguments, context).map(Value::Text),
            Self::Length => {
                length(exactly(arguments, context)?, context).map(|it| Value::Integer(it as i64))
            }
            Self::NumberToString => spell(exactly(arguments, context)?, context).map(Value::Text),
        }
    }
}

fn length<'a>([value]: [Value<'a>; 1], context: &mut Context<'a>) -> EvalResult<'a, usize> {
    match value {
        Value::Text(text) => context.charge_for_text(text).map(|()| utf16_length(text)),
        Value::Array(items) => Ok(items.len()),
        Value::Object(members) => Ok(members.len()),
        _ => Err(context.mismatch(TypeSet::TEXT.or(TypeSet::ARRAY).or(TypeSet::OBJECT), value)),
    }
}

fn utf16_length(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().map(char::len_utf16).sum() }
}

fn spell<'a>([value]: [Value<'a>; 1], context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    match value {
        Value::Text(text) => Ok(text),
        Value::Bool(truth) => Ok(if truth { "true" } else { "false" }),
        _ if value.value_type() == TypeSet::NUMBER => {
            let number = decimal(value, context)?;
            context.format(number.written(Notation::PLAIN))
        }
        _ => Err(context.mismatch(TypeSet::NUMBER.or(TypeSet::BOOL).or(TypeSet::TEXT), value)),
    }
}

fn blacken<'a>(arguments: &[Value<'a>], context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    let mut all = [Value::Undefined, Value::Integer(0), Value::Integer(0), Value::Text("X")];
    let Some(given @ [_, ..]) = all.get_mut(..arguments.len()) else {
        let found = arguments.len();
        return Err(context.fail(format_args!("expected 1 to 4 arguments, found {found}")));
    };
    given.copy_from_slice(arguments);
    let [text, left, right, mask] = all;
    let (text, mask) = (context.text(text)?, context.text(mask)?);
    let (left, right) = (count(left, context)?, count(right, context)?);
    context.charge_fuel(text.len())?;
    if left.saturating_add(right) >= utf16_length(text) {
        return Ok(text);
    }
    let (head, rest) = text.split_at(bytes_within(text.chars(), left));
    let (hidden, tail) = rest.split_at(rest.len() - bytes_within(rest.chars().rev(), right));
    let masks = utf16_length(hidden);
    let size = masks.saturating_mul(mask.len()).saturating_add(head.len() + tail.len());
    context.reserve::<u8>(size)?;
    let mut masked = ArenaString::with_capacity_in(size, context.arena);
    masked.push_str(head);
    (0..masks).for_each(|_| masked.push_str(mask));
    masked.push_str(tail);
    Ok(masked.into_bump_str())
}

fn count<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, usize> {
    match rounded(value, context)? {
        ..0 => Err(context.fail("the number of characters to keep is negative")),
        count => Ok(count.try_into().unwrap_or(usize::MAX)),
    }
}

/// Returns the length in bytes of the leading characters that fit in `units` UTF-16 units. A
/// surrogate pair is never split.
fn bytes_within(characters: impl Iterator<Item = char>, units: usize) -> usize {
    let sizes = characters.scan(units, |left, character| {
        *left = left.checked_sub(character.len_utf16())?;
        Some(character.len_utf8())
    });
    sizes.sum()
}

#[cfg(test)]
mod tests {
    use super::TextFunction::*;
    use crate::builtins::sapl::Function;
    use crate::builtins::sapl::testing::{FAULT, check};

    #[test]
    fn strings_are_measured_masked_and_made() {
        let rows = [
            (Blacken, r#""abc""#, r#""XXX""#),
            (Blacken, r#""größe", 1, 1.5, "ab""#, r#""gababße""#),
            (Blacken, r#""a😀b", 2"#, r#""aXXX""#),
            (Blacken, r#""abc", 1e30, 1e30"#, r#""abc""#),
            (Blacken, r#""abc", -1"#, FAULT),
            (Blacken, r#""abc", 0, 0, "x", 1"#, FAULT),
            (Blacken, "", FAULT),
            (Length, r#""é😀""#, "3"),
            (Length, r#"{"a": [1, 2]}"#, "1"),
            (Length, "5", FAULT),
            (NumberToString, "-1.50", r#""-1.5""#),
            (NumberToString, "1.2e3", r#""1200""#),
            (NumberToString, "true", r#""true""#),
            (NumberToString, "null", FAULT),
        ];
        check(Function::Text, &rows);
    }
}
