//! A line of JSON for each decision.
//!
//! Any part of a request can hold a secret, so the log takes only the names of who does what to
//! which resource. A thread of its own writes, so that a slow disk delays no decision.

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::{Duration, Instant, SystemTime};

use lictor::{Format, Outcome, ValueRef};
use serde_json::{Value as Json, json};

use super::call::Call;
use super::{metrics, unusable};

const MOST_QUEUED: usize = 16_384;
const LONGEST_NAME: usize = 256;
const MOST_PRINCIPALS: usize = 32;
const NAMING_KEYS: [&str; 4] = ["type", "id", "name", "idd"];
const FINISHING: Duration = Duration::from_secs(5);

pub(super) struct DecisionLog {
    queue: SyncSender<Entry>,
    pub(super) lost: Arc<AtomicU64>,
}

enum Entry {
    Line(String),
    /// Is dropped once all before it is written.
    End(Sender<()>),
}

impl DecisionLog {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let output: Box<dyn Write + Send> = match path == Path::new("-") {
            true => Box::new(io::stdout()),
            false => Box::new(appending(path).map_err(|error| unusable(path, error))?),
        };
        let ((queue, entries), lost) = (mpsc::sync_channel(MOST_QUEUED), Arc::default());
        let counter = Arc::clone(&lost);
        let writer = std::thread::Builder::new().name("lictor-log".to_owned());
        writer.spawn(move || write_all(&entries, BufWriter::new(output), &counter))?;
        Ok(Self { queue, lost })
    }

    pub(super) fn write(
        &self,
        call: &Call,
        hash: &str,
        (format, request): (Format, &[u8]),
        outcome: Option<Outcome>,
        policies: &[String],
    ) {
        let names = |request: ValueRef<'_>| {
            ["subject", "action", "resource"].map(|it| request.get(it).map(name))
        };
        let [subject, action, resource] =
            super::json::request(format, request).map(|it| it.inspect(names)).unwrap_or_default();
        let line = json!({
            "time": SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as f64 / 1e3,
            "route": call.route,
            "client": call.client.as_deref(),
            "hash": hash,
            "subject": subject,
            "action": action,
            "resource": resource,
            "outcome": outcome.map(metrics::name_of),
            "policies": policies,
        });
        if self.queue.try_send(Entry::Line(format!("{line}\n"))).is_err() {
            self.lost.fetch_add(1, Relaxed);
        }
    }

    /// Waits for the queue to be written, but not for an output that is stuck.
    pub(super) fn finish(&self) {
        let (start, (sender, written)) = (Instant::now(), mpsc::channel());
        while self.queue.try_send(Entry::End(sender.clone())).is_err()
            && start.elapsed() < FINISHING
        {
            std::thread::sleep(Duration::from_millis(10));
        }
        drop(sender);
        let _ = written.recv_timeout(FINISHING);
    }
}

fn appending(path: &Path) -> io::Result<std::fs::File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o640);
    options.create(true).append(true).open(path)
}

fn write_all(entries: &Receiver<Entry>, mut output: impl Write, lost: &AtomicU64) {
    while let Ok(first) = entries.recv() {
        let (mut count, mut result, mut ends) = (0, Ok(()), Vec::new());
        for entry in [first].into_iter().chain(entries.try_iter().take(MOST_QUEUED)) {
            match entry {
                Entry::Line(line) => {
                    (count, result) = (count + 1, result.and(output.write_all(line.as_bytes())))
                }
                Entry::End(end) => ends.push(end),
            }
        }
        if let Err(error) = result.and(output.flush())
            && lost.fetch_add(count, Relaxed) == 0
        {
            log::error!("cannot write the decision log: {error}");
        }
    }
}

fn name(entity: ValueRef<'_>) -> Json {
    if entity.members().is_none() {
        return scalar(entity);
    }
    let principals = entity.get("principals").and_then(ValueRef::items);
    principals
        .map_or_else(|| flat_name(entity), |all| all.take(MOST_PRINCIPALS).map(flat_name).collect())
}

fn flat_name(entity: ValueRef<'_>) -> Json {
    NAMING_KEYS.into_iter().filter_map(|key| Some((key, scalar(entity.get(key)?)))).collect()
}

fn scalar(value: ValueRef<'_>) -> Json {
    value.as_str().map_or_else(|| value.as_i64().into(), |text| harmless(text).into())
}

/// A name can be a token itself, or a URL with a password or a key in it.
fn harmless(text: &str) -> String {
    let starts =
        |prefix: &str| text.get(..prefix.len()).is_some_and(|it| it.eq_ignore_ascii_case(prefix));
    if starts("bearer ") || starts("basic ") || text.contains("eyJ") {
        return "(hidden)".to_owned();
    }
    let text = text.split(['?', '#']).next().unwrap_or_default();
    let without_user = text.split_once("://").and_then(|(scheme, rest)| {
        let at = rest.split('/').next()?.rfind('@')?;
        Some(format!("{scheme}://{}", &rest[at + 1..]))
    });
    without_user.as_deref().unwrap_or(text).chars().take(LONGEST_NAME).collect()
}
