//! Extension values: those of a type that JSON lacks, such as a date or a 32-bit float.
//!
//! An extension value appears on its own, or as a member of an object of variables. It is never
//! nested in a value that is compared as JSON.

use std::fmt::{self, Display, Formatter, LowerExp};

use bumpalo::Bump;
use serde::{Serialize, Serializer};

use super::Value;
use super::time::{Date, Duration, Period, Precision, Stamp, TimeOfDay};
use crate::base::short_text::ShortText;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extension<'a> {
    Int(i32),
    Float(f32),
    Date(Date),
    Time(TimeOfDay),
    DateTime(Stamp),
    Period(Period),
    Duration(Duration),
    /// A JSON value that has not been given a type.
    Json(&'a Value<'a>),
    /// A value that is present but cannot be converted to any type. It is written to JSON as this
    /// string.
    Opaque(&'a &'a str),
}

impl Extension<'_> {
    pub(crate) fn copy_into<'b>(self, arena: &'b Bump) -> Extension<'b> {
        match self {
            Self::Int(number) => Extension::Int(number),
            Self::Float(number) => Extension::Float(number),
            Self::Date(date) => Extension::Date(date),
            Self::Time(time) => Extension::Time(time),
            Self::DateTime(stamp) => Extension::DateTime(stamp),
            Self::Period(period) => Extension::Period(period),
            Self::Duration(duration) => Extension::Duration(duration),
            Self::Json(value) => Extension::Json(arena.alloc(value.copy_into(arena))),
            Self::Opaque(text) => Extension::Opaque(arena.alloc(&*arena.alloc_str(text))),
        }
    }
}

impl<'a> From<Extension<'a>> for Value<'a> {
    #[inline]
    fn from(extension: Extension<'a>) -> Self {
        Self::Extension(extension)
    }
}

/// Writes the value's text form, with no quotes around a string.
impl Display for Extension<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int(number) => write!(formatter, "{number}"),
            Self::Float(number) => Display::fmt(&Fractional(number), formatter),
            Self::Date(date) => date.fmt(formatter),
            Self::Time(time) => time.written(Precision::Trimmed).fmt(formatter),
            Self::DateTime(stamp) => stamp.moment().written(Precision::Trimmed).fmt(formatter),
            Self::Period(period) => period.fmt(formatter),
            Self::Duration(duration) => duration.fmt(formatter),
            Self::Json(Value::Text(text)) | Self::Opaque(text) => formatter.write_str(text),
            Self::Json(value) => value.fmt(formatter),
        }
    }
}

/// Numbers and JSON serialise as themselves, and other types as their text forms.
impl Serialize for Extension<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Int(number) => serializer.serialize_i32(number),
            Self::Float(number) => serializer.serialize_f64(widen_by_digits(number)),
            Self::Json(value) => value.serialize(serializer),
            _ => serializer.collect_str(self),
        }
    }
}

/// Converts an `f32` to the double with the same shortest digits: 0.1, not 0.10000000149011612.
pub(crate) fn widen_by_digits(number: f32) -> f64 {
    ShortText::of(format_args!("{number:e}")).as_str().parse().unwrap_or(number.into())
}

/// A float as Java writes it: the shortest digits, always with a fraction, as in `2.0` and `1.0E7`.
pub(crate) struct Fractional<F>(pub(crate) F);

impl<F: Copy + Display + LowerExp + Into<f64>> Display for Fractional<F> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let (number, wide) = (self.0, self.0.into());
        if wide.is_infinite() {
            return formatter.write_str(if wide > 0.0 { "Infinity" } else { "-Infinity" });
        }
        if wide == 0.0 || wide.is_nan() || (1e-3..1e7).contains(&wide.abs()) {
            return write!(formatter, "{number}{}", if wide.fract() == 0.0 { ".0" } else { "" });
        }
        let text = ShortText::of(format_args!("{number:e}"));
        let (digits, exponent) = text.as_str().split_once('e').ok_or(fmt::Error)?;
        write!(formatter, "{digits}{}E{exponent}", if digits.contains('.') { "" } else { ".0" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_value_is_two_words() {
        assert_eq!(size_of::<Extension<'_>>(), 2 * size_of::<u64>());
    }

    #[test]
    fn floats_always_have_a_fraction() {
        let texts = [2.0, -0.001, 1e7, 1.25e-4].map(|number| Fractional(number).to_string());
        assert_eq!(texts, ["2.0", "-0.001", "1.0E7", "1.25E-4"]);
        assert_eq!(Value::from(Extension::Float(0.1)).to_string(), "0.1");
    }
}
