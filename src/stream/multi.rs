//! Combines several subscriptions into one.

use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Duration;

use super::signal::block_on;
use super::{Answer, Subscription};

/// The most polling passes over the subscriptions. They are polled in turn, so a change can fall
/// between two of them. Passes repeat until nothing changes, up to this limit, as a finder may
/// never stop changing.
const MAX_PASSES: usize = 4;

/// The answers to several requests, each identified by its position.
///
/// Answers can be taken one by one or all together. This type can be collected from any
/// [`Subscription`]s.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "open" permit action == "enter""#;
/// let program = lictor::Program::from_text("door.sapl", policy)?;
/// let enter = lictor::Request::from_json(program.format(), r#"{"action": "enter"}"#)?;
/// let leave = lictor::Request::from_json(program.format(), r#"{"action": "leave"}"#)?;
/// let mut both = lictor::stream::Engine::new(program).subscribe_many([enter, leave]);
/// let answers = both.wait_all(std::time::Duration::ZERO).expect("the first answers");
/// assert!(answers[0].is_allowed() && !answers[1].is_allowed());
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct MultiSubscription {
    members: Vec<Subscription>,
    /// The index of the subscription to poll first, so that a busy one cannot starve the others.
    turn: usize,
    has_news: bool,
}

impl MultiSubscription {
    /// Waits for the next answer to any request, and returns it with the request's position.
    /// Dropping the future loses no answer.
    pub async fn changed(&mut self) -> (usize, Answer) {
        poll_fn(|task| self.poll_one(task)).await
    }

    /// Returns the answers to all requests: first when every request has an answer, and then
    /// whenever any answer changes.
    pub async fn changed_all(&mut self) -> Vec<Answer> {
        poll_fn(|task| self.poll_all(task)).await
    }

    /// The blocking form of [`changed`](Self::changed). Returns `None` if nothing arrives within
    /// `timeout`.
    pub fn wait(&mut self, timeout: Duration) -> Option<(usize, Answer)> {
        block_on(timeout, |task| self.poll_one(task))
    }

    /// The blocking form of [`changed_all`](Self::changed_all). Returns `None` if nothing arrives
    /// within `timeout`.
    pub fn wait_all(&mut self, timeout: Duration) -> Option<Vec<Answer>> {
        block_on(timeout, |task| self.poll_all(task))
    }

    fn poll_one(&mut self, task: &Context<'_>) -> Poll<(usize, Answer)> {
        for position in (self.turn..self.members.len()).chain(0..self.turn) {
            if let Poll::Ready(answer) = self.members[position].poll(task) {
                self.turn = position + 1;
                return Poll::Ready((position, answer));
            }
        }
        Poll::Pending
    }

    fn poll_all(&mut self, task: &Context<'_>) -> Poll<Vec<Answer>> {
        for _ in 0..MAX_PASSES {
            let changes = self.members.iter_mut().map(|member| member.poll(task));
            if changes.filter(Poll::is_ready).count() == 0 {
                break;
            }
            self.has_news = true;
        }
        if !self.has_news {
            return Poll::Pending;
        }
        let answers: Option<Vec<_>> =
            self.members.iter().map(|member| member.last.clone()).collect();
        self.has_news = answers.is_none();
        answers.map_or(Poll::Pending, Poll::Ready)
    }
}

impl FromIterator<Subscription> for MultiSubscription {
    fn from_iter<Members: IntoIterator<Item = Subscription>>(members: Members) -> Self {
        Self { members: members.into_iter().collect(), turn: 0, has_news: true }
    }
}
