//! The custom functions that Speedle's JSON stores declare, called over HTTP.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use reqwest::Url;
use reqwest::header::CONTENT_TYPE;

use super::SettingError;
use super::failure::report;
use super::runtime::Task;
use super::transport::{self, fetch, parse_url};
use crate::api::hooks::{CallError, Callback};
use crate::base::limits::WEBHOOK_REPLY_BYTES;
use crate::base::source::File;
use crate::builtins::context::Context;
use crate::frontends::Callbacks;
use crate::frontends::spdl::{Declaration, declarations};
use crate::stream::lock;
use crate::stream::patience::{LONGEST_WAIT, WAITED_TOO_LONG};
use crate::stream::waiting::wait_within;
use crate::{Loader, Value, ValueRef};

const TIMEOUT: Duration = Duration::from_secs(5);
/// The size limit of each function's cache, counting arguments, replies and the overhead of each
/// entry.
const CACHE_BYTES: usize = 16 << 20;
const ENTRY_BYTES: usize = 512;

impl Loader {
    /// Calls the functions that Speedle's JSON stores declare, each at its `funcURL`, and caches
    /// results where the declaration allows. A function that is [registered](Loader::function)
    /// under the same name takes precedence.
    ///
    /// With a `delegate`, which Speedle knows as `funcsvcEndpoint`, every call goes there instead.
    ///
    /// ```
    /// let loader = lictor::Loader::new().path("store.json").remote_functions(None)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `delegate` is not an `http` or `https` URL.
    pub fn remote_functions(mut self, delegate: Option<&str>) -> Result<Self, SettingError> {
        let delegate = delegate.map(parse_url).transpose().map_err(SettingError)?;
        self.setup.binder =
            Some(Arc::new(move |files, callbacks| bind(files, delegate.as_ref(), callbacks)));
        Ok(self)
    }
}

/// Registers the functions that the files declare. Each program therefore has its own caches, which
/// start empty.
fn bind(files: &[File<'_>], delegate: Option<&Url>, callbacks: &mut Callbacks) {
    let declared = files.iter().copied().filter(|file| file.is_json()).flat_map(declarations);
    for (name, declaration) in BTreeMap::from_iter(declared.map(|it| (it.name.clone(), it))) {
        let (client, cache) = (OnceLock::new(), Mutex::default());
        let function = Function { declaration, delegate: delegate.cloned(), client, cache };
        let call: Callback = Arc::new(move |arguments, context| {
            let body = request_of(&Vec::from_iter(arguments.iter().copied().map(ValueRef)));
            Ok(function.call(body, context)?.copy_into(context.arena)?)
        });
        callbacks.functions.entry(name).or_insert(call);
    }
}

struct Function {
    declaration: Declaration,
    delegate: Option<Url>,
    /// The HTTP client, built on first use. An error is kept too: only unusable `roots` cause one,
    /// so a retry would not help.
    client: OnceLock<Result<reqwest::Client, String>>,
    cache: Mutex<Cache>,
}

#[derive(Default)]
struct Cache {
    results: HashMap<String, (Instant, Value)>,
    bytes: usize,
}

impl Function {
    fn call(&self, body: String, context: &mut Context<'_>) -> Result<Value, CallError> {
        if let Some(result) = self.cached(&body) {
            return Ok(result);
        }
        // A result's age counts from when the call is sent, as the server may have computed it
        // immediately.
        let sent = Instant::now();
        let reply = wait_within(LONGEST_WAIT, context, |time_left| self.post(&body, time_left))?;
        let result = result_of(&reply)?;
        if self.declaration.is_cachable && !result.is_null() {
            lock(&self.cache).keep(body, (sent, result.clone()), reply.len());
        }
        Ok(result)
    }

    fn cached(&self, body: &str) -> Option<Value> {
        let cache = self.declaration.is_cachable.then(|| lock(&self.cache))?;
        let (time, result) = cache.results.get(body)?;
        self.declaration
            .lifetime
            .is_none_or(|lifetime| time.elapsed() < lifetime)
            .then(|| result.clone())
    }

    fn post(&self, body: &str, time_left: Duration) -> Result<Vec<u8>, CallError> {
        let Declaration { url, roots, json, .. } = &self.declaration;
        let (url, body, roots) = match &self.delegate {
            Some(delegate) => {
                (delegate.clone(), format!(r#"{{"function":{json},"request":{body}}}"#), None)
            }
            None => (parse_url(url)?, body.to_owned(), roots.as_ref().map(String::as_bytes)),
        };
        let client = self
            .client
            .get_or_init(|| transport::client(roots)?.timeout(TIMEOUT).build().map_err(report));
        let client = client.clone()?;
        let request = client.post(url).header(CONTENT_TYPE, "application/json").body(body);
        let request = request.build().map_err(report)?;
        let (sender, receiver) = mpsc::channel();
        let _task = Task::spawn(async move {
            // This fails only if the caller has run out of time.
            let _ = sender.send(fetch(&client, request, WEBHOOK_REPLY_BYTES).await);
        })?;
        match receiver.recv_timeout(time_left).map_err(|_| WAITED_TOO_LONG)?? {
            (200, reply) => Ok(reply),
            (status, _) => Err(format!("the reply has the status {status}").into()),
        }
    }
}

impl Cache {
    /// Caches a result. A full cache is cleared: that costs one call for each entry in use, but
    /// needs no bookkeeping on a hit.
    fn keep(&mut self, body: String, result: (Instant, Value), reply_bytes: usize) {
        let bytes = body.len() + reply_bytes + ENTRY_BYTES;
        if self.bytes + bytes > CACHE_BYTES {
            *self = Self::default();
        }
        self.bytes += bytes;
        self.results.insert(body, result);
    }
}

/// Builds the JSON body of a call. As in Speedle, a first argument that is an array is spread into
/// separate parameters.
fn request_of(arguments: &[ValueRef<'_>]) -> String {
    let mut parameters = Vec::new();
    for (position, argument) in arguments.iter().enumerate() {
        match argument.items().filter(|_| position == 0) {
            Some(items) => parameters.extend(items.map(|item| item.to_string())),
            None => parameters.push(argument.to_string()),
        }
    }
    format!(r#"{{"params":[{}]}}"#, parameters.join(","))
}

fn result_of(reply: &[u8]) -> Result<Value, String> {
    let reply = Value::from_json(reply).map_err(|_| "the reply is not JSON")?;
    reply.inspect(|reply| {
        // Go matches JSON keys case-insensitively, so services written for Speedle may use any
        // case.
        let field =
            |name: &str| reply.members()?.filter(|(key, _)| key.eq_ignore_ascii_case(name)).last();
        match field("error").map(|(_, error)| error) {
            _ if reply.members().is_none() => Err("the reply is no object".to_owned()),
            Some(error) if !error.is_null() && error.as_str() != Some("") => {
                Err(error.as_str().map_or_else(|| error.to_string(), str::to_owned))
            }
            _ => Ok(field("result").map_or(Value::NULL, |(_, result)| result.into())),
        }
    })
}
