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

    /// Decides a request, and lets `source` answer for the attribute finders. Also says whether the
    /// decision read the clock by itself, and so may change at any second.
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

    /// An indeterminate decision in the program's own format, for an error outside any evaluation.
    pub(crate) fn fail_with<T>(
        &self,
        error: EvalError<'_>,
        keep: impl FnOnce(Decision<'_>) -> T,
    ) -> T {
        let details = &Details { fault: Some(&error), ..Details::NONE };
        let verdict = Verdict { outcome: Outcome::Indeterminate, reasons: &[], details };
        keep(Decision::new(&self.0, verdict))
    }

    /// These edited policies, compiled so that they can take over the callers of `current`.
    pub(crate) fn in_place_of(self, current: &Self) -> Result<Self, LoadError> {
        // Callers go on sending the same requests. Only a bundle's own choice can change their format.
        let is_chosen =
            self.0.setup.config.format.is_some() && self.0.languages == current.0.languages;
        let edited = if is_chosen { self } else { self.with_format(current.format())? };
        // Alone, SAPL lets a permit overrule a denial. So a store that was mixed stays so when its
        // other languages go, or their going could permit.
        let was_mixed = current.0.languages.len() > 1 || current.0.setup.config.is_mixed();
        let is_alone = edited.0.languages.len() == 1;
        if !(was_mixed && is_alone && edited.0.has(|it| it.combines_differently_when_mixed)) {
            return Ok(edited);
        }
        let mut loader = edited.loader();
        loader.setup.config.mixed = Some(true);
        loader.load()
    }
}
