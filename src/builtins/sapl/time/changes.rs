//! When the value of a finder that reads the clock changes. Times are nanoseconds since the epoch.

use super::ClockFinder;
use super::arguments::{TIME, instant, read};
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::sapl::arithmetic::rounded;
use crate::value::Value;
use crate::value::time::SECONDS_PER_DAY;

const MILLISECOND: i128 = 1_000_000;
const SECOND: i128 = 1000 * MILLISECOND;
const DAY: i128 = SECONDS_PER_DAY as i128 * SECOND;

impl ClockFinder {
    /// Returns the current value for a subscription that started at `since`, and the earliest time
    /// at which it may change.
    pub(crate) fn sample<'a>(
        self,
        arguments: &[Value<'a>],
        since: i128,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, (Value<'a>, Option<i128>)> {
        let (value, now) = (self.apply(arguments, context)?, context.now().total_nanoseconds());
        let mut length = |position: usize, unit| match arguments.get(position) {
            Some(count) => rounded(*count, context).map(|count| i128::from(count) * unit),
            None => Ok(SECOND),
        };
        let next_tick = |period: i128| Some(now + period - (now - since).rem_euclid(period));
        Ok(match self {
            Self::Now => (value, next_tick(length(0, MILLISECOND)?)),
            Self::NowInZone => (value, next_tick(length(1, SECOND)?)),
            Self::Toggle => {
                let (on, off) = (length(0, MILLISECOND)?, length(1, MILLISECOND)?);
                let phase = (now - since).rem_euclid(on + off);
                let end = if phase < on { on } else { on + off };
                (Value::Bool(phase < on), Some(now - phase + end))
            }
            Self::IsAfter | Self::IsNotAfter | Self::IsBetween => {
                let flips =
                    context.map(arguments, |bound, context| Ok(instant(bound, context)? + 1))?;
                (value, flips.iter().copied().filter(|flip| *flip > now).min())
            }
            Self::TimeIsAfter | Self::TimeIsNotAfter | Self::TimeIsBetween => {
                (value, next_daily_bound(arguments, now, context)?)
            }
            Self::ZoneName => (value, None),
        })
    }
}

/// Returns the next time after `now` at which a test against daily `bounds` may change. Some bounds
/// are inclusive and some are not, so both a bound and the moment after it count.
fn next_daily_bound<'a>(
    bounds: &[Value<'a>],
    now: i128,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<i128>> {
    let bounds = context.map(bounds, |bound, context| {
        let time = read(bound, TIME, context)?;
        let seconds = (time.hour() * 60 + time.minute()) * 60 + time.second();
        Ok(i128::from(seconds) * SECOND + i128::from(time.nanosecond()))
    })?;
    let times = bounds.iter().flat_map(|bound| [*bound, bound + 1]).chain([0]);
    Ok(times.map(|time| now + 1 + (time - now - 1).rem_euclid(DAY)).min())
}
