//! Changes to the store `data`, which a policy's actions make.

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::{Member, TypeSet, Value};

pub(super) fn with_member<'a>(
    [object, key, value]: [Value<'a>; 3],
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    context.admit(value)?;
    let new = Member { key: context.text(key)?, value };
    let old = if let Value::Object(members) = object { members } else { &[] };
    let replaced = old.iter().map(|member| if member.key == new.key { new } else { *member });
    let added = object.get(new.key).is_none().then_some(new);
    let members =
        replaced.chain(added).filter(|member| member.value.value_type() != TypeSet::UNDEFINED);
    context.collect(members).map(Value::Object)
}
