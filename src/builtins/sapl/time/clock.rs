//! The attribute finders that read the clock. Times of day are those of UTC.

use serde::{Deserialize, Serialize};

use super::arguments::{TIME, instants, read, zone};
use super::write_instant;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::builtins::sapl::arithmetic::rounded;
use crate::value::Value;
use crate::value::time::{Offset, Precision, TimeOfDay};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ClockFinder {
    /// The current instant. An optional interval argument is validated, and otherwise ignored.
    Now,
    /// The date, time and offset in a zone, which may be `system`. An interval may follow.
    NowInZone,
    /// Whether the current time is after an instant.
    IsAfter,
    IsNotAfter,
    /// Whether the current time is after the first instant, and not after the second.
    IsBetween,
    /// Whether the current time is after a time of day. Always true for midnight.
    TimeIsAfter,
    TimeIsNotAfter,
    /// Whether the current time is between two times of day. The range may cross midnight.
    TimeIsBetween,
    /// Takes the on and off intervals of a toggle, and returns its initial value, `true`.
    Toggle,
    /// The name of the local zone, or its offset if it has no name.
    ZoneName,
}

impl ClockFinder {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let now = context.now();
        let instant = now.total_nanoseconds();
        Ok(Value::Bool(match self {
            Self::Now => {
                check_optional_interval(arguments, context)?;
                return write_instant(instant, context);
            }
            Self::NowInZone => return now_in_zone(arguments, context).map(Value::Text),
            Self::ZoneName => {
                let [] = exactly(arguments, context)?;
                let name = context.clock.zone_name();
                return name
                    .map_or_else(|| context.format(Offset(now.offset)), Ok)
                    .map(Value::Text);
            }
            Self::IsAfter => instants(arguments, context).map(|[start]| instant > start)?,
            Self::IsNotAfter => instants(arguments, context).map(|[end]| instant <= end)?,
            Self::IsBetween => instants(arguments, context)
                .map(|[start, end]| start < instant && instant <= end)?,
            Self::TimeIsAfter | Self::TimeIsNotAfter => {
                let [start] = exactly(arguments, context)?;
                let start = read(start, TIME, context)?;
                let is_after = start == TimeOfDay::MIDNIGHT || now.in_utc().wall().time > start;
                is_after == (self == Self::TimeIsAfter)
            }
            Self::TimeIsBetween => {
                let [start, end] = exactly(arguments, context)?;
                let (start, end) = (read(start, TIME, context)?, read(end, TIME, context)?);
                is_between(now.in_utc().wall().time, start, end)
            }
            Self::Toggle => {
                let [on, off] = exactly(arguments, context)?;
                check_interval(on, context)?;
                check_interval(off, context).map(|()| true)?
            }
        }))
    }
}

fn is_between(time: TimeOfDay, start: TimeOfDay, end: TimeOfDay) -> bool {
    match (start, end) {
        (TimeOfDay::LAST, TimeOfDay::MIDNIGHT) => true,
        _ if start > end => !(end..=start).contains(&time),
        _ => start != end && (start..=end).contains(&time),
    }
}

fn now_in_zone<'a>(arguments: &[Value<'a>], context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    let (name, rest) = arguments.split_first().unwrap_or((&Value::Undefined, &[]));
    check_optional_interval(rest, context)?;
    let name = if name.as_text() == Some("system") { Value::Text("") } else { *name };
    let moment = zone(name, context)?.view(context.now(), context.clock);
    context.format(moment.written(Precision::Grouped))
}

fn check_optional_interval<'a>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, ()> {
    match arguments {
        [] => Ok(()),
        [interval] => check_interval(*interval, context),
        _ => {
            Err(context
                .fail(format_args!("expected at most 1 argument, found {}", arguments.len())))
        }
    }
}

fn check_interval<'a>(interval: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, ()> {
    match rounded(interval, context)? {
        1.. => Ok(()),
        _ => Err(context.fail("an interval must be at least 1")),
    }
}
