//! ISO 8601 periods and durations. Each component may have its own sign.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use super::civil::{NANOSECONDS_PER_SECOND, write_fraction};
use super::{Precision, SECONDS_PER_DAY, Scanner};

const SECOND: i128 = NANOSECONDS_PER_SECOND as i128;

/// Years, months and days, which are never converted into one another.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Period([i32; 3]);

impl Period {
    /// Returns `Less` if any component is less. This is not a total order: two periods can each be
    /// less than the other.
    pub(crate) fn compare(self, other: Self) -> Ordering {
        if self.0.iter().zip(other.0).any(|(&own, other)| own < other) {
            Ordering::Less
        } else {
            self.0.cmp(&other.0)
        }
    }
}

impl Display for Period {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.0 == [0; 3] { "P0D" } else { "P" })?;
        let mut parts = self.0.iter().zip(['Y', 'M', 'D']).filter(|&(&count, _)| count != 0);
        parts.try_for_each(|(count, unit)| write!(formatter, "{count}{unit}"))
    }
}

/// An exact length of time. Packed, to leave room for a tag within two words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(Rust, packed(4))]
pub(crate) struct Duration {
    seconds: i64,
    /// Always added to `seconds`, even when `seconds` is negative.
    nanoseconds: u32,
}

impl Duration {
    fn from_nanoseconds(total: i128) -> Option<Self> {
        let seconds = total.div_euclid(SECOND).try_into().ok()?;
        Some(Self { seconds, nanoseconds: total.rem_euclid(SECOND) as u32 })
    }

    pub(crate) fn whole_days(self) -> Option<Period> {
        Some(Period([0, 0, (self.seconds / SECONDS_PER_DAY).try_into().ok()?]))
    }
}

impl Display for Duration {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let total = i128::from(self.seconds) * SECOND + i128::from(self.nanoseconds);
        let sign = if total < 0 { "-" } else { "" };
        let (seconds, fraction) = (total.abs() / SECOND, (total.abs() % SECOND) as u32);
        formatter.write_str("PT")?;
        for (count, unit) in [(seconds / 3600, 'H'), (seconds / 60 % 60, 'M')] {
            if count != 0 {
                write!(formatter, "{sign}{count}{unit}")?;
            }
        }
        if seconds % 60 == 0 && fraction == 0 && total != 0 {
            return Ok(());
        }
        write!(formatter, "{sign}{}", seconds % 60)?;
        write_fraction(fraction, Precision::Trimmed, formatter)?;
        formatter.write_str("S")
    }
}

impl Scanner<'_> {
    /// Reads a period such as `-P1Y2M3W4D`.
    pub(crate) fn period(&mut self) -> Option<Period> {
        let sign = self.amount_start()?;
        let parts = b"YMWD".map(|unit| self.part(unit));
        let [years, months, weeks, days] = parts.map(|part| sign * part.unwrap_or(0));
        let [years, months, days] = [years, months, weeks * 7 + days].map(|it| it.try_into().ok());
        parts.iter().any(Option::is_some).then_some(Period([years?, months?, days?]))
    }

    /// Reads a duration such as `-P1DT2H3M4.5S`.
    pub(crate) fn duration(&mut self) -> Option<Duration> {
        let sign = self.amount_start()?;
        let days = self.part(b'D').map(|days| days * i128::from(SECONDS_PER_DAY) * SECOND);
        let total = if self.eat(b'T') { days.unwrap_or(0) + self.time_parts()? } else { days? };
        Duration::from_nanoseconds(sign * total)
    }

    /// Reads hours, minutes and seconds, of which at least one must be present, and returns their
    /// sum in nanoseconds.
    fn time_parts(&mut self) -> Option<i128> {
        let hours = self.part(b'H').map(|hours| hours * 3600 * SECOND);
        let minutes = self.part(b'M').map(|minutes| minutes * 60 * SECOND);
        let seconds = self.attempt(|ahead| {
            let (sign, whole) = ahead.signed_count()?;
            let fraction = if ahead.eat(b'.') || ahead.eat(b',') { ahead.fraction(9)? } else { 0 };
            ahead.eat(b'S').then(|| sign * (whole * SECOND + i128::from(fraction)))
        });
        [hours, minutes, seconds].into_iter().flatten().reduce(|sum, part| sum + part)
    }

    /// Reads an optional sign and the `P`, and returns the sign of the whole amount.
    fn amount_start(&mut self) -> Option<i128> {
        let sign = self.sign().unwrap_or(1);
        self.eat(b'P').then_some(sign.into())
    }

    fn part(&mut self, unit: u8) -> Option<i128> {
        self.attempt(|ahead| {
            let (sign, count) = ahead.signed_count()?;
            ahead.eat(unit).then_some(sign * count)
        })
    }

    fn signed_count(&mut self) -> Option<(i128, i128)> {
        let sign = self.sign().unwrap_or(1);
        let length = Some(self.digits_ahead(usize::MAX)).filter(|&length| length > 0)?;
        Some((sign.into(), self.number(length)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_and_written() {
        for (text, period, duration) in [
            ("p2w1d", Some("P15D"), None),
            ("-P1Y-14M0D", Some("P-1Y14M"), None),
            ("P0D", Some("P0D"), Some("PT0S")),
            ("P1DT2H", None, Some("PT26H")),
            ("-PT90M", None, Some("PT-1H-30M")),
            ("PT-0,50S", None, Some("PT-0.5S")),
            ("P3000000000D", None, Some("PT72000000000H")),
            ("PT9223372036854775808S", None, None),
            ("P", None, None),
            ("P1DT", None, None),
        ] {
            let found = Scanner::whole(text, Scanner::period).map(|it| it.to_string());
            assert_eq!(found.as_deref(), period, "{text}");
            let found = Scanner::whole(text, Scanner::duration).map(|it| it.to_string());
            assert_eq!(found.as_deref(), duration, "{text}");
        }
    }
}
