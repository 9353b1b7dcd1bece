//! Attribute finders whose values change.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use super::lock;
use super::signal::Signal;
use crate::api::hooks::CallError;
use crate::{Value, ValueRef};

/// The channel through which a [live finder](crate::Loader::live_finder) sends its values.
///
/// Only the latest value counts, and it stays in force if the feed is dropped. If the feed is
/// dropped before any value, after a failure or during a panic, the finder evaluates to an error,
/// and a subscription restarts it after a pause.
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
pub struct Feed {
    cell: Weak<Cell>,
    /// When the value was requested. A finder that shares results between feeds must not send an
    /// older result.
    #[cfg_attr(
        not(all(feature = "sapl", feature = "remote")),
        allow(dead_code, reason = "only the `http` finders share results")
    )]
    pub(crate) asked: Instant,
}

/// A finder's value or error. The value is in an `Arc`, as one reply can go to thousands of
/// subscriptions.
pub(crate) type Reading = Result<Arc<Value>, CallError>;

pub(super) struct Cell {
    pub(super) latest: Mutex<Latest>,
    pub(super) signal: Arc<Signal>,
    /// Whether only the first value is kept, as under SAPL's head operator. An error does not count
    /// as a first value.
    pub(super) keeps_first: bool,
}

pub(super) struct Latest {
    pub(super) reading: Option<Reading>,
    pub(super) has_ended: bool,
}

#[cfg_attr(not(feature = "sapl"), allow(dead_code, reason = "only SAPL has finders"))]
impl Feed {
    pub(super) fn new(cell: &Arc<Cell>, asked: Instant) -> Self {
        Self { cell: Arc::downgrade(cell), asked }
    }

    /// Sets the finder's value. Returns whether further values are still wanted.
    pub fn send(&self, value: impl Into<Value>) -> bool {
        self.set(Ok(Arc::new(value.into())))
    }

    /// Makes the finder evaluate to an error until its next value. Returns whether further values
    /// are still wanted.
    pub fn fail(&self, message: impl fmt::Display) -> bool {
        self.set(Err(message.to_string().into()))
    }

    pub(crate) fn set(&self, reading: Reading) -> bool {
        let Some(cell) = self.cell.upgrade() else { return false };
        let mut latest = lock(&cell.latest);
        if cell.keeps_first && matches!(latest.reading, Some(Ok(_))) {
            return false;
        }
        let is_last = cell.keeps_first && reading.is_ok();
        latest.reading = Some(reading);
        drop(latest);
        cell.signal.raise();
        !is_last
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        let Some(cell) = self.cell.upgrade() else { return };
        let has_reading = {
            let mut latest = lock(&cell.latest);
            latest.has_ended = true;
            latest.reading.is_some()
        };
        if thread::panicking() {
            self.fail("it panicked");
        } else if !has_reading {
            self.fail("it ended with no value");
        }
    }
}

impl fmt::Debug for Feed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Feed").finish_non_exhaustive()
    }
}

pub(crate) type Handle = Box<dyn Send>;
pub(crate) type Start =
    dyn Fn(Option<ValueRef<'_>>, &[ValueRef<'_>], Feed) -> Result<Handle, CallError> + Send + Sync;

#[derive(Clone)]
pub(crate) struct LiveFinder {
    pub(super) start: Arc<Start>,
    /// How long a subscription's previous answer stays valid while this finder has no value.
    pub(super) patience: Duration,
}
