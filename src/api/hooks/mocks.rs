//! The hooks of policy tests, which compile a store again with mocks.

use crate::base::source::Source;
use crate::{Loader, Program};

impl Program {
    pub(crate) fn source_files(&self) -> impl Iterator<Item = &Source> + Clone {
        self.0.sources.values()
    }

    /// Whether a caller is known to enforce the obligations and transforms of an AuthZEN answer.
    pub(crate) fn caller_enforces(&self) -> bool {
        self.0.setup.config.caller_enforces()
    }

    /// Whether any policy calls the host's function of that name.
    pub(crate) fn uses_function(&self, name: &str) -> bool {
        self.0.executable.code.functions.values().any(|used| **used == *name)
    }

    pub(crate) fn uses_finder(&self, name: &str) -> bool {
        self.0.executable.code.finders.values().any(|used| *used.name == *name)
    }

    /// Whether any policy would ask the attribute providers for this path, as in `subject:$.team`.
    #[cfg(feature = "abac")]
    pub(crate) fn asks_providers_for(&self, path: &str) -> bool {
        let wanted = crate::frontends::abac::provider::slot_name(path);
        self.0.executable.code.layout.slots.values().any(|slot| *slot.name == wanted)
    }
}

impl Loader {
    /// Replaces the loader's inputs with `sources`, and copies the effective options and format of
    /// `program`, which may have come from a bundle.
    pub(crate) fn like(mut self, program: &Program, sources: Vec<&Source>) -> Self {
        self.setup.config = program.0.config();
        self.with_sources(sources)
    }

    /// Tests one document alone, so that no algorithm of the store can hide its outcome.
    pub(crate) fn lone_document(mut self, is_alone: bool) -> Self {
        self.setup.config.languages.is_lone_document = is_alone;
        self
    }
}
