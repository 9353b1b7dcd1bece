//! Records which shortcuts, probes, type guards and prefilter checks are used, so that tests can
//! show that their generated cases reach every kind. Unless the build is instrumented, recording
//! compiles to nothing.

#[cfg(feature = "unstable-testing")]
mod record;

use std::mem::Discriminant;

#[cfg(feature = "unstable-testing")]
pub use self::record::Census;
use super::bytecode::index::Probe;
use super::bytecode::prefilter::Predicate;
use crate::value::TypeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Event {
    #[cfg(feature = "unstable-testing")]
    Shortcut(crate::base::shortcuts::Shortcut),
    /// The index walk reached a probe of this kind.
    Probe(Discriminant<Probe>),
    Guard {
        types: TypeSet,
        holds: bool,
    },
    /// A prefilter ran a check. `passes` is `None` if the check had no answer.
    Check {
        predicate: Discriminant<Predicate>,
        passes: Option<bool>,
    },
}

#[inline(always)]
#[cfg_attr(not(feature = "unstable-testing"), expect(unused_variables))]
pub(crate) fn note(event: Event) {
    #[cfg(feature = "unstable-testing")]
    if crate::base::shortcuts::IS_INSTRUMENTED {
        record::add(event);
    }
}
