//! A subscription to an engine of this process.

use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use super::alarm::Alarm;
use super::signal::Signal;
use super::sources::Sources;
use super::subscription::Origin;
use super::{Answer, Engine};
use crate::api::program::{DECIDE_ENTRY, with_scratch};
use crate::vm::host::Host;
use crate::vm::machine::Machine;
use crate::vm::time::Moment;
use crate::{Decision, Request};

const SECOND: i128 = 1_000_000_000;

pub(crate) struct Local {
    engine: Engine,
    request: Request,
    signal: Arc<Signal>,
    sources: Arc<Sources>,
    /// When the clock may next change the answer, in nanoseconds since the epoch.
    due: Option<i128>,
    alarm: Option<Alarm>,
    /// A test that moves the clock itself wants no evaluation at a real time.
    sets_alarms: bool,
}

impl Local {
    pub(crate) fn new(engine: Engine, request: Request, sets_alarms: bool) -> Self {
        let signal = Arc::<Signal>::default();
        signal.raise();
        engine.listen(&signal);
        let sources = Arc::new(Sources::new(engine.program(), Arc::clone(&signal)));
        Self { engine, request, signal, sources, due: None, alarm: None, sets_alarms }
    }

    fn now(&self) -> Moment {
        self.sources.program.0.executable.host.clock.now()
    }

    /// Says whether the policies have changed. The new program may have other finders.
    fn follow_program(&mut self) -> bool {
        let Some(program) = self.engine.successor_of(&self.sources.program) else { return false };
        self.sources = Arc::new(Sources::new(program, Arc::clone(&self.signal)));
        true
    }

    /// `None` while a finder has no value yet.
    fn evaluate(&mut self, now: Moment) -> Option<Answer> {
        let loaded = &*self.sources.program.0;
        if let Err(refusal) = loaded.check(&self.request) {
            self.due = None;
            return Some(Answer::indeterminate(refusal.message));
        }
        self.sources.begin(now);
        let host = Host { follower: Some(self.sources.clone()), ..loaded.executable.host.clone() };
        let (answer, has_read_clock) = with_scratch(|scratch| {
            let mut machine = Machine::new(&loaded.executable.code, &host, scratch);
            machine.set_input(self.request.input());
            let verdict = machine.evaluate(DECIDE_ENTRY);
            (Answer::from(Decision::new(loaded, verdict)), machine.has_read_clock())
        });
        let outlook = self.sources.end();
        // What reads the clock without a finder, as `request_hour` does, cannot say when it changes.
        let next_second = has_read_clock.then(|| (i128::from(now.seconds) + 1) * SECOND);
        self.due = outlook.due.into_iter().chain(next_second).min();
        (!outlook.is_waiting).then_some(answer)
    }
}

impl Origin for Local {
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer> {
        // A clock of the embedder's can pass the due time before the alarm rings.
        let is_due = self.due.is_some_and(|due| due <= self.now().total_nanoseconds());
        if !(self.signal.take(task) | self.follow_program() | is_due) {
            return None;
        }
        let now = self.now();
        let answer = self.evaluate(now);
        self.alarm = None;
        if let Some(due) = self.due.filter(|_| self.sets_alarms) {
            let wait = u64::try_from(due - now.total_nanoseconds()).unwrap_or(u64::MAX);
            match Alarm::set(Duration::from_nanos(wait), &self.signal) {
                Ok(alarm) => self.alarm = Some(alarm),
                Err(error) => {
                    return Some(Answer::indeterminate(&format!(
                        "cannot follow the time: {error}"
                    )));
                }
            }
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
