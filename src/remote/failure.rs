//! Says why a call failed, and logs it.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "SAPL and SPDL each use a part"))]

use std::collections::btree_map::{BTreeMap, Entry};
use std::error::Error;
use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

pub(super) const NO_REPLY: &str = "there was no reply in time";

/// A log line is not repeated within this time, because a server that is down fails every call.
const QUIET_TIME: Duration = Duration::from_secs(10);

/// Returns the error's whole chain of causes as text, and logs it. The URL may hold a secret, so
/// the log gets only its scheme, host and port, and the returned text omits it.
pub(super) fn report(error: reqwest::Error) -> String {
    let origin = error.url().map(|url| url.origin().ascii_serialization());
    let message =
        if error.is_timeout() { NO_REPLY.to_owned() } else { chain(&error.without_url()) };
    if let Some(origin) = origin {
        log_once(&origin, &message);
    }
    message
}

fn chain(error: &reqwest::Error) -> String {
    let mut text = error.to_string();
    for cause in causes(error).map(ToString::to_string) {
        // Some errors quote their cause themselves.
        if !text.contains(&cause) {
            text.extend([": ", &cause]);
        }
    }
    text
}

/// Returns the error and its causes, outermost first, including wrapped errors that `source` skips.
pub(super) fn causes<'e>(
    error: &'e (dyn Error + 'static),
) -> impl Iterator<Item = &'e (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| {
        if let Some(inner) = error.downcast_ref().and_then(io::Error::get_ref) {
            return Some(inner as &dyn Error);
        }
        match error.downcast_ref() {
            Some(rustls::Error::Other(other)) => Some(&*other.0 as &dyn Error),
            _ => error.source(),
        }
    })
}

pub(super) fn log_once(subject: &str, message: &str) {
    static LOGGED: Mutex<BTreeMap<String, Instant>> = Mutex::new(BTreeMap::new());
    // Digits are ignored, because the message about an expired certificate includes the current
    // time.
    let key = format!("{subject} {}", message.replace(|it: char| it.is_ascii_digit(), ""));
    let mut logged = LOGGED.lock().unwrap_or_else(PoisonError::into_inner);
    logged.retain(|_, time| time.elapsed() < QUIET_TIME);
    if let Entry::Vacant(entry) = logged.entry(key) {
        entry.insert(Instant::now());
        drop(logged);
        log::warn!(target: "lictor::remote", "cannot call {subject}: {message}");
    }
}
