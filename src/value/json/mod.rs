//! JSON to and from values.

mod number;
mod reader;
mod string;
mod surrogate;
mod writer;

pub(crate) use self::number::Numbers;
pub(crate) use self::reader::{Read, ReadError, Reader};
pub(crate) use self::surrogate::has_stand_in;
pub(crate) use self::writer::own_length;
