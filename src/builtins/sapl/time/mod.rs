//! Functions of instants, dates and times of day that are written as strings.
//!
//! An instant is read like `2021-11-08T13:00:00+01:00` and written in UTC. A time of day is written
//! `HH:MM`, with seconds only if it has any.

mod arguments;
#[cfg(feature = "streams")]
mod changes;
mod clock;
mod formats;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::arguments::{instant, instants, read, unit_length, zone};
pub(crate) use self::clock::ClockFinder;
use super::Arithmetic;
use super::arithmetic::rounded;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult, Fault};
use crate::builtins::exactly;
use crate::value::Value;
use crate::value::time::{Moment, Precision, Scanner, TimeOfDay, WallTime, Zone};

const OUT_OF_RANGE: Fault<'static> = &EvalError::Other("the time is out of range");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum TimeFunction {
    /// `Before` and `After` compare two instants strictly.
    Before,
    After,
    /// Whether the first instant is between the second and the third, inclusive.
    Between,
    /// Takes two instants and the name of a unit. Returns the second minus the first in that unit,
    /// truncated toward zero.
    TimeBetween,
    /// `Plus` and `Minus` take an instant and a number of units.
    Plus(Unit),
    Minus(Unit),
    /// The number of units from the epoch to an instant, rounded down.
    ToEpoch(Unit),
    FromEpoch(Unit),
    /// Converts a number of units to milliseconds.
    DurationOf(Unit),
    /// Whether a string is an instant.
    IsValid,
    /// One field of a date and time, as written. An offset is optional and is not applied.
    Field(Field),
    /// Converts a date and time in the local zone, like `2021-11-08T13:00:00`, to an instant.
    LocalIso,
    /// Like `LocalIso`, for the form `08.11.2021 13:00:00`.
    LocalDin,
    /// Takes a date and time, and an offset.
    DateTimeAtOffset,
    /// Takes a date and time, and a zone.
    DateTimeAtZone,
    /// The instant of a date and time with an offset.
    OffsetDateTime,
    /// Converts a time like `13:12:35+05:00` to a time of day in UTC.
    OffsetTime,
    /// Converts a time of day and an offset to a time of day in UTC.
    TimeAtOffset,
    /// Converts a time of day and a zone to a time of day in UTC, using today's date in that zone.
    TimeInZone,
    /// Reads `08:12:35 pm`.
    TimeAmPm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Unit {
    Nanoseconds,
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    Days,
}

impl Unit {
    const fn nanoseconds(self) -> i128 {
        match self {
            Self::Nanoseconds => 1,
            Self::Milliseconds => 1_000_000,
            Self::Seconds => 1000 * Self::Milliseconds.nanoseconds(),
            Self::Minutes => 60 * Self::Seconds.nanoseconds(),
            Self::Hours => 60 * Self::Minutes.nanoseconds(),
            Self::Days => 24 * Self::Hours.nanoseconds(),
        }
    }

    /// Rounds `count` to a whole number of this unit, and returns that duration in nanoseconds.
    fn times<'a>(self, count: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, i128> {
        match rounded(count, context)? {
            // Rounding saturates, so either extreme may be the result of an overflow.
            i64::MIN | i64::MAX => Err(OUT_OF_RANGE),
            count => Ok(i128::from(count) * self.nanoseconds()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Field {
    Date,
    /// The time of day, truncated to whole seconds.
    Time,
    Hour,
    Minute,
    Second,
    DayOfYear,
    /// The day's English name, in capitals.
    DayOfWeek,
    /// Week 1 is the first seven days of the year.
    WeekOfYear,
}

impl Field {
    fn of<'a>(self, wall: WallTime, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
        const WEEKDAYS: [&str; 7] =
            ["SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY"];
        let WallTime { date, time } = wall;
        let number = match self {
            Self::Date => return context.format(date).map(Value::Text),
            Self::Time => return write_time(time.without_fraction(), context),
            Self::DayOfWeek => return Ok(Value::Text(WEEKDAYS[date.weekday() as usize % 7])),
            Self::Hour => time.hour(),
            Self::Minute => time.minute(),
            Self::Second => time.second(),
            Self::DayOfYear => date.day_of_year(),
            Self::WeekOfYear => date.day_of_year().div_ceil(7),
        };
        Ok(Value::Integer(number.into()))
    }
}

impl TimeFunction {
    pub(crate) fn is_pure(self) -> bool {
        match self {
            Self::LocalIso | Self::LocalDin | Self::TimeInZone => false,
            // The zone may be the local one.
            Self::DateTimeAtZone => false,
            _ => true,
        }
    }

    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match self {
            Self::Before => instants(arguments, context).map(|[it, end]| Value::Bool(it < end)),
            Self::After => instants(arguments, context).map(|[it, start]| Value::Bool(it > start)),
            Self::Between => instants(arguments, context)
                .map(|[it, start, end]| Value::Bool((start..=end).contains(&it))),
            Self::TimeBetween => {
                let [start, end, unit] = exactly(arguments, context)?;
                let [start, end] = instants(&[start, end], context)?;
                integer((end - start) / unit_length(unit, context)?)
            }
            Self::Plus(unit) => shift(exactly(arguments, context)?, unit, 1, context),
            Self::Minus(unit) => shift(exactly(arguments, context)?, unit, -1, context),
            Self::ToEpoch(unit) => {
                let [instant] = instants(arguments, context)?;
                integer(instant.div_euclid(unit.nanoseconds()))
            }
            Self::FromEpoch(unit) => {
                let [count] = exactly(arguments, context)?;
                write_instant(unit.times(count, context)?, context)
            }
            Self::DurationOf(unit) => {
                let [count] = exactly(arguments, context)?;
                let each = integer(unit.nanoseconds() / Unit::Milliseconds.nanoseconds())?;
                Arithmetic::Multiply.apply(&[count, each], context)
            }
            Self::IsValid => {
                let [text] = exactly(arguments, context)?;
                Ok(Value::Bool(Scanner::whole(context.text(text)?, Scanner::instant).is_some()))
            }
            Self::Field(field) => {
                let [text] = exactly(arguments, context)?;
                let (wall, _) = read(text, arguments::DATE_TIME, context)?;
                field.of(wall, context)
            }
            Self::LocalIso
            | Self::LocalDin
            | Self::DateTimeAtOffset
            | Self::DateTimeAtZone
            | Self::OffsetDateTime => {
                write_instant(self.moment(arguments, context)?.total_nanoseconds(), context)
            }
            Self::OffsetTime | Self::TimeAtOffset | Self::TimeInZone | Self::TimeAmPm => {
                write_time(self.time_of_day(arguments, context)?, context)
            }
        }
    }

    fn moment<'a>(self, given: &[Value<'a>], context: &mut Context<'a>) -> EvalResult<'a, Moment> {
        if matches!(self, Self::DateTimeAtOffset | Self::DateTimeAtZone) {
            let [wall, zone_or_offset] = exactly(given, context)?;
            let wall = read(wall, arguments::WALL_TIME, context)?;
            return Ok(match self {
                Self::DateTimeAtOffset => {
                    wall.at_offset(read(zone_or_offset, arguments::OFFSET, context)?)
                }
                _ => zone(zone_or_offset, context)?.resolve(wall, context.clock),
            });
        }
        let [text] = exactly(given, context)?;
        let form = match self {
            Self::LocalIso => arguments::WALL_TIME,
            Self::LocalDin => arguments::DIN_WALL_TIME,
            _ => return read(text, arguments::OFFSET_DATE_TIME, context),
        };
        Ok(Zone::Local.resolve(read(text, form, context)?, context.clock))
    }

    fn time_of_day<'a>(
        self,
        given: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, TimeOfDay> {
        if matches!(self, Self::OffsetTime | Self::TimeAmPm) {
            let [text] = exactly(given, context)?;
            let form = if self == Self::TimeAmPm { arguments::AM_PM } else { arguments::UTC_TIME };
            return read(text, form, context);
        }
        let [time, zone_or_offset] = exactly(given, context)?;
        let time = read(time, arguments::TIME, context)?;
        if self == Self::TimeAtOffset {
            return Ok(time.plus_seconds(-read(zone_or_offset, arguments::OFFSET, context)?));
        }
        let zone = zone(zone_or_offset, context)?;
        let today = zone.view(context.now(), context.clock).wall().date;
        Ok(zone.resolve(today.at(time), context.clock).in_utc().wall().time)
    }
}

fn shift<'a>(
    [start, count]: [Value<'a>; 2],
    unit: Unit,
    direction: i128,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    write_instant(instant(start, context)? + direction * unit.times(count, context)?, context)
}

fn integer<'a>(number: i128) -> EvalResult<'a, Value<'a>> {
    number.try_into().map(Value::Integer).map_err(|_| OUT_OF_RANGE)
}

fn write_instant<'a>(nanoseconds: i128, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let moment = Moment::from_nanoseconds(nanoseconds).ok_or(OUT_OF_RANGE)?;
    context.format(moment.written(Precision::Grouped)).map(Value::Text)
}

fn write_time<'a>(time: TimeOfDay, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    context.format(time.written(Precision::Brief)).map(Value::Text)
}
