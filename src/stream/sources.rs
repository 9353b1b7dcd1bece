//! The finders that one subscription follows under one program.
//!
//! Each use is known by its finder and its arguments. An evaluation marks those that it reaches,
//! and the others are dropped after it.

use std::collections::HashMap;
use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use super::feed::Following;
use super::lock;
use super::signal::Signal;
use crate::vm::context::Context;
use crate::vm::fault::{Fallible, Problem};
use crate::vm::follow::Follower;
use crate::vm::limits::FOLLOWED_FINDERS;
use crate::vm::operations::Present;
use crate::vm::program::Finder;
use crate::vm::time::Moment;
use crate::vm::value::Value as Borrowed;
use crate::{Program, Value, ValueRef};

const TOO_DEEP: &Problem<'_> = &Problem::Limit("nesting");

pub(super) struct Sources {
    pub(super) program: Program,
    signal: Arc<Signal>,
    state: Mutex<State>,
}

struct State {
    uses: HashMap<String, Use>,
    /// The one time that the running evaluation sees.
    now: Moment,
    reached: usize,
    is_waiting: bool,
}

struct Use {
    source: Source,
    is_reached: bool,
}

enum Source {
    Live(Following),
    /// The first value of a plain finder, under the head operator.
    Held(Result<Value, String>),
    Clock(Sample),
}

/// Times are nanoseconds since the epoch.
struct Sample {
    value: Value,
    since: i128,
    taken: i128,
    due: Option<i128>,
}

/// What an evaluation left to wait for.
pub(super) struct Outlook {
    /// Whether it stopped at a finder that has no value yet, and so decided nothing.
    pub(super) is_waiting: bool,
    pub(super) due: Option<i128>,
}

impl Sources {
    pub(super) fn new(program: Program, signal: Arc<Signal>) -> Self {
        let now = Moment { seconds: 0, nanoseconds: 0, offset: 0 };
        let state = State { uses: HashMap::new(), now, reached: 0, is_waiting: false };
        Self { program, signal, state: Mutex::new(state) }
    }

    pub(super) fn begin(&self, now: Moment) {
        let mut state = lock(&self.state);
        (state.now, state.reached, state.is_waiting) = (now, 0, false);
        state.uses.values_mut().for_each(|it| it.is_reached = false);
    }

    pub(super) fn end(&self) -> Outlook {
        let mut state = lock(&self.state);
        let is_waiting = state.is_waiting;
        // What lies behind the finder that is waited for may well be reached again.
        let keeps_values = is_waiting && state.uses.len() <= FOLLOWED_FINDERS;
        state.uses.retain(|_, it| it.is_reached || keeps_values && it.source.has_value());
        let due = state.uses.values().filter_map(|it| match &it.source {
            Source::Clock(sample) if it.is_reached => sample.due,
            _ => None,
        });
        Outlook { is_waiting, due: due.min() }
    }

    /// `None` for a plain finder that is to be asked in every evaluation.
    fn open<'a>(
        &self,
        finder: &Finder,
        arguments: &[Borrowed<'a>],
        context: &Context<'a>,
    ) -> Option<Source> {
        let settings = &self.program.0.settings;
        let plain = settings.finders.get(&*finder.name)?;
        let live = settings.live_finders.get(&*finder.name);
        if let Some(live) = live.filter(|live| Arc::ptr_eq(&live.stand_in, plain)) {
            let mut arguments = arguments.iter().copied().map(ValueRef);
            let left = if finder.has_left { arguments.next() } else { None };
            let arguments = (left, &*Vec::from_iter(arguments));
            let following = Following::start(&*live.start, arguments, &self.signal, finder.is_head);
            return Some(Source::Live(following));
        }
        finder.is_head.then(|| {
            let absent = (!finder.has_left).then_some(Borrowed::Undefined);
            let arguments = Vec::from_iter(absent.into_iter().chain(arguments.iter().copied()));
            let result = catch_unwind(AssertUnwindSafe(|| plain(&arguments, context.arena)));
            let result = result.unwrap_or_else(|_| Err("it panicked".to_owned()));
            Source::Held(result.map(|value| ValueRef(value).into()))
        })
    }
}

impl Follower for Sources {
    fn read<'a>(
        &self,
        finder: &Finder,
        present: Option<Present>,
        arguments: &[Borrowed<'a>],
        context: &mut Context<'a>,
    ) -> Fallible<'a, Option<Borrowed<'a>>> {
        let (key, state) = (key(finder, arguments), &mut *lock(&self.state));
        let earlier = state.uses.remove(&key);
        let is_counted = earlier.as_ref().is_some_and(|it| it.is_reached);
        if !is_counted && state.reached >= FOLLOWED_FINDERS {
            return Err(&Problem::Limit("attribute finders"));
        }
        let earlier = earlier.map(|it| it.source);
        let source = match present {
            Some(present) => {
                Some(sample(present, finder, arguments, earlier, &mut context.at(state.now))?)
            }
            None => earlier.or_else(|| self.open(finder, arguments, context)),
        };
        let Some(mut source) = source else { return Ok(None) };
        let value = source.value(finder, context);
        state.reached += usize::from(!is_counted);
        state.uses.insert(key, Use { source, is_reached: true });
        state.is_waiting |= value.is_none();
        // Only a limit ends the whole evaluation, so that no finder behind this one is started.
        value.unwrap_or(Err(&Problem::Limit("waiting"))).map(Some)
    }
}

impl Source {
    fn has_value(&mut self) -> bool {
        match self {
            Self::Live(following) => following.read(|_| ()).is_some(),
            Self::Held(_) | Self::Clock(_) => true,
        }
    }

    fn value<'a>(
        &mut self,
        finder: &Finder,
        context: &mut Context<'a>,
    ) -> Option<Fallible<'a, Borrowed<'a>>> {
        let arena = context.arena;
        let mut copy = |result: &Result<Value, String>| match result {
            Ok(value) => value.copy_into(arena).map_err(|_| TOO_DEEP),
            Err(message) => {
                Err(context.fail(format_args!("`<{}>` failed: {message}", finder.name)))
            }
        };
        match self {
            Self::Live(following) => following.read(copy),
            Self::Held(result) => Some(copy(result)),
            Self::Clock(sample) => Some(sample.value.copy_into(arena).map_err(|_| TOO_DEEP)),
        }
    }
}

fn sample<'a>(
    present: Present,
    finder: &Finder,
    arguments: &[Borrowed<'a>],
    earlier: Option<Source>,
    context: &mut Context<'a>,
) -> Fallible<'a, Source> {
    let now = context.now().total_nanoseconds();
    let holds =
        |it: &Sample| finder.is_head || it.taken <= now && it.due.is_none_or(|due| now < due);
    let since = match earlier {
        Some(Source::Clock(sample)) if holds(&sample) => return Ok(Source::Clock(sample)),
        Some(Source::Clock(sample)) => sample.since,
        _ => now,
    };
    let (value, due) = present.sample(arguments, since, context)?;
    let due = due.filter(|_| !finder.is_head);
    Ok(Source::Clock(Sample { value: ValueRef(value).into(), since, taken: now, due }))
}

fn key(finder: &Finder, arguments: &[Borrowed<'_>]) -> String {
    let mut key = format!("{} {} {}", finder.is_head, finder.has_left, finder.name);
    for argument in arguments {
        // To write to a string cannot fail.
        let _ = match argument {
            Borrowed::Undefined => write!(key, " undefined"),
            defined => write!(key, " {defined}"),
        };
    }
    key
}
