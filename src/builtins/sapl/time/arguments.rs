//! Reads the arguments of time functions. A fault shows an example of what was expected.

use super::Unit;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalResult, Fault};
use crate::builtins::exactly;
use crate::value::Value;
use crate::value::time::{Moment, Scanner, TimeOfDay, WallTime, Zone};

/// A parser for one text form of a time value, and its description for error messages.
pub(super) struct Form<T>(fn(&mut Scanner<'_>) -> Option<T>, &'static str);

const INSTANT: Form<Moment> = Form(|text| text.instant(), "an instant like `2021-11-08T13:00:00Z`");
pub(super) const DATE_TIME: Form<(WallTime, Option<i32>)> =
    Form(|text| text.annotated_wall_time(), "a date and time like `2021-11-08T13:00:00Z`");
pub(super) const OFFSET_DATE_TIME: Form<Moment> = Form(
    |text| text.annotated_wall_time().and_then(|(wall, offset)| Some(wall.at_offset(offset?))),
    "a date and time like `2021-11-08T13:00:00+05:00`",
);
pub(super) const WALL_TIME: Form<WallTime> =
    Form(|text| text.wall_time(), "a date and time like `2021-11-08T13:00:00`");
pub(super) const DIN_WALL_TIME: Form<WallTime> =
    Form(|text| text.din_wall_time(), "a date and time like `08.11.2021 13:00:00`");
pub(super) const TIME: Form<TimeOfDay> = Form(|text| text.time(), "a time of day like `13:00`");
pub(super) const UTC_TIME: Form<TimeOfDay> = Form(
    |text| Some(text.time()?.plus_seconds(-text.offset()?)),
    "a time of day like `13:00:00+05:00`",
);
pub(super) const AM_PM: Form<TimeOfDay> =
    Form(|text| text.twelve_hour_time(), "a time of day like `08:12:35 pm`");
pub(super) const OFFSET: Form<i32> = Form(|text| text.lone_offset(), "an offset like `+05:00`");

pub(super) fn read<'a, T>(
    value: Value<'a>,
    Form(scan, description): Form<T>,
    context: &mut Context<'a>,
) -> EvalResult<'a, T> {
    let text = context.text(value)?;
    context.charge_for_text(text)?;
    Scanner::whole(text, scan).ok_or_else(|| unexpected(text, description, context))
}

/// Parses an instant, and returns it in nanoseconds since the epoch.
pub(super) fn instant<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, i128> {
    read(value, INSTANT, context).map(Moment::total_nanoseconds)
}

pub(super) fn instants<'a, const COUNT: usize>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, [i128; COUNT]> {
    let mut instants = [0; COUNT];
    for (slot, value) in instants.iter_mut().zip(exactly::<COUNT>(arguments, context)?) {
        *slot = instant(value, context)?;
    }
    Ok(instants)
}

pub(super) fn zone<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Zone> {
    const STEPS_PER_LOOK_UP: usize = 100;
    let name = context.text(value)?;
    context.charge_fuel(STEPS_PER_LOOK_UP + name.len())?;
    Zone::named(name).ok_or_else(|| unexpected(name, "a time zone like `Europe/Berlin`", context))
}

/// Parses the name of a time unit, and returns its length in nanoseconds.
pub(super) fn unit_length<'a>(value: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, i128> {
    const UNITS: [(&str, i128); 8] = [
        ("NANOS", 1),
        ("MICROS", 1000),
        ("MILLIS", Unit::Milliseconds.nanoseconds()),
        ("SECONDS", Unit::Seconds.nanoseconds()),
        ("MINUTES", Unit::Minutes.nanoseconds()),
        ("HOURS", Unit::Hours.nanoseconds()),
        ("HALF_DAYS", Unit::Days.nanoseconds() / 2),
        ("DAYS", Unit::Days.nanoseconds()),
    ];
    let name = context.text(value)?;
    match UNITS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some(&(_, length)) => Ok(length),
        None => Err(unexpected(name, "a unit from `NANOS` to `DAYS`", context)),
    }
}

#[cold]
fn unexpected<'a>(text: &str, description: &str, context: &mut Context<'a>) -> Fault<'a> {
    const MAX_QUOTED: usize = 60;
    let quoted = &text[..text.floor_char_boundary(MAX_QUOTED)];
    let ellipsis = if quoted.len() < text.len() { "..." } else { "" };
    context.fail(format_args!("`{}{ellipsis}` is not {description}", quoted.escape_debug()))
}
