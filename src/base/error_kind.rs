//! The kinds of errors that a request or a decision can have, and their codes.

macro_rules! kinds {
    ($($(#[$doc:meta])+ $kind:ident = $code:literal,)+) => {
        /// The kind of a [`RequestError`](crate::RequestError), or of the
        /// [error behind a decision](crate::Decision::error_kind). It displays as its code.
        ///
        /// ```
        /// use lictor::{ErrorKind, Format, Request};
        ///
        /// let kind = Request::from_json(Format::AuthZen, "{}").unwrap_err().kind();
        /// assert_eq!((kind, kind.code()), (ErrorKind::InvalidRequest, "invalid-request"));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorKind {
            $($(#[$doc])+ $kind,)+
        }

        impl ErrorKind {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$kind,)+];

            /// The kind's name in lower-case words with hyphens, which no release changes.
            pub fn code(self) -> &'static str {
                match self {
                    $(Self::$kind => $code,)+
                }
            }
        }
    };
}

kinds! {
    /// The request is not JSON, or is not in UTF-8 or UTF-16.
    Syntax = "syntax",
    /// The request lacks a part that its format requires, or has a part that the format does not
    /// allow.
    InvalidRequest = "invalid-request",
    /// The request is in another format than the program's, or the policies need a part of it that
    /// cannot be read.
    RefusedRequest = "refused-request",
    /// The request or the decision passes a limit.
    Limit = "limit",
    /// A policy requires an attribute that the request lacks.
    MissingAttribute = "missing-attribute",
    /// An operator or a function is given a value of the wrong type.
    WrongType = "wrong-type",
    /// The request names an SPDL service that the store does not have.
    UnknownService = "unknown-service",
    /// A function, finder or provider of the host's failed, panicked or is absent.
    HostCall = "host-call",
    /// A remote server gives no decision, or a subscription cannot start its timer.
    Unavailable = "unavailable",
    /// Any other error in a policy, such as a division by zero, and any error that a remote server
    /// reports.
    Evaluation = "evaluation",
}

impl std::fmt::Display for ErrorKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.code())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::diagnostic_kind::tests::documented_codes;

    #[test]
    fn the_manual_lists_every_code() {
        let codes = Vec::from_iter(ErrorKind::ALL.iter().map(|kind| kind.code()));
        assert_eq!(codes, documented_codes("Errors in requests and decisions"));
    }
}
