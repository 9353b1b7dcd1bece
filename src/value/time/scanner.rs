//! Reads dates and times as ISO 8601 writes them, with the liberties that `java.time` allows.

use super::{Date, Moment, TimeOfDay, WallTime};

/// No offset is further from UTC than this.
const MAX_OFFSET: u32 = 18 * 3600;

/// Reads from left to right. After a `None` its position means nothing, so try things on a copy.
#[derive(Clone, Copy)]
pub(crate) struct Scanner<'t> {
    pub(super) rest: &'t [u8],
}

impl<'t> Scanner<'t> {
    /// What `read` gives, if it takes all of `text`.
    pub(crate) fn whole<T>(text: &'t str, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut scanner = Self { rest: text.as_bytes() };
        read(&mut scanner).filter(|_| scanner.rest.is_empty())
    }

    /// What `read` gives. If that is nothing, stays put.
    pub(crate) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Steps over `wanted`, in either case, if it comes next.
    pub(super) fn eat(&mut self, wanted: u8) -> bool {
        let found = self.rest.first().is_some_and(|next| next.eq_ignore_ascii_case(&wanted));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    pub(super) fn expect(&mut self, wanted: u8) -> Option<&mut Self> {
        self.eat(wanted).then_some(self)
    }

    /// Steps over exactly `text`, or stays put.
    pub(super) fn literal(&mut self, text: &str) -> Option<()> {
        self.rest.strip_prefix(text.as_bytes()).map(|rest| self.rest = rest)
    }

    /// Takes a `+` or a `-`, and gives 1 or -1.
    pub(super) fn sign(&mut self) -> Option<i32> {
        if self.eat(b'-') { Some(-1) } else { self.eat(b'+').then_some(1) }
    }

    /// How many digits come next, up to `most`.
    pub(super) fn digits_ahead(&self, most: usize) -> usize {
        self.rest.iter().take(most).take_while(|next| next.is_ascii_digit()).count()
    }

    /// Takes exactly `length` digits.
    pub(super) fn number<T: TryFrom<u64>>(&mut self, length: usize) -> Option<T> {
        let (digits, rest) = self.rest.split_at_checked(length)?;
        self.rest = rest;
        let number = digits.iter().try_fold(0_u64, |number, &digit| {
            number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        });
        number?.try_into().ok()
    }

    /// Takes up to `most` digits of a fraction, which is at most nine, and gives nanoseconds.
    pub(super) fn fraction(&mut self, most: usize) -> Option<u32> {
        let length = self.digits_ahead(most.min(9));
        Some(self.number::<u32>(length)? * 10_u32.pow(9 - length as u32))
    }

    /// Four digits, or a sign and more.
    pub(super) fn year(&mut self) -> Option<i32> {
        match (self.sign(), self.digits_ahead(10)) {
            (None, _) => self.number(4),
            (Some(1), length @ 5..) => self.number(length),
            (Some(-1), length @ 4..) => {
                self.number::<i32>(length).filter(|&it| it > 0).map(|it| -it)
            }
            _ => None,
        }
    }

    /// `2024-02-29`
    pub(crate) fn date(&mut self) -> Option<Date> {
        Date::new(self.year()?, self.expect(b'-')?.number(2)?, self.expect(b'-')?.number(2)?)
    }

    /// `13:00`, `13:00:05` or `13:00:05.25`
    pub(crate) fn time(&mut self) -> Option<TimeOfDay> {
        let (hour, minute) = (self.number(2)?, self.expect(b':')?.number(2)?);
        let (second, nanoseconds) = if self.eat(b':') { self.seconds()? } else { (0, 0) };
        TimeOfDay::new(hour, minute, second, nanoseconds)
    }

    fn seconds(&mut self) -> Option<(u32, u32)> {
        Some((self.number(2)?, if self.eat(b'.') { self.fraction(9)? } else { 0 }))
    }

    /// Hours, minutes and whole seconds, none of them checked.
    fn clock_fields(&mut self) -> Option<[u32; 3]> {
        Some([self.number(2)?, self.expect(b':')?.number(2)?, self.expect(b':')?.number(2)?])
    }

    /// `2024-02-29T13:00`
    pub(crate) fn wall_time(&mut self) -> Option<WallTime> {
        Some(self.date()?.at(self.expect(b'T')?.time()?))
    }

    /// `Z`, `+02:00` or `+02:00:30`, in seconds east of UTC.
    pub(crate) fn offset(&mut self) -> Option<i32> {
        if self.eat(b'Z') { Some(0) } else { self.signed_offset(true, 2, 3) }
    }

    /// A sign, then from `fewest` to `most` of hours, minutes and seconds, each of two digits.
    pub(super) fn signed_offset(
        &mut self,
        colons: bool,
        fewest: usize,
        most: usize,
    ) -> Option<i32> {
        let sign = self.sign()?;
        let mut size = self.number::<u32>(2)? * 3600;
        for (taken, unit) in [(1, 60), (2, 1)].into_iter().take(most.saturating_sub(1)) {
            let part = self.attempt(|ahead| {
                (!colons || ahead.eat(b':')).then(|| ahead.number(2))?.filter(|&it: &u32| it < 60)
            });
            match part {
                Some(part) => size += part * unit,
                None if taken < fewest => return None,
                None => break,
            }
        }
        (size <= MAX_OFFSET).then(|| sign * size.cast_signed())
    }

    /// An offset that stands alone, which may also be `+2`, `+02` or `+0230`.
    pub(crate) fn lone_offset(&mut self) -> Option<i32> {
        match self.rest {
            [_, _] => Some(self.sign()? * self.number::<i32>(1)? * 3600),
            b"Z" => self.offset(),
            _ => self.signed_offset(self.rest.contains(&b':'), 1, 3),
        }
    }

    /// `2024-02-29T13:00+02:00`, where the offset's minutes are optional too.
    pub(crate) fn moment(&mut self) -> Option<Moment> {
        let wall = self.wall_time()?;
        Some(wall.at_offset(if self.eat(b'Z') { 0 } else { self.signed_offset(true, 1, 3)? }))
    }

    /// `2024-02-29T13:00:00Z`, with seconds. `24:00:00` is the next midnight, and a leap second is
    /// the second before it.
    pub(crate) fn instant(&mut self) -> Option<Moment> {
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

    /// A date and time, then perhaps an offset, then perhaps a zone in brackets. Gives what is
    /// written, and the offset.
    pub(crate) fn annotated_wall_time(&mut self) -> Option<(WallTime, Option<i32>)> {
        let (wall, offset) = (self.wall_time()?, self.attempt(Self::offset));
        if let (Some(_), [b'[', name @ .., b']']) = (offset, self.rest) {
            crate::value::time::Zone::named(
                str::from_utf8(name).ok().filter(|name| !name.is_empty())?,
            )?;
            self.rest = &[];
        }
        Some((wall, offset))
    }

    /// `29.02.2024 13:00:00`. A day just past the end of its month counts as the last.
    pub(crate) fn din_wall_time(&mut self) -> Option<WallTime> {
        let (day, month) = (self.number(2)?, self.expect(b'.')?.number(2)?);
        let date = clamped_date(self.expect(b'.')?.year()?, month, day)?;
        let [hour, minute, second] = self.expect(b' ')?.clock_fields()?;
        Some(date.at(TimeOfDay::new(hour, minute, second, 0)?))
    }

    /// `08:12:35 pm`
    pub(crate) fn twelve_hour_time(&mut self) -> Option<TimeOfDay> {
        let [hour, minute, second] = self.clock_fields().filter(|[hour, ..]| *hour <= 12)?;
        let half = if self.expect(b' ')?.eat(b'P') { 12 } else { self.expect(b'A').map(|_| 0)? };
        self.expect(b'M')?;
        TimeOfDay::new(hour % 12 + half, minute, second, 0)
    }
}

/// A day of 29 to 31 that its month does not have becomes the month's last.
pub(super) fn clamped_date(year: i32, month: u32, day: u32) -> Option<Date> {
    (day.min(28)..=day).rev().take_while(|&it| it <= 31).find_map(|it| Date::new(year, month, it))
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
