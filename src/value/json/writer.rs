//! Writes values as JSON.

use std::fmt;

use serde::{Serialize, Serializer};

use super::surrogate::{half, has_stand_in};
use crate::value::Value;
use crate::value::extension::Extension;

/// serde has no exact decimals, so a decimal that is not a 64-bit integer is rounded to a double.
impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Undefined | Self::Null => serializer.serialize_unit(),
            Self::Bool(truth) => serializer.serialize_bool(truth),
            Self::Integer(number) => serializer.serialize_i64(number),
            Self::Double(number) => serializer.serialize_f64(number),
            Self::Decimal(number) => match (number.to_integer(), number.to_unsigned()) {
                (Some(integer), _) => serializer.serialize_i64(integer),
                (_, Some(unsigned)) => serializer.serialize_u64(unsigned),
                _ => serializer.serialize_f64(number.to_double()),
            },
            Self::Dual(dual) => serializer.serialize_f64(dual.number),
            Self::Extension(extension) => extension.serialize(serializer),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Array(items) => serializer.collect_seq(items),
            Self::Object(members) => {
                serializer.collect_map(members.iter().map(|member| (member.key, member.value)))
            }
        }
    }
}

/// Compact JSON, with every digit of a decimal.
impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Decimal(number) => number.fmt(formatter),
            Self::Text(text) if has_stand_in(text) => write_with_halves(text, formatter),
            Self::Extension(Extension::Json(value)) => value.fmt(formatter),
            Self::Array(items) => write_list(["[", "]"], items, formatter, Self::fmt),
            Self::Object(members) => write_list(["{", "}"], members, formatter, |it, formatter| {
                Self::Text(it.key).fmt(formatter)?;
                formatter.write_str(":")?;
                it.value.fmt(formatter)
            }),
            _ => serde_json::to_writer(TextWriter(formatter), self).map_err(|_| fmt::Error),
        }
    }
}

/// Writes a string with its stand-ins turned back into surrogate escapes, so that a request is
/// unchanged by being parsed and written again.
#[cold]
fn write_with_halves(text: &str, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    let json = serde_json::to_string(text).map_err(|_| fmt::Error)?;
    json.chars().try_for_each(|character| match half(character) {
        Some(half) => write!(formatter, "\\u{half:x}"),
        None => write!(formatter, "{character}"),
    })
}

/// Returns an upper bound on the length of a value's JSON in bytes, excluding the items, keys and
/// members inside it.
#[inline]
pub(crate) fn own_length(value: Value<'_>) -> usize {
    const LONGEST_DOUBLE: usize = "-2.2250738585072014e-308".len();
    const LONGEST_TIME: usize = 64;
    match value {
        Value::Undefined => 0,
        Value::Null | Value::Bool(true) => "true".len(),
        Value::Bool(false) => "false".len(),
        Value::Integer(number) => integer_length(number),
        Value::Extension(Extension::Int(number)) => integer_length(number.into()),
        Value::Double(_) | Value::Dual(_) | Value::Extension(Extension::Float(_)) => LONGEST_DOUBLE,
        Value::Decimal(number) => number.longest_text(),
        Value::Text(text) | Value::Extension(Extension::Opaque(&text)) => text_length(text),
        Value::Extension(_) => LONGEST_TIME,
        Value::Array(items) => items.len().max(1) + 1,
        Value::Object(members) => (2 * members.len()).max(1) + 1,
    }
}

fn integer_length(number: i64) -> usize {
    number.unsigned_abs().checked_ilog10().unwrap_or(0) as usize + 1 + usize::from(number < 0)
}

fn text_length(text: &str) -> usize {
    /// How many more bytes each byte takes when it is written.
    const ESCAPES: [u8; 256] = {
        let (mut escapes, mut control) = ([0; 256], 0);
        while control < b' ' as usize {
            escapes[control] = 5;
            control += 1;
        }
        (escapes[b'"' as usize], escapes[b'\\' as usize]) = (1, 1);
        // This byte may start a stand-in, which is written as a longer surrogate escape.
        escapes[0xF4] = 2;
        escapes
    };
    let escape = |byte: u8| usize::from(ESCAPES[usize::from(byte)]);
    text.len() + 2 + text.bytes().map(escape).sum::<usize>()
}

fn write_list<T>(
    [open, close]: [&str; 2],
    items: &[T],
    formatter: &mut fmt::Formatter<'_>,
    write_item: impl Fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result,
) -> fmt::Result {
    formatter.write_str(open)?;
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            formatter.write_str(",")?;
        }
        write_item(item, formatter)?;
    }
    formatter.write_str(close)
}

/// Adapts a `Formatter` to `io::Write`. serde_json writes only whole characters, so each chunk is
/// valid UTF-8.
struct TextWriter<'f, 'g>(&'f mut fmt::Formatter<'g>);

impl std::io::Write for TextWriter<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let text = str::from_utf8(bytes).map_err(std::io::Error::other)?;
        self.0.write_str(text).map_err(std::io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
