//! Stand-ins for the functions and attribute finders that a host would provide.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};

use super::json::Json;
use crate::stream::lock;
use crate::{Value, ValueRef};

type Answer = Result<Value, String>;
type Closure = dyn Fn(&[ValueRef<'_>]) -> Result<Value, Box<dyn Error>> + Send + Sync;

/// The behaviour of a mocked function or finder. Any value converts into a mock that always returns
/// that value.
///
/// A call for which a mock has no answer fails the test, so that a mistake in the mock cannot pass
/// for the denial that the test expects.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Loader, testing::{Fixture, Mock}};
///
/// let policy = r#"policy "staff" permit where staff.isOnDuty(subject);"#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// let only_ann = Mock::value(false).on(["ann"], true).times(1);
/// let given = fixture.given().function("staff.isOnDuty", only_ann);
/// given.when(r#"{"subject": "ann"}"#).expect_permit();
/// given.when(r#"{"subject": "bob"}"#).expect_deny();
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Mock {
    by_arguments: Vec<(Vec<Json>, Value)>,
    otherwise: Otherwise,
    times: Option<usize>,
}

#[derive(Clone)]
enum Otherwise {
    Nothing,
    Always(Answer),
    Sequence(Vec<Value>),
    Closure(Arc<Closure>),
}

impl Mock {
    fn new(otherwise: Otherwise) -> Self {
        Self { by_arguments: Vec::new(), otherwise, times: None }
    }

    /// Creates a mock that returns `value` on every call.
    pub fn value(value: impl Into<Value>) -> Self {
        Self::new(Otherwise::Always(Ok(value.into())))
    }

    /// Creates a mock that fails on every call, which causes an error in the calling policy.
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Otherwise::Always(Err(message.into())))
    }

    /// Creates a mock that returns each value once, in order. Unless [`Mock::times`] says
    /// otherwise, all values must be used.
    pub fn sequence(values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::new(Otherwise::Sequence(values.into_iter().map(Into::into).collect()))
    }

    /// Creates a mock that computes its result from the arguments.
    pub fn from_fn(
        answer: impl Fn(&[ValueRef<'_>]) -> Result<Value, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Otherwise::Closure(Arc::new(answer)))
    }

    /// Creates a mock that answers only the calls added with [`Mock::on`].
    pub fn by_arguments() -> Self {
        Self::new(Otherwise::Nothing)
    }

    /// Makes the mock return `value` for these arguments, in preference to its general answer. A
    /// finder's arguments are its left-hand value, if it has one, and then its parameters.
    pub fn on(
        mut self,
        arguments: impl IntoIterator<Item = impl Into<Value>>,
        value: impl Into<Value>,
    ) -> Self {
        self.by_arguments.push((arguments.into_iter().map(Json::of_owned).collect(), value.into()));
        self
    }

    /// Fails the test unless the decision calls the mock exactly `calls` times.
    pub fn times(self, calls: usize) -> Self {
        Self { times: Some(calls), ..self }
    }
}

impl<T: Into<Value>> From<T> for Mock {
    fn from(value: T) -> Self {
        Self::value(value)
    }
}

impl fmt::Debug for Mock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Mock").field("times", &self.times).finish_non_exhaustive()
    }
}

/// A mock in use by one test.
///
/// A test decides twice: normally, and then with a trace, which runs more policies. Only the first
/// run's calls are counted, and their answers are replayed in the second.
pub(super) struct Spy {
    name: String,
    mock: Mock,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    calls: Vec<(Vec<Json>, Option<Answer>)>,
    /// How many values of a sequence have been returned.
    position: usize,
    is_replaying: bool,
}

impl Spy {
    pub(super) fn new(name: &str, mock: &Mock) -> Arc<Self> {
        Arc::new(Self { name: name.to_owned(), mock: mock.clone(), log: Mutex::default() })
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        lock(&self.log)
    }

    pub(super) fn call(&self, arguments: &[ValueRef<'_>]) -> Result<Value, Box<dyn Error>> {
        let written: Vec<_> = arguments.iter().copied().map(Json::of).collect();
        let mut log = self.log();
        let answer = if !log.is_replaying {
            // The call is logged first, so that a closure that panics leaves a call with no answer.
            log.calls.push((written.clone(), None));
            let answer = self.answer(arguments, &written, &mut log.position);
            log.calls.last_mut().into_iter().for_each(|call| call.1.clone_from(&answer));
            answer
        } else if let Some(call) = log.calls.iter().position(|call| call.0 == written) {
            log.calls.remove(call).1
        } else {
            self.answer(arguments, &written, &mut log.position)
        };
        Ok(answer.ok_or("the mock has no answer for this call")??)
    }

    fn answer(
        &self,
        arguments: &[ValueRef<'_>],
        written: &[Json],
        position: &mut usize,
    ) -> Option<Answer> {
        if let Some((_, value)) = self.mock.by_arguments.iter().find(|(known, _)| known == written)
        {
            return Some(Ok(value.clone()));
        }
        match &self.mock.otherwise {
            Otherwise::Nothing => None,
            Otherwise::Always(answer) => Some(answer.clone()),
            Otherwise::Sequence(values) => {
                values.get(*position).inspect(|_| *position += 1).cloned().map(Ok)
            }
            Otherwise::Closure(answer) => {
                Some(answer(arguments).map_err(|error| error.to_string()))
            }
        }
    }

    /// Stops recording calls and switches to replay. Returns a message for each way in which the
    /// calls differed from the mock's expectations.
    pub(super) fn verify(&self) -> Vec<String> {
        let (mut log, name) = (self.log(), &self.name);
        log.is_replaying = true;
        let unanswered = log.calls.iter().zip(1..).filter(|((_, answer), _)| answer.is_none());
        let mut problems = Vec::from_iter(unanswered.map(|((arguments, _), number)| {
            let arguments = Json::list(arguments);
            format!("the mock `{name}` has no answer for call {number}, with {arguments}")
        }));
        let (calls, used) = (log.calls.len(), log.position);
        match (self.mock.times, &self.mock.otherwise) {
            (Some(times), _) if times != calls => {
                problems.push(format!("calls of `{name}`: expected {times}, got {calls}"));
            }
            (None, Otherwise::Sequence(values)) if used < values.len() => {
                let length = values.len();
                problems.push(format!("the mock `{name}` gave {used} of its {length} values"));
            }
            _ => {}
        }
        problems
    }
}
