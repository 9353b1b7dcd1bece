//! Registers a finder whose value changes, and lets a single decision wait for its first value.

use std::error::Error;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::feed::{Feed, LiveFinder, Start};
use super::patience::{DEFAULT_PATIENCE, LONGEST_WAIT, WAITED_TOO_LONG};
use super::running_finder::{Listener, RunningFinder};
use super::signal::block_on;
use super::waiting::wait_within;
use crate::ValueRef;
use crate::api::hooks::{CallError, Callback};
use crate::builtins::context::Context;
use crate::frontends::HostFinder;
use crate::value::Value as Borrowed;

impl crate::Loader {
    /// Registers a SAPL attribute finder whose value changes. It overrides a built-in finder of the
    /// same name.
    ///
    /// `start` is called when a [`Subscription`](crate::stream::Subscription) reaches the finder,
    /// with the left-hand value, the parameters and a [`Feed`]. It must not block. Its return value
    /// is dropped when the finder is no longer needed. If `start` fails, a subscription calls it
    /// again after a pause.
    ///
    /// A single decision, or a subscription's first answer, waits for finders for at most 30 seconds,
    /// and a later answer for 5. After that the decision is indeterminate.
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
        let start: Arc<Start> = Arc::new(move |left, parameters, feed| {
            Ok(Box::new(start(left, parameters, feed).map_err(|error| error.to_string())?))
        });
        self.patient_finder(name.into(), DEFAULT_PATIENCE, start)
    }

    pub(crate) fn patient_finder(
        mut self,
        name: String,
        patience: Duration,
        start: Arc<Start>,
    ) -> Self {
        let once = Arc::clone(&start);
        let callback: Callback =
            Arc::new(move |arguments, context| first_value(&*once, patience, arguments, context));
        let finder = HostFinder { callback, live: Some(Arc::new(LiveFinder { start, patience })) };
        self.setup.callbacks.finders.insert(name, finder);
        self
    }
}

/// Starts a finder for a single decision, and blocks until its first value. The first of
/// `arguments` is the left-hand value, or undefined if there is none.
fn first_value<'a>(
    start: &Start,
    patience: Duration,
    arguments: &[Borrowed<'a>],
    context: &mut Context<'a>,
) -> Result<Borrowed<'a>, CallError> {
    let left = arguments.first().filter(|left| !matches!(left, Borrowed::Undefined));
    let parameters = Vec::from_iter(arguments.iter().skip(1).copied().map(ValueRef));
    let value = wait_within(patience.max(LONGEST_WAIT), context, |time_left| {
        let signal = Arc::default();
        let listener = Listener { signal: &signal, asked: Instant::now(), keeps_first: true };
        let arguments = (left.copied().map(ValueRef), &*parameters);
        let mut following = RunningFinder::start(start, arguments, listener, None);
        let reading = block_on(time_left, |task| {
            signal.take(task);
            following.read().map_or(Poll::Pending, Poll::Ready)
        });
        reading.unwrap_or(Err(WAITED_TOO_LONG))
    })?;
    Ok(value.copy_into(context.arena)?)
}
