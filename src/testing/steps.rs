//! The scripted events of a subscription test, and the fake finders and clock that play them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use crate::stream::feed::Feed;
use crate::stream::lock;
use crate::{Clock, Loader, Value};

/// The events that a subscription under test goes through, in order. Time is virtual, and advances
/// only in [`Steps::wait`]. See [`Given::when_subscribed`](crate::testing::Given::when_subscribed).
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
    /// Creates an empty list of steps, which yields only the first decision.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the value of a SAPL attribute finder, whatever its arguments. The finder has no value
    /// before its first step.
    pub fn emit(self, finder: impl Into<String>, value: impl Into<Value>) -> Self {
        self.then(Step::Emit(finder.into(), Ok(value.into())))
    }

    /// Makes a SAPL attribute finder evaluate to an error until its next value.
    pub fn fail(self, finder: impl Into<String>, message: impl Into<String>) -> Self {
        self.then(Step::Emit(finder.into(), Err(message.into())))
    }

    /// Advances the virtual clock. Time finders fire along the way.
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

/// The virtual time and the finders' values at the current step.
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

    /// Makes `loader` use this clock and these finders. Unless `is_live`, the finders are ordinary
    /// ones that return their current value.
    #[cfg_attr(not(feature = "sapl"), expect(unused_variables, reason = "only SAPL has finders"))]
    pub(super) fn install_fakes(
        &self,
        loader: Loader,
        steps: &Steps,
        offset: i32,
        is_live: bool,
    ) -> Loader {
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

/// Sends a value or an error to `feed`, and returns whether the feed is still in use.
fn act(feed: &Feed, value: &Result<Value, String>) -> bool {
    value.as_ref().map_or_else(|message| feed.fail(message), |value| feed.send(value.clone()))
}
