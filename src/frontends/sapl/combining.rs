//! The six combining algorithms, for the policies of a set and the documents of a store alike.

use crate::base::span::Span;
use crate::builtins::Relation;
use crate::compiler::ir::{Body, Clause, Ending, Expression, Kind, Rule, Set};
use crate::compiler::module::Module;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combining {
    DenyOverrides,
    PermitOverrides,
    DenyUnlessPermit,
    PermitUnlessDeny,
    OnlyOneApplicable,
    FirstApplicable,
}

/// A policy or a set.
pub(super) struct Child<'a> {
    pub(super) name: &'a str,
    pub(super) name_span: Span,
    pub(super) rule: Rule<'a>,
    /// The outcomes that can carry an obligation, advice or a transform from this child.
    pub(super) attaches: Outcomes,
}

#[derive(Default)]
pub(super) struct Children<'a> {
    rules: Vec<Rule<'a>>,
    pub(super) attaches: Outcomes,
}

impl<'a> Children<'a> {
    pub(super) fn push(&mut self, child: Child<'a>) {
        self.rules.push(child.rule);
        self.attaches = self.attaches.or(child.attaches);
    }
}

impl Combining {
    pub(super) const NAMES: [(&str, Self); 6] = [
        ("deny-overrides", Self::DenyOverrides),
        ("permit-overrides", Self::PermitOverrides),
        ("deny-unless-permit", Self::DenyUnlessPermit),
        ("permit-unless-deny", Self::PermitUnlessDeny),
        ("only-one-applicable", Self::OnlyOneApplicable),
        ("first-applicable", Self::FirstApplicable),
    ];

    /// Returns the ending of a body that combines the children, and adds any clauses that it needs.
    pub(super) fn lower<'a>(
        self,
        children: Children<'a>,
        clauses: &mut Vec<Clause<'a>>,
        module: &mut Module<'a>,
        span: Span,
    ) -> Ending<'a> {
        // The winning outcome stops evaluation, unless later children could still attach
        // obligations, advice or a transform to it.
        let until = |winner| {
            if children.attaches.has(winner) { Outcomes::NONE } else { Outcomes::of(&[winner]) }
        };
        let (algorithm, stops) = match self {
            Self::DenyOverrides => (Algorithm::DenyOverrides, until(Outcome::Deny)),
            Self::PermitOverrides => (Algorithm::PermitOverrides, until(Outcome::Permit)),
            Self::DenyUnlessPermit => (Algorithm::DenyUnlessPermit, until(Outcome::Permit)),
            Self::PermitUnlessDeny => (Algorithm::PermitUnlessDeny, until(Outcome::Deny)),
            Self::FirstApplicable | Self::OnlyOneApplicable => {
                (Algorithm::First, Outcomes::APPLICABLE)
            }
        };
        if self == Self::OnlyOneApplicable {
            clauses.push(Clause::Require(at_most_one_matches(&children, module, span)));
        }
        Ending::Combine(module.set(Set { algorithm, stops, rules: children.rules }))
    }
}

/// Returns a test that faults if several targets match or a target faults. The targets run in a
/// separate set, so that no policy body runs before the check.
fn at_most_one_matches<'a>(
    children: &Children<'a>,
    module: &mut Module<'a>,
    span: Span,
) -> Expression<'a> {
    let targets = children.rules.iter().map(|rule| {
        let body = Body {
            clauses: &rule.body.clauses[..rule.body.target_clauses],
            ending: Ending::Decide(Outcome::Permit),
            ..rule.body
        };
        Rule { body, ..*rule }
    });
    let stops = Outcomes::of(&[Outcome::Indeterminate]);
    let set = module.set(Set { algorithm: Algorithm::OnlyOne, stops, rules: targets.collect() });
    let operands =
        [Kind::Evaluate { set, credits: false }, Kind::Constant(Outcome::Indeterminate.value())];
    let is_unclear =
        module.relate(Relation::Equal, operands.map(|kind| Expression::new(kind, span)), span);
    let fault =
        module.fail("under `only-one-applicable`, several targets match or one has an error", span);
    module.any(&[module.not(is_unclear, span), fault], span)
}
