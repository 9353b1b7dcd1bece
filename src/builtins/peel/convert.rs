//! Conversions: how a value takes the type that a variable declares.
//!
//! Conversions are stricter than casts. A number never becomes a string, nor a JSON string a
//! number.

use super::cast::{from_number, from_text, in_local_zone, text_form};
use super::{LiteralError, Partial, Type, json};
use crate::builtins::context::Context;
use crate::builtins::json::parse_json;
use crate::value::Value;
use crate::value::extension::Extension;

/// Whether converting the value to `target` leaves it unchanged, whether or not it counts as
/// untyped JSON.
#[inline]
pub(super) fn keeps(target: Type, value: Value<'_>) -> bool {
    Type::of(value) == Some(target)
}

pub(super) fn convert<'a>(
    value: Value<'a>,
    from_json: bool,
    target: Type,
    layout: Option<&str>,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    match value {
        Value::Extension(Extension::Json(&inner)) => convert_json(inner, target, layout, context),
        _ if from_json && is_scalar(value) => convert_json(value, target, layout, context),
        Value::Text(text) => convert_text(text, target, layout, context),
        _ => Ok(match (target, value) {
            (Type::Int, Value::Integer(_)) => Some(value),
            (Type::Long, Value::Extension(Extension::Int(_)))
            | (Type::Double | Type::Float | Type::Decimal, _) => from_number(value, target),
            _ => None,
        }),
    }
}

fn is_scalar(value: Value<'_>) -> bool {
    !matches!(value, Value::Undefined | Value::Null | Value::Array(_) | Value::Object(_))
}

fn convert_json<'a>(
    value: Value<'a>,
    target: Type,
    layout: Option<&str>,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    Ok(match (target, value) {
        (Type::Json, _) => Some(json::untyped(value, context)?),
        (Type::Text, Value::Text(_)) | (Type::Bool, Value::Bool(_)) => Some(value),
        (
            Type::Date | Type::Time | Type::DateTime | Type::Period | Type::Duration,
            Value::Text(text),
        ) => convert_text(text, target, layout, context)?,
        (Type::Int, _) => from_number(value, Type::Int).or_else(|| from_number(value, Type::Long)),
        _ => from_number(value, target),
    })
}

fn convert_text<'a>(
    text: &'a str,
    target: Type,
    layout: Option<&str>,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    match (target, layout) {
        (Type::Date | Type::Time | Type::DateTime, Some(layout)) => {
            context.charge_fuel(layout.len())?;
            Ok(match target.read_by_layout(text, layout) {
                Err(LiteralError::MissingOffset(wall)) => Some(in_local_zone(wall, context)),
                result => result.ok(),
            })
        }
        (Type::Int | Type::Long | Type::Double | Type::Float | Type::Decimal, _)
            if text.starts_with('+') =>
        {
            Ok(None)
        }
        (Type::Bool, _) if !["true", "false"].iter().any(|it| it.eq_ignore_ascii_case(text)) => {
            Ok(None)
        }
        (Type::Json, _) => parse_untyped(text, context),
        _ => from_text(text, target, context),
    }
}

pub(super) fn parse_text_form<'a>(
    value: Value<'a>,
    from_json: bool,
    context: &mut Context<'a>,
) -> Partial<'a, Value<'a>> {
    match value {
        Value::Extension(Extension::Json(_)) => Ok(Some(value)),
        _ if from_json && is_scalar(value) => json::untyped(value, context).map(Some),
        _ => text_form(value, context)?.map_or(Ok(None), |text| parse_untyped(text, context)),
    }
}

fn parse_untyped<'a>(text: &'a str, context: &mut Context<'a>) -> Partial<'a, Value<'a>> {
    parse_json(text, context)?.map(|value| json::untyped(value, context)).transpose()
}
