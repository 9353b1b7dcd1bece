//! Speedle's token asserter: a service that says whom a token stands for.

use std::io;

use lictor::{Format, Request, Value, ValueRef};
use reqwest::{Client, StatusCode, Url, redirect};
use rustls::{ClientConfig, RootCertStore};
use tokio::sync::Semaphore;

use super::json::object_of;
use super::tls;
use crate::serve::Speedle;

const LONGEST_REPLY: usize = 1 << 20;
/// So that an asserter that hangs cannot take all the sockets of the process.
const MOST_CALLS: usize = 256;

pub(super) struct Asserter {
    url: Url,
    client: Client,
    calls: Semaphore,
}

impl Asserter {
    pub(super) fn new(options: &Speedle) -> io::Result<Option<Self>> {
        let Some(url) = &options.asserter else { return Ok(None) };
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.ok_or_else(|| io::Error::other("the asserter must be an `http` or `https` URL"))?;
        let client = Client::builder()
            .tls_backend_preconfigured(tls_settings(options)?)
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(options.asserter_timeout)
            .build();
        Ok(Some(Self {
            url,
            client: client.map_err(io::Error::other)?,
            calls: Semaphore::new(MOST_CALLS),
        }))
    }

    /// The JSON of each principal.
    pub(super) async fn assert(&self, token: &str, kind: &str) -> Result<Vec<String>, String> {
        let reply = self.ask(token, kind).await.and_then(|reply| {
            Value::from_json(reply).map_err(|_| "its reply is not JSON")?.inspect(principals_in)
        });
        reply.map_err(|cause| format!("the asserter did not accept the token: {cause}"))
    }

    async fn ask(&self, token: &str, kind: &str) -> Result<Vec<u8>, String> {
        let _turn = self.calls.try_acquire().map_err(|_| "too many calls are waiting for it")?;
        let describe = |error: reqwest::Error| match error.is_timeout() {
            true => "there was no reply in time".to_owned(),
            false => error.without_url().to_string(),
        };
        let request =
            self.client.get(self.url.clone()).header("x-token", token).header("x-idp", kind);
        let (mut response, mut reply) = (request.send().await.map_err(describe)?, Vec::new());
        if response.status() != StatusCode::OK {
            return Err(format!("its reply has the status {}", response.status()));
        }
        while let Some(chunk) = response.chunk().await.map_err(describe)? {
            reply.extend_from_slice(&chunk);
            if reply.len() > LONGEST_REPLY {
                return Err("its reply is too long".to_owned());
            }
        }
        Ok(reply)
    }
}

fn principals_in(reply: ValueRef<'_>) -> Result<Vec<String>, String> {
    let present = |key| field(reply, key).filter(|value| !value.is_null());
    if let Some(code) = present("errCode").filter(|code| code.as_i64() != Some(0)) {
        let message = present("errMessage").and_then(ValueRef::as_str);
        return Err(message.map_or_else(|| format!("its `errCode` is {code}"), str::to_owned));
    }
    let principals = present("principals");
    let subject = format!(r#"{{"subject":{}}}"#, object_of([("principals", principals)]));
    if reply.members().is_none() || Request::from_json(Format::Spdl, subject).is_err() {
        return Err("its reply holds no list of principals".to_owned());
    }
    Ok(principals
        .and_then(ValueRef::items)
        .into_iter()
        .flatten()
        .map(|it| it.to_string())
        .collect())
}

/// As Go reads a key: in any case, and the last of several.
fn field<'a>(object: ValueRef<'a>, name: &str) -> Option<ValueRef<'a>> {
    object
        .members()?
        .filter(|(key, _)| key.eq_ignore_ascii_case(name))
        .last()
        .map(|(_, value)| value)
}

fn tls_settings(options: &Speedle) -> io::Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &options.asserter_roots {
        Some(path) => tls::certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    let builder = ClientConfig::builder_with_provider(tls::provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_root_certificates(roots);
    match options.asserter_certificate.as_ref().zip(options.asserter_key.as_ref()) {
        Some((chain, key)) => builder
            .with_client_auth_cert(tls::certificates(chain)?, tls::key(key)?)
            .map_err(|error| super::unusable(key, error)),
        None => Ok(builder.with_no_client_auth()),
    }
}
