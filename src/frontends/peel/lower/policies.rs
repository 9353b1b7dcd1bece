//! Lowers policies and sets. Each child of a set is a rule.
//!
//! Each child's outcome is mapped here to what it counts as under the set's algorithm, so that the
//! VM needs only its general algorithms.

use std::cmp::Reverse;

use super::Lowering;
use crate::base::diagnostic::DiagnosticKind;
use crate::base::span::Span;
use crate::base::table::{OriginId, SetId};
use crate::builtins::Common;
use crate::compiler::ir::{Body, Clause, Ending, Expression, Kind, Rule, Set};
use crate::frontends::peel::command::{Combining, Command, Key, Role};
use crate::frontends::peel::link::identity;
use crate::frontends::peel::tree::Node;
use crate::value::Value;
use crate::vm::bytecode::outcome::Outcome::{
    self, Deny, Indeterminate, IndeterminateDeny, IndeterminatePermit, NotApplicable, Permit,
};
use crate::vm::bytecode::outcome::{Algorithm, Outcomes};

/// How a set combines its children. The tables are indexed by a child's outcome, in
/// [`Outcome::ALL`]'s order.
#[derive(Clone, Copy)]
struct CombiningPlan {
    algorithm: Algorithm,
    stops: Outcomes,
    counts_as: [Outcome; 6],
    /// Replaces `counts_as` for a child whose actions fail.
    failed_as: [Outcome; 6],
    /// The child's outcome when its constraint is null. `None` if the child is then skipped.
    fault: Option<Outcome>,
    runs_actions: bool,
}

impl CombiningPlan {
    const UNCHANGED: Self = Self {
        algorithm: Algorithm::First,
        stops: Outcomes::APPLICABLE,
        counts_as: Outcome::ALL,
        failed_as: Outcome::ALL,
        fault: None,
        runs_actions: false,
    };

    fn of(set: &Node<'_, '_>, combining: Combining) -> Self {
        let keeping = |kept: &[Outcome], others| {
            Outcome::ALL.map(|it| if kept.contains(&it) { it } else { others })
        };
        let winning = |algorithm, winner| {
            (
                algorithm,
                vec![winner],
                Outcome::ALL,
                keeping(&[winner], Indeterminate),
                Indeterminate,
            )
        };
        let unless = |algorithm, winner| match set.flag(Key::StrictUnless) {
            true => (
                Algorithm::StrictlyUnless(winner),
                vec![winner],
                keeping(&[Permit, Deny], Indeterminate),
                keeping(&[winner], Indeterminate),
                IndeterminatePermit,
            ),
            false => (algorithm, vec![winner], Outcome::ALL, Outcome::ALL, NotApplicable),
        };
        let decisive = |algorithm, stops| {
            (
                algorithm,
                stops,
                keeping(&[Permit, Deny], NotApplicable),
                [NotApplicable; 6],
                Indeterminate,
            )
        };
        let (algorithm, stops, counts_as, failed_as, fault) = match combining {
            Combining::DenyOverrides => winning(Algorithm::DenyOverrides, Deny),
            Combining::PermitOverrides => winning(Algorithm::PermitOverrides, Permit),
            Combining::DenyUnlessPermit => unless(Algorithm::DenyUnlessPermit, Permit),
            Combining::PermitUnlessDeny => unless(Algorithm::PermitUnlessDeny, Deny),
            Combining::FirstApplicable => decisive(Algorithm::FirstDecisive, vec![Permit, Deny]),
            Combining::OnlyOneApplicable => decisive(Algorithm::OnlyDecisive, Vec::new()),
        };
        Self {
            algorithm,
            stops: Outcomes::of(&stops),
            counts_as,
            failed_as: if set.flag(Key::FaultOnAction) { failed_as } else { counts_as },
            fault: Some(fault).filter(|fault| !set.flag(Key::Lenient) && *fault != NotApplicable),
            runs_actions: set.flag(Key::RunChildActions),
        }
    }
}

/// Sorts children by priority, highest first. At equal priority, unwrapped children come before
/// those in a `*pol` or an `*act`.
pub(super) fn in_order<'n, 't: 'n, 'a: 'n>(
    children: impl Iterator<Item = &'n Node<'t, 'a>>,
) -> Vec<&'n Node<'t, 'a>> {
    let mut children: Vec<_> = children.collect();
    children.sort_by_cached_key(|child| match child.command {
        Command::Member | Command::Act => (Reverse(child.number(Key::Priority)), true),
        _ => (Reverse(0), false),
    });
    children
}

impl<'t, 'a> Lowering<'t, 'a, '_> {
    /// The set whose outcome is the entry's result.
    pub(super) fn entry_set(&mut self, policy: &Node<'t, 'a>) -> SetId {
        if let (Command::Set(combining), None) = (policy.command, policy.constraint()) {
            return self.set(policy, combining);
        }
        let treatment = CombiningPlan {
            fault: (!policy.flag(Key::Lenient)).then_some(Indeterminate),
            ..CombiningPlan::UNCHANGED
        };
        let rules = vec![self.rule(policy, policy.constraint(), treatment)];
        self.module.set(Set { algorithm: treatment.algorithm, stops: treatment.stops, rules })
    }

    fn set(&mut self, node: &Node<'t, 'a>, combining: Combining) -> SetId {
        if let Some(known) = self.sets.get(&node.span) {
            return *known;
        }
        let treatment = CombiningPlan::of(node, combining);
        let rules = in_order(node.operands())
            .into_iter()
            .map(|child| self.child(child, treatment))
            .collect();
        let set =
            self.module.set(Set { algorithm: treatment.algorithm, stops: treatment.stops, rules });
        self.sets.insert(node.span, set);
        set
    }

    fn child(&mut self, child: &Node<'t, 'a>, mut treatment: CombiningPlan) -> Rule<'a> {
        let member = Some(child).filter(|child| child.command == Command::Member);
        let policy = self.links.resolve(
            member.and_then(|member| member.operands().next()).unwrap_or(child),
            Role::Policy,
        );
        if let Some(constraint) = policy.constraint() {
            let diagnostic = DiagnosticKind::IgnoredConstraint
                .at(constraint.span, "inside a set, a policy's own constraint is ignored");
            self.diagnostics
                .warn(diagnostic.help("put the policy in a `*pol`, and give that the constraint"));
        }
        if let Some(priority) = policy.setting(Key::Priority) {
            let diagnostic = DiagnosticKind::IgnoredPriority
                .at(priority.span, "a policy's own priority is ignored");
            self.diagnostics
                .warn(diagnostic.help("put the policy in a `*pol`, and give that the priority"));
        }
        treatment.runs_actions &= member.is_none_or(|member| member.flag(Key::RunAction))
            && policy.actions().next().is_some();
        self.rule(&policy, member.and_then(Node::constraint), treatment)
    }

    fn rule(
        &mut self,
        policy: &Node<'t, 'a>,
        constraint: Option<&Node<'t, 'a>>,
        treatment: CombiningPlan,
    ) -> Rule<'a> {
        let mut clauses = Vec::new();
        if let Some(constraint) = constraint {
            let condition = self.condition(constraint);
            // Requiring a null value faults the rule, which is how a set that is not lenient treats
            // a null constraint.
            clauses.push(Clause::Require(match treatment.fault {
                Some(_) => self.truth(&condition),
                None => self.two_valued(&condition, false),
            }));
        }
        let ending = self.ending(policy, treatment, &mut clauses);
        let body = Body {
            target_clauses: constraint.iter().count(),
            ..self.module.body(&clauses, ending, policy.span)
        };
        Rule {
            body,
            on_fault: treatment.fault.unwrap_or(NotApplicable),
            origin: self.origin(policy),
        }
    }

    fn origin(&mut self, policy: &Node<'t, 'a>) -> OriginId {
        let mut new = || self.module.origin(policy.span, policy.option(Key::Id));
        match identity(policy) {
            Some(identity) => *self.origins.entry(identity).or_insert_with(new),
            None => new(),
        }
    }

    fn ending(
        &mut self,
        policy: &Node<'t, 'a>,
        treatment: CombiningPlan,
        clauses: &mut Vec<Clause<'a>>,
    ) -> Ending<'a> {
        let counted = |outcome: Outcome| treatment.counts_as[outcome as usize];
        let in_place = !treatment.runs_actions && self.cache_key(policy).is_none();
        match (policy.command, policy.operands().next()) {
            (Command::Default(outcome), _) if in_place => return Ending::Decide(counted(outcome)),
            (Command::Set(combining), _) if in_place && treatment.counts_as == Outcome::ALL => {
                return Ending::Combine(self.set(policy, combining));
            }
            (Command::Rule(effect), Some(condition))
                if in_place
                    && results(policy, effect).map(counted)[1] == NotApplicable
                    && !policy.flag(Key::StrictEffect) =>
            {
                let condition = self.condition(condition);
                self.add_tristate_clauses(&condition, clauses);
                return Ending::DecideOrUnknown(
                    counted(effect),
                    counted(results(policy, effect)[2]),
                );
            }
            _ => {}
        }
        let mut outcome = self.outcome(policy);
        if treatment.runs_actions {
            let (register, succeeded) = (self.registers.outcome, self.actions(policy));
            let [counted, failed] = [treatment.counts_as, treatment.failed_as]
                .map(|it| self.mapped(Expression::slot(register, policy.span), it));
            outcome = self.module.binding(
                register,
                outcome,
                self.module.choose([succeeded, counted, failed], policy.span),
            );
        } else {
            outcome = self.mapped(outcome, treatment.counts_as);
        }
        Ending::Yield(self.module.arena.alloc(outcome))
    }

    fn mapped(&self, outcome: Expression<'a>, table: [Outcome; 6]) -> Expression<'a> {
        if table == Outcome::ALL {
            return outcome;
        }
        let table = Expression::constant(
            Value::Array(self.module.arena.alloc(table.map(Outcome::value))),
            outcome.span,
        );
        self.module.call(Common::Item, &[table, outcome], outcome.span)
    }

    /// Returns an expression for a policy's outcome.
    fn outcome(&mut self, policy: &Node<'t, 'a>) -> Expression<'a> {
        let remembered = self.cache_key(policy);
        if let Some(known) = remembered.and_then(|identity| self.outcomes.get(&identity)) {
            return *known;
        }
        let mut outcome = match (policy.command, policy.operands().next()) {
            (Command::Set(combining), _) => {
                let set = self.set(policy, combining);
                self.evaluate(set, policy.span)
            }
            (Command::Rule(effect), Some(condition)) => {
                let condition = self.condition(condition);
                self.by_truth(self.truth(&condition), results(policy, effect))
            }
            (Command::Default(outcome), _) => Expression::constant(outcome.value(), policy.span),
            _ => Expression::constant(Indeterminate.value(), policy.span),
        };
        if let Some(identity) = remembered {
            outcome = self.remember(identity, outcome);
            self.outcomes.insert(identity, outcome);
        }
        outcome
    }

    pub(super) fn evaluate(&self, set: SetId, span: Span) -> Expression<'a> {
        self.module.expression(Kind::Evaluate { set, credits: true }, span)
    }
}

/// Returns the outcomes of a `*permit` or `*deny` when its condition is true, false and null.
fn results(policy: &Node<'_, '_>, effect: Outcome) -> [Outcome; 3] {
    let (opposite, if_unknown) =
        if effect == Permit { (Deny, IndeterminatePermit) } else { (Permit, IndeterminateDeny) };
    [effect, if policy.flag(Key::StrictEffect) { opposite } else { NotApplicable }, if_unknown]
}
