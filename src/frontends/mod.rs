//! The languages. Each parses its files, lowers them to the IR, and reads and writes its own form
//! of request and answer. None knows of another; what they share sits beside them here.

#[cfg(feature = "abac")]
pub(crate) mod abac;
pub(crate) mod authzen;
pub(crate) mod document;
mod extras;
#[cfg(feature = "peel")]
pub(crate) mod peel;
#[cfg(feature = "sapl")]
pub(crate) mod sapl;
#[cfg(feature = "spdl")]
pub(crate) mod spdl;
#[cfg(any(feature = "spdl", feature = "abac", feature = "sapl"))]
mod tokens;
pub(crate) mod tree;

use std::collections::BTreeMap;
use std::io;

use bumpalo::Bump;

use crate::base::diagnostic::RawDiagnostics;
use crate::base::limits::Limits;
use crate::base::shortcuts::Shortcuts;
use crate::base::source::File;
use crate::builtins::error::Fault;
use crate::builtins::{FloatFunction, Function};
use crate::compiler::ir::Expression;
use crate::compiler::module::Module;
use crate::value::TypeSet;
use crate::vm::host::Callback;

/// What the embedder has set, as far as it bears on the meaning of policies.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    pub(crate) functions: BTreeMap<String, Callback>,
    /// Each takes its left-hand value, or undefined, and then its parameters.
    pub(crate) finders: BTreeMap<String, Callback>,
    #[cfg(feature = "abac")]
    pub(crate) providers: Vec<abac::provider::Provider>,
    #[cfg(feature = "streams")]
    pub(crate) live_finders: BTreeMap<String, crate::stream::feed::LiveFinder>,
    #[cfg(all(feature = "remote", feature = "spdl"))]
    pub(crate) remote_functions: Option<crate::remote::functions::Calls>,
    pub(crate) options: crate::store::options::Options,
    /// Whether one document is tested alone, so that no algorithm of the store may hide its outcome.
    pub(crate) is_lone_document: bool,
    /// Only tests turn any off.
    pub(crate) shortcuts: Shortcuts,
}

impl Settings {
    pub(crate) fn has_providers(&self) -> bool {
        #[cfg(feature = "abac")]
        return !self.providers.is_empty();
        #[cfg(not(feature = "abac"))]
        false
    }

    /// The callback for a function that bytecode names.
    pub(crate) fn callback(&self, name: &str) -> Option<Callback> {
        let callback = self.functions.get(name).cloned();
        #[cfg(feature = "abac")]
        let callback = callback.or_else(|| {
            (name == abac::provider::FUNCTION)
                .then(|| abac::provider::callback(self.providers.clone()))
        });
        #[cfg(feature = "sapl")]
        let callback = callback.or_else(|| sapl::library::callback(name, self));
        callback
    }
}

/// What a frontend is given to lower.
pub(crate) struct Job<'a, 'f> {
    pub(crate) files: &'f [File<'a>],
    pub(crate) request: Request,
    pub(crate) arena: &'a Bump,
    pub(crate) settings: &'a Settings,
    pub(crate) diagnostics: &'f mut RawDiagnostics,
}

impl<'a> Job<'a, '_> {
    /// An empty module, for a request with these fields.
    pub(crate) fn module(&self, fields: &[(&str, TypeSet)]) -> Module<'a> {
        Module::new(self.arena, fields, self.settings.limits, self.settings.shortcuts)
    }
}

/// Which request a module's fields are those of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    /// The language's own.
    Own,
    /// That of [`authzen`].
    Common,
    /// The same, and other languages answer it too, so this one abstains where nothing applies.
    Shared,
}

impl Request {
    /// A part of the request, as a language that computes in doubles sees it. The common request
    /// holds exact decimals, where such a language's own reader rounds fractions as it goes.
    fn in_doubles<'a>(self, value: Expression<'a>, module: &mut Module<'a>) -> Expression<'a> {
        if self == Self::Own { value } else { module.convert(value, ROUND_FRACTIONS) }
    }
}

const ROUND_FRACTIONS: Function = Function::Float(FloatFunction::RoundFractions);

/// Writes `before`, and the fault's message as a JSON string.
fn write_error(before: &str, fault: Fault<'_>, output: &mut impl io::Write) -> io::Result<()> {
    write!(output, "{before}{}", serde_json::json!(fault.to_string()))
}
