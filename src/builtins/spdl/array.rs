//! SPDL's arrays: `(a, b)` and `IsSubSet`.

use bumpalo::collections::Vec as ArenaVec;
use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::builtins::list::Haystack;
use crate::builtins::relation::all;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ArrayFunction {
    /// Builds an array of the arguments. If the first argument is an array, its items are spliced
    /// in.
    SpreadFirst,
    /// `IsSubSet`. Takes one array, and returns whether its last item contains all the other items.
    /// Faults if there are no other items.
    AllInLast,
}

impl ArrayFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match self {
            Self::SpreadFirst => spread_first(arguments, context).map(Value::Array),
            Self::AllInLast => {
                let [list] = exactly(arguments, context)?;
                let [items @ .., last] = context.array(list)? else {
                    return Err(context.fail("expected two arrays"));
                };
                let haystack = Haystack::new(context.array(*last)?, items.len(), context)?;
                if items.is_empty() {
                    return Err(context.fail("the first array is empty"));
                }
                all(items, |item| haystack.contains(*item, context)).map(Value::Bool)
            }
        }
    }
}

fn spread_first<'a>(
    arguments: &[Value<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [Value<'a>]> {
    let (head, tail): (&[Value<'a>], _) = match arguments {
        [Value::Array(items)] => return Ok(items),
        [Value::Array(items), rest @ ..] => (items, rest),
        _ => (&[], arguments),
    };
    context.reserve::<Value<'a>>(head.len() + tail.len())?;
    let mut items = ArenaVec::with_capacity_in(head.len() + tail.len(), context.arena);
    items.extend_from_slice_copy(head);
    items.extend_from_slice_copy(tail);
    Ok(items.into_bump_slice())
}
