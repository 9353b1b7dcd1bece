//! Array and object literals, and the check that a value is defined.

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::value::{Member, TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Constructor {
    /// An array of the arguments that are not undefined.
    Array,
    /// An object built from alternating keys and values, leaving out the values that are undefined.
    Object,
    /// Returns its first argument. Faults if that is undefined, with the second as the message.
    Defined,
}

impl Constructor {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let is_defined = |value: &Value<'a>| value.value_type() != TypeSet::UNDEFINED;
        Ok(match self {
            Self::Array => {
                Value::Array(context.collect(arguments.iter().copied().filter(is_defined))?)
            }
            Self::Object => {
                let pairs = arguments.as_chunks().0.iter().filter(|[_, value]| is_defined(value));
                let members =
                    pairs.filter_map(|&[key, value]| Some(Member { key: key.as_text()?, value }));
                Value::object(context.collect_mut(members)?, context.arena)
            }
            Self::Defined => match exactly(arguments, context)? {
                [Value::Undefined, message] => {
                    return Err(context.fail(message.as_text().unwrap_or_default()));
                }
                [value, _] => value,
            },
        })
    }
}
