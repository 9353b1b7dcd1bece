//! The fields parsed with a layout, and their resolution into a date and time.

use std::ops::RangeInclusive;

use crate::value::time::{Date, TimeOfDay, clamped_date};

#[derive(Clone, Copy)]
pub(super) enum Field {
    Year,
    Month,
    Day,
    DayOfYear,
    Weekday,
    /// 1 for AM, 2 for PM.
    HalfOfDay,
    Hour,
    HourFromOne,
    HourOfHalf,
    HourOfHalfFromOne,
    Minute,
    Second,
    Nanosecond,
}

impl Field {
    const COUNT: usize = Self::Nanosecond as usize + 1;

    fn range(self) -> RangeInclusive<u32> {
        match self {
            Self::Year | Self::Nanosecond => 0..=999_999_999,
            Self::Month | Self::HourOfHalfFromOne => 1..=12,
            Self::Day => 1..=31,
            Self::DayOfYear => 1..=366,
            Self::Weekday => 1..=7,
            Self::HalfOfDay => 1..=2,
            Self::Hour => 0..=24,
            Self::HourFromOne => 1..=24,
            Self::HourOfHalf => 0..=11,
            Self::Minute | Self::Second => 0..=59,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Fields {
    values: [Option<u32>; Field::COUNT],
    pub(super) offset: Option<i32>,
}

/// The date, time and offset parsed from a string. Any of them may be absent.
#[derive(Clone, Copy)]
pub(crate) struct Parts {
    pub(crate) date: Option<Date>,
    pub(crate) time: Option<TimeOfDay>,
    pub(crate) offset: Option<i32>,
}

impl Fields {
    /// Sets a field. Returns `None` if the value is out of range, or the field already has a
    /// different value.
    pub(super) fn set(&mut self, field: Field, value: u32) -> Option<()> {
        let (kept_as, kept) = match field {
            Field::HourFromOne => (Field::Hour, value % 24),
            Field::HourOfHalfFromOne => (Field::HourOfHalf, value % 12),
            _ => (field, value),
        };
        let agrees = *self.values[kept_as as usize].get_or_insert(kept) == kept;
        (agrees && field.range().contains(&value)).then_some(())
    }

    fn get(&self, field: Field) -> Option<u32> {
        self.values[field as usize]
    }

    fn allows(&self, field: Field, value: u32) -> bool {
        self.get(field).is_none_or(|given| given == value)
    }

    /// Combines the fields into a date and time. Returns `None` if they contradict each other or
    /// the calendar.
    pub(super) fn resolve(mut self) -> Option<Parts> {
        if let (Some(half), Some(hour)) = (self.get(Field::HalfOfDay), self.get(Field::HourOfHalf))
        {
            self.set(Field::Hour, (half - 1) * 12 + hour)?;
        }
        let (mut date, time) = (self.date()?, self.time()?);
        if self.get(Field::Hour) == Some(24) {
            time.filter(|&time| time == TimeOfDay::MIDNIGHT)?;
            date = date.and_then(Date::next);
        }
        Some(Parts { date, time, offset: self.offset })
    }

    /// Returns `Some(None)` if there are too few fields for a date, and `None` if they are invalid.
    fn date(&self) -> Option<Option<Date>> {
        let fields = [Field::Year, Field::Month, Field::Day, Field::DayOfYear];
        let date = match fields.map(|field| self.get(field)) {
            [Some(year), Some(month), Some(day), _] => {
                clamped_date(year.cast_signed(), month, day)?
            }
            [Some(year), _, day, Some(ordinal)] => {
                Date::from_day_of_year(year.cast_signed(), ordinal)
                    .filter(|date| day.is_none_or(|day| day == date.day()))?
            }
            _ => return Some(None),
        };
        let agrees = self.allows(Field::Month, date.month())
            && self.allows(Field::DayOfYear, date.day_of_year())
            && self.allows(Field::Weekday, date.weekday());
        agrees.then_some(Some(date))
    }

    /// Returns `Some(None)` if there is no hour or a field is skipped, and `None` if the fields
    /// conflict.
    fn time(&self) -> Option<Option<TimeOfDay>> {
        let fields = [Field::Hour, Field::Minute, Field::Second, Field::Nanosecond];
        let given = fields.map(|field| self.get(field));
        if given[0].is_none() || !given.is_sorted_by_key(Option::is_none) {
            return Some(None);
        }
        let [hour, minute, second, nanosecond] = given.map(Option::unwrap_or_default);
        let agrees = self.allows(Field::HalfOfDay, hour % 24 / 12 + 1)
            && self.allows(Field::HourOfHalf, hour % 12);
        agrees.then(|| TimeOfDay::new(hour % 24, minute, second, nanosecond))
    }
}
