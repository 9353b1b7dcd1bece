//! The answers to one request, as they change.

use std::fmt;
use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Duration;

use super::Answer;
use super::signal::block_on;

/// The source of a subscription's answers: a local engine or a remote service.
pub(crate) trait Origin: Send + Sync {
    /// Returns the current answer if it may have changed. Wakes `task` when it may have changed
    /// again.
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer>;

    /// When the clock may next change the answer, in nanoseconds since the epoch.
    #[cfg_attr(
        not(feature = "testing"),
        allow(dead_code, reason = "only a policy test moves the clock")
    )]
    fn due(&self) -> Option<i128> {
        None
    }
}

/// The answers to one request: the first, and then each that differs from the one before.
///
/// A subscription never ends. A slow reader gets the current answer, not the ones it missed.
/// Dropping a subscription releases its finders or its connection.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use std::time::Duration;
///
/// let policy = r#"policy "open" permit action == "enter""#;
/// let program = lictor::Program::from_text("door.sapl", policy)?;
/// let request = lictor::Request::from_json(program.format(), r#"{"action": "enter"}"#)?;
/// let mut subscription = lictor::stream::Engine::new(program).subscribe(request);
/// assert!(subscription.wait(Duration::ZERO).is_some_and(|first| first.is_allowed()));
/// assert!(subscription.wait(Duration::ZERO).is_none(), "nothing has changed");
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Subscription {
    pub(crate) origin: Box<dyn Origin>,
    pub(super) last: Option<Answer>,
}

impl Subscription {
    pub(crate) fn new(origin: impl Origin + 'static) -> Self {
        Self { origin: Box::new(origin), last: None }
    }

    /// Waits for the next answer. Dropping the future loses no answer.
    pub async fn changed(&mut self) -> Answer {
        poll_fn(|task| self.poll(task)).await
    }

    /// Blocks until the next answer. `None` if there is none within `timeout`.
    pub fn wait(&mut self, timeout: Duration) -> Option<Answer> {
        block_on(timeout, |task| self.poll(task))
    }

    pub(super) fn poll(&mut self, task: &Context<'_>) -> Poll<Answer> {
        let is_news = |answer: &Answer| self.last.as_ref().is_none_or(|last| !answer.repeats(last));
        match self.origin.refresh(task).filter(is_news) {
            Some(answer) => Poll::Ready(self.last.insert(answer).clone()),
            None => Poll::Pending,
        }
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Subscription").field("last", &self.last).finish_non_exhaustive()
    }
}
