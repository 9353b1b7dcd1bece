//! PEEL's environment: the values from the clock, such as `currentDate`, that a policy reads by
//! name.

use std::fmt::Display;

use bumpalo::collections::Vec as ArenaVec;

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::extension::Extension;
use crate::value::time::{Moment, Offset, Precision};
use crate::value::{Member, Value};

/// The names of all clock values.
pub(crate) const ENVIRONMENT_KEYS: [&str; 18] = [
    "currentDateTime",
    "localDateTime",
    "utcDateTime",
    "currentDate",
    "utcDate",
    "currentTime",
    "localTime",
    "utcTime",
    "year",
    "month",
    "day",
    "dayOfWeek",
    "dayOfYear",
    "hour",
    "minute",
    "second",
    "nano",
    "offset",
];

pub(super) fn reading<'a>(name: &str, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let now = context.now();
    let wall = now.wall();
    let int = |number: u32| Extension::Int(number.cast_signed());
    Ok(Value::Extension(match name {
        "currentDateTime" => Extension::DateTime(now.into()),
        "utcDateTime" => Extension::DateTime(now.in_utc().into()),
        "currentDate" => Extension::Date(wall.date),
        "utcDate" => Extension::Date(now.in_utc().wall().date),
        "localTime" => Extension::Time(wall.time),
        "year" => Extension::Int(wall.date.year()),
        "month" => int(wall.date.month()),
        "day" => int(wall.date.day()),
        "dayOfWeek" => int(wall.date.weekday()),
        "dayOfYear" => int(wall.date.day_of_year()),
        "hour" => int(wall.time.hour()),
        "minute" => int(wall.time.minute()),
        "second" => int(wall.time.second()),
        "nano" => int(wall.time.nanosecond()),
        "localDateTime" => opaque(wall.written(Precision::Trimmed), context)?,
        "currentTime" => time_with_offset(now, context)?,
        "utcTime" => time_with_offset(now.in_utc(), context)?,
        "offset" => return context.format(Offset(now.offset)).map(Value::Text),
        _ => return Ok(Value::Undefined),
    }))
}

fn time_with_offset<'a>(
    moment: Moment,
    context: &mut Context<'a>,
) -> EvalResult<'a, Extension<'a>> {
    let time = moment.wall().time.written(Precision::Trimmed);
    opaque(format_args!("{time}{}", Offset(moment.offset)), context)
}

fn opaque<'a>(content: impl Display, context: &mut Context<'a>) -> EvalResult<'a, Extension<'a>> {
    let text = context.format(content)?;
    context.reserve::<&str>(1)?;
    Ok(Extension::Opaque(context.arena.alloc(text)))
}

/// Returns an object of all clock values and the members of `given`. A member of `given` overrides
/// the clock value with the same name, even if it is null.
pub(super) fn store<'a>(given: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
    let others = if let Value::Object(members) = given { members } else { &[] };
    let most = ENVIRONMENT_KEYS.len() + others.len();
    context.charge_fuel(most * ENVIRONMENT_KEYS.len())?;
    context.reserve::<Member<'a>>(most)?;
    let mut members = ArenaVec::with_capacity_in(most, context.arena);
    for key in ENVIRONMENT_KEYS {
        let value = given.get(key).map_or_else(|| reading(key, context), Ok)?;
        members.push(Member { key, value });
    }
    members.extend(others.iter().filter(|member| !ENVIRONMENT_KEYS.contains(&member.key)));
    Ok(Value::Object(members.into_bump_slice()))
}
