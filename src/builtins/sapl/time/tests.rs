//! Tables of time functions. The clock shows 17:45:30.25 UTC, in a zone two hours east.

use super::TimeFunction::*;
use super::{ClockFinder as Source, Field as Part, Unit};
use crate::builtins::sapl::Function;
use crate::builtins::sapl::testing::{FAULT, check};

#[test]
fn instants_compare_and_shift() {
    let rows = [
        (Before, r#""2024-01-01T00:30:00+01:00", "2024-01-01T00:00:00Z""#, "true"),
        (After, r#""2024-01-01T00:00:00Z", "2024-01-01""#, FAULT),
        (TimeBetween, r#""2024-01-02T01:30:00Z", "2024-01-01T00:00:00Z", "hours""#, "-25"),
        (TimeBetween, r#""2024-01-01T00:00:00Z", "2024-01-01T00:00:00Z", "MONTHS""#, FAULT),
        (Plus(Unit::Seconds), r#""2024-02-29T23:59:58Z", 2"#, r#""2024-03-01T00:00:00Z""#),
        (Minus(Unit::Nanoseconds), r#""2024-02-29T23:59:58Z", 1e30"#, FAULT),
        (ToEpoch(Unit::Seconds), r#""1969-12-31T23:59:59.5Z""#, "-1"),
        (FromEpoch(Unit::Milliseconds), "120", r#""1970-01-01T00:00:00.120Z""#),
        (FromEpoch(Unit::Seconds), "1e18", FAULT),
        (DurationOf(Unit::Hours), "1.5", "5400000"),
        (IsValid, r#""soon""#, "false"),
        (IsValid, "1", FAULT),
    ];
    check(Function::Time, &rows);
}

#[test]
fn fields_and_zones() {
    let rows = [
        (Field(Part::DayOfWeek), r#""2024-03-03T00:30:00+02:00[UTC+2]""#, r#""SUNDAY""#),
        (Field(Part::Time), r#""2024-03-01T00:30:00.9""#, r#""00:30""#),
        (Field(Part::WeekOfYear), r#""2021-01-07T00:00Z""#, "1"),
        (LocalDin, r#""31.04.2024 08:00:00""#, r#""2024-04-30T06:00:00Z""#),
        (DateTimeAtOffset, r#""2024-01-01T01:00", "+06""#, r#""2023-12-31T19:00:00Z""#),
        (DateTimeAtZone, r#""2024-01-01T01:00", "Mars/Olympus""#, FAULT),
        (OffsetDateTime, r#""2024-01-01T22:00:00""#, FAULT),
        (OffsetTime, r#""00:15:30+01:00""#, r#""23:15:30""#),
        (TimeInZone, r#""08:30", """#, r#""06:30""#),
        (TimeAmPm, r#""12:05:09 AM""#, r#""00:05:09""#),
    ];
    check(Function::Time, &rows);
}

#[test]
fn the_present() {
    let rows = [
        (Source::Now, "500", r#""2024-05-17T17:45:30.250Z""#),
        (Source::Now, "0", FAULT),
        (Source::NowInZone, r#""EST", 1"#, r#""2024-05-17T12:45:30.250-05:00""#),
        (Source::IsNotAfter, r#""2024-05-17T17:45:30.25Z""#, "true"),
        (Source::TimeIsAfter, r#""18:00""#, "false"),
        (Source::TimeIsBetween, r#""17:00", "02:00""#, "true"),
        (Source::TimeIsBetween, r#""23:59:59.999999999", "00:00""#, "true"),
        (Source::Toggle, "1, 1", "true"),
        (Source::ZoneName, "", r#""+02:00""#),
    ];
    check(Function::Clock, &rows);
}
