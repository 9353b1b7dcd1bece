//! Lowers the entities that are reachable from the entry.
//!
//! An entity with an id becomes a computed slot, which is compiled once and evaluated at most once.
//! If it is small or used once, and re-evaluating it cannot change the result, it is inlined
//! instead, so that the index can see its tests.

mod actions;
mod atomic;
mod conditions;
mod policies;
mod variables;

use self::conditions::Condition;
use self::variables::Variable;
use super::command::{Command, Role};
use super::link::{Identity, Links, identity, is_cacheable};
use super::literal::Declared;
use super::tree::Node;
use crate::base::diagnostic::RawDiagnostics;
use crate::base::span::Span;
use crate::base::table::{OriginId, SetId, SlotId};
use crate::builtins::peel::{Function, LogicFunction};
use crate::compiler::Map;
use crate::compiler::ir::{Clause, Ending, Expression};
use crate::compiler::module::Module;
use crate::frontends::Request;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;

const ENVIRONMENT: usize = 2;
const DATA: usize = 3;

const NULL: TypeSet = TypeSet::NULL.or(TypeSet::UNDEFINED);

/// An entity of at most this many commands is cheaper to evaluate again than to cache.
const MAX_INLINE_WEIGHT: usize = 16;

struct Lowering<'t, 'a, 'l> {
    links: &'l Links<'t, 'a>,
    module: &'l mut Module<'a>,
    diagnostics: &'l mut RawDiagnostics,
    request: Request,
    /// The slots of the request's stores, in the order of
    /// [`crate::frontends::peel::command::SOURCES`].
    stores: [SlotId; 4],
    /// The request's `data` store or, if there are actions, a register that is initialised from it.
    data: SlotId,
    registers: Registers,
    variables: Map<Identity<'a>, Variable<'a>>,
    literals: Map<Span, (Value<'a>, Option<Declared<'a>>)>,
    conditions: Map<Identity<'a>, Condition<'a>>,
    outcomes: Map<Identity<'a>, Expression<'a>>,
    sets: Map<Span, SetId>,
    origins: Map<Identity<'a>, OriginId>,
}

/// The shared registers. Conditions and actions never evaluate a policy, so one of each is enough.
#[derive(Clone, Copy)]
struct Registers {
    /// The outcome of the policy whose actions are running.
    outcome: SlotId,
    /// `data` as it was before the policy's actions, for a rollback.
    snapshot: SlotId,
    /// An action's operands.
    operands: [SlotId; 2],
    /// A temporary, which is read straight after it is written.
    passing: SlotId,
}

pub(super) fn entry<'a>(
    links: &Links<'_, 'a>,
    request: Request,
    module: &mut Module<'a>,
    diagnostics: &mut RawDiagnostics,
) {
    let stores = crate::frontends::peel::wire::stores(request);
    let data = if links.acts { module.register("changed data") } else { stores[DATA] };
    let [outcome, snapshot, first, second, passing] =
        ["outcome", "snapshot", "first", "second", "passing"].map(|name| module.register(name));
    let mut lowering = Lowering {
        links,
        module,
        diagnostics,
        request,
        stores,
        data,
        registers: Registers { outcome, snapshot, operands: [first, second], passing },
        variables: Map::default(),
        literals: Map::default(),
        conditions: Map::default(),
        outcomes: Map::default(),
        sets: Map::default(),
        origins: Map::default(),
    };
    let entry = &links.entry;
    let mut clauses = Vec::new();
    let ending = match entry.command.role() {
        Some(Role::Policy) => lowering.entry_policy(entry, &mut clauses),
        _ => {
            let truth = lowering.condition(entry);
            let truth = lowering.truth(&truth);
            let outcome =
                lowering.by_truth(truth, [Outcome::Permit, Outcome::Deny, Outcome::Indeterminate]);
            Ending::Yield(lowering.module.arena.alloc(outcome))
        }
    };
    module.entries.push(("decide", module.body(&clauses, ending, entry.span)));
}

impl<'t, 'a> Lowering<'t, 'a, '_> {
    /// Lowers a policy that is the entry. Only the entry has its own constraint applied, and its
    /// actions run whatever its outcome.
    fn entry_policy(&mut self, policy: &Node<'t, 'a>, clauses: &mut Vec<Clause<'a>>) -> Ending<'a> {
        let span = policy.span;
        let succeeded = self.module.register("action result");
        self.module.outputs = vec![self.data, succeeded];
        let set = self.entry_set(policy);
        if !self.links.acts {
            return Ending::Combine(set);
        }
        let (outcome, data) = (self.registers.outcome, Expression::slot(self.data, span));
        let evaluated = self.evaluate(set, span);
        let actions = self.actions(policy);
        let assignments = [
            (self.data, Expression::slot(self.stores[DATA], span)),
            (outcome, evaluated),
            (succeeded, actions),
            (self.data, self.builtin(Function::ToJson, &[data])),
        ];
        clauses.extend(
            assignments
                .map(|(register, value)| Clause::Require(self.module.assign(register, value))),
        );
        Ending::Yield(self.module.arena.alloc(Expression::slot(outcome, span)))
    }

    /// Returns the entity's identity if it must be cached in a computed slot, or `None` if it can
    /// be inlined.
    fn cache_key(&self, entity: &Node<'t, 'a>) -> Option<Identity<'a>> {
        let identity = identity(entity).filter(|_| is_cacheable(entity))?;
        let facts = self.links.facts(identity);
        let is_light =
            facts.weight <= MAX_INLINE_WEIGHT && !matches!(entity.command, Command::Set(_));
        (facts.is_volatile && self.links.acts || facts.uses > 1 && !is_light).then_some(identity)
    }

    fn remember(&mut self, (role, id, _): Identity<'a>, value: Expression<'a>) -> Expression<'a> {
        Expression::slot(self.module.computed(&format!("{} {id}", role.name()), value), value.span)
    }

    fn builtin(&self, function: Function, arguments: &[Expression<'a>]) -> Expression<'a> {
        self.module.call(function, arguments, arguments[0].span)
    }

    fn logic(&self, function: LogicFunction, arguments: &[Expression<'a>]) -> Expression<'a> {
        self.module.call(function, arguments, arguments[0].span)
    }

    /// Selects the first, second or third outcome when `truth` is true, false or null respectively.
    fn by_truth(&self, truth: Expression<'a>, outcomes: [Outcome; 3]) -> Expression<'a> {
        let [yes, no, unknown] =
            outcomes.map(|outcome| Expression::constant(outcome.value(), truth.span));
        self.logic(LogicFunction::Choose, &[truth, yes, no, unknown])
    }
}

fn boolean<'a>(truth: bool, span: Span) -> Expression<'a> {
    Expression::constant(Value::Bool(truth), span)
}

fn null<'a>(span: Span) -> Expression<'a> {
    Expression::constant(Value::Null, span)
}
