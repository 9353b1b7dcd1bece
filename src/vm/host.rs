//! The services that the host provides. The VM has no other access to the outside world.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bumpalo::Bump;

use crate::base::limits::Limits;
use crate::base::shortcuts::MachineShortcuts;
use crate::base::table::{FunctionId, Table};
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::Value;
use crate::value::time::Clock;

/// A host function. It takes the arguments, and allocates its result in the context's arena.
pub(crate) type Callback = Arc<
    dyn for<'a> Fn(&[Value<'a>], &mut Context<'a>) -> Result<Value<'a>, CallError> + Send + Sync,
>;

/// Why a host function or finder returned no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum CallError {
    /// A fault in the calling rule, which the policy language may ignore.
    Failed(String),
    /// Lictor itself ran out of time or resources, so the whole decision is indeterminate. As an
    /// ordinary fault, this could turn a denial into a permit under `permit-unless-deny`.
    #[cfg_attr(
        not(feature = "streams"),
        allow(dead_code, reason = "only a callback that waits has limits")
    )]
    Limit(&'static str),
}

impl From<String> for CallError {
    fn from(message: String) -> Self {
        Self::Failed(message)
    }
}

impl From<&str> for CallError {
    fn from(message: &str) -> Self {
        Self::Failed(message.to_owned())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Host {
    pub(crate) clock: Clock,
    pub(crate) limits: Limits,
    /// The callback for each function that the program names, or `None` if the host has not
    /// registered it.
    pub(crate) functions: Table<FunctionId, Option<Callback>>,
    /// Set while a subscription is evaluated.
    pub(crate) attribute_source: Option<Arc<dyn crate::vm::attribute_source::AttributeSource>>,
    pub(crate) shortcuts: MachineShortcuts,
}

impl Host {
    /// The context in which one decision runs.
    #[inline(always)]
    pub(crate) fn context<'a>(&'a self, arena: &'a Bump) -> Context<'a> {
        let mut context = Context::new(arena, &self.limits, &self.clock);
        context.shortcuts = self.shortcuts;
        context
    }

    /// Calls a host function. A callback that fails, panics or is missing is a fault of the calling
    /// rule.
    pub(crate) fn call<'a>(
        &self,
        id: FunctionId,
        name: &'a str,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let result = match self.functions.get(id) {
            Some(Some(callback)) => catch_unwind(AssertUnwindSafe(|| callback(arguments, context)))
                .unwrap_or_else(|_| Err("it panicked".into())),
            _ => Err("the host does not provide it".into()),
        };
        if let (Err(_), Some(attribute_source)) = (&result, &self.attribute_source) {
            attribute_source.note_failed_call();
        }
        match result {
            Ok(value) => context.admit(value).map(|()| value),
            Err(CallError::Limit(limit)) => Err(context.fault(EvalError::Limit(limit))),
            Err(CallError::Failed(message)) => {
                let message = context.join(&[&message])?;
                Err(context.fault(EvalError::Host { function: name, message }))
            }
        }
    }
}
