//! Requests that are built ahead of a decision, and the forms that they come in.

use std::{fmt, io};

use serde::Serialize;

use super::serialize::to_json;
#[cfg(feature = "abac")]
use crate::frontends::abac;
#[cfg(feature = "peel")]
use crate::frontends::peel;
#[cfg(feature = "sapl")]
use crate::frontends::sapl;
#[cfg(feature = "spdl")]
use crate::frontends::spdl;
use crate::frontends::{common, tree};
use crate::vm::frozen::{Frozen, Input};
use crate::vm::json::{Read, ReadError, Reader};
use crate::vm::limits::REQUEST_BYTES;
use crate::vm::machine::Machine;
use crate::vm::verdict::Verdict;

/// A form of request, and of the answer to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The AuthZEN evaluation request, which every language can answer, answered like `{"decision":true}`.
    AuthZen,
    /// Speedle's `is-allowed` body, answered like `{"allowed":true,"reason":0}`.
    #[cfg(feature = "spdl")]
    Spdl,
    /// py-ABAC's access request, answered like `{"allowed":true}`.
    #[cfg(feature = "abac")]
    Abac,
    /// SAPL's authorization subscription, answered like `{"decision":"PERMIT"}`.
    #[cfg(feature = "sapl")]
    Sapl,
    /// PEEL's four stores, answered like `{"result":"permit","actionResult":true,"data":{}}`, or for
    /// a condition `{"result":true}`.
    #[cfg(feature = "peel")]
    Peel,
}

impl Format {
    /// Reads a request into the slots of the machine's program.
    #[inline]
    pub(super) fn fill<'a>(self, reader: &mut Reader<'a>, machine: &mut Machine<'a>) -> Read<()> {
        match self {
            Self::AuthZen => tree::fill(reader, machine, common::read),
            #[cfg(feature = "spdl")]
            Self::Spdl => spdl::request::fill(reader, machine),
            #[cfg(feature = "abac")]
            Self::Abac => tree::fill(reader, machine, abac::request::read),
            #[cfg(feature = "sapl")]
            Self::Sapl => tree::fill(reader, machine, sapl::wire::read),
            #[cfg(feature = "peel")]
            Self::Peel => tree::fill(reader, machine, peel::wire::read),
        }
    }

    /// Reads a request whole.
    fn read<'a>(self, reader: &mut Reader<'a>) -> Read<Input<'a>> {
        match self {
            Self::AuthZen => tree::read_whole(reader, common::read),
            #[cfg(feature = "spdl")]
            Self::Spdl => spdl::request::read(reader),
            #[cfg(feature = "abac")]
            Self::Abac => tree::read_whole(reader, abac::request::read),
            #[cfg(feature = "sapl")]
            Self::Sapl => tree::read_whole(reader, sapl::wire::read),
            #[cfg(feature = "peel")]
            Self::Peel => tree::read_whole(reader, peel::wire::read),
        }
    }

    pub(super) fn write(
        self,
        verdict: &Verdict<'_>,
        loaded: &super::program::Loaded,
        output: &mut impl io::Write,
    ) -> io::Result<()> {
        match self {
            Self::AuthZen => common::write(verdict, loaded.settings.caller_enforces, output),
            #[cfg(feature = "spdl")]
            Self::Spdl => spdl::answer::write(verdict, output),
            #[cfg(feature = "abac")]
            Self::Abac => abac::write_answer(verdict, output),
            #[cfg(feature = "sapl")]
            Self::Sapl => sapl::wire::write(verdict, output),
            #[cfg(feature = "peel")]
            Self::Peel => {
                peel::wire::write(verdict, loaded.executable.code.outputs.is_empty(), output)
            }
        }
    }
}

/// A request that has been read and checked.
///
/// It holds data only, and so serves any [`Program`](crate::Program) of its [`Format`].
#[derive(Clone, Debug)]
pub struct Request {
    format: Format,
    input: Frozen,
    /// Of its JSON, for the limits of the program that decides it. Both are 0 if it had none.
    pub(super) bytes: usize,
    pub(super) depth: usize,
}

impl Request {
    pub(super) fn new(format: Format, input: Frozen) -> Self {
        Self { format, input, bytes: 0, depth: 0 }
    }

    /// Reads a request from JSON.
    ///
    /// # Errors
    ///
    /// If it is not a request in that format, or is longer or deeper than any
    /// [`Limits`](crate::Limits) allow.
    pub fn from_json(format: Format, json: impl AsRef<[u8]>) -> Result<Self, RequestError> {
        let (json, mut depth) = (json.as_ref(), 0);
        check_length(json, REQUEST_BYTES)?;
        let input = Frozen::try_build(|arena| {
            let mut reader = Reader::from_bytes(arena.alloc_slice_copy(json), arena)?;
            let input = format.read(&mut reader)?;
            depth = reader.deepest;
            reader.finish().map(|()| input)
        });
        let input = input.map_err(|error| RequestError::in_json(&error, json))?;
        Ok(Self { format, input, bytes: json.len(), depth })
    }

    /// Takes a request from anything that serializes to the format's JSON.
    ///
    /// ```
    /// # #[cfg(feature = "spdl")] {
    /// use lictor::{Format, Request};
    ///
    /// let body = std::collections::HashMap::from([("action", "read"), ("resource", "news")]);
    /// let request = Request::from_serialize(Format::Spdl, &body)?;
    /// # }
    /// # Ok::<(), lictor::RequestError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If it does not serialize, or is not a request in that format.
    pub fn from_serialize(
        format: Format,
        request: &(impl Serialize + ?Sized),
    ) -> Result<Self, RequestError> {
        Self::from_json(format, to_json(request)?).map_err(RequestError::without_position)
    }

    /// Its format.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    #[inline]
    pub(crate) fn input(&self) -> Input<'_> {
        self.input.input()
    }
}

#[inline]
pub(super) fn check_length(json: &[u8], limit: usize) -> Result<(), RequestError> {
    if json.len() <= limit { Ok(()) } else { Err(RequestError::too_long(limit)) }
}

/// Why a request, or a value for one, could not be read or answered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    /// The line and the column in the request's JSON.
    position: Option<(usize, usize)>,
}

impl RequestError {
    pub(super) fn new(message: String) -> Self {
        Self(Box::new(Details { message, position: None }))
    }

    #[cold]
    pub(super) fn in_json(error: &ReadError, json: &[u8]) -> Self {
        let before = String::from_utf8_lossy(json.get(..error.offset).unwrap_or(json));
        let line = before.rsplit('\n').next().unwrap_or_default();
        let position = (before.matches('\n').count() + 1, line.chars().count() + 1);
        Self(Box::new(Details { message: error.message.clone(), position: Some(position) }))
    }

    #[cold]
    pub(super) fn too_long(limit: usize) -> Self {
        Self::new(format!("the request is longer than {limit} bytes"))
    }

    /// For JSON that the caller never saw.
    pub(crate) fn without_position(mut self) -> Self {
        self.0.position = None;
        self
    }
}

impl fmt::Display for RequestError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)?;
        match self.0.position {
            Some((1, column)) => write!(formatter, " (column {column})"),
            Some((line, column)) => {
                write!(formatter, " (line {line}, column {column} of the request)")
            }
            None => Ok(()),
        }
    }
}

impl std::error::Error for RequestError {}
