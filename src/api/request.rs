//! Requests that are built ahead of a decision, and the forms that they come in.

use std::borrow::Cow;

use bumpalo::Bump;
use serde::Serialize;

use super::program::with_scratch;
use super::request_error::RequestError;
use super::serialize::to_json;
use crate::base::encoding::{Encoding, decode};
use crate::base::limits::REQUEST_BYTES;
use crate::frontends::Format;
use crate::value::json::{Read, Reader};
use crate::value::owned::{Input, OwnedValues};
use crate::vm::prefetch::Extent;

/// A request that has been read and checked.
///
/// It holds data only, and so serves any [`Program`](crate::Program) of its [`Format`].
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit subject == "ann""#)?;
/// let request = lictor::Request::from_json(program.format(), r#"{"subject": "ann"}"#)?;
/// assert!(program.is_allowed(&request));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Request {
    format: Format,
    input: OwnedValues,
    pub(super) extent: Extent,
    /// Of its JSON, for the limits of the program that decides it. Both are 0 if it had none.
    pub(super) bytes: usize,
    pub(super) depth: usize,
    /// These two refuse the request only for a program that needs the part.
    pub(super) has_half_pair: bool,
    pub(super) has_unreadable_subject: bool,
}

impl Clone for Request {
    fn clone(&self) -> Self {
        let input = self.input.clone();
        Self { extent: Extent::of(input.input()), input, ..*self }
    }
}

impl Request {
    pub(super) fn new(format: Format, input: OwnedValues) -> Self {
        Self {
            format,
            extent: Extent::of(input.input()),
            input,
            bytes: 0,
            depth: 0,
            has_half_pair: false,
            has_unreadable_subject: false,
        }
    }

    /// Reads a request from JSON, in UTF-8 or UTF-16. Of a key that is repeated, the last counts.
    ///
    /// # Errors
    ///
    /// If it is not a request in that format, or is longer or deeper than any
    /// [`Limits`](crate::Limits) allow.
    pub fn from_json(format: Format, json: impl AsRef<[u8]>) -> Result<Self, RequestError> {
        check_length(json.as_ref(), REQUEST_BYTES)?;
        let json = &*in_utf8(json.as_ref())?;
        let request = with_scratch(|scratch| -> Read<Self> {
            let mut reader = Reader::from_bytes(json, scratch.spare_arena())?;
            let input = (format.wire().read)(&mut reader)?;
            reader.finish()?;
            Ok(Self {
                bytes: json.len(),
                depth: reader.deepest,
                has_half_pair: reader.half_pair.is_some(),
                has_unreadable_subject: reader.has_unreadable_subject,
                ..Self::new(format, OwnedValues::copy_of(input))
            })
        });
        request.map_err(|error| RequestError::in_json(&error, json))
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
    /// If it does not serialize, has a number that is not finite, or is not a request in that format.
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

/// JSON in UTF-16 is converted. Any other is left for the reader to check.
#[inline]
pub(super) fn in_utf8(json: &[u8]) -> Result<Cow<'_, [u8]>, RequestError> {
    match Encoding::of(json) {
        Encoding::Utf8 => Ok(Cow::Borrowed(json)),
        _ => converted(json).map(Cow::Owned),
    }
}

#[cold]
fn converted(json: &[u8]) -> Result<Vec<u8>, RequestError> {
    let text = decode(json.to_vec()).map(String::into_bytes);
    text.map_err(|cause| {
        RequestError::new(crate::ErrorKind::Syntax, format!("cannot read the JSON: {cause}"))
    })
}

/// [`in_utf8`], for a decision to borrow.
#[inline]
pub(super) fn in_utf8_within<'a>(
    json: &'a [u8],
    arena: &'a Bump,
) -> Result<&'a [u8], RequestError> {
    Ok(match in_utf8(json)? {
        Cow::Borrowed(json) => json,
        Cow::Owned(json) => arena.alloc_slice_copy(&json),
    })
}

#[inline]
pub(super) fn check_length(json: &[u8], limit: usize) -> Result<(), RequestError> {
    if json.len() <= limit { Ok(()) } else { Err(RequestError::too_long(limit)) }
}
