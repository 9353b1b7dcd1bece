//! Time zones: the host's own, fixed offsets, and those that IANA names.

use chrono::{Local, TimeZone};

use super::{Clock, Moment, SECONDS_PER_DAY, WallTime, civil};

pub(crate) enum Zone {
    /// The zone of the [`Clock`].
    Local,
    /// In seconds east of UTC.
    Fixed(i32),
    #[cfg(feature = "sapl")]
    Named(jiff::tz::TimeZone),
}

impl Zone {
    /// Returns the same instant with the offset that this zone has at that instant.
    pub(crate) fn view(&self, moment: Moment, clock: &Clock) -> Moment {
        Moment { offset: self.offset_at(moment.seconds, clock), ..moment }
    }

    /// Converts a local time in this zone to an instant. A time that an offset change repeats or
    /// skips uses the offset from before the change.
    pub(crate) fn resolve(&self, wall: WallTime, clock: &Clock) -> Moment {
        let seconds = wall.at_offset(0).seconds;
        let [before, after] = [-SECONDS_PER_DAY, SECONDS_PER_DAY]
            .map(|shift| wall.at_offset(self.offset_at(seconds + shift, clock)));
        let exists = |moment: &Moment| self.view(*moment, clock) == *moment;
        [before, after].into_iter().find(exists).unwrap_or_else(|| self.view(before, clock))
    }

    fn offset_at(&self, seconds: i64, clock: &Clock) -> i32 {
        match (self, &clock.0) {
            (Self::Fixed(offset), _) | (Self::Local, Some((_, offset))) => *offset,
            (Self::Local, None) => {
                Local.offset_from_utc_datetime(&civil(seconds)).local_minus_utc()
            }
            #[cfg(feature = "sapl")]
            (Self::Named(zone), _) => {
                let end = if seconds < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX };
                zone.to_offset(jiff::Timestamp::from_second(seconds).unwrap_or(end)).seconds()
            }
        }
    }
}
