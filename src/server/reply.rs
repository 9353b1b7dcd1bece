//! Responses, and the ways to refuse a request.

use axum::body::Body;
use axum::http::header::{CONNECTION, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;

pub(super) type Reply = Result<Response, Refusal>;

pub(super) fn typed(content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

pub(super) fn json(body: impl Into<Body>) -> Response {
    typed("application/json", body)
}

pub(super) fn quoted(text: &str) -> serde_json::Value {
    text.into()
}

pub(super) struct Refusal {
    pub(super) status: StatusCode,
    pub(super) message: String,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, message: impl ToString) -> Self {
        Self { status, message: message.to_string() }
    }

    pub(super) fn malformed(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn too_large(message: impl ToString) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    }

    pub(super) fn busy(message: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    pub(super) fn failed(message: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }

    /// Builds the error response: plain text on AuthZEN's paths, and a JSON object on the others.
    pub(super) fn into_response(self, path: &str) -> Response {
        let mut response = match path.starts_with("/access/") {
            true => typed("text/plain; charset=utf-8", self.message),
            false => json(format!(r#"{{"error":{}}}"#, quoted(&self.message))),
        };
        *response.status_mut() = self.status;
        let (name, value) = match self.status {
            StatusCode::UNAUTHORIZED => {
                (WWW_AUTHENTICATE, r#"Bearer realm="lictor", Basic realm="lictor""#)
            }
            StatusCode::SERVICE_UNAVAILABLE => (RETRY_AFTER, "1"),
            // The rest of the body is never read, so no other request can follow it.
            StatusCode::REQUEST_TIMEOUT | StatusCode::PAYLOAD_TOO_LARGE => (CONNECTION, "close"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

impl From<crate::RequestError> for Refusal {
    fn from(error: crate::RequestError) -> Self {
        Self::malformed(error)
    }
}
