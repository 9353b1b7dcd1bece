//! The hooks of subscriptions and of reloading.

use std::sync::Arc;

use super::AttributeSource;
use crate::api::program::{DECIDE_ENTRY, with_scratch};
use crate::builtins::error::EvalError;
use crate::frontends::HostFinder;
use crate::value::time::Moment;
use crate::vm::host::Host;
use crate::vm::machine::Machine;
use crate::vm::verdict::{Details, Verdict};
use crate::{Decision, LoadError, Outcome, Program, Request};

impl Program {
    /// The time on the program's clock.
    pub(crate) fn now(&self) -> Moment {
        self.0.executable.host.clock.now()
    }

    pub(crate) fn host_finder(&self, name: &str) -> Option<&HostFinder> {
        self.0.setup.callbacks.finders.get(name)
    }

    /// Decides a request, with `source` supplying the values of attribute finders. Also returns
    /// whether evaluation read the clock directly, in which case the decision may change at any
    /// time.
    pub(crate) fn decide_with<T>(
        &self,
        request: &Request,
        source: Arc<dyn AttributeSource>,
        keep: impl FnOnce(Decision<'_>) -> T,
    ) -> (T, bool) {
        let loaded = &*self.0;
        with_scratch(|scratch| {
            if loaded.check(request).is_err() {
                return (keep(self.decide(request, scratch)), false);
            }
            let host = Host { attribute_source: Some(source), ..loaded.executable.host.clone() };
            let mut machine = Machine::new(&loaded.executable.code, &host, scratch);
            machine.set_input(request.input());
            let verdict = machine.evaluate(DECIDE_ENTRY);
            (keep(Decision::new(loaded, verdict)), machine.has_read_clock())
        })
    }

    /// Calls `keep` with an indeterminate decision in the program's format, for an error outside
    /// any evaluation.
    pub(crate) fn fail_with<T>(
        &self,
        error: EvalError<'_>,
        keep: impl FnOnce(Decision<'_>) -> T,
    ) -> T {
        let details = &Details { fault: Some(&error), ..Details::NONE };
        let verdict = Verdict { outcome: Outcome::Indeterminate, reasons: &[], details };
        keep(Decision::new(&self.0, verdict))
    }

    /// Adapts a reloaded program, recompiling it if necessary, so that it can replace `current` for
    /// existing callers.
    pub(crate) fn in_place_of(self, current: &Self) -> Result<Self, LoadError> {
        // Callers keep sending the same requests, so keep the format unless a bundle sets it
        // explicitly.
        let is_chosen =
            self.0.setup.config.format.is_some() && self.0.languages == current.0.languages;
        let edited = if is_chosen { self } else { self.with_format(current.format())? };
        // By itself, SAPL lets a permit override a denial. So a mixed store stays mixed when its
        // other languages are removed, or else removing them could turn a denial into a permit.
        let was_mixed = current.0.languages.len() > 1 || current.0.setup.config.is_mixed();
        let is_alone = edited.0.languages.len() == 1 && !edited.0.setup.config.is_mixed();
        if !(was_mixed && is_alone && edited.0.has(|it| it.combines_differently_when_mixed)) {
            return Ok(edited);
        }
        let mut loader = edited.loader();
        loader.setup.config.mixed = Some(true);
        loader.load()
    }
}
