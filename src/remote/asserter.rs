//! A client of Speedle's token asserter, a service that maps a token to principals.

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use reqwest::{Client, StatusCode, Url};
use rustls::client::WantsClientCert;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, ConfigBuilder};
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::failure::report;
use super::transport::{certificates, client_with, parse_url};
use super::{SettingError, trust};
use crate::{Format, Request, Value, ValueRef};

const TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_REPLY: usize = 1 << 20;
/// The most concurrent calls, so that an asserter that hangs cannot take all the sockets of the
/// process.
const MAX_CALLS: usize = 256;

/// A client of Speedle's token asserter, which is a service that says whom a token stands for.
///
/// Clones share one bound on the calls under way.
///
/// ```no_run
/// # async fn example() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
/// let asserter = lictor::remote::Asserter::new("https://idp.example.com/assert")?;
/// let principals = asserter.principals("mF_9.B5f", "github").await?;
/// let subject = format!(r#"{{"principals":[{}]}}"#, principals.join(","));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Asserter {
    url: Url,
    timeout: Duration,
    tls: Tls,
    client: Client,
    calls: Arc<Semaphore>,
}

#[derive(Clone)]
struct Tls {
    trust: ConfigBuilder<ClientConfig, WantsClientCert>,
    identity: Option<Arc<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)>>,
}

impl Asserter {
    /// A client that trusts the system's roots and shows no certificate.
    ///
    /// # Errors
    ///
    /// If `url` is no `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, SettingError> {
        let url = parse_url(url).map_err(|_| {
            SettingError("the asserter must be an `http` or `https` URL".to_owned())
        })?;
        let tls = Tls { trust: trust::settings(None).map_err(SettingError)?, identity: None };
        let calls = Arc::new(Semaphore::new(MAX_CALLS));
        Ok(Self { url, timeout: TIMEOUT, client: tls.client()?, tls, calls })
    }

    /// How long a call may take. The default is 10 seconds.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Trusts the given PEM certificates instead of the system's roots.
    ///
    /// # Errors
    ///
    /// If none of the certificates can be used.
    pub fn roots(mut self, pem: impl AsRef<[u8]>) -> Result<Self, SettingError> {
        self.tls.trust = trust::settings(Some(certificates(pem.as_ref()))).map_err(SettingError)?;
        Ok(Self { client: self.tls.client()?, ..self })
    }

    /// Shows the asserter a client certificate. The chain and its private key are in PEM.
    ///
    /// # Errors
    ///
    /// If either cannot be read, or the key is not the certificate's.
    pub fn identity(
        mut self,
        chain: impl AsRef<[u8]>,
        key: impl AsRef<[u8]>,
    ) -> Result<Self, SettingError> {
        let chain = CertificateDer::pem_slice_iter(chain.as_ref()).collect::<Result<_, _>>();
        let chain = chain.map_err(|_| SettingError("expected certificates in PEM".to_owned()))?;
        // The parser's own errors quote from the key.
        let key = PrivateKeyDer::from_pem_slice(key.as_ref())
            .map_err(|_| SettingError("expected a private key in PEM".to_owned()))?;
        self.tls.identity = Some(Arc::new((chain, key)));
        Ok(Self { client: self.tls.client()?, ..self })
    }

    /// The principals that a token stands for, each as the JSON that Speedle's requests have for one.
    /// The call runs on the caller's Tokio runtime, so that calls can use all of its threads.
    ///
    /// # Errors
    ///
    /// If the asserter refuses the token or cannot be reached, if any principal of its reply cannot
    /// be read, or if there is no Tokio runtime.
    pub async fn principals(
        &self,
        token: &str,
        token_type: &str,
    ) -> Result<Vec<String>, Box<dyn Error + Send + Sync>> {
        let reply = self.ask(token, token_type).await.and_then(|reply| {
            Value::from_json(reply).map_err(|_| "its reply is not JSON")?.inspect(principals_in)
        });
        reply.map_err(|cause| format!("the asserter did not accept the token: {cause}").into())
    }

    async fn ask(&self, token: &str, token_type: &str) -> Result<Vec<u8>, String> {
        Handle::try_current().map_err(|_| "the call needs a Tokio runtime")?;
        let _turn = self.calls.try_acquire().map_err(|_| "too many calls are waiting for it")?;
        let request = self.client.get(self.url.clone()).timeout(self.timeout);
        let request = request.header("x-token", token).header("x-idp", token_type);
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

/// Leaves out the URL, which may hold a secret.
impl fmt::Debug for Asserter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Asserter").field("timeout", &self.timeout).finish_non_exhaustive()
    }
}

impl Tls {
    fn client(&self) -> Result<Client, SettingError> {
        let settings = match self.identity.as_deref() {
            Some((chain, key)) => (self.trust.clone())
                .with_client_auth_cert(chain.clone(), key.clone_key())
                .map_err(|error| SettingError(error.to_string()))?,
            None => self.trust.clone().with_no_client_auth(),
        };
        client_with(settings).build().map_err(|error| SettingError(error.to_string()))
    }
}

/// Extracts the principals from the asserter's reply. One unreadable principal fails the whole
/// reply, as a denial may depend on that principal.
fn principals_in(reply: ValueRef<'_>) -> Result<Vec<String>, String> {
    let (code, principals) = (field(reply, "errCode")?, field(reply, "principals")?);
    if let Some(code) = code.filter(|code| code.as_i64() != Some(0)) {
        let message = field(reply, "errMessage")?.and_then(ValueRef::as_str);
        return Err(message.map_or_else(|| format!("its `errCode` is {code}"), str::to_owned));
    }
    let principals = match principals.map(ValueRef::items) {
        Some(Some(principals)) => principals.map(principal).collect::<Result<Vec<_>, _>>()?,
        // Go omits an empty list from its JSON.
        None if means_no_principals(reply) => Vec::new(),
        _ => return Err("its reply holds no list of principals".to_owned()),
    };
    let request = format!(r#"{{"subject":{{"principals":[{}]}}}}"#, principals.join(","));
    match Request::from_json(Format::Spdl, request) {
        Ok(_) => Ok(principals),
        Err(error) => Err(format!("its reply has a principal that cannot be read: {error}")),
    }
}

/// Whether a reply without `principals` means an empty list. A reply with other content is a
/// refusal, or names the subject in an unsupported way.
fn means_no_principals(reply: ValueRef<'_>) -> bool {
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
    let domain = field(principal, "idd")?.map(|idd| format!(r#","idd":{idd}"#)).unwrap_or_default();
    Ok(format!(r#"{{"type":{kind},"name":{name}{domain}}}"#))
}

/// Looks up a key as Go does: case-insensitively, with `null` meaning absent. Two spellings of one
/// key are an error, as either value could be the intended one.
fn field<'a>(object: ValueRef<'a>, name: &str) -> Result<Option<ValueRef<'a>>, String> {
    let members = object.members().into_iter().flatten();
    let mut values = members.filter(|(key, _)| key.eq_ignore_ascii_case(name)).map(|it| it.1);
    match (values.next(), values.next()) {
        (value, None) => Ok(value.filter(|value| !value.is_null())),
        _ => Err(format!("its reply has `{name}` twice")),
    }
}
