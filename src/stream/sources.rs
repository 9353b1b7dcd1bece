//! The attribute finders that one subscription has started under one program.
//!
//! Each use of a finder is identified by the finder and its arguments. An evaluation marks the uses
//! that it reaches, and the others are dropped afterwards.

use std::collections::HashMap;
use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::feed::{LiveFinder, Reading};
use super::lock;
use super::patience::WAITING;
use super::running_finder::{Listener, RunningFinder};
use super::signal::Signal;
use crate::api::hooks::{AttributeSource, CallError, Finder, Provider};
use crate::base::limits::FOLLOWED_FINDERS;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult};
use crate::builtins::{Builtin, Function};
use crate::frontends::HostFinder;
use crate::value::Value as Borrowed;
use crate::value::time::Moment;
use crate::{Program, Value, ValueRef};

const TOO_DEEP: &EvalError<'_> = &EvalError::Limit("nesting");

pub(super) struct Sources {
    pub(super) program: Program,
    signal: Arc<Signal>,
    state: Mutex<State>,
}

struct State {
    uses: HashMap<String, Use>,
    round: Round,
    reached: usize,
    outlook: PendingWork,
}

/// The inputs that stay fixed during one evaluation.
#[derive(Clone, Copy)]
pub(super) struct Round {
    /// The time that every clock finder in the evaluation sees.
    pub(super) now: Moment,
    /// A newly started finder must not supply a value from before this time.
    pub(super) asked: Instant,
    /// Whether the live finders that ended in an error are started again.
    pub(super) restarts_finders: bool,
}

struct Use {
    source: Source,
    is_reached: bool,
}

enum Source {
    /// A running live finder, and its `patience`.
    Live(RunningFinder, Duration),
    /// The first value of an ordinary (not live) finder, kept for the head operator.
    Held(Reading),
    Clock(Sample),
}

/// A cached value of a clock finder. Times are in nanoseconds since the epoch.
struct Sample {
    value: Value,
    since: i128,
    taken: i128,
    due: Option<i128>,
}

/// The pending work after an evaluation, which determines when to evaluate again.
#[derive(Default)]
pub(super) struct PendingWork {
    /// The `patience` of the finder at which evaluation stopped because it had no value yet. If
    /// this is set, nothing was decided.
    pub(super) awaited: Option<Duration>,
    /// Whether a finder was released before its first value.
    pub(super) has_abandoned_finder: bool,
    /// Whether a finder or function returned an error.
    pub(super) has_failure: bool,
    pub(super) due: Option<i128>,
}

impl Sources {
    pub(super) fn new(program: Program, signal: Arc<Signal>) -> Self {
        let now = Moment { seconds: 0, nanoseconds: 0, offset: 0 };
        let round = Round { now, asked: Instant::now(), restarts_finders: false };
        let state =
            State { uses: HashMap::new(), round, reached: 0, outlook: PendingWork::default() };
        Self { program, signal, state: Mutex::new(state) }
    }

    pub(super) fn begin(&self, round: Round) {
        let mut state = lock(&self.state);
        (state.round, state.reached, state.outlook) = (round, 0, PendingWork::default());
        state.uses.values_mut().for_each(|it| it.is_reached = false);
    }

    /// Ends an evaluation and drops the finders that it did not reach. If it stopped at a finder
    /// with no value, unreached finders that have values are kept, as they are likely to be reached
    /// again. A wait that `is_overdue` may never end, so then running finders are dropped too.
    pub(super) fn end(&self, is_overdue: bool) -> PendingWork {
        let state = &mut *lock(&self.state);
        let mut outlook = std::mem::take(&mut state.outlook);
        let keeps_values = outlook.awaited.is_some() && state.uses.len() <= FOLLOWED_FINDERS;
        state.uses.retain(|_, it| {
            if it.is_reached {
                return true;
            }
            let has_value = it.source.has_value();
            outlook.has_abandoned_finder |= !has_value;
            keeps_values && has_value && !(is_overdue && it.source.is_running())
        });
        let due = state.uses.values().filter_map(|it| match &it.source {
            Source::Clock(sample) if it.is_reached => sample.due,
            _ => None,
        });
        PendingWork { due: due.min(), ..outlook }
    }

    /// Reuses the `earlier` source, or opens a new one if there is none or if it ended in an error
    /// and is due for a retry.
    fn resume<'a>(
        &self,
        earlier: Option<Source>,
        (finder, arguments): (&Finder, &[Borrowed<'a>]),
        round: Round,
        context: &mut Context<'a>,
    ) -> Option<Source> {
        let error = match &earlier {
            Some(Source::Live(following, _)) if round.restarts_finders => following.final_error(),
            Some(Source::Held(Err(error))) if round.restarts_finders => Some(error.clone()),
            _ => None,
        };
        let earlier = earlier.filter(|_| error.is_none());
        earlier.or_else(|| self.open((finder, arguments), round.asked, error, context))
    }

    /// Starts a live finder, or calls an ordinary one under the head operator. Returns `None` for a
    /// finder that must be called in every evaluation.
    fn open<'a>(
        &self,
        (finder, arguments): (&Finder, &[Borrowed<'a>]),
        asked: Instant,
        last_error: Option<CallError>,
        context: &mut Context<'a>,
    ) -> Option<Source> {
        let HostFinder { callback: plain, live } = self.program.host_finder(&finder.name)?;
        if let Some(live) = live.as_ref().and_then(|live| live.downcast_ref::<LiveFinder>()) {
            let mut arguments = arguments.iter().copied().map(ValueRef);
            let left = if finder.has_left { arguments.next() } else { None };
            let arguments = (left, &*Vec::from_iter(arguments));
            let listener = Listener { signal: &self.signal, asked, keeps_first: finder.is_head };
            let following =
                RunningFinder::start(&*live.start, arguments, listener, last_error.map(Err));
            return Some(Source::Live(following, live.patience));
        }
        finder.is_head.then(|| {
            let absent = (!finder.has_left).then_some(Borrowed::Undefined);
            let arguments = Vec::from_iter(absent.into_iter().chain(arguments.iter().copied()));
            let result = catch_unwind(AssertUnwindSafe(|| plain(&arguments, context)));
            let result = result.unwrap_or_else(|_| Err("it panicked".into()));
            Source::Held(result.map(|value| Arc::new(ValueRef(value).into())))
        })
    }
}

impl AttributeSource for Sources {
    fn read<'a>(
        &self,
        finder: &Finder,
        arguments: &[Borrowed<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Option<Borrowed<'a>>> {
        let (key, state) = (key(finder, arguments), &mut *lock(&self.state));
        let earlier = state.uses.remove(&key);
        let is_counted = earlier.as_ref().is_some_and(|it| it.is_reached);
        if !is_counted && state.reached >= FOLLOWED_FINDERS {
            return Err(&EvalError::Limit("attribute finders"));
        }
        let earlier = earlier.map(|it| it.source);
        let source = match finder.provider {
            Provider::BuiltIn(function) => Some(sample(
                function,
                finder,
                arguments,
                earlier,
                &mut context.at(state.round.now),
            )?),
            Provider::Host(_) => self.resume(earlier, (finder, arguments), state.round, context),
        };
        let Some(mut source) = source else { return Ok(None) };
        let value = source.value(finder, context);
        if let (None, Source::Live(_, patience)) = (&value, &source) {
            state.outlook.awaited = Some(*patience);
        }
        state.outlook.has_failure |= matches!(value, Some(Err(_)));
        state.reached += usize::from(!is_counted);
        state.uses.insert(key, Use { source, is_reached: true });
        // A missing value is reported as a limit, the only fault that ends the whole evaluation, so
        // that no later finder is started.
        value.unwrap_or(Err(&EvalError::Limit(WAITING))).map(Some)
    }

    fn note_failed_call(&self) {
        lock(&self.state).outlook.has_failure = true;
    }
}

impl Source {
    fn has_value(&mut self) -> bool {
        match self {
            Self::Live(following, _) => following.read().is_some(),
            Self::Held(_) | Self::Clock(_) => true,
        }
    }

    fn is_running(&self) -> bool {
        matches!(self, Self::Live(following, _) if following.is_running())
    }

    fn value<'a>(
        &mut self,
        finder: &Finder,
        context: &mut Context<'a>,
    ) -> Option<EvalResult<'a, Borrowed<'a>>> {
        let arena = context.arena;
        let copy = |value: &Value| value.copy_into(arena).map_err(|_| TOO_DEEP);
        let reading = match self {
            Self::Live(following, _) => following.read()?,
            Self::Held(reading) => reading.clone(),
            Self::Clock(sample) => return Some(copy(&sample.value)),
        };
        Some(match reading {
            Ok(value) => copy(&value),
            Err(CallError::Limit(limit)) => Err(context.fault(EvalError::Limit(limit))),
            Err(CallError::Failed(message)) => {
                let text = context.format(format_args!("`<{}>` failed: {message}", finder.name));
                let failure =
                    text.map(|text| EvalError::Reported(crate::ErrorKind::HostCall, text));
                failure.and_then(|failure| Err(context.fault(failure)))
            }
        })
    }
}

fn sample<'a>(
    function: Function,
    finder: &Finder,
    arguments: &[Borrowed<'a>],
    earlier: Option<Source>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Source> {
    let now = context.now().total_nanoseconds();
    let holds =
        |it: &Sample| finder.is_head || it.taken <= now && it.due.is_none_or(|due| now < due);
    let since = match earlier {
        Some(Source::Clock(sample)) if holds(&sample) => return Ok(Source::Clock(sample)),
        Some(Source::Clock(sample)) => sample.since,
        _ => now,
    };
    let (value, due) = function.sample(arguments, since, context)?;
    let due = due.filter(|_| !finder.is_head);
    Ok(Source::Clock(Sample { value: ValueRef(value).into(), since, taken: now, due }))
}

fn key(finder: &Finder, arguments: &[Borrowed<'_>]) -> String {
    let mut key = format!("{} {} {}", finder.is_head, finder.has_left, finder.name);
    for argument in arguments {
        // Writing to a `String` cannot fail.
        let _ = match argument {
            Borrowed::Undefined => write!(key, " undefined"),
            defined => write!(key, " {defined}"),
        };
    }
    key
}
