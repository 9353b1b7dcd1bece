//! Dates and times of day with no zone, and how ISO 8601 writes them.

use std::fmt::{self, Display, Formatter};

use chrono::{Datelike, NaiveDate};

use super::Moment;

pub(crate) const NANOSECONDS_PER_SECOND: i64 = 1_000_000_000;
pub(crate) const SECONDS_PER_DAY: i64 = 86_400;

/// A calendar date within about 260,000 years of year 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Date(NaiveDate);

impl Date {
    pub(crate) fn new(year: i32, month: u32, day: u32) -> Option<Self> {
        NaiveDate::from_ymd_opt(year, month, day).map(Self)
    }

    pub(crate) fn from_day_of_year(year: i32, day: u32) -> Option<Self> {
        NaiveDate::from_yo_opt(year, day).map(Self)
    }

    pub(crate) fn year(self) -> i32 {
        self.0.year()
    }

    pub(crate) fn month(self) -> u32 {
        self.0.month()
    }

    pub(crate) fn day(self) -> u32 {
        self.0.day()
    }

    pub(crate) fn day_of_year(self) -> u32 {
        self.0.ordinal()
    }

    /// Returns the day of the week, with Monday as 1.
    pub(crate) fn weekday(self) -> u32 {
        self.0.weekday().number_from_monday()
    }

    pub(crate) fn next(self) -> Option<Self> {
        self.0.succ_opt().map(Self)
    }

    pub(crate) fn at(self, time: TimeOfDay) -> WallTime {
        WallTime { date: self, time }
    }
}

impl Display for Date {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        match self.year() {
            year @ 0..=9999 => write!(formatter, "{year:04}")?,
            year => write!(formatter, "{year:+05}")?,
        }
        write!(formatter, "-{:02}-{:02}", self.month(), self.day())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TimeOfDay {
    seconds: u32,
    nanoseconds: u32,
}

/// How seconds and their fraction are formatted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Seconds always, and a fraction with no trailing zeros.
    Trimmed,
    /// Seconds always, and a fraction of 0, 3, 6 or 9 digits.
    Grouped,
    /// As `Grouped`, but with no seconds on a whole minute.
    Brief,
}

impl TimeOfDay {
    pub(crate) const MIDNIGHT: Self = Self { seconds: 0, nanoseconds: 0 };
    pub(crate) const LAST: Self = Self { seconds: 86_399, nanoseconds: 999_999_999 };

    pub(crate) fn new(hour: u32, minute: u32, second: u32, nanoseconds: u32) -> Option<Self> {
        let valid = hour < 24 && minute < 60 && second < 60 && nanoseconds < 1_000_000_000;
        valid.then(|| Self { seconds: hour * 3600 + minute * 60 + second, nanoseconds })
    }

    pub(crate) fn hour(self) -> u32 {
        self.seconds / 3600
    }

    pub(crate) fn minute(self) -> u32 {
        self.seconds / 60 % 60
    }

    pub(crate) fn second(self) -> u32 {
        self.seconds % 60
    }

    pub(crate) fn nanosecond(self) -> u32 {
        self.nanoseconds
    }

    pub(crate) fn without_fraction(self) -> Self {
        Self { nanoseconds: 0, ..self }
    }

    /// Wraps around midnight.
    pub(crate) fn plus_seconds(self, seconds: i32) -> Self {
        let seconds = (i64::from(self.seconds) + i64::from(seconds)).rem_euclid(SECONDS_PER_DAY);
        Self { seconds: seconds as u32, ..self }
    }

    pub(crate) fn written(self, precision: Precision) -> impl Display {
        WrittenTime(self, precision)
    }
}

struct WrittenTime(TimeOfDay, Precision);

impl Display for WrittenTime {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let Self(time, precision) = *self;
        write!(formatter, "{:02}:{:02}", time.hour(), time.minute())?;
        if precision == Precision::Brief && (time.second(), time.nanoseconds) == (0, 0) {
            return Ok(());
        }
        write!(formatter, ":{:02}", time.second())?;
        write_fraction(time.nanoseconds, precision, formatter)
    }
}

/// Writes the point and what follows it, or nothing for a whole second.
pub(super) fn write_fraction(
    nanoseconds: u32,
    precision: Precision,
    formatter: &mut Formatter<'_>,
) -> fmt::Result {
    if nanoseconds == 0 {
        return Ok(());
    }
    let (group, group_width) = if precision == Precision::Trimmed { (10, 1) } else { (1000, 3) };
    let (mut digits, mut width) = (nanoseconds, 9);
    while digits % group == 0 {
        (digits, width) = (digits / group, width - group_width);
    }
    write!(formatter, ".{digits:0width$}")
}

/// A local date and time of day, with no offset or zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WallTime {
    pub(crate) date: Date,
    pub(crate) time: TimeOfDay,
}

impl WallTime {
    /// Returns the instant of this local time at `offset` seconds east of UTC.
    pub(crate) fn at_offset(self, offset: i32) -> Moment {
        let midnight = i64::from(self.date.0.to_epoch_days()) * SECONDS_PER_DAY;
        let seconds = midnight + i64::from(self.time.seconds) - i64::from(offset);
        Moment { seconds, nanoseconds: self.time.nanoseconds, offset }
    }

    pub(crate) fn written(self, precision: Precision) -> impl Display {
        Joined(self.date, "T", self.time.written(precision))
    }
}

/// Seconds east of UTC. Displays as `Z` or `+02:00`.
#[derive(Clone, Copy)]
pub(crate) struct Offset(pub(crate) i32);

impl Display for Offset {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.0 < 0 { '-' } else { '+' }, self.0.unsigned_abs());
        match (size / 3600, size / 60 % 60, size % 60) {
            (0, 0, 0) => formatter.write_str("Z"),
            (hours, minutes, 0) => write!(formatter, "{sign}{hours:02}:{minutes:02}"),
            (hours, minutes, rest) => write!(formatter, "{sign}{hours:02}:{minutes:02}:{rest:02}"),
        }
    }
}

struct Joined<First, Second>(First, &'static str, Second);

impl<First: Display, Second: Display> Display for Joined<First, Second> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}{}", self.0, self.1, self.2)
    }
}

impl Moment {
    /// Converts nanoseconds since the epoch to a moment in UTC. Returns `None` if the date is out
    /// of range.
    pub(crate) fn from_nanoseconds(since_epoch: i128) -> Option<Self> {
        let second = i128::from(NANOSECONDS_PER_SECOND);
        let seconds = i64::try_from(since_epoch.div_euclid(second)).ok()?;
        NaiveDate::from_epoch_days(seconds.div_euclid(SECONDS_PER_DAY).try_into().ok()?)?;
        Some(Self { seconds, nanoseconds: since_epoch.rem_euclid(second) as u32, offset: 0 })
    }

    /// Returns the nanoseconds since the epoch, by which instants are compared.
    pub(crate) fn total_nanoseconds(self) -> i128 {
        i128::from(self.seconds) * i128::from(NANOSECONDS_PER_SECOND) + i128::from(self.nanoseconds)
    }

    pub(crate) fn in_utc(self) -> Self {
        Self { offset: 0, ..self }
    }

    pub(crate) fn wall(self) -> WallTime {
        let local = self.seconds.saturating_add(self.offset.into());
        let seconds = local.rem_euclid(SECONDS_PER_DAY) as u32;
        Date(crate::value::time::civil(local).date())
            .at(TimeOfDay { seconds, nanoseconds: self.nanoseconds })
    }

    /// Formats the local date and time, followed by the offset.
    pub(crate) fn written(self, precision: Precision) -> impl Display {
        Joined(self.wall().written(precision), "", Offset(self.offset))
    }
}

/// A [`Moment`] whose offset is whole minutes. Packed, to leave room for a tag within two words.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(2))]
pub(crate) struct Stamp {
    seconds: i64,
    nanoseconds: u32,
    offset_minutes: i16,
}

impl From<Moment> for Stamp {
    fn from(Moment { seconds, nanoseconds, offset }: Moment) -> Self {
        Self { seconds, nanoseconds, offset_minutes: (offset / 60).try_into().unwrap_or(0) }
    }
}

impl Stamp {
    pub(crate) fn moment(self) -> Moment {
        let Self { seconds, nanoseconds, offset_minutes } = self;
        Moment { seconds, nanoseconds, offset: i32::from(offset_minutes) * 60 }
    }
}
