//! Lowers a store for the common request, each language in turn, and combines them.

use super::config::Config;
use super::language::{self, Sorted};
use crate::base::span::Span;
use crate::base::table::OriginId;
use crate::builtins::Common;
use crate::compiler::ir::{Body, Ending, Expression, Kind, Rule, Set};
use crate::compiler::module::Module;
use crate::frontends::{Job, Request};
use crate::value::Value;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};

/// How the languages of a mixed store are combined. A language in which nothing applies abstains.
///
/// ```
/// # #[cfg(all(feature = "spdl", feature = "sapl"))] {
/// let program = lictor::Loader::new()
///     .text("roles.spdl", "deny user ann read doc")
///     .text("exceptions.sapl", r#"policy "emergency" permit environment.emergency == true"#)
///     .combining(lictor::Combining::PermitOverrides)
///     .load()?;
/// assert_eq!(program.format(), lictor::Format::AuthZen);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Combining {
    /// Permitted if some language permits, none denies, and none has an error.
    #[default]
    DenyOverrides,
    /// Permitted if some language permits.
    PermitOverrides,
    /// Permitted unless some language denies or has an error, even if all abstain.
    PermitUnlessDeny,
    /// Permitted if one language permits and all others abstain.
    OnlyOneApplicable,
}

pub(super) fn lower<'a>(
    sorted: &Sorted<'a>,
    config: &Config,
    job: Job<'a, '_>,
    mut module: Module<'a>,
) -> Option<Module<'a>> {
    let is_mixed = sorted.len() > 1 || config.is_mixed();
    let request = if is_mixed { Request::Mixed } else { Request::AuthZen };
    let mut rules = Vec::new();
    for (language, files) in sorted {
        let job = Job { files, request, diagnostics: job.diagnostics, ..job };
        module = language::lower(*language, job, module)?;
        let (_, body) = module.entries.drain(..).next()?;
        rules.push(if language.has(|it| it.has_partial_errors) {
            with_plain_errors(body, &mut module)
        } else {
            part(body)
        });
    }
    let (algorithm, decisive) = match config.combining.unwrap_or_default() {
        Combining::DenyOverrides => (Algorithm::DenyOverrides, Some(Outcome::Deny)),
        Combining::PermitOverrides => (Algorithm::PermitOverrides, Some(Outcome::Permit)),
        Combining::PermitUnlessDeny => {
            (Algorithm::StrictlyUnless(Outcome::Deny), Some(Outcome::Deny))
        }
        Combining::OnlyOneApplicable => (Algorithm::OnlyOne, None),
    };
    // Do not stop at a decisive outcome if another language could still add obligations.
    let decisive =
        decisive.filter(|_| !sorted.keys().any(|language| language.has(|it| it.has_obligations)));
    let set = module.union(Set { algorithm, stops: Outcomes::of(decisive.as_slice()), rules });
    module.entries.push(("decide", module.body(&[], Ending::Combine(set), Span::default())));
    Some(module)
}

fn part(body: Body<'_>) -> Rule<'_> {
    Rule { body, on_fault: Outcome::Indeterminate, origin: OriginId::NONE }
}

/// Wraps a language's body so that `IndeterminatePermit` and `IndeterminateDeny` become
/// `Indeterminate`. An error then counts against another language's permit, even if its rule could
/// only have permitted.
fn with_plain_errors<'a>(body: Body<'a>, module: &mut Module<'a>) -> Rule<'a> {
    let set = module.set(Set {
        algorithm: Algorithm::First,
        stops: Outcomes::APPLICABLE,
        rules: vec![part(body)],
    });
    let plain = Outcome::ALL.map(|outcome| match outcome {
        Outcome::IndeterminatePermit | Outcome::IndeterminateDeny => Outcome::Indeterminate.value(),
        _ => outcome.value(),
    });
    let operands = [
        Kind::Constant(Value::Array(module.arena.alloc(plain))),
        Kind::Evaluate { set, credits: true },
    ];
    let outcome = module.call(
        Common::Item,
        &operands.map(|kind| Expression::new(kind, body.span)),
        body.span,
    );
    part(module.body(&[], Ending::Yield(module.arena.alloc(outcome)), body.span))
}
