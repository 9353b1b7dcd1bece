//! Turns a decision into access, or into a denial.

use std::error::Error;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Answer;
use crate::{Outcome, Value, ValueRef};

/// Runs the handlers for a decision's obligations and advice, and grants access only if every
/// obligation was fulfilled.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Program, Scratch, Value, stream::Enforcer};
///
/// let program = Program::from_text("a.sapl", r#"policy "a" permit obligation "audit""#)?;
/// let answer = program.decide_json(b"{}", &mut Scratch::new())?.into();
/// assert!(Enforcer::new().enforce(&answer, Value::NULL).is_err());
///
/// let enforcer = Enforcer::new().handler(|duty| duty.as_str() == Some("audit"), |_| Ok(()));
/// let record = enforcer.enforce(&answer, "the record".into())?;
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Enforcer {
    handlers: Vec<Handler>,
}

type Hook<T> = Box<dyn Fn(ValueRef<'_>) -> T + Send + Sync>;

struct Handler {
    handles: Hook<bool>,
    run: Hook<Result<(), Box<dyn Error>>>,
}

impl Enforcer {
    /// Creates an enforcer with no handlers, which grants access only for permits without
    /// obligations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a handler: `run` is called for each obligation or advice for which `handles` returns
    /// true. If several handlers match, they all run. A panic in `run` counts as a failure.
    pub fn handler(
        mut self,
        handles: impl Fn(ValueRef<'_>) -> bool + Send + Sync + 'static,
        run: impl Fn(ValueRef<'_>) -> Result<(), Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        self.handlers.push(Handler { handles: Box::new(handles), run: Box::new(run) });
        self
    }

    /// Enforces `answer`, and returns the resource to hand out: the transformed resource if there
    /// is one, otherwise `resource`.
    ///
    /// Advice, and the obligations of a denial, are handled on a best-effort basis.
    ///
    /// # Errors
    ///
    /// Unless `answer` is a permit and each of its obligations has a handler that succeeds. If any
    /// obligation of a permit has no handler, no handler runs.
    pub fn enforce(&self, answer: &Answer, resource: Value) -> Result<Value, Denial> {
        if !answer.is_permit() {
            answer.obligations().chain(answer.advice()).for_each(|duty| self.attempt(duty));
            return Err(Denial(Cause::Outcome(answer.outcome())));
        }
        // Handlers are selected only once, so that a handler cannot accept an obligation and then
        // be skipped.
        let duties = answer.obligations().map(|duty| (duty, Vec::from_iter(self.of(duty))));
        let duties = Vec::from_iter(duties);
        if let Some((duty, _)) = duties.iter().find(|(_, handlers)| handlers.is_empty()) {
            return Err(Denial(Cause::Unhandled(duty.to_string())));
        }
        for (duty, handlers) in duties {
            let result = handlers.iter().try_for_each(|handler| handler.run(duty));
            result.map_err(|message| Denial(Cause::Failed(duty.to_string(), message)))?;
        }
        answer.advice().for_each(|advice| self.attempt(advice));
        Ok(answer.resource().map_or(resource, Value::from))
    }

    fn of(&self, duty: ValueRef<'_>) -> impl Iterator<Item = &Handler> {
        self.handlers.iter().filter(move |handler| (handler.handles)(duty))
    }

    fn attempt(&self, duty: ValueRef<'_>) {
        for message in self.of(duty).filter_map(|handler| handler.run(duty).err()) {
            log::warn!(target: "lictor::enforce", "the handler of {duty} failed: {message}");
        }
    }
}

impl Handler {
    fn run(&self, duty: ValueRef<'_>) -> Result<(), String> {
        catch_unwind(AssertUnwindSafe(|| (self.run)(duty).map_err(|error| error.to_string())))
            .unwrap_or_else(|_| Err("it panicked".to_owned()))
    }
}

impl fmt::Debug for Enforcer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Enforcer").finish_non_exhaustive()
    }
}

/// Why an [`Enforcer`] did not grant access.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit obligation "audit""#)?;
/// let answer = program.decide_json(b"{}", &mut lictor::Scratch::new())?.into();
/// let denial = lictor::stream::Enforcer::new().enforce(&answer, "secret".into()).unwrap_err();
/// assert_eq!(denial.to_string(), r#"the obligation "audit" has no handler"#);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Denial(Cause);

#[derive(Clone, Debug)]
enum Cause {
    Outcome(Outcome),
    Unhandled(String),
    Failed(String, String),
}

impl fmt::Display for Denial {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Outcome(Outcome::Deny) => formatter.write_str("a policy denies access"),
            Cause::Outcome(Outcome::NotApplicable) => formatter.write_str("no policy applies"),
            Cause::Outcome(_) => formatter.write_str("the policies could not decide"),
            Cause::Unhandled(duty) => write!(formatter, "the obligation {duty} has no handler"),
            Cause::Failed(duty, message) => {
                write!(formatter, "the obligation {duty} failed: {message}")
            }
        }
    }
}

impl Error for Denial {}
