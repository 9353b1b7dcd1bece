//! Functions of the host's clock and time zone.

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::value::time::WEEKDAYS;
use crate::value::{Dual, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum CalendarFunction {
    /// The current time, in whole seconds since the epoch.
    Seconds,
    /// `Year` to `Weekday` are fields of the current local time.
    Year,
    Month,
    Day,
    Hour,
    /// The day's English name.
    Weekday,
    /// Converts a local wall-clock time, in seconds, to seconds since the epoch.
    FromLocal,
    /// Takes a string and the time that it denotes, in seconds. Returns a value that acts as both
    /// the string and the number.
    TextOrSeconds,
}

impl CalendarFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        Ok(match self {
            Self::Seconds => Value::Double(context.now().seconds as f64),
            Self::Year => Value::Double(context.now().calendar().year.into()),
            Self::Month => Value::Double(context.now().calendar().month.into()),
            Self::Day => Value::Double(context.now().calendar().day.into()),
            Self::Hour => Value::Double(context.now().calendar().hour.into()),
            Self::Weekday => Value::Text(WEEKDAYS[context.now().calendar().weekday()]),
            Self::FromLocal => {
                let [wall] = exactly(arguments, context)?;
                let wall = context.double(wall)?;
                Value::Double(wall - f64::from(context.clock.offset_at(wall as i64)))
            }
            Self::TextOrSeconds => {
                let [text, seconds] = exactly(arguments, context)?;
                let dual = Dual { text: context.text(text)?, number: context.double(seconds)? };
                context.reserve::<Dual<'a>>(1)?;
                Value::Dual(context.arena.alloc(dual))
            }
        })
    }
}
