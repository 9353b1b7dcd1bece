//! Lowers actions. Each becomes a boolean expression that stores a modified copy of `data` last, so
//! a failed action changes nothing.

use super::policies::in_order;
use super::{Lowering, NULL, boolean, null};
use crate::base::span::Span;
use crate::builtins::peel::{Function, LogicFunction, QueryFunction, Type};
use crate::builtins::{Common, Relation};
use crate::compiler::ir::{Expression, Link, Operator};
use crate::frontends::peel::command::{Action, Combining, Command, Key, MODES, Role};
use crate::frontends::peel::literal;
use crate::frontends::peel::tree::Node;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;

impl<'t, 'a> Lowering<'t, 'a, '_> {
    /// Returns an expression that runs a policy's actions for the outcome in the outcome register,
    /// and is true if they succeed.
    pub(super) fn actions(&mut self, policy: &Node<'t, 'a>) -> Expression<'a> {
        let (span, strategy) = (policy.span, policy.option(Key::Strategy).unwrap_or("runAll"));
        // Whether an action counts as successful when its modes exclude it, and when its constraint
        // skips it.
        let (unselected, skipped) =
            (strategy != "untilSuccess", !matches!(strategy, "runAll" | "untilSuccess"));
        let (mut items, mut all_modes) = (Vec::new(), Vec::new());
        for item in in_order(policy.actions()) {
            let modes = modes(item, policy);
            let run = self.item(item, skipped, policy.flag(Key::Lenient));
            items.push(self.module.choose(
                [self.is_selected(&modes, span), run, boolean(unselected, span)],
                item.span,
            ));
            all_modes.extend(modes);
        }
        let module = &*self.module;
        match strategy {
            "untilSuccess" => {
                items.push(module.not(self.is_selected(&all_modes, span), span));
                module.any(&items, span)
            }
            "stopOnFailure" => module.all(&items, span),
            "rollbackOnFailure" => {
                let (data, snapshot) = (self.data, self.registers.snapshot);
                let restore =
                    module.not(module.assign(data, Expression::slot(snapshot, span)), span);
                let attempt = module.any(&[module.all(&items, span), restore], span);
                module.all(&[module.assign(snapshot, Expression::slot(data, span)), attempt], span)
            }
            _ => {
                items.push(boolean(true, span));
                let all_run =
                    if policy.flag(Key::IgnoreErrors) { Common::Last } else { Common::And };
                module.call(all_run, &items, span)
            }
        }
    }

    fn is_selected(&self, modes: &[Outcome], span: Span) -> Expression<'a> {
        let modes: Vec<_> =
            Outcome::ALL.into_iter().filter(|it| modes.contains(it)).map(Outcome::value).collect();
        self.module
            .one_of(Expression::slot(self.registers.outcome, span), &modes)
            .unwrap_or(boolean(false, span))
    }

    /// Lowers an action, guarded by the constraint of its `*act` if there is one.
    fn item(&mut self, item: &Node<'t, 'a>, skipped: bool, is_lenient: bool) -> Expression<'a> {
        let wrapped = (item.command == Command::Act).then(|| item.operands().next()).flatten();
        let action = self.action(&self.links.resolve(wrapped.unwrap_or(item), Role::Action));
        let Some(constraint) = item.constraint() else { return action };
        let (condition, span) = (self.condition(constraint), item.span);
        let truth = Expression::slot(self.registers.passing, span);
        let [yes, when_false, when_null] =
            [true, skipped, skipped && is_lenient].map(|it| boolean(it, span));
        let passed_over = self.logic(LogicFunction::Choose, &[truth, yes, when_false, when_null]);
        let run = self.module.choose(
            [self.module.relate(Relation::Equal, [truth, yes], span), action, passed_over],
            span,
        );
        self.module.binding(self.registers.passing, self.truth(&condition), run)
    }

    fn action(&mut self, node: &Node<'t, 'a>) -> Expression<'a> {
        let (span, key) = (node.span, node.content());
        let data = Expression::slot(self.data, span);
        let existing = self.entry_of(data, key);
        let mut steps = Vec::new();
        for (option, types) in [
            (Key::FailOnMissing, TypeSet::ANY.without(TypeSet::UNDEFINED)),
            (Key::FailOnExisting, TypeSet::UNDEFINED),
        ] {
            steps.extend(node.flag(option).then(|| self.module.is_type(existing, types)));
        }
        let operands = self.registers.operands;
        for ((operand, register), option) in
            node.operands().zip(operands).zip([Key::FailOnNullSource, Key::FailOnNullMerge])
        {
            let value = self.variable(operand).value;
            steps.push(self.module.assign(register, value));
            steps
                .extend(node.flag(option).then(|| self.is_known(Expression::slot(register, span))));
        }
        let [first, second] = operands.map(|register| Expression::slot(register, span));
        let value = match node.command {
            Command::Action(Action::Save) => self.module.chain(
                first,
                &[Link { operator: Operator::Otherwise, right: null(span) }],
                span,
            ),
            Command::Action(Action::Patch) => self.patch(node, [first, second], &mut steps),
            Command::Action(Action::Merge) => self.merge(node, [first, second], &mut steps),
            _ => Expression::constant(Value::Undefined, span),
        };
        let arguments = [data, Expression::constant(Value::Text(key), span), value];
        steps.push(
            self.module.assign(self.data, self.module.call(Function::WithMember, &arguments, span)),
        );
        self.module.all(&steps, span)
    }

    fn is_known(&self, value: Expression<'a>) -> Expression<'a> {
        self.module.is_type(value, TypeSet::ANY.without(NULL))
    }

    fn as_plain_json(&self, value: Expression<'a>) -> Expression<'a> {
        self.builtin(Function::ToJson, &[self.builtin(Function::Cast(Type::Json), &[value])])
    }

    /// Appends an assignment of `value` to the first operand register, and returns a read of that
    /// register.
    fn keep(&self, value: Expression<'a>, steps: &mut Vec<Expression<'a>>) -> Expression<'a> {
        steps.push(self.module.assign(self.registers.operands[0], value));
        Expression::slot(self.registers.operands[0], value.span)
    }

    fn patch(
        &self,
        node: &Node<'t, 'a>,
        [source, operations]: [Expression<'a>; 2],
        steps: &mut Vec<Expression<'a>>,
    ) -> Expression<'a> {
        let span = node.span;
        let empty = Expression::constant(
            if node.flag(Key::NullAsArray) { Value::Array(&[]) } else { Value::Object(&[]) },
            span,
        );
        let source =
            self.module.choose([self.is_known(source), self.as_plain_json(source), empty], span);
        let operations = self.builtin(Function::Cast(Type::Array), &[operations]);
        let patched =
            self.keep(self.module.call(QueryFunction::Patch, &[source, operations], span), steps);
        steps.push(self.module.is_type(patched, TypeSet::ANY.without(TypeSet::UNDEFINED)));
        self.builtin(Function::AsJson, &[patched])
    }

    fn merge(
        &self,
        node: &Node<'t, 'a>,
        operands: [Expression<'a>; 2],
        steps: &mut Vec<Expression<'a>>,
    ) -> Expression<'a> {
        let merged = self.module.call(
            QueryFunction::Merge,
            &operands.map(|it| self.as_plain_json(it)),
            node.span,
        );
        let Ok(Some(declared)) = literal::declared(node) else {
            return self.builtin(Function::AsJson, &[merged]);
        };
        if matches!(declared.target, Type::Object | Type::Array) && !declared.has_json_format {
            steps.push(boolean(false, node.span));
        }
        let json = self.builtin(Function::Cast(Type::Json), &[merged]);
        let cast = self.keep(self.builtin(Function::Cast(declared.target), &[json]), steps);
        steps.push(self.is_known(cast));
        cast
    }
}

/// Returns the outcomes on which an action runs: those of its `executionMode`, or else those that
/// count as success for its policy.
fn modes(item: &Node<'_, '_>, policy: &Node<'_, '_>) -> Vec<Outcome> {
    if let Some(listed) = item.option(Key::Modes) {
        let modes = MODES.iter().filter(|(name, _)| listed.split('|').any(|mode| mode == *name));
        return modes.flat_map(|(_, outcomes)| outcomes.iter().copied()).collect();
    }
    match policy.command {
        Command::Rule(effect) => vec![effect],
        Command::Set(Combining::PermitOverrides | Combining::PermitUnlessDeny) => {
            vec![Outcome::Permit]
        }
        Command::Set(Combining::DenyOverrides | Combining::DenyUnlessPermit) => vec![Outcome::Deny],
        Command::Set(_) => vec![Outcome::Permit, Outcome::Deny],
        _ => Outcome::ALL.to_vec(),
    }
}
