//! Attribute finders whose values change.

use std::error::Error;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, Weak};
use std::task::Poll;
use std::time::Duration;

use super::lock;
use super::signal::{Signal, block_on};
use super::waiting::ask_to_wait;
use crate::vm::host::Callback;
use crate::{Value, ValueRef};

/// How long a single decision waits for the first value of a live finder.
const FIRST_VALUE_TIMEOUT: Duration = Duration::from_secs(30);

/// Where a [live finder](crate::Loader::live_finder) sends its values.
///
/// Only the latest value counts. It stays in force if the feed is dropped, and a feed that is
/// dropped before its first value is an error.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Loader::new()
///     .text("door.sapl", r#"policy "calm" permit where <fire.heat> < 50;"#)
///     .live_finder("fire.heat", |_, _, feed| Ok(feed.send(20)))
///     .load()?;
/// assert!(program.decide_json(b"{}", &mut lictor::Scratch::new())?.is_allowed());
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Feed(Weak<Cell>);

struct Cell {
    latest: Mutex<Option<Result<Value, String>>>,
    signal: Arc<Signal>,
    keeps_first: bool,
}

impl Feed {
    /// Sets the value. Says whether anyone still follows it.
    pub fn send(&self, value: impl Into<Value>) -> bool {
        self.set(Ok(value.into()), true)
    }

    /// Makes the finder an error, until the next value. Says whether anyone still follows it.
    pub fn fail(&self, message: impl fmt::Display) -> bool {
        self.set(Err(message.to_string()), true)
    }

    pub(crate) fn set(&self, value: Result<Value, String>, replaces: bool) -> bool {
        let Some(cell) = self.0.upgrade() else { return false };
        let mut latest = lock(&cell.latest);
        if latest.is_none() || replaces && !cell.keeps_first {
            *latest = Some(value);
            drop(latest);
            cell.signal.raise();
        }
        !cell.keeps_first
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.set(Err("it ended with no value".to_owned()), false);
    }
}

impl fmt::Debug for Feed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Feed").finish_non_exhaustive()
    }
}

type Guard = Box<dyn Send>;
type Start = dyn Fn(Option<ValueRef<'_>>, &[ValueRef<'_>], Feed) -> Result<Guard, Box<dyn Error>>
    + Send
    + Sync;

#[derive(Clone)]
pub(crate) struct LiveFinder {
    pub(super) start: Arc<Start>,
    /// What stands for it among the plain finders. If another has taken its place, that one counts.
    pub(super) stand_in: Callback,
}

/// One use of a live finder, which ends when this is dropped.
pub(super) struct Following {
    cell: Arc<Cell>,
    guard: Option<Guard>,
}

impl Following {
    pub(super) fn start(
        start: &Start,
        (left, parameters): (Option<ValueRef<'_>>, &[ValueRef<'_>]),
        signal: &Arc<Signal>,
        keeps_first: bool,
    ) -> Self {
        let cell =
            Arc::new(Cell { latest: Mutex::new(None), signal: Arc::clone(signal), keeps_first });
        let feed = Feed(Arc::downgrade(&cell));
        let started = catch_unwind(AssertUnwindSafe(|| start(left, parameters, feed)));
        match started.unwrap_or_else(|_| Err("it panicked".into())) {
            Ok(guard) => Self { cell, guard: Some(guard) },
            Err(error) => {
                *lock(&cell.latest) = Some(Err(error.to_string()));
                Self { cell, guard: None }
            }
        }
    }

    /// `None` until there is a first value.
    pub(super) fn read<T>(&mut self, look: impl FnOnce(&Result<Value, String>) -> T) -> Option<T> {
        let seen = lock(&self.cell.latest).as_ref().map(look)?;
        if self.cell.keeps_first {
            self.guard = None;
        }
        Some(seen)
    }
}

fn first_value(
    start: &Start,
    arguments: (Option<ValueRef<'_>>, &[ValueRef<'_>]),
) -> Result<Value, String> {
    ask_to_wait()?;
    let signal = Arc::default();
    let mut following = Following::start(start, arguments, &signal, true);
    let value = block_on(FIRST_VALUE_TIMEOUT, |task| {
        signal.take(task);
        following.read(Clone::clone).map_or(Poll::Pending, Poll::Ready)
    });
    value.unwrap_or_else(|| Err("it gave no value in time".to_owned()))
}

#[cfg(feature = "sapl")]
impl crate::Loader {
    /// Registers a SAPL attribute finder whose value changes. It hides a built-in one.
    ///
    /// `start` is called when a [`Subscription`](super::Subscription) reaches the finder, with the
    /// left-hand value, the parameters and a [`Feed`]. It must not block. What it returns is dropped
    /// when the value is no longer needed. A single decision waits for the first value, for at most
    /// 30 seconds.
    ///
    /// ```
    /// use std::{thread, time::Duration};
    ///
    /// let loader = lictor::Loader::new().live_finder("door.isOpen", |_, _, feed| {
    ///     Ok(thread::spawn(move || {
    ///         while feed.send(std::path::Path::new("door-is-open").exists()) {
    ///             thread::sleep(Duration::from_secs(1));
    ///         }
    ///     }))
    /// });
    /// ```
    pub fn live_finder<Kept: Send + 'static>(
        self,
        name: impl Into<String>,
        start: impl Fn(Option<ValueRef<'_>>, &[ValueRef<'_>], Feed) -> Result<Kept, Box<dyn Error>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let name = name.into();
        let start: Arc<Start> =
            Arc::new(move |left, parameters, feed| Ok(Box::new(start(left, parameters, feed)?)));
        let once = Arc::clone(&start);
        let mut loader = self
            .finder(&name, move |left, parameters| Ok(first_value(&*once, (left, parameters))?));
        if let Some(stand_in) = loader.settings.finders.get(&name).cloned() {
            loader.settings.live_finders.insert(name, LiveFinder { start, stand_in });
        }
        loader
    }
}
