//! The errors that can occur while bytecode runs.
//!
//! A fault is not a value. It ends the rule in which it happens, and that rule says which outcome
//! it stands for. Only exceeding a limit goes further, and ends the whole decision.

use std::fmt;

use crate::base::error_kind::ErrorKind;
use crate::value::TypeSet;

/// An error while a decision runs. It is one pointer, so that a `Result` stays small on the success
/// path.
pub(crate) type Fault<'a> = &'a EvalError<'a>;

pub(crate) type EvalResult<'a, T> = Result<T, Fault<'a>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EvalError<'a> {
    Missing {
        attribute: &'a str,
    },
    Mismatch {
        wanted: TypeSet,
        found: TypeSet,
    },
    NoRoute {
        attribute: &'a str,
        value: &'a str,
    },
    Host {
        function: &'a str,
        message: &'a str,
    },
    /// A message from outside the bytecode, such as the refusal of a request.
    Reported(ErrorKind, &'a str),
    Other(&'a str),
    Limit(&'static str),
}

impl EvalError<'_> {
    pub(crate) fn kind(&self) -> ErrorKind {
        match self {
            Self::Missing { .. } => ErrorKind::MissingAttribute,
            Self::Mismatch { .. } => ErrorKind::WrongType,
            Self::NoRoute { .. } => ErrorKind::UnknownService,
            Self::Host { .. } => ErrorKind::HostCall,
            Self::Reported(kind, _) => *kind,
            Self::Other(_) => ErrorKind::Evaluation,
            Self::Limit(_) => ErrorKind::Limit,
        }
    }

    pub(crate) fn is_limit(&self) -> bool {
        matches!(self, Self::Limit(_))
    }
}

impl fmt::Display for EvalError<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing { attribute } => write!(formatter, "the request has no `{attribute}`"),
            Self::Mismatch { wanted, found } => {
                write!(formatter, "expected {wanted}, found {found}")
            }
            Self::NoRoute { attribute, value } => {
                write!(formatter, "no {attribute} is named `{value}`")
            }
            Self::Host { function, message } => write!(formatter, "`{function}` failed: {message}"),
            Self::Reported(_, message) | Self::Other(message) => formatter.write_str(message),
            Self::Limit(limit) => write!(formatter, "the decision passed its limit on {limit}"),
        }
    }
}
