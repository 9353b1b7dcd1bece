//! What the embedder provides. The machine itself reaches nothing outside.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bumpalo::Bump;

use super::context::Context;
use super::fault::{Fallible, Problem};
use super::limits::Limits;
use super::table::{FunctionId, Table};
use super::time::Clock;
use super::value::Value;

/// Takes the arguments, and the arena in which to put its result.
pub(crate) type Callback =
    Arc<dyn for<'a> Fn(&[Value<'a>], &'a Bump) -> Result<Value<'a>, String> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Host {
    pub(crate) clock: Clock,
    pub(crate) limits: Limits,
    /// One for each function that the program names, where the embedder has registered it.
    pub(crate) functions: Table<FunctionId, Option<Callback>>,
    /// Set while a subscription is evaluated.
    pub(crate) follower: Option<Arc<dyn super::follow::Follower>>,
}

impl Host {
    /// A callback that fails, panics or is absent is a fault of the rule that called it.
    pub(crate) fn call<'a>(
        &self,
        id: FunctionId,
        name: &'a str,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> Fallible<'a, Value<'a>> {
        let result = match self.functions.get(id) {
            Some(Some(callback)) => {
                catch_unwind(AssertUnwindSafe(|| callback(arguments, context.arena)))
                    .unwrap_or_else(|_| Err("it panicked".to_owned()))
            }
            _ => Err("the host does not provide it".to_owned()),
        };
        match result {
            Ok(value) => context.admit(value).map(|()| value),
            Err(message) => {
                let message = context.join(&[&message])?;
                Err(context.fault(Problem::Host { function: name, message }))
            }
        }
    }
}
