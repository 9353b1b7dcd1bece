//! A frontend's input: the files, and the host's settings that affect lowering.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use bumpalo::Bump;

use crate::base::diagnostic::RawDiagnostics;
use crate::base::limits::Limits;
use crate::base::shortcuts::Shortcuts;
use crate::base::source::File;
#[cfg(any(feature = "abac", feature = "peel"))]
use crate::builtins::Common;
#[cfg(any(feature = "abac", feature = "peel"))]
use crate::compiler::ir::Expression;
use crate::compiler::module::Module;
use crate::value::TypeSet;
use crate::vm::host::Callback;

/// One language's files, to be lowered.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "each language reads a part"))]
pub(crate) struct Job<'a, 'f> {
    pub(crate) files: &'f [File<'a>],
    pub(crate) request: Request,
    pub(crate) arena: &'a Bump,
    pub(crate) options: &'a LanguageOptions,
    pub(crate) callbacks: &'a Callbacks,
    pub(crate) limits: Limits,
    pub(crate) shortcuts: Shortcuts,
    pub(crate) diagnostics: &'f mut RawDiagnostics,
}

impl<'a> Job<'a, '_> {
    /// An empty module, for a request with these fields.
    pub(crate) fn module(&self, fields: &[(&str, TypeSet)]) -> Module<'a> {
        Module::new(self.arena, fields, self.limits, self.shortcuts)
    }
}

/// The request format that the policies are lowered for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    /// The language's native format.
    Own,
    /// AuthZEN's format, in a store of one language.
    AuthZen,
    /// AuthZEN's format, in a mixed store. The language abstains if none of its policies applies.
    Mixed,
}

#[cfg(any(feature = "abac", feature = "peel"))]
impl Request {
    /// Rounds the fractions in a request value to doubles, for a language that computes in doubles.
    /// Only the common request needs this: it holds exact decimals, whereas the language's native
    /// reader rounds as it reads.
    pub(super) fn in_doubles<'a>(
        self,
        value: Expression<'a>,
        module: &mut Module<'a>,
    ) -> Expression<'a> {
        if self == Self::Own { value } else { module.convert(value, Common::RoundFractions) }
    }
}

/// The options that are specific to one language. `None` means that an option is not set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LanguageOptions {
    pub(crate) spdl_service: Option<String>,
    pub(crate) abac_algorithm: Option<Algorithm>,
    pub(crate) abac_swap_not_in: Option<bool>,
    pub(crate) peel_entry: Option<String>,
    /// Whether one document is tested alone, so that no algorithm of the store may hide its outcome.
    pub(crate) is_lone_document: bool,
}

/// How the py-ABAC policies that apply to a request are combined.
///
/// ```
/// # #[cfg(feature = "abac")]
/// let loader = lictor::Loader::new().abac_algorithm(lictor::abac::Algorithm::HighestPriority);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Allowed if some policy applies and none that applies denies.
    #[default]
    DenyOverrides,
    /// Allowed if some policy that applies allows.
    AllowOverrides,
    /// The policies with the highest priority decide, and a tie goes to deny.
    HighestPriority,
}

/// The host's functions, attribute finders and attribute providers.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "each language reads a part"))]
#[derive(Clone, Default)]
pub(crate) struct Callbacks {
    pub(crate) functions: BTreeMap<String, Callback>,
    pub(crate) finders: BTreeMap<String, HostFinder>,
    /// Asks all of py-ABAC's providers in turn.
    pub(crate) providers: Option<Callback>,
}

#[cfg_attr(
    not(all(feature = "sapl", feature = "streams")),
    allow(dead_code, reason = "only SAPL and its subscriptions have finders")
)]
#[derive(Clone)]
pub(crate) struct HostFinder {
    /// Takes the left-hand value, or undefined, and then the parameters.
    pub(crate) callback: Callback,
    /// The source of updates, for a finder whose value changes. Only the subscription layer knows
    /// its concrete type.
    pub(crate) live: Option<Arc<dyn Any + Send + Sync>>,
}
