//! Speedle's token asserter: a service that says whom a token stands for.

// The library keeps these private, and the asserter has to trust and report as its calls do.
#[path = "../stream/backoff.rs"]
mod backoff;
#[path = "../remote/failure.rs"]
mod failure;
#[path = "../remote/trust.rs"]
mod trust;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use lictor::{Format, Request, Value, ValueRef};
use reqwest::{Client, StatusCode, Url, redirect};
use tokio::sync::Semaphore;

use self::backoff::Backoff;
use self::failure::report;
use super::json::object_of;
use super::renewal::Renewed;
use super::{tls, unusable};
use crate::serve::Speedle;

const LONGEST_REPLY: usize = 1 << 20;
/// So that an asserter that hangs cannot take all the sockets of the process.
const MOST_CALLS: usize = 256;

pub(super) struct Asserter {
    url: Url,
    client: Arc<Renewed<Client>>,
    calls: Semaphore,
}

/// The files that the client is made from, and made anew when they change.
#[derive(Clone)]
struct Certificates {
    roots: Option<PathBuf>,
    /// The client's chain and key.
    own: Option<(PathBuf, PathBuf)>,
}

impl Asserter {
    pub(super) fn new(options: &Speedle) -> io::Result<Option<Self>> {
        let Some(url) = &options.asserter else { return Ok(None) };
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.ok_or_else(|| io::Error::other("the asserter must be an `http` or `https` URL"))?;
        let own = options.asserter_certificate.clone().zip(options.asserter_key.clone());
        let files = Certificates { roots: options.asserter_roots.clone(), own };
        let (followed, timeout) = (files.clone(), options.asserter_timeout);
        let client = Renewed::follow("asserter's certificates", &files.paths(), move |_| {
            followed.client(timeout)
        })?;
        Ok(Some(Self { url, client, calls: Semaphore::new(MOST_CALLS) }))
    }

    pub(super) fn renewal_error(&self) -> Option<Arc<String>> {
        self.client.error()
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
        let request =
            self.client.peek().get(self.url.clone()).header("x-token", token).header("x-idp", kind);
        let (mut response, mut reply) = (request.send().await.map_err(report)?, Vec::new());
        if response.status() != StatusCode::OK {
            return Err(format!("its reply has the status {}", response.status()));
        }
        while let Some(chunk) = response.chunk().await.map_err(report)? {
            reply.extend_from_slice(&chunk);
            if reply.len() > LONGEST_REPLY {
                return Err("its reply is too long".to_owned());
            }
        }
        Ok(reply)
    }
}

impl Certificates {
    fn paths(&self) -> Vec<&Path> {
        let own = self.own.iter().flat_map(|(chain, key)| [chain, key]);
        self.roots.iter().chain(own).map(PathBuf::as_path).collect()
    }

    fn client(&self, timeout: Duration) -> io::Result<Client> {
        let settings = trust::settings(self.roots.as_deref().map(tls::certificates).transpose()?)
            .map_err(|cause| {
            io::Error::other(format!("cannot use `--asserter-roots`: {cause}"))
        })?;
        let settings = match &self.own {
            Some((chain, key)) => settings
                .with_client_auth_cert(tls::certificates(chain)?, tls::key(key)?)
                .map_err(|error| unusable(key, error))?,
            None => settings.with_no_client_auth(),
        };
        Client::builder()
            .tls_backend_preconfigured(settings)
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(timeout)
            .build()
            .map_err(io::Error::other)
    }
}

/// One principal that cannot be read fails the whole reply, as a denial may hang on that principal.
fn principals_in(reply: ValueRef<'_>) -> Result<Vec<String>, String> {
    let (code, principals) = (field(reply, "errCode")?, field(reply, "principals")?);
    if let Some(code) = code.filter(|code| code.as_i64() != Some(0)) {
        let message = field(reply, "errMessage")?.and_then(ValueRef::as_str);
        return Err(message.map_or_else(|| format!("its `errCode` is {code}"), str::to_owned));
    }
    let principals = match principals.map(ValueRef::items) {
        Some(Some(principals)) => principals.map(principal).collect::<Result<Vec<_>, _>>()?,
        // Go leaves an empty list out.
        None if says_nobody(reply) => Vec::new(),
        _ => return Err("its reply holds no list of principals".to_owned()),
    };
    let request = format!(r#"{{"subject":{{"principals":[{}]}}}}"#, principals.join(","));
    match Request::from_json(Format::Spdl, request) {
        Ok(_) => Ok(principals),
        Err(error) => Err(format!("its reply has a principal that cannot be read: {error}")),
    }
}

/// Any other reply with no principals is a refusal, or names the subject in a way that is not read.
fn says_nobody(reply: ValueRef<'_>) -> bool {
    let is_harmless = |(key, value): (&str, ValueRef<'_>)| {
        let is_known = ["errCode", "attributes"].iter().any(|it| it.eq_ignore_ascii_case(key));
        is_known || value.is_null() || value.as_str() == Some("")
    };
    reply.members().is_some_and(|mut members| members.all(is_harmless))
}

fn principal(principal: ValueRef<'_>) -> Result<String, String> {
    let text = |key| {
        let value =
            field(principal, key)?.filter(|it| it.as_str().is_some_and(|it| !it.is_empty()));
        value.ok_or_else(|| format!("its reply has a principal whose `{key}` cannot be read"))
    };
    let (kind, name) = (text("type")?, text("name")?);
    Ok(object_of([("type", Some(kind)), ("name", Some(name)), ("idd", field(principal, "idd")?)]))
}

/// As Go reads a key: in any case, and with `null` for none. Two spellings of one key are refused,
/// as either value could be the one that was meant.
fn field<'a>(object: ValueRef<'a>, name: &str) -> Result<Option<ValueRef<'a>>, String> {
    let members = object.members().into_iter().flatten();
    let mut values = members.filter(|(key, _)| key.eq_ignore_ascii_case(name)).map(|it| it.1);
    match (values.next(), values.next()) {
        (value, None) => Ok(value.filter(|value| !value.is_null())),
        _ => Err(format!("its reply has `{name}` twice")),
    }
}
