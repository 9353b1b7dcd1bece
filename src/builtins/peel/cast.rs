//! Casts: how one operand of a condition takes the type of the other.

use super::{Partial, Type, json};
use crate::base::short_text::ShortText;
use crate::builtins::context::Context;
use crate::builtins::json::parse_json;
use crate::value::decimal::{Decimal, Notation};
use crate::value::extension::{Extension, Fractional};
use crate::value::time::{TimeOfDay, WallTime, Zone};
use crate::value::{Value, number};

#[inline]
pub(super) fn cast<'a>(
    value: Value<'a>,
    target: Type,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    match Type::of(value) {
        None => Ok(None),
        Some(source) if source == target => Ok(Some(value)),
        Some(_) => change_type(value, target, context),
    }
}

fn change_type<'a>(
    value: Value<'a>,
    target: Type,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    Ok(match (value, target) {
        (_, Type::Json) => Some(json::untyped(json::plain_shallow(value, context)?, context)?),
        (Value::Extension(Extension::Json(&inner)), Type::Object | Type::Array) => {
            Some(inner).filter(|&inner| Type::of(inner) == Some(target))
        }
        (Value::Text(_) | Value::Extension(Extension::Json(_)), _) | (_, Type::Text) => {
            let Some(text) = text_form(value, context)? else { return Ok(None) };
            from_text(text, target, context)?
        }
        (Value::Extension(Extension::DateTime(stamp)), Type::Date) => {
            Some(Extension::Date(stamp.moment().wall().date).into())
        }
        (Value::Extension(Extension::DateTime(stamp)), Type::Time) => {
            Some(Extension::Time(stamp.moment().wall().time).into())
        }
        (Value::Extension(Extension::Date(date)), Type::DateTime) => {
            Some(in_local_zone(date.at(TimeOfDay::MIDNIGHT), context))
        }
        (Value::Extension(Extension::Duration(duration)), Type::Period) => {
            duration.whole_days().map(|period| Extension::Period(period).into())
        }
        _ => from_number(value, target),
    })
}

pub(super) fn in_local_zone<'a>(wall: WallTime, context: &Context<'a>) -> Value<'a> {
    Extension::DateTime(Zone::Local.resolve(wall, context.clock).into()).into()
}

pub(super) fn text_form<'a>(value: Value<'a>, context: &mut Context<'a>) -> Partial<'a, &'a str> {
    let text = match value {
        Value::Text(text) | Value::Extension(Extension::Json(&Value::Text(text))) => text,
        Value::Bool(true) => "true",
        Value::Bool(false) => "false",
        Value::Undefined | Value::Null | Value::Extension(Extension::Opaque(_)) => return Ok(None),
        Value::Double(number) => context.format(Fractional(number))?,
        Value::Decimal(number) => context.format(number.written(Notation::CANONICAL))?,
        Value::Extension(extension) => context.format(extension)?,
        _ => context.format(value)?,
    };
    Ok(Some(text))
}

pub(super) fn from_text<'a>(
    text: &'a str,
    target: Type,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    Ok(match target {
        Type::Decimal => Decimal::parse_within(text, context)?.map(Value::Decimal),
        Type::Double if Type::Double.read_inline(text).is_some_and(may_lose_digits) => {
            // Called only to charge for the digits, which the next line parses again.
            Decimal::parse_within(text, context)?;
            number::parse_rounded(text, context.arena)
        }
        Type::Object | Type::Array => {
            parse_json(text, context)?.filter(|&value| Type::of(value) == Some(target))
        }
        _ => context.charge_for_text(text).map(|()| target.read_inline(text))?,
    })
}

fn may_lose_digits(number: Value<'_>) -> bool {
    number.as_double().is_some_and(|double| !number::is_small(double))
}

/// Converts between numeric types. Returns `None` if the value or the target is not numeric, or if
/// the value does not fit. A whole number that is too long for a double becomes a decimal instead.
pub(super) fn from_number(value: Value<'_>, target: Type) -> Option<Value<'_>> {
    let double = || match value {
        Value::Extension(Extension::Float(number)) => Some(number.into()),
        _ => value.as_double(),
    };
    let truncated = || match value {
        Value::Integer(number) => Some(number),
        Value::Decimal(number) => number.truncated(),
        _ => Value::Double(double()?.trunc()).as_integer(),
    };
    Some(match (target, value) {
        (Type::Int, _) => Extension::Int(truncated()?.try_into().ok()?).into(),
        (Type::Long, _) => Value::Integer(truncated()?),
        (Type::Double, Value::Integer(_) | Value::Decimal(_)) if may_lose_digits(value) => {
            number::rounded(Decimal::of(value)?)
        }
        (Type::Double, _) => Value::Double(double()?),
        // Converting through a double would round twice.
        (Type::Float, Value::Integer(number)) => Extension::Float(number as f32).into(),
        (Type::Float, _) => Extension::Float(double()? as f32).into(),
        (Type::Decimal, Value::Double(number)) => by_digits(Fractional(number))?,
        (Type::Decimal, Value::Extension(Extension::Float(number))) => {
            by_digits(Fractional(number))?
        }
        (Type::Decimal, _) => Value::Decimal(Decimal::of(value)?),
        _ => return None,
    })
}

fn by_digits<'a>(number: impl std::fmt::Display) -> Option<Value<'a>> {
    Decimal::parse_small(ShortText::of(number).as_str()).map(Value::Decimal)
}
