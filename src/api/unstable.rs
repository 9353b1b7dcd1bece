//! Hooks for this project's own tests and fuzz targets. They are not part of the public API.

use bumpalo::Bump;

use crate::base::diagnostic::RawDiagnostics;
pub use crate::base::shortcuts::Shortcut;
use crate::reference::{Answer, Reference};
use crate::store::lower;
pub use crate::vm::census::Census;
use crate::vm::verdict::{Reason, Verdict};
use crate::{Decision, Loader, Program, Request};

/// Disables the given optimisations, so that tests can show that they change no answer.
pub fn without(mut loader: Loader, shortcuts: &[Shortcut]) -> Loader {
    loader.setup.shortcuts = loader.setup.shortcuts.without(shortcuts);
    loader
}

impl Loader {
    /// Disables each group of optimisations whose argument is `false`.
    #[doc(hidden)]
    pub fn passes(mut self, optimize: bool, index: bool, closures: bool) -> Self {
        use Shortcut::{Folding, FusedInstructions, HashedLists, Index, RoleClosures, RoleMatrix};
        let groups: [(bool, &[Shortcut]); 3] = [
            (optimize, &[Folding, HashedLists, FusedInstructions]),
            (index, &[Index]),
            (closures, &[RoleClosures, RoleMatrix]),
        ];
        self.setup.shortcuts = Default::default();
        let off = groups.into_iter().filter(|(is_on, _)| !is_on);
        off.fold(self, |loader, (_, shortcuts)| without(loader, shortcuts))
    }
}

/// Decides each request with the reference evaluator. For each, returns the result of `observe` on
/// the decision, or the reason why the program refuses the request.
///
/// The program's sources are lowered again, and its bytecode is not run. Lowering and the built-in
/// operations still use the program's optimisations, so load it [`without`] any.
#[expect(clippy::expect_used, reason = "a test fails by panicking")]
pub fn decide_by_reference<'r, T>(
    program: &Program,
    requests: impl IntoIterator<Item = &'r Request>,
    mut observe: impl FnMut(Decision<'_>) -> T,
) -> Vec<Result<T, &'static str>> {
    let (loaded, arena) = (&*program.0, Bump::new());
    let lowered = lower(&loaded.sources, &loaded.setup, &arena, &mut RawDiagnostics::default());
    let mut module = lowered.expect("the sources have been lowered before").module;
    module.restrict_patterns();
    let reference = Reference::new(&module, &loaded.executable.host);
    // A decision refers to a policy through one of its rules, and any rule of that policy will do.
    let rule_of = |origin| {
        let mut rules = loaded.executable.code.rules.iter();
        rules.find(|(_, rule)| rule.origin == origin).expect("every reason is a compiled rule").0
    };
    let decide = |request: &'r Request| {
        loaded.check(request).map_err(|refusal| refusal.message)?;
        let Answer { outcome, reasons, details } = reference.decide(request.input(), &arena);
        let reasons = Vec::from_iter(reasons.iter().map(|it| Reason {
            rule: rule_of(it.origin),
            outcome: it.outcome,
            fault: it.fault,
            extras: it.extras,
        }));
        let verdict = Verdict { outcome, reasons: &reasons, details: &details };
        Ok(observe(Decision::new(loaded, verdict)))
    };
    requests.into_iter().map(decide).collect()
}
