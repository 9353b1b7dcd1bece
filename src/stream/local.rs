//! A subscription to an engine of this process.

use std::sync::Arc;
use std::task::Context;
use std::time::{Duration, Instant};

use super::alarm::Alarm;
use super::backoff::Backoff;
use super::patience::{WAITING, Wait};
use super::signal::Signal;
use super::sources::{Outlook, Round, Sources};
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
    /// When the subscription was made, until its first answer.
    unanswered_since: Option<Instant>,
    /// When the clock may next change the answer, in nanoseconds since the epoch.
    due: Option<i128>,
    wait: Option<Wait>,
    /// Runs while finders or functions fail.
    retry: Backoff,
    alarm: Option<Alarm>,
    /// A test that moves the clock itself wants no alarm, retry or timeout at a real time.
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

    /// Says whether the policies have changed. The new program may have other finders.
    fn follow_program(&mut self) -> bool {
        let Some(program) = self.engine.successor_of(&self.sources.program) else { return false };
        self.sources = Arc::new(Sources::new(program, Arc::clone(&self.signal)));
        true
    }

    /// The answer is `None` if evaluation stopped at a finder that has no value yet.
    fn evaluate(&mut self, now: Moment) -> (Option<Answer>, Outlook) {
        self.sources.begin(Round {
            now,
            asked: self.unanswered_since.unwrap_or_else(Instant::now),
            restarts_finders: self.retry.remaining() == Some(Duration::ZERO),
        });
        let (answer, has_read_clock) =
            self.sources.program.decide_with(&self.request, self.sources.clone(), |it| it.into());
        let outlook = self.sources.end(self.is_overdue());
        // What reads the clock without a finder, as `request_hour` does, cannot say when it changes.
        let next_second = has_read_clock.then(|| (i128::from(now.seconds) + 1) * SECOND);
        self.due = outlook.due.into_iter().chain(next_second).min();
        (outlook.awaited.is_none().then_some(answer), outlook)
    }

    fn is_overdue(&self) -> bool {
        self.wait.as_ref().is_some_and(|wait| wait.remaining().is_zero())
    }

    fn time_the_wait(&mut self, outlook: &Outlook) {
        self.wait = outlook.awaited.map(|patience| {
            let has_answer = self.unanswered_since.is_none();
            let mut wait = self.wait.take().unwrap_or_else(|| Wait::begin(has_answer));
            wait.extend(patience, outlook.has_abandoned_finder);
            wait
        });
    }

    /// `was_pausing` is of the time before the evaluation, which restarted no finder in that case.
    fn plan_retry(&mut self, outlook: &Outlook, was_pausing: bool) {
        match outlook.has_failure {
            true if was_pausing => {}
            true => self.retry.fail(),
            false => self.retry.reset(),
        }
    }

    /// Has the subscription woken at the next tick of the clock, retry or end of its wait.
    fn set_alarm(&mut self, now: Moment) {
        let until = |due: i128| u64::try_from((due - now.total_nanoseconds()).max(0));
        let tick = self.due.map(|due| Duration::from_nanos(until(due).unwrap_or(u64::MAX)));
        let deadline = self.wait.as_ref().map(Wait::remaining);
        let next = [tick, self.retry.remaining(), deadline].into_iter().flatten().min();
        self.alarm = None;
        self.alarm = next.map(|next| Alarm::set(next, &self.signal));
    }

    /// Applies the bound on the wait to the result of an evaluation, and plans the next one.
    fn keep_time(&mut self, answer: Option<Answer>, now: Moment) -> Option<Answer> {
        // An overdue wait stays on record, so that the next restart of a finder begins no new one.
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

    /// In the program's own format.
    fn indeterminate(&self, problem: EvalError<'_>) -> Answer {
        self.sources.program.fail_with(problem, |decision| decision.into())
    }
}

impl Origin for Local {
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer> {
        // A clock of the embedder's can pass the due time before the alarm rings.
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
            answer = self.keep_time(answer, now);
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
