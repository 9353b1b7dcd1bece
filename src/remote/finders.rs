//! SAPL's `http` finders. A URL can come from a request, so they reach only the hosts listed.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, RequestBuilder, Url, redirect};
use tokio::sync::Semaphore;

use super::SettingError;
use super::transport::{self, Task, describe, fetch, parse_url};
use crate::stream::Feed;
use crate::{Loader, Value, ValueRef};

const MOST_REDIRECTS: usize = 5;
/// For each host, so that a slow one takes neither all sockets nor the turns of the others.
const MOST_CALLS: usize = 64;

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
    timeout: Duration,
    interval: Duration,
    most_bytes: usize,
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
        Self { hosts: Vec::new(), timeout, interval, most_bytes: 1 << 20 }
    }
}

impl HttpFinders {
    /// Settings that allow no host yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets the finders reach `HOST:PORT`, or `HOST` on the scheme's own port.
    ///
    /// # Errors
    ///
    /// If it has any other form. There are no wildcards.
    pub fn allow(mut self, host: &str) -> Result<Self, SettingError> {
        let url = parse_url(&format!("http://{host}"))
            .ok()
            .filter(|_| !host.contains(['/', '@', '*', '?', '#', '\\']));
        let name = url.as_ref().and_then(Url::host_str).map(str::to_owned);
        let name = name
            .ok_or_else(|| SettingError(format!("`{host}` is not like `HOST` or `HOST:PORT`")))?;
        let port = host.rsplit_once(':').and_then(|(_, port)| port.parse().ok());
        self.hosts.push(Host { name, port, calls: Arc::new(Semaphore::new(MOST_CALLS)) });
        Ok(self)
    }

    /// Sets how long a call may take, redirects included.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how long a subscription waits before it repeats a `get`. Other methods are not repeated.
    pub fn interval(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// Sets how long a reply may be.
    pub fn max_bytes(self, most_bytes: usize) -> Self {
        Self { most_bytes, ..self }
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
            Ok(_) if attempt.previous().len() > MOST_REDIRECTS => {
                attempt.error("there are too many redirects")
            }
            Ok(_) if was_secure && attempt.url().scheme() != "https" => {
                attempt.error("a redirect leaves `https`")
            }
            Ok(_) => attempt.follow(),
        }
    }

    async fn call(&self, request: &RequestBuilder, calls: &Semaphore) -> Result<Value, String> {
        let request = request.try_clone().ok_or("the URL or a header is not valid")?;
        let reply = tokio::time::timeout(self.timeout, async {
            let _turn = calls.acquire().await;
            fetch(request, self.most_bytes).await
        });
        let (_, body) = reply.await.map_err(|_| "there was no reply in time")??;
        Value::from_json(body).map_err(|_| "the reply is not JSON".to_owned())
    }
}

struct Caller {
    settings: HttpFinders,
    client: Result<reqwest::Client, String>,
}

impl Caller {
    fn new(settings: HttpFinders) -> Self {
        let rules = settings.clone();
        let policy = redirect::Policy::custom(move |attempt| rules.redirect(attempt));
        let client = transport::client(None)
            .and_then(|builder| builder.redirect(policy).referer(false).build().map_err(describe));
        Self { settings, client }
    }

    fn start(
        self: Arc<Self>,
        method: &Method,
        left: Option<ValueRef<'_>>,
        feed: Feed,
    ) -> Result<Task, String> {
        let expected = "expected a URL, or an object with a `url`, before the finder";
        let left = left.ok_or(expected)?;
        let url = parse_url(left.get("url").unwrap_or(left).as_str().ok_or(expected)?)?;
        let calls = Arc::clone(&self.settings.host_of(&url)?.calls);
        let request = described(self.client.clone()?.request(method.clone(), url), left)?;
        let repeats = method == Method::GET;
        Task::spawn(async move {
            loop {
                let is_followed = match self.settings.call(&request, &calls).await {
                    Ok(value) => feed.send(value),
                    Err(message) => feed.fail(message),
                };
                if !(is_followed && repeats) {
                    break;
                }
                tokio::time::sleep(self.settings.interval).await;
            }
        })
    }
}

/// Adds the `headers`, and the `body` or `rawBody`, of a finder's left-hand value.
fn described(mut request: RequestBuilder, left: ValueRef<'_>) -> Result<RequestBuilder, String> {
    let mut has_type = false;
    if let Some(headers) = left.get("headers") {
        for (name, values) in headers.members().ok_or("`headers` must be an object")? {
            // With these, a listed address could be made to serve a host that is not listed.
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
        let caller = Arc::new(Caller::new(settings));
        for library in ["sapl.pip.http", "http"] {
            for method in [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE] {
                let (name, caller) = (method.as_str().to_lowercase(), Arc::clone(&caller));
                self =
                    self.live_finder(format!("{library}.{name}"), move |left, parameters, feed| {
                        match parameters {
                            [] => Ok(Arc::clone(&caller).start(&method, left, feed)?),
                            _ => Err("it takes no parameters".into()),
                        }
                    });
            }
        }
        self
    }
}
