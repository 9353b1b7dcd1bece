//! What all calls share: the thread, TLS, and bounds on what comes back.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use reqwest::{ClientBuilder, RequestBuilder, Url, redirect};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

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

/// Work on the background thread, which ends when this is dropped.
pub(super) struct Task(AbortHandle);

impl Task {
    pub(super) fn spawn(work: impl Future<Output = ()> + Send + 'static) -> Result<Self, String> {
        static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
            Builder::new_multi_thread()
                .worker_threads(1)
                .thread_name("lictor-remote")
                .enable_all()
                .build()
        });
        let runtime =
            RUNTIME.as_ref().map_err(|error| format!("cannot start a thread: {error}"))?;
        Ok(Self(runtime.spawn(work).abort_handle()))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// It trusts `roots`, in PEM, or else the system's. It follows no redirect.
pub(super) fn client(roots: Option<&[u8]>) -> Result<ClientBuilder, String> {
    static SYSTEM_ROOTS: LazyLock<Arc<RootCertStore>> =
        LazyLock::new(|| store_of(rustls_native_certs::load_native_certs().certs));
    let roots = match roots.map(|pem| store_of(CertificateDer::pem_slice_iter(pem).flatten())) {
        Some(roots) if roots.is_empty() => return Err("expected certificates in PEM".to_owned()),
        Some(roots) => roots,
        None => Arc::clone(&SYSTEM_ROOTS),
    };
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but is far quicker to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let tls = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .no_proxy()
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT))
}

fn store_of(certificates: impl IntoIterator<Item = CertificateDer<'static>>) -> Arc<RootCertStore> {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(certificates);
    Arc::new(store)
}

pub(super) fn parse_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "expected a URL that starts with `http://` or `https://`".to_owned())
}

/// The status and the body of a success.
pub(super) async fn fetch(
    request: RequestBuilder,
    most_bytes: usize,
) -> Result<(u16, Vec<u8>), String> {
    let mut response = request.send().await.map_err(describe)?;
    if !response.status().is_success() {
        return Err(format!("the reply has the status {}", response.status()));
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(describe)? {
        if body.len() + chunk.len() > most_bytes {
            return Err(format!("the reply is longer than {most_bytes} bytes"));
        }
        body.extend_from_slice(&chunk);
    }
    Ok((response.status().as_u16(), body))
}

/// The innermost cause. It leaves out the URL, which may hold a secret.
pub(super) fn describe(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return "there was no reply in time".to_owned();
    }
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |error| (*error).source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}
