//! PEEL's conditions on one or two values. The second operand is cast to the type of the first.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::cast::{cast, text_form};
use super::containment::{is_unique, is_within};
use super::{Partial, Type, json};
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::lowercase::lowercase;
use crate::builtins::pattern::{Dialect, Pattern};
use crate::builtins::relation::all;
use crate::builtins::{Comparison, exactly};
use crate::value::extension::Extension;
use crate::value::time::{Duration, Period};
use crate::value::{Value, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Test {
    /// Orders strings, numbers and times. The tests from here to `HasKey` take two values.
    Order(Comparison),
    /// Equality. For objects, arrays and untyped JSON, it tests whether the first is contained in
    /// the second.
    Equal,
    /// `StartsWith`, `EndsWith` and `Contains` look for a substring in a string, or for an item in
    /// an array.
    StartsWith,
    EndsWith,
    Contains,
    /// `Contains` with its operands swapped.
    IsIn,
    /// Whether the second operand, a Java pattern, matches the whole text form of the first.
    Matches,
    HasKey,
    /// The tests from here on take one value.
    IsNull,
    NotNull,
    IsEmpty,
    NotEmpty,
    IsBlank,
    NotBlank,
    Positive,
    Negative,
    Zero,
    Past,
    Future,
    Unique,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ConditionOptions {
    /// Where both operands are strings after the cast, they are put in lower case.
    pub(crate) ignore_case: bool,
    /// An object or array is contained only in another of the same size.
    pub(crate) same_size: bool,
    /// Each item of an array must be contained in the other array's item at the same index.
    pub(crate) same_order: bool,
}

impl Test {
    /// Whether the test is independent of the clock and its time zone. Comparisons are not: a date
    /// that is compared with a date and time stands for its local midnight.
    pub(super) fn is_pure(self) -> bool {
        !matches!(self, Self::Order(_) | Self::Equal | Self::Past | Self::Future)
    }

    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        options: ConditionOptions,
        context: &mut Context<'a>,
    ) -> Partial<'a, bool> {
        match self {
            Self::Order(comparison) => {
                let [left, right] = exactly(arguments, context)?;
                Ok(compare(left, right, options, context)?.map(|it| comparison.accepts(Some(it))))
            }
            Self::Equal => equals(exactly(arguments, context)?, options, context),
            Self::StartsWith | Self::EndsWith | Self::Contains => {
                let [whole, part] = exactly(arguments, context)?;
                self.search(whole, part, options, context)
            }
            Self::IsIn => {
                let [part, whole] = exactly(arguments, context)?;
                Self::Contains.search(whole, part, options, context)
            }
            Self::Matches => matches(exactly(arguments, context)?, context),
            Self::HasKey => has_key(exactly(arguments, context)?, context),
            _ => self.test_one(exactly(arguments, context)?, context),
        }
    }

    fn test_one<'a>(self, [value]: [Value<'a>; 1], context: &mut Context<'a>) -> Partial<'a, bool> {
        let is_null = matches!(value, Value::Undefined | Value::Null);
        Ok(match (self, value) {
            (Self::IsNull, _) => Some(is_null),
            (Self::NotNull, _) => Some(!is_null),
            (Self::IsEmpty | Self::NotEmpty, Value::Text("") | Value::Array([])) => {
                Some(self == Self::IsEmpty)
            }
            (Self::IsEmpty | Self::NotEmpty, Value::Text(_) | Value::Array(_)) => {
                Some(self == Self::NotEmpty)
            }
            (Self::IsBlank | Self::NotBlank, Value::Text(text)) => {
                context.charge_for_text(text)?;
                Some(text.chars().all(is_white_space) == (self == Self::IsBlank))
            }
            (Self::Positive, _) => sign(value).map(Ordering::is_gt),
            (Self::Negative, _) => sign(value).map(Ordering::is_lt),
            (Self::Zero, _) => sign(value).map(Ordering::is_eq),
            (Self::Past, _) => against_clock(value, context).map(Ordering::is_lt),
            (Self::Future, _) => against_clock(value, context).map(Ordering::is_gt),
            (Self::Unique, Value::Array(items)) => Some(is_unique(items, context)?),
            _ => None,
        })
    }

    fn search<'a>(
        self,
        whole: Value<'a>,
        part: Value<'a>,
        options: ConditionOptions,
        context: &mut Context<'a>,
    ) -> Partial<'a, bool> {
        let candidates = match (self, whole) {
            (_, Value::Text(text)) => return self.search_text(text, part, options, context),
            (Self::StartsWith, Value::Array([item, ..]))
            | (Self::EndsWith, Value::Array([.., item])) => std::slice::from_ref(item),
            (
                Self::Contains,
                Value::Array(items) | Value::Extension(Extension::Json(&Value::Array(items))),
            ) => items,
            _ => return Ok(None),
        };
        let Some(part) = as_json(part, context)? else { return Ok(None) };
        let none = all(candidates, |&item| Ok(!is_within(item, part, options, context)?))?;
        Ok(Some(!none))
    }

    fn search_text<'a>(
        self,
        text: &'a str,
        part: Value<'a>,
        options: ConditionOptions,
        context: &mut Context<'a>,
    ) -> Partial<'a, bool> {
        let Some(part) = text_form(part, context)? else { return Ok(None) };
        let (text, part) = (options.cased(text, context)?, options.cased(part, context)?);
        context.charge_for_text(if self == Self::Contains { text } else { part })?;
        Ok(Some(match self {
            Self::StartsWith => text.starts_with(part),
            Self::EndsWith => text.ends_with(part),
            _ => text.contains(part),
        }))
    }
}

impl ConditionOptions {
    #[inline]
    fn cased<'a>(self, text: &'a str, context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
        if self.ignore_case { lowercase(text, context) } else { Ok(text) }
    }
}

/// White space as the JVM defines it: with the four separator controls, and without the next-line
/// control.
fn is_white_space(character: char) -> bool {
    matches!(character, '\x1C'..='\x1F') || character.is_whitespace() && character != '\u{85}'
}

/// Casts to untyped JSON, but without the `Extension::Json` wrapper.
fn as_json<'a>(value: Value<'a>, context: &mut Context<'a>) -> Partial<'a, Value<'a>> {
    Type::of(value).map(|_| json::plain_shallow(value, context)).transpose()
}

fn cast_like<'a>(
    model: Value<'a>,
    value: Value<'a>,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    Type::of(model).map_or(Ok(None), |target| cast(value, target, context))
}

fn equals<'a>(
    [left, right]: [Value<'a>; 2],
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> Partial<'a, bool> {
    let (left, right) = match left {
        Value::Extension(Extension::Json(&inner)) => (inner, as_json(right, context)?),
        Value::Object(_) | Value::Array(_) | Value::Bool(_) => {
            (left, cast_like(left, right, context)?)
        }
        _ => return Ok(compare(left, right, options, context)?.map(Ordering::is_eq)),
    };
    right.map(|right| is_within(left, right, options, context)).transpose()
}

fn compare<'a>(
    left: Value<'a>,
    right: Value<'a>,
    options: ConditionOptions,
    context: &mut Context<'a>,
) -> Partial<'a, Ordering> {
    let Some(right) = cast_like(left, right, context)? else { return Ok(None) };
    Ok(match (left, right) {
        (Value::Text(left), Value::Text(right)) => {
            context.charge_for_text(left)?;
            Some(compare_by_utf16(options.cased(left, context)?, options.cased(right, context)?))
        }
        (Value::Decimal(left), Value::Decimal(right)) => {
            context.charge_for_text(left.stored_digits())?;
            Some(left.order(right))
        }
        (Value::Extension(left), Value::Extension(right)) => compare_extensions(left, right),
        _ => number::order(left, right),
    })
}

/// Compares strings by UTF-16 code units. UTF-8 has the same order, except that U+E000 to U+FFFF
/// sort last in UTF-16.
fn compare_by_utf16(left: &str, right: &str) -> Ordering {
    let rank = |byte: u8| (matches!(byte, 0xEE | 0xEF), byte);
    left.bytes().map(rank).cmp(right.bytes().map(rank))
}

fn compare_extensions(left: Extension<'_>, right: Extension<'_>) -> Option<Ordering> {
    Some(match (left, right) {
        (Extension::Int(left), Extension::Int(right)) => left.cmp(&right),
        (Extension::Float(left), Extension::Float(right)) => left.partial_cmp(&right)?,
        (Extension::Date(left), Extension::Date(right)) => left.cmp(&right),
        (Extension::Time(left), Extension::Time(right)) => left.cmp(&right),
        (Extension::DateTime(left), Extension::DateTime(right)) => {
            left.moment().total_nanoseconds().cmp(&right.moment().total_nanoseconds())
        }
        (Extension::Period(left), Extension::Period(right)) => left.compare(right),
        (Extension::Duration(left), Extension::Duration(right)) => left.cmp(&right),
        _ => return None,
    })
}

fn sign(value: Value<'_>) -> Option<Ordering> {
    match value {
        Value::Decimal(number) => Some(number.sign()),
        Value::Extension(Extension::Float(number)) => number.partial_cmp(&0.0),
        Value::Extension(Extension::Period(period)) => Some(period.compare(Period::default())),
        Value::Extension(Extension::Duration(duration)) => Some(duration.cmp(&Duration::default())),
        _ => number::order(value, Value::Integer(0)),
    }
}

fn against_clock(value: Value<'_>, context: &mut Context<'_>) -> Option<Ordering> {
    let Value::Extension(extension) = value else { return None };
    let now = match extension {
        Extension::Date(_) => Extension::Date(context.now().wall().date),
        Extension::Time(_) => Extension::Time(context.now().wall().time),
        _ => Extension::DateTime(context.now().into()),
    };
    compare_extensions(extension, now)
}

fn matches<'a>([value, source]: [Value<'a>; 2], context: &mut Context<'a>) -> Partial<'a, bool> {
    let (Some(text), Value::Text(source)) = (text_form(value, context)?, source) else {
        return Ok(None);
    };
    match Pattern::computed(Dialect::Java, source, context) {
        Ok(pattern) => pattern.test(Value::Text(text), context).map(Some),
        Err(fault) if fault.is_limit() => Err(fault),
        Err(_) => Ok(None),
    }
}

fn has_key<'a>(operands: [Value<'a>; 2], context: &mut Context<'a>) -> Partial<'a, bool> {
    let [
        Value::Object(members) | Value::Extension(Extension::Json(&Value::Object(members))),
        Value::Text(key),
    ] = operands
    else {
        return Ok(None);
    };
    Ok(Some(context.member(Value::Object(members), key)?.is_some()))
}
