//! Writes values as jq 1.6 does with `--compact-output`.

use std::fmt::{self, Display, Formatter, Write};

use smallvec::SmallVec;

use super::datum::Datum;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::query::{fuel, tree};
use crate::value::Value;
use crate::value::decimal::{Decimal, Notation};

/// Formats a value as the output of a jq program: a string is returned unquoted, null stays null,
/// and anything else becomes compact JSON.
pub(crate) fn jq_text<'a>(
    output: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    match tree::plain(output, context)? {
        Value::Double(number) if number.is_nan() => Ok(Value::Null),
        output @ (Value::Null | Value::Text(_)) => Ok(output),
        output => {
            let text = context.format(Compact(output))?;
            context.charge_fuel(text.len())?;
            Ok(Value::Text(text))
        }
    }
}

struct Compact<'a>(Value<'a>);

impl Display for Compact<'_> {
    fn fmt(&self, output: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::Double(number) => write_double(number, output),
            Value::Decimal(number) => write_decimal(number, output),
            Value::Text(text) => write_string(text, output),
            Value::Array(items) => write_array(items.iter().copied().map(Self), output),
            Value::Object(members) => {
                write_object(members.iter().map(|member| (member.key, Self(member.value))), output)
            }
            other => other.fmt(output),
        }
    }
}

impl Display for Datum {
    fn fmt(&self, output: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => output.write_str("null"),
            Self::Bool(truth) => truth.fmt(output),
            Self::Integer(number) => number.fmt(output),
            Self::Long(number) => {
                number.values().iter().try_for_each(|it| Compact(*it).fmt(output))
            }
            Self::Double(number) => write_double(*number, output),
            Self::Text(text) => write_string(text, output),
            Self::Array(array) => write_array(array.children().iter(), output),
            Self::Object(object) => {
                let members = object.children().iter();
                write_object(members.map(|(key, value)| (key.as_str(), value)), output)
            }
        }
    }
}

impl Datum {
    pub(super) fn is_written_as_null(&self) -> bool {
        matches!(self, Self::Null) || self.as_double().is_some_and(f64::is_nan)
    }
}

/// Displays a string without quotes or escapes, and any other value as JSON.
pub(super) struct Raw<'d>(pub(super) &'d Datum);

impl Display for Raw<'_> {
    fn fmt(&self, output: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Datum::Text(text) => output.write_str(text),
            other => other.fmt(output),
        }
    }
}

/// A writer that charges for text as it is written, and fails once a limit is exceeded.
pub(super) struct Charged<'t>(pub(super) &'t mut String);

impl Write for Charged<'_> {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        const STEPS_PER_PART: usize = 8;
        let fits = fuel::charge(STEPS_PER_PART) && fuel::allocate(part.len());
        fits.then(|| self.0.push_str(part)).ok_or(fmt::Error)
    }
}

pub(super) fn to_json(value: &Datum) -> Datum {
    let mut text = String::new();
    write!(Charged(&mut text), "{value}").map_or(Datum::Null, |()| Datum::Text(text.into()))
}

fn write_array(
    items: impl Iterator<Item = impl Display>,
    output: &mut Formatter<'_>,
) -> fmt::Result {
    output.write_char('[')?;
    for (position, item) in items.enumerate() {
        output.write_str(if position == 0 { "" } else { "," })?;
        item.fmt(output)?;
    }
    output.write_char(']')
}

fn write_object<'k>(
    members: impl Iterator<Item = (&'k str, impl Display)>,
    output: &mut Formatter<'_>,
) -> fmt::Result {
    output.write_char('{')?;
    for (position, (key, value)) in members.enumerate() {
        output.write_str(if position == 0 { "" } else { "," })?;
        write_string(key, output)?;
        output.write_char(':')?;
        value.fmt(output)?;
    }
    output.write_char('}')
}

fn write_string(text: &str, output: &mut Formatter<'_>) -> fmt::Result {
    let is_escaped =
        |character: char| matches!(character, '"' | '\\') || character.is_ascii_control();
    output.write_char('"')?;
    for part in text.split_inclusive(is_escaped) {
        let plain = part.strip_suffix(is_escaped).unwrap_or(part);
        output.write_str(plain)?;
        match part.as_bytes().get(plain.len()) {
            None => {}
            Some(&byte @ (b'"' | b'\\')) => write!(output, "\\{}", char::from(byte))?,
            Some(b'\x08') => output.write_str("\\b")?,
            Some(b'\x0c') => output.write_str("\\f")?,
            Some(b'\n') => output.write_str("\\n")?,
            Some(b'\r') => output.write_str("\\r")?,
            Some(b'\t') => output.write_str("\\t")?,
            Some(byte) => write!(output, "\\u{byte:04x}")?,
        }
    }
    output.write_char('"')
}

/// Writes a decimal with all its digits. A decimal that came with an exponent is written as a
/// double, if that loses no digits.
fn write_decimal(number: Decimal<'_>, output: &mut Formatter<'_>) -> fmt::Result {
    let double = number.to_double();
    let is_same = Decimal::of(Value::Double(double)).is_some_and(|it| it.order(number).is_eq());
    if is_same && number.scale() < 0 {
        write_double(double, output)
    } else {
        number.written(Notation::PLAIN).fmt(output)
    }
}

/// Writes the shortest digits that parse back to the same double. Uses an exponent in place of more
/// than three zeros after the point, or more than fifteen before it.
fn write_double(number: f64, output: &mut Formatter<'_>) -> fmt::Result {
    if number.is_nan() {
        return output.write_str("null");
    }
    let number = number.clamp(f64::MIN, f64::MAX);
    let mut buffer = SmallVec::<[u8; 32]>::new();
    std::io::Write::write_fmt(&mut buffer, format_args!("{number:e}")).map_err(|_| fmt::Error)?;
    let parts = str::from_utf8(&buffer).ok().and_then(|text| text.split_once('e'));
    let (mantissa, exponent) = parts.ok_or(fmt::Error)?;
    let exponent: isize = exponent.parse().map_err(|_| fmt::Error)?;
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count().cast_signed();
    if exponent < -4 || exponent + 1 - digits > 15 {
        write!(output, "{mantissa}e{exponent:+03}")
    } else {
        write!(output, "{number}")
    }
}
