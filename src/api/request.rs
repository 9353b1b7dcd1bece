//! Requests that are parsed ahead of a decision, and the errors from reading them.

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
/// A request holds only data, so any [`Program`](crate::Program) with the same [`Format`] can
/// decide it.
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
    /// The length and nesting depth of the request's JSON, to check against the limits of the
    /// deciding program. Both are 0 if the request was not read from JSON.
    pub(super) bytes: usize,
    pub(super) depth: usize,
    /// Defects found while reading: an unpaired surrogate, or an unreadable subject. Each makes a
    /// program refuse the request only if that program needs the affected part.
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

    /// Reads a request from JSON, in UTF-8 or UTF-16. If a key is repeated, its last value is used.
    ///
    /// # Errors
    ///
    /// If the JSON is not a request in that format, or is longer or deeper than any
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
    /// If `request` does not serialize, contains a number that is not finite, or is not a request
    /// in that format.
    pub fn from_serialize(
        format: Format,
        request: &(impl Serialize + ?Sized),
    ) -> Result<Self, RequestError> {
        Self::from_json(format, to_json(request)?).map_err(RequestError::without_position)
    }

    /// Returns the request's format.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    #[inline]
    pub(crate) fn input(&self) -> Input<'_> {
        self.input.input()
    }
}

/// Converts UTF-16 JSON to UTF-8. Input that looks like UTF-8 is returned as is, for the JSON
/// reader to validate.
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

/// Like [`in_utf8`], but stores converted text in `arena`, so that a decision can borrow from it.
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
