//! Reads the ways of writing a time that only SAPL's library has.

use crate::value::time::{Moment, Scanner, TimeOfDay, WallTime, Zone, clamped_date};

impl Scanner<'_> {
    /// Reads `HH:MM:SS`, without checking the ranges.
    fn clock_fields(&mut self) -> Option<[u32; 3]> {
        Some([self.number(2)?, self.expect(b':')?.number(2)?, self.expect(b':')?.number(2)?])
    }

    /// Reads a form such as `2024-02-29T13:00:00Z`, with seconds required. `24:00:00` is the next
    /// midnight, and a leap second is read as the second before it.
    pub(super) fn instant(&mut self) -> Option<Moment> {
        let date = self.date()?;
        let fields = self.expect(b'T')?.clock_fields()?;
        let nanoseconds = if self.eat(b'.') { self.fraction(9)? } else { 0 };
        let ([hour, minute, second], carried) = match (fields, nanoseconds) {
            ([24, 0, 0], 0) => ([23, 59, 59], 1),
            ([23, 59, 60], _) => ([23, 59, 59], 0),
            _ => (fields, 0),
        };
        let wall = date.at(TimeOfDay::new(hour, minute, second, nanoseconds)?);
        let moment = wall.at_offset(self.offset()?);
        Some(Moment { seconds: moment.seconds + carried, ..moment })
    }

    /// Reads a date and time, then optionally an offset and a zone in brackets. Returns the local
    /// time as written, and the offset.
    pub(super) fn annotated_wall_time(&mut self) -> Option<(WallTime, Option<i32>)> {
        let (wall, offset) = (self.wall_time()?, self.attempt(Self::offset));
        if let (Some(_), [b'[', name @ .., b']']) = (offset, self.rest) {
            Zone::named(str::from_utf8(name).ok().filter(|name| !name.is_empty())?)?;
            self.rest = &[];
        }
        Some((wall, offset))
    }

    /// Reads a form such as `29.02.2024 13:00:00`. A day just past the end of its month is clamped
    /// to the last day.
    pub(super) fn din_wall_time(&mut self) -> Option<WallTime> {
        let (day, month) = (self.number(2)?, self.expect(b'.')?.number(2)?);
        let date = clamped_date(self.expect(b'.')?.year()?, month, day)?;
        let [hour, minute, second] = self.expect(b' ')?.clock_fields()?;
        Some(date.at(TimeOfDay::new(hour, minute, second, 0)?))
    }

    /// Reads a time such as `08:12:35 pm`.
    pub(super) fn twelve_hour_time(&mut self) -> Option<TimeOfDay> {
        let [hour, minute, second] = self.clock_fields().filter(|[hour, ..]| *hour <= 12)?;
        let half = if self.expect(b' ')?.eat(b'P') { 12 } else { self.expect(b'A').map(|_| 0)? };
        self.expect(b'M')?;
        TimeOfDay::new(hour % 12 + half, minute, second, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::time::Precision;

    #[test]
    fn instants_are_read_and_written() {
        for (text, expected) in [
            ("2024-02-29t23:59:58.5z", Some("2024-02-29T23:59:58.500Z")),
            ("2024-03-01T00:30:00.0000010+02:00", Some("2024-02-29T22:30:00.000001Z")),
            ("2016-12-31T23:59:60Z", Some("2016-12-31T23:59:59Z")),
            ("9999-12-31T24:00:00Z", Some("+10000-01-01T00:00:00Z")),
            ("-0001-01-01T00:00:00Z", Some("-0001-01-01T00:00:00Z")),
            ("2023-02-29T00:00:00Z", None),
            ("2024-02-29T00:00Z", None),
            ("2024-02-29T00:00:00", None),
            ("2024-02-29T00:00:00+19:00", None),
            ("2024-02-29T00:00:00.1234567890Z", None),
        ] {
            let moment = Scanner::whole(text, Scanner::instant).map(Moment::in_utc);
            let found = moment.map(|moment| moment.written(Precision::Grouped).to_string());
            assert_eq!(found.as_deref(), expected, "{text}");
        }
    }
}
