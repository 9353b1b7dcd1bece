//! Functions of the host's clock and time zone.

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::value::time::WEEKDAYS;
use crate::value::{Dual, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum CalendarFunction {
    /// Now, in whole seconds since the epoch.
    Seconds,
    /// This and the next four are fields of the local time.
    Year,
    Month,
    Day,
    Hour,
    /// Its English name.
    Weekday,
    /// Takes the seconds that a local wall clock shows, and gives the seconds since the epoch.
    FromLocal,
    /// Takes a text and the seconds that it stands for, and gives a value that is either.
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
