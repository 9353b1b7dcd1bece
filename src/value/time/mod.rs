//! The clock and the calendar. This is the only module that uses chrono and jiff.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

mod amount;
mod civil;
mod scanner;
#[cfg(any(feature = "sapl", feature = "peel"))]
mod zone;
#[cfg(feature = "sapl")]
mod zone_names;

use std::fmt;
use std::sync::Arc;
use std::time::{self, SystemTime};

use chrono::{
    DateTime, Datelike, Local, NaiveDate, NaiveDateTime, Offset as _, TimeZone, Timelike, Utc,
    Weekday,
};

pub(crate) use self::amount::{Duration, Period};
#[cfg(any(feature = "sapl", feature = "peel"))]
pub(crate) use self::civil::Offset;
pub(crate) use self::civil::{Date, Precision, SECONDS_PER_DAY, Stamp, TimeOfDay, WallTime};
pub(crate) use self::scanner::Scanner;
#[cfg(any(feature = "sapl", feature = "peel"))]
pub(crate) use self::scanner::clamped_date;
#[cfg(any(feature = "sapl", feature = "peel"))]
pub(crate) use self::zone::Zone;

/// Where policies get the time and the local time zone.
///
/// ```
/// let clock = lictor::Clock::at("2030-06-01T08:00:00+02:00").expect("valid RFC 3339");
/// let loader = lictor::Loader::new().clock(clock);
/// ```
#[derive(Clone, Default)]
pub struct Clock(Option<(Reader, i32)>);

type Reader = Arc<dyn Fn() -> SystemTime + Send + Sync>;

impl Clock {
    /// The system's time and time zone. This is the default.
    pub const fn system() -> Self {
        Self(None)
    }

    /// Returns a clock fixed at an RFC 3339 time, whose offset becomes the local zone. Returns
    /// `None` for any other text.
    pub fn at(time: &str) -> Option<Self> {
        let moment = Moment::parse_rfc3339(time)?;
        let whole = time::Duration::from_secs(moment.seconds.unsigned_abs());
        let second = match moment.seconds {
            0.. => SystemTime::UNIX_EPOCH.checked_add(whole),
            _ => SystemTime::UNIX_EPOCH.checked_sub(whole),
        };
        let now = second? + time::Duration::from_nanos(moment.nanoseconds.into());
        Some(Self::from_fn(moment.offset, move || now))
    }

    /// Returns a clock that calls `now` at most once per decision. The local zone is `offset`
    /// seconds east of UTC.
    pub fn from_fn(offset: i32, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Some((Arc::new(now), offset)))
    }

    pub(crate) fn now(&self) -> Moment {
        match &self.0 {
            Some((read, offset)) => Moment::of(read(), *offset),
            None => Local::now().into(),
        }
    }

    /// Returns the local zone's offset at the local time `wall`, which is in seconds since the
    /// epoch as if it were UTC.
    pub(crate) fn offset_at(&self, wall: i64) -> i32 {
        if let Some((_, offset)) = self.0 {
            return offset;
        }
        let wall = civil(wall);
        // A local time skipped by an offset change has no offset, so it is looked up as UTC
        // instead.
        let offset = Local.offset_from_local_datetime(&wall).earliest();
        offset.unwrap_or_else(|| Local.offset_from_utc_datetime(&wall)).local_minus_utc()
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.0.is_some() { "Clock(custom)" } else { "Clock(system)" })
    }
}

/// An instant, together with a UTC offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    /// Since the Unix epoch.
    pub(crate) seconds: i64,
    pub(crate) nanoseconds: u32,
    /// In seconds east of UTC.
    pub(crate) offset: i32,
}

impl<Tz: TimeZone> From<DateTime<Tz>> for Moment {
    fn from(time: DateTime<Tz>) -> Self {
        let offset = time.offset().fix().local_minus_utc();
        Self { seconds: time.timestamp(), nanoseconds: time.nanosecond(), offset }
    }
}

impl Moment {
    pub(crate) fn of(time: SystemTime, offset: i32) -> Self {
        let nanoseconds = match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos().cast_signed(),
            Err(before) => -before.duration().as_nanos().cast_signed(),
        };
        Self {
            seconds: nanoseconds.div_euclid(1_000_000_000) as i64,
            nanoseconds: nanoseconds.rem_euclid(1_000_000_000) as u32,
            offset,
        }
    }

    /// Stricter than chrono: `T` and `Z` are upper case, and there is no leap second.
    pub(crate) fn parse_rfc3339(text: &str) -> Option<Self> {
        if text.as_bytes().get(10) != Some(&b'T') || text.ends_with('z') || !text.is_ascii() {
            return None;
        }
        Self::from(DateTime::parse_from_rfc3339(text).ok()?).without_leap_second()
    }

    /// Reads the output of `date`: `Mon Jun  1 08:00:00 UTC 2020`, or the same with `+0200`. Other
    /// zone names are refused, as they are ambiguous.
    pub(crate) fn parse_unix_date(text: &str) -> Option<Self> {
        let (weekday, rest) = text.split_once(' ')?;
        weekday.parse::<Weekday>().ok()?;
        let in_utc = |format| NaiveDateTime::parse_from_str(rest, format).ok().map(|t| t.and_utc());
        let moment = match DateTime::parse_from_str(rest, "%b %e %T%.f %z %Y") {
            Ok(time) => Self::from(time),
            Err(_) => in_utc("%b %e %T%.f UTC %Y").or_else(|| in_utc("%b %e %T%.f GMT %Y"))?.into(),
        };
        moment.without_leap_second()
    }

    fn without_leap_second(self) -> Option<Self> {
        (self.nanoseconds < 1_000_000_000).then_some(self)
    }

    /// Returns the local date and time at this moment's offset.
    pub(crate) fn calendar(self) -> Calendar {
        let time = civil(self.seconds.saturating_add(self.offset.into()));
        Calendar {
            year: time.year(),
            month: time.month(),
            day: time.day(),
            hour: time.hour(),
            minute: time.minute(),
            second: time.second(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Calendar {
    pub(crate) year: i32,
    pub(crate) month: u32,
    pub(crate) day: u32,
    pub(crate) hour: u32,
    pub(crate) minute: u32,
    pub(crate) second: u32,
}

impl Calendar {
    fn date(self) -> Option<NaiveDate> {
        NaiveDate::from_ymd_opt(self.year, self.month, self.day)
    }

    /// Seconds since the epoch, as if this were UTC. `None` if there is no such date or time.
    pub(crate) fn seconds(self) -> Option<i64> {
        Some(self.date()?.and_hms_opt(self.hour, self.minute, self.second)?.and_utc().timestamp())
    }

    /// Returns the day of the week, with Monday as 0.
    pub(crate) fn weekday(self) -> usize {
        self.date().map_or(0, |date| date.weekday().num_days_from_monday() as usize)
    }
}

pub(crate) const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// Converts seconds since the epoch to a date and time. Saturates at the ends of chrono's range,
/// some 260,000 years away.
fn civil(seconds: i64) -> NaiveDateTime {
    let end = if seconds < 0 { DateTime::<Utc>::MIN_UTC } else { DateTime::<Utc>::MAX_UTC };
    DateTime::from_timestamp(seconds, 0).unwrap_or(end).naive_utc()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_clock_keeps_its_instant_and_offset_before_the_epoch_too() {
        for text in ["1969-12-31T12:00:00.25-03:30", "2030-06-01T08:00:00.5+02:00"] {
            assert_eq!(Some(Clock::at(text).unwrap().now()), Moment::parse_rfc3339(text));
        }
    }

    #[test]
    fn loose_spellings_are_not_rfc3339() {
        for text in ["2020-01-01 00:00:00Z", "2020-01-01T00:00:00z", "2016-12-31T23:59:60Z"] {
            assert_eq!(Moment::parse_rfc3339(text), None, "{text}");
        }
    }

    #[test]
    fn a_zone_name_that_could_mean_several_offsets_is_refused() {
        assert!(Moment::parse_unix_date("Mon Jun  1 08:00:00 GMT 2020").is_some());
        assert_eq!(Moment::parse_unix_date("Mon Jun  1 08:00:00 CST 2020"), None);
    }
}
