//! Reads values of each type from text: the literals of a policy, and strings that are converted.

use bumpalo::Bump;

use super::Type;
use super::date_layout::{Parts, read_by_layout};
use crate::builtins::json::read_json;
use crate::value::decimal::Decimal;
use crate::value::extension::Extension;
use crate::value::time::{Scanner, WallTime};
use crate::value::{Value, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LiteralError {
    /// The text does not parse, or the value is out of range for the type.
    Invalid,
    /// The text was read by a layout as this date and time, but has no offset.
    MissingOffset(WallTime),
}

impl Type {
    /// Parses a literal of this type. `layout` applies only to a date, a time, or a date and time.
    /// An invalid object or array becomes null. For `Json`, the text is read as a JSON string,
    /// whose quotes may be left out.
    pub(crate) fn parse_literal<'a>(
        self,
        text: &'a str,
        layout: Option<&str>,
        arena: &'a Bump,
    ) -> Result<Value<'a>, LiteralError> {
        let value = match (self, layout) {
            (Self::Date | Self::Time | Self::DateTime, Some(layout)) => {
                return self.read_by_layout(text, layout);
            }
            (Self::Decimal, _) => Decimal::parse(text, arena).map(Value::Decimal),
            (Self::Double, _) => {
                number::parse_rounded(text, arena).filter(|&value| is_finite(value))
            }
            (Self::Object | Self::Array, _) => {
                let value = read_json(text, arena).filter(|&it| Self::of(it) == Some(self));
                Some(value.unwrap_or(Value::Null))
            }
            (Self::Json, _) => {
                json_string(text, arena).map(|it| Extension::Json(arena.alloc(it)).into())
            }
            _ => self.read_inline(text).filter(|&value| is_finite(value)),
        };
        value.ok_or(LiteralError::Invalid)
    }

    /// Parses the types that need no allocation. A float that is too large becomes infinite.
    pub(super) fn read_inline(self, text: &str) -> Option<Value<'_>> {
        // Rust would also read `inf` and `NaN`.
        let numeric = || Some(text).filter(|it| it.ends_with(|end| matches!(end, '0'..='9' | '.')));
        Some(match self {
            Self::Text => Value::Text(text),
            Self::Bool => Value::Bool(text.eq_ignore_ascii_case("true")),
            Self::Int => Extension::Int(text.parse().ok()?).into(),
            Self::Long => Value::Integer(text.parse().ok()?),
            Self::Double => Value::Double(numeric()?.parse().ok()?),
            Self::Float => Extension::Float(numeric()?.parse().ok()?).into(),
            Self::Date => Extension::Date(Scanner::whole(text, Scanner::date)?).into(),
            Self::Time => Extension::Time(Scanner::whole(text, Scanner::time)?).into(),
            Self::DateTime => {
                Extension::DateTime(Scanner::whole(text, Scanner::moment)?.into()).into()
            }
            Self::Period => Extension::Period(Scanner::whole(text, Scanner::period)?).into(),
            Self::Duration => Extension::Duration(Scanner::whole(text, Scanner::duration)?).into(),
            Self::Decimal | Self::Object | Self::Array | Self::Json => return None,
        })
    }

    pub(super) fn read_by_layout<'a>(
        self,
        text: &str,
        layout: &str,
    ) -> Result<Value<'a>, LiteralError> {
        let Parts { date, time, offset } =
            read_by_layout(text, layout).ok_or(LiteralError::Invalid)?;
        Ok(Value::Extension(match (self, date, time) {
            (Self::Date, Some(date), _) => Extension::Date(date),
            (Self::Time, _, Some(time)) => Extension::Time(time),
            (Self::DateTime, Some(date), Some(time)) => {
                let offset = offset.ok_or(LiteralError::MissingOffset(date.at(time)))?;
                Extension::DateTime(date.at(time).at_offset(offset).into())
            }
            _ => return Err(LiteralError::Invalid),
        }))
    }
}

fn is_finite(value: Value<'_>) -> bool {
    match value {
        Value::Double(number) => number.is_finite(),
        Value::Extension(Extension::Float(number)) => number.is_finite(),
        _ => true,
    }
}

fn json_string<'a>(text: &'a str, arena: &'a Bump) -> Option<Value<'a>> {
    let is_quoted = text.len() > 1 && text.starts_with('"') && text.ends_with('"');
    read_json(if is_quoted { text } else { arena.alloc_str(&format!("\"{text}\"")) }, arena)
}

/// Parses `text` as the first type that accepts it: decimal, date, time, date and time, period or
/// duration. Otherwise returns it as a string.
pub(crate) fn guess_literal<'a>(text: &'a str, arena: &'a Bump) -> Value<'a> {
    [Type::Decimal, Type::Date, Type::Time, Type::DateTime, Type::Period, Type::Duration]
        .into_iter()
        .find_map(|guess| guess.parse_literal(text, None, arena).ok())
        .unwrap_or(Value::Text(text))
}
