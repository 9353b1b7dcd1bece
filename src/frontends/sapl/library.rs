//! The functions and attribute finders that policies can name: the built-in ones, and the host's.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::builtins::Function;
use crate::builtins::sapl::{self, ClockFinder, Field, TextFunction, TimeFunction, Unit};
use crate::frontends::Callbacks;
use crate::value::Value;
use crate::vm::host::Callback;

#[derive(Clone, Copy)]
pub(super) enum Callee {
    BuiltIn(Function),
    /// `filter.replace`, which returns its second argument.
    Replace,
    /// `filter.remove`, which returns undefined.
    Remove,
    Host,
}

#[derive(Clone, Copy)]
pub(super) enum Finder {
    /// A finder of the library `time`, which takes no left-hand value.
    Time(ClockFinder),
    /// A finder of the library `clock`. Returns the current time, in the zone that the left-hand
    /// value names if there is one.
    Clock,
    Host,
}

const fn text(function: TextFunction) -> Callee {
    Callee::BuiltIn(Function::Sapl(sapl::Function::Text(function)))
}

const fn time(function: TimeFunction) -> Callee {
    Callee::BuiltIn(Function::Sapl(sapl::Function::Time(function)))
}

const FUNCTIONS: &[(&str, Callee)] = {
    use TimeFunction as Time;
    &[
        ("filter.blacken", text(TextFunction::Blacken)),
        ("filter.replace", Callee::Replace),
        ("filter.remove", Callee::Remove),
        ("standard.length", text(TextFunction::Length)),
        ("standard.numberToString", text(TextFunction::NumberToString)),
        ("time.before", time(Time::Before)),
        ("time.after", time(Time::After)),
        ("time.between", time(Time::Between)),
        ("time.timeBetween", time(Time::TimeBetween)),
        ("time.plusNanos", time(Time::Plus(Unit::Nanoseconds))),
        ("time.plusMillis", time(Time::Plus(Unit::Milliseconds))),
        ("time.plusSeconds", time(Time::Plus(Unit::Seconds))),
        ("time.minusNanos", time(Time::Minus(Unit::Nanoseconds))),
        ("time.minusMillis", time(Time::Minus(Unit::Milliseconds))),
        ("time.minusSeconds", time(Time::Minus(Unit::Seconds))),
        ("time.epochSecond", time(Time::ToEpoch(Unit::Seconds))),
        ("time.epochMilli", time(Time::ToEpoch(Unit::Milliseconds))),
        ("time.ofEpochSecond", time(Time::FromEpoch(Unit::Seconds))),
        ("time.ofEpochMilli", time(Time::FromEpoch(Unit::Milliseconds))),
        ("time.durationOfSeconds", time(Time::DurationOf(Unit::Seconds))),
        ("time.durationOfMinutes", time(Time::DurationOf(Unit::Minutes))),
        ("time.durationOfHours", time(Time::DurationOf(Unit::Hours))),
        ("time.durationOfDays", time(Time::DurationOf(Unit::Days))),
        ("time.validUTC", time(Time::IsValid)),
        ("time.dateOf", time(Time::Field(Field::Date))),
        ("time.timeOf", time(Time::Field(Field::Time))),
        ("time.hourOf", time(Time::Field(Field::Hour))),
        ("time.minuteOf", time(Time::Field(Field::Minute))),
        ("time.secondOf", time(Time::Field(Field::Second))),
        ("time.localHour", time(Time::Field(Field::Hour))),
        ("time.localMinute", time(Time::Field(Field::Minute))),
        ("time.localSecond", time(Time::Field(Field::Second))),
        ("time.dayOfYear", time(Time::Field(Field::DayOfYear))),
        ("time.dayOfWeek", time(Time::Field(Field::DayOfWeek))),
        ("time.weekOfYear", time(Time::Field(Field::WeekOfYear))),
        ("time.localIso", time(Time::LocalIso)),
        ("time.localDin", time(Time::LocalDin)),
        ("time.dateTimeAtOffset", time(Time::DateTimeAtOffset)),
        ("time.dateTimeAtZone", time(Time::DateTimeAtZone)),
        ("time.offsetDateTime", time(Time::OffsetDateTime)),
        ("time.offsetTime", time(Time::OffsetTime)),
        ("time.timeAtOffset", time(Time::TimeAtOffset)),
        ("time.timeInZone", time(Time::TimeInZone)),
        ("time.timeAMPM", time(Time::TimeAmPm)),
    ]
};

const FINDERS: &[(&str, Finder)] = &[
    ("time.now", Finder::Time(ClockFinder::Now)),
    ("time.nowIsAfter", Finder::Time(ClockFinder::IsAfter)),
    ("time.nowIsBefore", Finder::Time(ClockFinder::IsNotAfter)),
    ("time.nowIsBetween", Finder::Time(ClockFinder::IsBetween)),
    ("time.localTimeIsAfter", Finder::Time(ClockFinder::TimeIsAfter)),
    ("time.localTimeIsBefore", Finder::Time(ClockFinder::TimeIsNotAfter)),
    ("time.localTimeIsBetween", Finder::Time(ClockFinder::TimeIsBetween)),
    ("time.toggle", Finder::Time(ClockFinder::Toggle)),
    ("time.systemTimeZone", Finder::Time(ClockFinder::ZoneName)),
    ("clock.ticker", Finder::Clock),
    ("clock.now", Finder::Clock),
];

/// Each function of the library `log`, its level, and whether it returns the value that it logs.
const LOG: [(&str, log::Level, bool); 10] = [
    ("log.trace", log::Level::Trace, false),
    ("log.debug", log::Level::Debug, false),
    ("log.info", log::Level::Info, false),
    ("log.warn", log::Level::Warn, false),
    ("log.error", log::Level::Error, false),
    ("log.traceSpy", log::Level::Trace, true),
    ("log.debugSpy", log::Level::Debug, true),
    ("log.infoSpy", log::Level::Info, true),
    ("log.warnSpy", log::Level::Warn, true),
    ("log.errorSpy", log::Level::Error, true),
];

/// The functions and finders, by qualified name. The host's shadow the built-in ones.
pub(super) struct Libraries<'a> {
    pub(super) functions: BTreeMap<&'a str, Callee>,
    pub(super) finders: BTreeMap<&'a str, Finder>,
}

impl<'a> Libraries<'a> {
    pub(super) fn new(callbacks: &'a Callbacks) -> Self {
        let hosted =
            LOG.iter().map(|entry| entry.0).chain(callbacks.functions.keys().map(String::as_str));
        let found = callbacks.finders.keys().map(|name| (name.as_str(), Finder::Host));
        Self {
            functions: FUNCTIONS
                .iter()
                .copied()
                .chain(hosted.map(|name| (name, Callee::Host)))
                .collect(),
            finders: FINDERS.iter().copied().chain(found).collect(),
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        let finders = self.finders.keys().filter(|name| !self.functions.contains_key(*name));
        self.functions.keys().chain(finders).copied()
    }
}

/// The name under which bytecode calls a host's finder. No policy can spell it as a function.
pub(super) fn finder_function(name: &str, has_left: bool) -> String {
    format!("{}<{name}>", if has_left { "." } else { "" })
}

pub(super) fn callback_names(callbacks: &Callbacks) -> Vec<String> {
    let finders = callbacks.finders.keys().map(|name| finder_function(name, false));
    callbacks.functions.keys().cloned().chain(finders).collect()
}

/// Returns the callback for a function that this frontend emits itself: a `log` function, or a call
/// of a host's finder.
pub(super) fn callback(function: &str, callbacks: &Callbacks) -> Option<Callback> {
    let Some((left, name)) = function.strip_suffix('>').and_then(|name| name.split_once('<'))
    else {
        return LOG
            .into_iter()
            .find(|entry| entry.0 == function)
            .map(|(_, level, spies)| logger(level, spies));
    };
    let finder = Arc::clone(&callbacks.finders.get(name)?.callback);
    if !left.is_empty() {
        return Some(finder);
    }
    // The host's callback always takes a left-hand value first, so pass undefined.
    Some(Arc::new(move |parameters, context| {
        let arguments = [Value::Undefined].into_iter().chain(parameters.iter().copied());
        finder(&smallvec::SmallVec::<[_; 8]>::from_iter(arguments), context)
    }))
}

/// Returns the callback of a `log` function. Logging is a host call, because the VM has no side
/// effects.
fn logger(level: log::Level, spies: bool) -> Callback {
    Arc::new(move |arguments, _| {
        let &[Value::Text(message), value] = arguments else {
            return Err("expected a string and a value".into());
        };
        log::log!(target: "lictor::policy", level, "{} {value}", message.escape_debug());
        Ok(if spies { value } else { Value::Bool(true) })
    })
}
