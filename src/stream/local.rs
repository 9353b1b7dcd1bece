//! A subscription to an engine in this process.

use std::sync::Arc;
use std::task::Context;
use std::time::{Duration, Instant};

use super::alarm::Alarm;
use super::backoff::Backoff;
use super::patience::{WAITING, Wait};
use super::signal::Signal;
use super::sources::{PendingWork, Round, Sources};
use super::subscription::Origin;
use super::{Answer, Engine, LONGEST_RETRY_PAUSE};
use crate::Request;
use crate::builtins::error::EvalError;
use crate::value::time::Moment;

const SECOND: i128 = 1_000_000_000;

pub(crate) struct Local {
    engine: Engine,
    request: Request,
    signal: Arc<Signal>,
    sources: Arc<Sources>,
    /// When the subscription was created. `None` once it has produced an answer.
    unanswered_since: Option<Instant>,
    /// When the clock may next change the answer, in nanoseconds since the epoch.
    due: Option<i128>,
    wait: Option<Wait>,
    /// The back-off for retrying finders or functions that fail.
    retry: Backoff,
    alarm: Option<Alarm>,
    /// False in tests with a virtual clock, which need no real-time alarms, retries or timeouts.
    is_in_real_time: bool,
}

impl Local {
    pub(crate) fn new(engine: Engine, request: Request, is_in_real_time: bool) -> Self {
        let signal = Arc::<Signal>::default();
        signal.raise();
        engine.listen(&signal);
        Self {
            sources: Arc::new(Sources::new(engine.program(), Arc::clone(&signal))),
            engine,
            request,
            signal,
            unanswered_since: Some(Instant::now()),
            due: None,
            wait: None,
            retry: Backoff::up_to(LONGEST_RETRY_PAUSE),
            alarm: None,
            is_in_real_time,
        }
    }

    fn now(&self) -> Moment {
        self.sources.program.now()
    }

    /// Switches to the engine's current program, and returns whether it changed. Running finders
    /// are dropped, as the new program may have different ones.
    fn follow_program(&mut self) -> bool {
        let Some(program) = self.engine.successor_of(&self.sources.program) else { return false };
        self.sources = Arc::new(Sources::new(program, Arc::clone(&self.signal)));
        true
    }

    /// Evaluates the request once. The answer is `None` if evaluation stopped at a finder that has
    /// no value yet.
    fn evaluate(&mut self, now: Moment) -> (Option<Answer>, PendingWork) {
        self.sources.begin(Round {
            now,
            asked: self.unanswered_since.unwrap_or_else(Instant::now),
            restarts_finders: self.retry.remaining() == Some(Duration::ZERO),
        });
        let (answer, has_read_clock) =
            self.sources.program.decide_with(&self.request, self.sources.clone(), |it| it.into());
        let outlook = self.sources.end(self.is_overdue());
        // A clock read without a finder, such as `request_hour`, does not report when it next
        // changes, so evaluate again at the next second.
        let next_second = has_read_clock.then(|| (i128::from(now.seconds) + 1) * SECOND);
        self.due = outlook.due.into_iter().chain(next_second).min();
        (outlook.awaited.is_none().then_some(answer), outlook)
    }

    fn is_overdue(&self) -> bool {
        self.wait.as_ref().is_some_and(|wait| wait.remaining().is_zero())
    }

    fn time_the_wait(&mut self, outlook: &PendingWork) {
        self.wait = outlook.awaited.map(|patience| {
            let has_answer = self.unanswered_since.is_none();
            let mut wait = self.wait.take().unwrap_or_else(|| Wait::begin(has_answer));
            wait.extend(patience, outlook.has_abandoned_finder);
            wait
        });
    }

    /// Updates the back-off after an evaluation. `was_pausing` means that a pause was running
    /// before the evaluation, which therefore restarted no finder.
    fn plan_retry(&mut self, outlook: &PendingWork, was_pausing: bool) {
        match outlook.has_failure {
            true if was_pausing => {}
            true => self.retry.fail(),
            false => self.retry.reset(),
        }
    }

    /// Schedules a wake-up for the earliest of the next clock change, the next retry and the
    /// deadline of the wait.
    fn set_alarm(&mut self, now: Moment) {
        let until = |due: i128| u64::try_from((due - now.total_nanoseconds()).max(0));
        let tick = self.due.map(|due| Duration::from_nanos(until(due).unwrap_or(u64::MAX)));
        let deadline = self.wait.as_ref().map(Wait::remaining);
        let next = [tick, self.retry.remaining(), deadline].into_iter().flatten().min();
        self.alarm = None;
        self.alarm = next.map(|next| Alarm::set(next, &self.signal));
    }

    /// Schedules the next evaluation and returns `answer`, or an indeterminate answer if the wait
    /// for finders has timed out or the alarm thread cannot start.
    fn apply_deadline(&mut self, answer: Option<Answer>, now: Moment) -> Option<Answer> {
        // An expired wait is kept, so that restarting a finder does not begin a new wait.
        let overdue = self.wait.take_if(|wait| wait.remaining().is_zero());
        self.set_alarm(now);
        if overdue.is_some() {
            self.wait = overdue;
            return Some(self.indeterminate(EvalError::Limit(WAITING)));
        }
        match self.alarm.as_ref().and_then(Alarm::failure) {
            Some(cause) => {
                Some(self.indeterminate(EvalError::Reported(crate::ErrorKind::Unavailable, cause)))
            }
            None => answer,
        }
    }

    /// Returns an indeterminate answer in the program's format.
    fn indeterminate(&self, error: EvalError<'_>) -> Answer {
        self.sources.program.fail_with(error, |decision| decision.into())
    }
}

impl Origin for Local {
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer> {
        // A clock supplied by the host can pass the due time before the alarm fires.
        let is_due = self.due.is_some_and(|due| due <= self.now().total_nanoseconds())
            || self.alarm.as_ref().is_some_and(Alarm::needs_poll);
        if !(self.signal.take(task) | self.follow_program() | is_due) {
            return None;
        }
        let (now, was_pausing) = (self.now(), self.retry.is_pausing());
        let (mut answer, outlook) = self.evaluate(now);
        if self.is_in_real_time {
            self.time_the_wait(&outlook);
            self.plan_retry(&outlook, was_pausing);
            answer = self.apply_deadline(answer, now);
        }
        if answer.is_some() {
            self.unanswered_since = None;
        }
        answer
    }

    fn due(&self) -> Option<i128> {
        self.due
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        self.engine.forget(&self.signal);
    }
}
