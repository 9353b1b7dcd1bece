//! The error for a request that cannot be read or answered.

use std::fmt;

use crate::ErrorKind;
use crate::builtins::error::EvalError;
use crate::value::json::ReadError;

/// Why a request, or a value for one, could not be read or answered.
///
/// ```
/// let error = lictor::Request::from_json(lictor::Format::AuthZen, "{}").unwrap_err();
/// assert_eq!(error.to_string(), "the request has no `subject` (column 1)");
/// assert_eq!((error.kind().code(), error.column()), ("invalid-request", Some(1)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    /// The line and the column in the request's JSON.
    position: Option<(usize, usize)>,
}

impl RequestError {
    /// Its kind, which has a stable code.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of the mistake in the request's JSON, from 1. `None` if the caller gave no JSON,
    /// or if the error is about the request as a whole.
    pub fn line(&self) -> Option<usize> {
        self.0.position.map(|(line, _)| line)
    }

    /// The column of the mistake in that line, from 1, in characters.
    pub fn column(&self) -> Option<usize> {
        self.0.position.map(|(_, column)| column)
    }

    pub(super) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), position: None }))
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidRequest, message)
    }

    pub(super) fn from_fault(fault: &EvalError<'_>) -> Self {
        Self::new(fault.kind(), fault.to_string())
    }

    #[cold]
    pub(super) fn in_json(error: &ReadError, json: &[u8]) -> Self {
        let before = String::from_utf8_lossy(json.get(..error.offset).unwrap_or(json));
        let line = before.rsplit('\n').next().unwrap_or_default();
        let position = (before.matches('\n').count() + 1, line.chars().count() + 1);
        let (kind, message) = (error.kind, error.message.clone());
        Self(Box::new(Details { kind, message, position: Some(position) }))
    }

    #[cold]
    pub(super) fn too_long(limit: usize) -> Self {
        Self::new(ErrorKind::Limit, format!("the request is longer than {limit} bytes"))
    }

    /// Removes the line and column, for an error in generated or extracted JSON that the caller
    /// never saw.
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
