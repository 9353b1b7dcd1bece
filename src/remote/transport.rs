//! The HTTP client setup and reply limits that all calls share.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "SAPL and SPDL each use a part"))]

use std::error::Error;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;
use std::{fmt, io};

use reqwest::{Client, ClientBuilder, Request, Response, Url, redirect};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::failure::{causes, report};
use super::runtime::SHORTAGE;
use super::trust::{self, MissingRoots};
use crate::api::hooks::CallError;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// `ENFILE` and `EMFILE`, or `WSAEMFILE`, for which `io::ErrorKind` has no name.
const OUT_OF_DESCRIPTORS: &[i32] = if cfg!(windows) { &[10024] } else { &[23, 24] };

/// An address, a host or a certificate that cannot be used.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let error = lictor::remote::Client::new("http://decisions.example.com").unwrap_err();
/// assert_eq!(error.to_string(), "a service that is not on loopback needs `https`");
/// # }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingError(pub(super) String);

impl fmt::Display for SettingError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Error for SettingError {}

/// Returns a client builder that trusts `roots` (PEM), or the system's roots if `None`, and follows
/// no redirects.
pub(super) fn client(roots: Option<&[u8]>) -> Result<ClientBuilder, String> {
    let tls = trust::settings(roots.map(certificates))?.with_no_client_auth();
    Ok(client_with(tls).connect_timeout(CONNECT_TIMEOUT))
}

/// Returns a client builder with these TLS settings, which uses no proxy and follows no redirects.
pub(super) fn client_with(tls: rustls::ClientConfig) -> ClientBuilder {
    Client::builder().tls_backend_preconfigured(tls).no_proxy().redirect(redirect::Policy::none())
}

/// A broken section becomes an empty certificate, and so is reported with other unusable ones.
pub(super) fn certificates(pem: &[u8]) -> Vec<CertificateDer<'static>> {
    let or_empty = |read: Result<_, _>| read.unwrap_or_else(|_| Vec::new().into());
    CertificateDer::pem_slice_iter(pem).map(or_empty).collect()
}

pub(super) fn parse_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "expected a URL that starts with `http://` or `https://`".to_owned())
}

/// Sends `request`, and returns the response once its headers arrive. A status other than 2xx is an
/// error.
pub(super) async fn send(client: &Client, request: Request) -> Result<Response, CallError> {
    let mut sending = pin!(client.execute(request));
    // tokio panics if it cannot start a thread for the DNS lookup.
    let response = poll_fn(|task| {
        let polled = catch_unwind(AssertUnwindSafe(|| sending.as_mut().poll(task)));
        polled.map_or(Poll::Ready(Err(SHORTAGE)), |polled| polled.map_err(classify_error))
    });
    match response.await? {
        response if response.status().is_success() => Ok(response),
        response => Err(format!("the reply has the status {}", response.status()).into()),
    }
}

/// Sends `request`, and returns the status and body of a successful response. A body longer than
/// `most_bytes` is an error.
pub(super) async fn fetch(
    client: &Client,
    request: Request,
    most_bytes: usize,
) -> Result<(u16, Vec<u8>), CallError> {
    let (mut response, mut body) = (send(client, request).await?, Vec::new());
    while let Some(chunk) = response.chunk().await.map_err(classify_error)? {
        if body.len() + chunk.len() > most_bytes {
            return Err(format!("the reply is longer than {most_bytes} bytes").into());
        }
        body.extend_from_slice(&chunk);
    }
    Ok((response.status().as_u16(), body))
}

/// Logs the error, and classifies it as a resource shortage in this process or a failure of the
/// server.
fn classify_error(error: reqwest::Error) -> CallError {
    let is_own = causes(&error)
        .any(|cause| cause.is::<MissingRoots>() || cause.downcast_ref().is_some_and(is_shortage));
    let message = report(error);
    if is_own { SHORTAGE } else { message.into() }
}

fn is_shortage(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::OutOfMemory
        || error.raw_os_error().is_some_and(|code| OUT_OF_DESCRIPTORS.contains(&code))
}
