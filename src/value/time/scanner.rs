//! Parses ISO 8601 dates and times, with the variations that `java.time` accepts.

use super::{Date, Moment, TimeOfDay, WallTime};

/// No offset is further from UTC than this.
const MAX_OFFSET: u32 = 18 * 3600;

/// A cursor over date and time text. After a method returns `None` the position is unspecified, so
/// try alternatives on a copy.
#[derive(Clone, Copy)]
pub(crate) struct Scanner<'t> {
    pub(crate) rest: &'t [u8],
}

impl<'t> Scanner<'t> {
    /// Runs `read` on `text`, and returns its result only if it consumed all of `text`.
    pub(crate) fn whole<T>(text: &'t str, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut scanner = Self { rest: text.as_bytes() };
        read(&mut scanner).filter(|_| scanner.rest.is_empty())
    }

    /// Runs `read`, and leaves the position unchanged if it returns `None`.
    pub(crate) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Consumes `wanted` if it comes next, ignoring case.
    pub(crate) fn eat(&mut self, wanted: u8) -> bool {
        let found = self.rest.first().is_some_and(|next| next.eq_ignore_ascii_case(&wanted));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    pub(crate) fn expect(&mut self, wanted: u8) -> Option<&mut Self> {
        self.eat(wanted).then_some(self)
    }

    /// Consumes exactly `text`, or returns `None` and consumes nothing.
    pub(crate) fn literal(&mut self, text: &str) -> Option<()> {
        self.rest.strip_prefix(text.as_bytes()).map(|rest| self.rest = rest)
    }

    /// Consumes a `+` or a `-`, and returns 1 or -1.
    pub(crate) fn sign(&mut self) -> Option<i32> {
        if self.eat(b'-') { Some(-1) } else { self.eat(b'+').then_some(1) }
    }

    /// How many digits come next, up to `most`.
    pub(crate) fn digits_ahead(&self, most: usize) -> usize {
        self.rest.iter().take(most).take_while(|next| next.is_ascii_digit()).count()
    }

    /// Reads a number of exactly `length` digits.
    pub(crate) fn number<T: TryFrom<u64>>(&mut self, length: usize) -> Option<T> {
        let (digits, rest) = self.rest.split_at_checked(length)?;
        self.rest = rest;
        let number = digits.iter().try_fold(0_u64, |number, &digit| {
            number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        });
        number?.try_into().ok()
    }

    /// Reads up to `most` digits of a fraction of a second, and never more than nine. Returns
    /// nanoseconds.
    pub(crate) fn fraction(&mut self, most: usize) -> Option<u32> {
        let length = self.digits_ahead(most.min(9));
        Some(self.number::<u32>(length)? * 10_u32.pow(9 - length as u32))
    }

    /// Reads a year: four digits, `-` and at least four, or `+` and at least five.
    pub(crate) fn year(&mut self) -> Option<i32> {
        match (self.sign(), self.digits_ahead(10)) {
            (None, _) => self.number(4),
            (Some(1), length @ 5..) => self.number(length),
            (Some(-1), length @ 4..) => {
                self.number::<i32>(length).filter(|&it| it > 0).map(|it| -it)
            }
            _ => None,
        }
    }

    /// Reads a date such as `2024-02-29`.
    pub(crate) fn date(&mut self) -> Option<Date> {
        Date::new(self.year()?, self.expect(b'-')?.number(2)?, self.expect(b'-')?.number(2)?)
    }

    /// Reads a time such as `13:00`, `13:00:05` or `13:00:05.25`.
    pub(crate) fn time(&mut self) -> Option<TimeOfDay> {
        let (hour, minute) = (self.number(2)?, self.expect(b':')?.number(2)?);
        let (second, nanoseconds) = if self.eat(b':') { self.seconds()? } else { (0, 0) };
        TimeOfDay::new(hour, minute, second, nanoseconds)
    }

    fn seconds(&mut self) -> Option<(u32, u32)> {
        Some((self.number(2)?, if self.eat(b'.') { self.fraction(9)? } else { 0 }))
    }

    /// Reads a local date and time such as `2024-02-29T13:00`.
    pub(crate) fn wall_time(&mut self) -> Option<WallTime> {
        Some(self.date()?.at(self.expect(b'T')?.time()?))
    }

    /// Reads an offset such as `Z`, `+02:00` or `+02:00:30`, and returns seconds east of UTC.
    pub(crate) fn offset(&mut self) -> Option<i32> {
        if self.eat(b'Z') { Some(0) } else { self.signed_offset(true, 2, 3) }
    }

    /// Reads a sign, then between `fewest` and `most` two-digit components (hours, minutes,
    /// seconds).
    pub(crate) fn signed_offset(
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

    /// Reads a form such as `2024-02-29T13:00+02:00`. The offset's minutes are optional.
    pub(crate) fn moment(&mut self) -> Option<Moment> {
        let wall = self.wall_time()?;
        Some(wall.at_offset(if self.eat(b'Z') { 0 } else { self.signed_offset(true, 1, 3)? }))
    }
}

/// Builds a date, clamping a day of 29 to 31 to the last day of a shorter month.
pub(crate) fn clamped_date(year: i32, month: u32, day: u32) -> Option<Date> {
    (day.min(28)..=day).rev().take_while(|&it| it <= 31).find_map(|it| Date::new(year, month, it))
}
