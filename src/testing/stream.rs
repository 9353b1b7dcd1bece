//! Runs a subscription under test, and checks the decisions that it produced.

use std::time::{Duration, SystemTime};

use super::steps::{Stage, Step};
use super::then::Expectation;
use super::{Failure, Given, Steps, Then};
use crate::stream::local::Local;
use crate::stream::{Answer, Engine, Subscription};
use crate::{Outcome, Program, Request, Scratch};

/// The most clock ticks in one `wait` step. A wait of years with a finder that ticks each second
/// would otherwise never end.
const MAX_TICKS: usize = 1_000_000;
const MAX_DECISIONS: usize = 10_000;

/// The decisions of a subscription under test, in order.
///
/// Each `expect` method panics unless the decisions are as expected.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use std::time::Duration;
/// use lictor::Outcome::{Deny, Permit};
/// use lictor::{Loader, testing::{Fixture, Steps}};
///
/// let policy = r#"policy "calm" permit where <fire.heat> < 50;"#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// let minute = Duration::from_secs(60);
/// let steps = Steps::new().emit("fire.heat", 20).wait(minute).emit("fire.heat", 90);
/// let decisions = fixture.given().when_subscribed("{}", &steps);
/// decisions.expect_at([(Duration::ZERO, Permit), (minute, Deny)]);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a test that expects nothing shows nothing"]
pub struct Decisions(Vec<(Duration, Then)>);

/// The expectations for one decision of a subscription.
#[derive(Debug)]
pub(super) struct ExpectedDecision {
    pub(super) at: Option<Duration>,
    pub(super) expectations: Vec<Expectation>,
}

impl Given<'_> {
    /// Subscribes to a request in JSON, and goes through the steps.
    ///
    /// ```
    /// # #[cfg(feature = "sapl")] {
    /// use lictor::Outcome::{Deny, Permit};
    /// use lictor::testing::{Fixture, Steps};
    ///
    /// let policy = r#"policy "calm" permit where <fire.heat> < 50;"#;
    /// let fixture = Fixture::new(lictor::Loader::new().text("door.sapl", policy))?;
    /// let steps = Steps::new().emit("fire.heat", 20).emit("fire.heat", 21).emit("fire.heat", 90);
    /// fixture.given().when_subscribed("{}", &steps).expect([Permit, Deny]);
    /// # }
    /// # Ok::<(), lictor::LoadError>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If [`Given::try_when`] would return an error, or if the steps name a finder that no policy
    /// uses.
    #[track_caller]
    pub fn when_subscribed(&self, request: impl AsRef<[u8]>, steps: &Steps) -> Decisions {
        match self.read(request.as_ref()).and_then(|request| self.play(&request, steps)) {
            Ok(decisions) => decisions,
            Err(failure) => failure.raise(),
        }
    }

    pub(super) fn play(&self, request: &Request, steps: &Steps) -> Result<Decisions, Failure> {
        let (loader, spies) = self.loader()?;
        let now = loader.setup.clock.now();
        let start = time_at(now.total_nanoseconds())?;
        let stage = Stage::new(start);
        let load = |loader, is_live| {
            let loaded = stage.install_fakes(loader, steps, now.offset, is_live).load();
            loaded.map_err(|error| Failure::new(error.to_string()))
        };
        let (live, still) = (load(loader, true)?, load(self.loader()?.0, false)?);
        let is_named = |name: &&str| live.uses_finder(name);
        if let Some(name) = steps.finders().find(|name| !is_named(name)) {
            return Err(Failure::new(format!("no policy uses the finder `{name}`")));
        }
        let subscription = Subscription::new(Local::new(Engine::new(live), request.clone(), false));
        let decisions = Decisions(Vec::new());
        let decisions = Run { given: self, request, still, stage, start, subscription, decisions }
            .through(steps)?;
        let problems: Vec<_> = spies.iter().flat_map(|spy| spy.verify()).collect();
        if problems.is_empty() { Ok(decisions) } else { Err(Failure::new(problems.join("\n"))) }
    }
}

struct Run<'r, 'f> {
    given: &'r Given<'f>,
    request: &'r Request,
    /// The same policies compiled for single decisions, which can be explained. This program has
    /// separate mocks.
    still: Program,
    stage: Stage,
    start: SystemTime,
    subscription: Subscription,
    decisions: Decisions,
}

impl Run<'_, '_> {
    fn through(mut self, steps: &Steps) -> Result<Decisions, Failure> {
        self.listen();
        for step in &steps.0 {
            match step {
                Step::Emit(finder, value) => self.stage.emit(finder, value),
                Step::Wait(time) => self.wait(*time)?,
            }
            self.listen();
        }
        Ok(self.decisions)
    }

    fn wait(&mut self, time: Duration) -> Result<(), Failure> {
        let end = self.stage.now().checked_add(time).ok_or_else(out_of_range)?;
        for _ in 0..MAX_TICKS {
            match self.subscription.origin.due().map(time_at).transpose()? {
                Some(due) if due < end && self.decisions.0.len() > MAX_DECISIONS => break,
                Some(due) if due < end => self.stage.set_time(due),
                _ => {
                    self.stage.set_time(end);
                    return Ok(());
                }
            }
            self.listen();
        }
        Err(Failure::new("the clock fires too often within one `wait`".to_owned()))
    }

    fn listen(&mut self) {
        if let Some(answer) = self.subscription.wait(Duration::ZERO) {
            let elapsed = self.stage.now().duration_since(self.start).unwrap_or_default();
            self.decisions.0.push((elapsed, self.explained(&answer)));
        }
    }

    /// Converts `answer` to a `Then`, with an explanation if a single decision gives the same
    /// answer. It may not, because the head operator and toggles depend on earlier values.
    fn explained(&self, answer: &Answer) -> Then {
        let mut scratch = Scratch::new();
        let explanation = self.still.explain(self.request, &mut scratch);
        if !Answer::from(explanation.decision()).repeats(answer) {
            return Then::of_answer(&self.still, answer);
        }
        self.given.fixture.covered().record(&self.still, &explanation);
        Then::new(&self.still, explanation.decision(), explanation.to_string())
    }
}

fn time_at(nanoseconds: i128) -> Result<SystemTime, Failure> {
    let since_epoch = u64::try_from(nanoseconds).map(Duration::from_nanos).ok();
    since_epoch.and_then(|it| SystemTime::UNIX_EPOCH.checked_add(it)).ok_or_else(out_of_range)
}

fn out_of_range() -> Failure {
    Failure::new("the time of a subscription under test must lie between 1970 and 2554".to_owned())
}

impl Decisions {
    /// Each decision, and how long after the start it came.
    pub fn iter(&self) -> impl Iterator<Item = (Duration, &Then)> {
        self.0.iter().map(|(time, then)| (*time, then))
    }

    /// Expects exactly these outcomes, in order.
    #[track_caller]
    pub fn expect(&self, outcomes: impl IntoIterator<Item = Outcome>) -> &Self {
        self.require(outcomes.into_iter().map(|outcome| (None, outcome)))
    }

    /// Expects exactly these outcomes, each at the given time after the start, to the millisecond.
    #[track_caller]
    pub fn expect_at(&self, outcomes: impl IntoIterator<Item = (Duration, Outcome)>) -> &Self {
        self.require(outcomes.into_iter().map(|(at, outcome)| (Some(at), outcome)))
    }

    #[track_caller]
    fn require(&self, all: impl Iterator<Item = (Option<Duration>, Outcome)>) -> &Self {
        let all = all.map(|(at, outcome)| ExpectedDecision {
            at,
            expectations: vec![Expectation::Outcome(outcome)],
        });
        match self.judge(&Vec::from_iter(all)) {
            Ok(()) => self,
            Err(failure) => failure.raise(),
        }
    }

    /// Checks the decisions against `all`. Reports only the first that differs, as later
    /// differences usually follow from it.
    pub(super) fn judge(&self, all: &[ExpectedDecision]) -> Result<(), Failure> {
        for (number, ((time, then), due)) in (1..).zip(self.iter().zip(all)) {
            let wrong_time = due.at.filter(|at| at.as_millis() != time.as_millis());
            let wrong_time = wrong_time.map(|at| format!("at: expected {at:?}, got {time:?}"));
            let problems =
                due.expectations.iter().filter_map(|it| then.difference(it)).chain(wrong_time);
            then.judge(problems.map(|problem| format!("item {number}, {problem}")).collect())?;
        }
        let count = format!("decisions: expected {}, got {}", all.len(), self.0.len());
        match self.0.get(all.len()) {
            Some((time, then)) => {
                then.judge(vec![format!("{count}; after {time:?} came {}", then.answer())])
            }
            None if self.0.len() < all.len() => Err(Failure::new(count)),
            None => Ok(()),
        }
    }
}
