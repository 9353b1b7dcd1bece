//! Operations that make a value out of their arguments.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::error::EvalResult;
use super::exactly;
use crate::value::{Member, TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Constructor {
    /// An array of the arguments that are not undefined.
    Array,
    /// An array of all arguments, for a call to the host.
    Arguments,
    /// An object of keys and values in turn, without those that are undefined.
    Object,
    /// Takes an object or nothing, a key and a value. A copy with that member set, or if the value
    /// is undefined, removed.
    With,
    /// Its last argument.
    Last,
    /// Its first argument. Faults if that is undefined, with the second as the message.
    Defined,
}

impl Constructor {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let is_defined = |value: &Value<'a>| value.kind() != TypeSet::UNDEFINED;
        Ok(match self {
            Self::Array => {
                Value::Array(context.collect(arguments.iter().copied().filter(is_defined))?)
            }
            Self::Arguments => Value::Array(context.collect(arguments.iter().copied())?),
            Self::Object => {
                let pairs = arguments.as_chunks().0.iter().filter(|[_, value]| is_defined(value));
                let members =
                    pairs.filter_map(|&[key, value]| Some(Member { key: key.as_text()?, value }));
                Value::object(context.collect_mut(members)?, context.arena)
            }
            Self::With => {
                let [object, key, value] = exactly(arguments, context)?;
                context.admit(value)?;
                let new = Member { key: context.text(key)?, value };
                let old = if let Value::Object(members) = object { members } else { &[] };
                let replaced =
                    old.iter().map(|member| if member.key == new.key { new } else { *member });
                let added = object.get(new.key).is_none().then_some(new);
                Value::Object(
                    context.collect(replaced.chain(added).filter(|it| is_defined(&it.value)))?,
                )
            }
            Self::Last => arguments.last().copied().unwrap_or_default(),
            Self::Defined => match exactly(arguments, context)? {
                [Value::Undefined, message] => {
                    return Err(context.fail(message.as_text().unwrap_or_default()));
                }
                [value, _] => value,
            },
        })
    }
}
