//! What happens to a subscription under test, and the finders and the clock that act it out.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use crate::stream::feed::Feed;
use crate::stream::lock;
use crate::{Clock, Loader, Value};

/// What happens to a subscription under test, in order. Time is virtual, and stands still but for
/// [`Steps::wait`]. See [`Given::when_subscribed`](crate::testing::Given::when_subscribed).
///
/// ```
/// let minute = std::time::Duration::from_secs(60);
/// let steps = lictor::testing::Steps::new().emit("heat", 20).wait(minute).fail("heat", "melted");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Steps(pub(super) Vec<Step>);

#[derive(Clone, Debug)]
pub(super) enum Step {
    Emit(String, Result<Value, String>),
    Wait(Duration),
}

impl Steps {
    /// No steps, which leaves just the first decision.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a SAPL attribute finder a new value, whatever its arguments. It has none before its first.
    pub fn emit(self, finder: impl Into<String>, value: impl Into<Value>) -> Self {
        self.then(Step::Emit(finder.into(), Ok(value.into())))
    }

    /// Makes a SAPL attribute finder an error, until its next value.
    pub fn fail(self, finder: impl Into<String>, message: impl Into<String>) -> Self {
        self.then(Step::Emit(finder.into(), Err(message.into())))
    }

    /// Lets time pass. Time finders fire on the way.
    pub fn wait(self, time: Duration) -> Self {
        self.then(Step::Wait(time))
    }

    fn then(mut self, step: Step) -> Self {
        self.0.push(step);
        self
    }

    pub(super) fn finders(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter_map(|step| if let Step::Emit(name, _) = step { Some(&**name) } else { None })
    }
}

/// The time and the finders' values, as far as the steps have come.
#[derive(Clone)]
pub(super) struct Stage(Arc<Mutex<State>>);

struct State {
    now: SystemTime,
    values: BTreeMap<String, Result<Value, String>>,
    feeds: Vec<(String, Feed)>,
}

impl Stage {
    pub(super) fn new(now: SystemTime) -> Self {
        Self(Arc::new(Mutex::new(State { now, values: BTreeMap::new(), feeds: Vec::new() })))
    }

    pub(super) fn now(&self) -> SystemTime {
        lock(&self.0).now
    }

    pub(super) fn set_time(&self, now: SystemTime) {
        lock(&self.0).now = now;
    }

    pub(super) fn emit(&self, finder: &str, value: &Result<Value, String>) {
        let mut state = lock(&self.0);
        state.values.insert(finder.to_owned(), value.clone());
        state.feeds.retain(|(name, feed)| name != finder || act(feed, value));
    }

    /// Has a program follow the stage. If it is not `live`, it takes the values as they are.
    #[cfg_attr(not(feature = "sapl"), expect(unused_variables, reason = "only SAPL has finders"))]
    pub(super) fn cast(&self, loader: Loader, steps: &Steps, offset: i32, is_live: bool) -> Loader {
        let stage = self.clone();
        let loader = loader.clock(Clock::from_fn(offset, move || stage.now()));
        #[cfg(feature = "sapl")]
        let loader =
            steps.finders().fold(loader, |loader, name| self.finder(loader, name, is_live));
        loader
    }

    #[cfg(feature = "sapl")]
    fn finder(&self, loader: Loader, name: &str, is_live: bool) -> Loader {
        let (stage, key) = (self.clone(), name.to_owned());
        if !is_live {
            let value = move || lock(&stage.0).values.get(&key).cloned();
            return loader.finder(name, move |_, _| Ok(value().ok_or("it has no value yet")??));
        }
        loader.live_finder(name, move |_, _, feed| {
            let mut state = lock(&stage.0);
            if let Some(value) = state.values.get(&key) {
                act(&feed, value);
            }
            state.feeds.push((key.clone(), feed));
            Ok(())
        })
    }
}

/// Says whether the feed is still followed.
fn act(feed: &Feed, value: &Result<Value, String>) -> bool {
    value.as_ref().map_or_else(|message| feed.fail(message), |value| feed.send(value.clone()))
}
