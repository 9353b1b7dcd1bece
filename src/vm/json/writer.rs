//! Writes values as JSON.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::vm::value::Value;

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Undefined | Self::Null => serializer.serialize_unit(),
            Self::Bool(truth) => serializer.serialize_bool(truth),
            Self::Integer(number) => serializer.serialize_i64(number),
            Self::Double(number) => serializer.serialize_f64(number),
            Self::Dual(dual) => serializer.serialize_f64(dual.number),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Array(items) => serializer.collect_seq(items),
            Self::Object(members) => {
                serializer.collect_map(members.iter().map(|member| (member.key, member.value)))
            }
        }
    }
}

/// Compact JSON.
impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde_json::to_writer(TextWriter(formatter), self).map_err(|_| fmt::Error)
    }
}

/// serde_json writes whole characters only, so each piece is a `str`.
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
