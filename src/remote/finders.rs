//! SAPL's `http` finders. A URL can come from a request, so they reach only the hosts listed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderName, HeaderValue};
use reqwest::{Method, Request, RequestBuilder, Url, redirect};
use tokio::sync::Semaphore;

use super::SettingError;
use super::failure::report;
use super::poller::{Bounds, COALESCE_DELAY, Call, Membership, Poller};
use super::transport::{self, parse_url};
use crate::api::hooks::CallError;
use crate::stream::feed::Start;
use crate::stream::{Feed, lock};
use crate::{Loader, ValueRef};

const MAX_REDIRECTS: usize = 5;
/// The most concurrent calls to each allowed host, so that a slow one cannot take all sockets or
/// delay calls to the others.
const MAX_CALLS: usize = 64;

/// The settings of the finders `sapl.pip.http.get`, `post`, `put`, `patch` and `delete`, which are
/// also known as `http.get` and so on.
///
/// ```
/// let finders = lictor::remote::HttpFinders::new().allow("staff.example.com")?;
/// let loader = lictor::Loader::new().http_finders(finders);
/// # Ok::<(), lictor::remote::SettingError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct HttpFinders {
    hosts: Vec<Host>,
    bounds: Bounds,
}

#[derive(Clone, Debug)]
struct Host {
    name: String,
    port: Option<u16>,
    calls: Arc<Semaphore>,
}

impl Default for HttpFinders {
    fn default() -> Self {
        let (timeout, interval) = (Duration::from_secs(5), Duration::from_secs(5));
        Self { hosts: Vec::new(), bounds: Bounds { timeout, interval, most_bytes: 1 << 20 } }
    }
}

impl HttpFinders {
    /// Creates settings that allow no host yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets the finders reach `HOST:PORT`, or `HOST` on the scheme's default port.
    ///
    /// # Errors
    ///
    /// If `host` has any other form. Wildcards are not supported.
    pub fn allow(mut self, host: &str) -> Result<Self, SettingError> {
        let url = parse_url(&format!("http://{host}"))
            .ok()
            .filter(|_| !host.contains(['/', '@', '*', '?', '#', '\\']));
        let name = url.as_ref().and_then(Url::host_str).map(str::to_owned);
        let name = name
            .ok_or_else(|| SettingError(format!("`{host}` is not like `HOST` or `HOST:PORT`")))?;
        let port = host.rsplit_once(':').and_then(|(_, port)| port.parse().ok());
        self.hosts.push(Host { name, port, calls: Arc::new(Semaphore::new(MAX_CALLS)) });
        Ok(self)
    }

    /// Sets how long a call may take, including redirects but not time queued behind other calls to
    /// the same host. While a finder has no value, the previous answer stays valid for this time
    /// plus one second.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { bounds: Bounds { timeout, ..self.bounds }, ..self }
    }

    /// Sets how long a subscription waits before it repeats a `get`. Other methods are repeated
    /// only until they succeed.
    pub fn interval(self, interval: Duration) -> Self {
        Self { bounds: Bounds { interval, ..self.bounds }, ..self }
    }

    /// Sets the maximum size of a reply, in bytes.
    pub fn max_bytes(self, most_bytes: usize) -> Self {
        Self { bounds: Bounds { most_bytes, ..self.bounds }, ..self }
    }

    fn host_of(&self, url: &Url) -> Result<&Host, String> {
        let name = url.host_str().unwrap_or_default();
        let fits = |host: &&Host| match host.port {
            Some(port) => url.port_or_known_default() == Some(port),
            None => url.port().is_none(),
        };
        let host = self.hosts.iter().filter(fits).find(|host| host.name == name);
        let port = url.port_or_known_default().unwrap_or_default();
        host.ok_or_else(|| format!("`{name}:{port}` is not among the hosts that finders may reach"))
    }

    fn redirect(&self, attempt: redirect::Attempt<'_>) -> redirect::Action {
        let was_secure = attempt.previous().iter().any(|url| url.scheme() == "https");
        match self.host_of(attempt.url()) {
            Err(message) => attempt.error(message),
            Ok(_) if attempt.previous().len() > MAX_REDIRECTS => {
                attempt.error("there are too many redirects")
            }
            Ok(_) if was_secure && attempt.url().scheme() != "https" => {
                attempt.error("a redirect leaves `https`")
            }
            Ok(_) => attempt.follow(),
        }
    }
}

struct Caller {
    settings: HttpFinders,
    client: Result<reqwest::Client, String>,
    gets: Mutex<HashMap<Arc<Key>, Weak<Poller>>>,
}

/// Identifies a `get` by everything that the server sees of it. Credentials are among the headers,
/// even those from the URL.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    url: Url,
    headers: Vec<(HeaderName, HeaderValue)>,
    body: Option<Vec<u8>>,
}

impl Key {
    fn of(request: &Request) -> Self {
        let headers = request.headers().iter().map(|(name, value)| (name.clone(), value.clone()));
        let mut headers = Vec::from_iter(headers);
        // A stable sort, as the order of one header's values can matter.
        headers.sort_by(|left, right| left.0.as_str().cmp(right.0.as_str()));
        let body = request.body().and_then(reqwest::Body::as_bytes).map(<[u8]>::to_vec);
        Self { url: request.url().clone(), headers, body }
    }
}

/// One use of a finder. Dropping the last use of a `get` removes its request from `Caller::gets`.
struct Use {
    membership: Option<Membership>,
    listing: Option<(Arc<Caller>, Arc<Key>)>,
}

impl Drop for Use {
    fn drop(&mut self) {
        self.membership = None;
        let Some((caller, key)) = &self.listing else { return };
        let mut gets = lock(&caller.gets);
        if gets.get(key).is_some_and(|poller| poller.strong_count() == 0) {
            gets.remove(key);
        }
    }
}

impl Caller {
    fn new(settings: HttpFinders) -> Self {
        let rules = settings.clone();
        let policy = redirect::Policy::custom(move |attempt| rules.redirect(attempt));
        let client = transport::client(None)
            .and_then(|builder| builder.redirect(policy).referer(false).build().map_err(report));
        Self { settings, client, gets: Mutex::default() }
    }

    fn prepare(&self, method: &Method, left: Option<ValueRef<'_>>) -> Result<Call, String> {
        let expected = "expected a URL, or an object with a `url`, before the finder";
        let left = left.ok_or(expected)?;
        let url = parse_url(left.get("url").unwrap_or(left).as_str().ok_or(expected)?)?;
        let turns = Arc::clone(&self.settings.host_of(&url)?.calls);
        let client = self.client.clone()?;
        let request = with_headers_and_body(client.request(method.clone(), url), left)?.build();
        let request = request.map_err(|_| "the URL or a header is not valid")?;
        Ok(Call { client, request, turns, bounds: self.settings.bounds })
    }

    /// Attaches `feed` to a poller for `call`. Only a `get` shares its poller, as other methods may
    /// have a side effect on each call.
    fn start(self: &Arc<Self>, call: Call, feed: Feed) -> Result<Use, CallError> {
        if call.request.method() != Method::GET {
            return Ok(Use { membership: Some(Poller::start(call)?.join(feed)), listing: None });
        }
        let (key, mut gets) = (Arc::new(Key::of(&call.request)), lock(&self.gets));
        let poller =
            gets.get(&key).and_then(Weak::upgrade).map_or_else(|| Poller::start(call), Ok)?;
        gets.insert(Arc::clone(&key), Arc::downgrade(&poller));
        drop(gets);
        Ok(Use { membership: Some(poller.join(feed)), listing: Some((Arc::clone(self), key)) })
    }
}

/// Adds the `headers`, and the `body` or `rawBody`, of a finder's left-hand value.
fn with_headers_and_body(
    mut request: RequestBuilder,
    left: ValueRef<'_>,
) -> Result<RequestBuilder, String> {
    let mut has_type = false;
    if let Some(headers) = left.get("headers") {
        for (name, values) in headers.members().ok_or("`headers` must be an object")? {
            // These headers could make an allowed address serve a host that is not allowed.
            if ["host", "content-length", "transfer-encoding"]
                .iter()
                .any(|it| it.eq_ignore_ascii_case(name))
            {
                return Err(format!("the header `{name}` cannot be set"));
            }
            has_type |= name.eq_ignore_ascii_case(CONTENT_TYPE.as_str());
            for value in values.items().map_or_else(|| vec![values], Iterator::collect) {
                request = request.header(name, value.as_str().ok_or("a header must be a string")?);
            }
        }
    }
    Ok(match (left.get("body"), left.get("rawBody")) {
        (Some(_), Some(_)) => return Err("give `body` or `rawBody`, not both".to_owned()),
        (Some(body), None) if has_type => request.body(body.to_string()),
        (Some(body), None) => {
            request.header(CONTENT_TYPE, "application/json").body(body.to_string())
        }
        (None, Some(raw)) => {
            request.body(raw.as_str().ok_or("`rawBody` must be a string")?.to_owned())
        }
        (None, None) => request,
    })
}

impl Loader {
    /// Registers SAPL's `http` finders, as [live finders](Loader::live_finder).
    pub fn http_finders(mut self, settings: HttpFinders) -> Self {
        // Long enough for a call that waits out `COALESCE_DELAY` and then times out to report its own
        // error first.
        let patience = settings.bounds.timeout.saturating_add(2 * COALESCE_DELAY);
        let caller = Arc::new(Caller::new(settings));
        for method in [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE] {
            let (name, caller) = (method.as_str().to_lowercase(), Arc::clone(&caller));
            let start: Arc<Start> = Arc::new(move |left, parameters, feed| match parameters {
                [] => Ok(Box::new(caller.start(caller.prepare(&method, left)?, feed)?)),
                _ => Err("it takes no parameters".into()),
            });
            for library in ["sapl.pip.http", "http"] {
                self = self.patient_finder(format!("{library}.{name}"), patience, start.clone());
            }
        }
        self
    }
}
