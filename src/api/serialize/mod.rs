//! Serializes the host's values to JSON, and fails as soon as the output is too long or too deep
//! for the JSON reader.
//!
//! Serializing recurses, so a deep value has to be stopped before it overflows the stack.

mod finite;

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Serializer;
use serde_json::ser::Formatter;

use self::finite::Finite;
use super::request_error::RequestError;
use crate::ErrorKind;
use crate::base::limits::{NESTING, REQUEST_BYTES};
use crate::value::json::ReadError;

pub(super) fn to_json(value: &(impl Serialize + ?Sized)) -> Result<Vec<u8>, RequestError> {
    let mut serializer = Serializer::with_formatter(Short(Vec::new()), Shallow { depth: 0 });
    Finite(value).serialize(&mut serializer).map_err(|error| {
        // The output is memory, so writing fails only where a limit stops it.
        let kind = if error.is_io() { ErrorKind::Limit } else { ErrorKind::InvalidRequest };
        RequestError::new(kind, error.to_string())
    })?;
    Ok(serializer.into_inner().0)
}

struct Short(Vec<u8>);

impl Write for Short {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > REQUEST_BYTES {
            return Err(io::Error::other(RequestError::too_long(REQUEST_BYTES)));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Shallow {
    depth: usize,
}

impl Shallow {
    fn open(&mut self, bracket: u8, output: &mut (impl Write + ?Sized)) -> io::Result<()> {
        if self.depth == NESTING {
            return Err(io::Error::other(ReadError::too_deep(0, NESTING).message));
        }
        self.depth += 1;
        output.write_all(&[bracket])
    }

    fn close(&mut self, bracket: u8, output: &mut (impl Write + ?Sized)) -> io::Result<()> {
        self.depth -= 1;
        output.write_all(&[bracket])
    }
}

impl Formatter for Shallow {
    fn begin_array<W: Write + ?Sized>(&mut self, output: &mut W) -> io::Result<()> {
        self.open(b'[', output)
    }

    fn end_array<W: Write + ?Sized>(&mut self, output: &mut W) -> io::Result<()> {
        self.close(b']', output)
    }

    fn begin_object<W: Write + ?Sized>(&mut self, output: &mut W) -> io::Result<()> {
        self.open(b'{', output)
    }

    fn end_object<W: Write + ?Sized>(&mut self, output: &mut W) -> io::Result<()> {
        self.close(b'}', output)
    }
}
