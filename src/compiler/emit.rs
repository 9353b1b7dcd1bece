//! Code generation: turns IR bodies into blocks of bytecode.

use super::Compiler;
use super::ir::{Body, Clause, Ending, Expression, Extras, Kind, Link, Operator};
use crate::base::shortcuts::Shortcut;
use crate::base::span::Span;
use crate::base::table::{Address, Id, IdRange, ListId, RouteId, SlotId, narrow};
use crate::builtins::Relation;
use crate::value::Value;
use crate::value::key::Key;
use crate::vm::bytecode::instruction::{Instruction, Location, Operand, Operation, Then};
use crate::vm::bytecode::program::{self, Route};
use crate::vm::bytecode::slots::Source;

/// Up to this many items, comparing with each is quicker than hashing.
const SCANNED_LIST_ITEMS: usize = 4;

impl<'a> Compiler<'a> {
    pub(super) fn emit_block(&mut self, body: Body<'a>) -> Address {
        // A route's target blocks must be emitted before the block that contains the route.
        let route = match body.ending {
            Ending::Route { slot, cases, default } => Some(self.route(slot, cases, default)),
            _ => None,
        };
        let block = self.emit_clauses(body.clauses.iter().copied(), body, route);
        self.add_block(block, body.span);
        block
    }

    /// Emits a rule's full block, and records the code range of each clause.
    pub(super) fn emit_rule(&mut self, body: Body<'a>) -> (Address, IdRange) {
        let (block, first) =
            (Address::new(self.program.code.len()), narrow(self.program.clauses.len()));
        for (position, &clause) in body.clauses.iter().enumerate() {
            let start = narrow(self.program.code.len());
            self.clause(clause);
            if let Clause::Require(test) | Clause::Tristate(test) = clause {
                self.program.clauses.push(program::Clause {
                    code: IdRange { start, end: narrow(self.program.code.len()) },
                    span: test.span,
                    is_target: position < body.target_clauses,
                    is_condition: position >= body.target_clauses && is_condition(&test),
                });
            }
        }
        self.emit_clauses(std::iter::empty(), body, None);
        self.add_block(block, body.span);
        (block, IdRange { start: first, end: narrow(self.program.clauses.len()) })
    }

    fn clause(&mut self, clause: Clause<'a>) {
        match clause {
            Clause::Require(test) => self.test(&test, Then::Require),
            Clause::Tristate(test) => self.tristate(&test),
            Clause::Enter(realm) => self.emit(Instruction::Enter(realm)),
        }
    }

    /// Emits a block for some of a rule's clauses and its ending, or reuses an identical existing
    /// block.
    pub(super) fn emit_shared_block(
        &mut self,
        clauses: impl Iterator<Item = Clause<'a>>,
        rule: Body<'a>,
    ) -> Address {
        let block = self.emit_clauses(clauses, rule, None);
        let code = &self.program.code[block.index()..];
        if let Some(&shared) = self.shared_blocks.get(code)
            && self.shortcuts.allow(Shortcut::SharedBlocks)
        {
            self.program.code.truncate(block.index());
            return shared;
        }
        self.shared_blocks.insert(code.into(), block);
        self.add_block(block, rule.span);
        block
    }

    fn add_block(&mut self, block: Address, span: Span) {
        self.program.blocks.push(block);
        self.spans.push(span);
    }

    fn emit_clauses(
        &mut self,
        clauses: impl Iterator<Item = Clause<'a>>,
        body: Body<'a>,
        route: Option<RouteId>,
    ) -> Address {
        let block = Address::new(self.program.code.len());
        clauses.for_each(|clause| self.clause(clause));
        let (values, ending): (&[_], _) = match body.ending {
            Ending::Decide(outcome) => (&[], Instruction::Decide { outcome, if_unknown: outcome }),
            Ending::DecideOrUnknown(outcome, if_unknown) => {
                (&[], Instruction::Decide { outcome, if_unknown })
            }
            Ending::DecideWith(outcome, Extras { obligations, advice, transform }) => {
                obligations.iter().chain(*advice).for_each(|value| self.value(value));
                let (obligations, advice) = (narrow(obligations.len()), narrow(advice.len()));
                (
                    std::slice::from_ref(transform),
                    Instruction::DecideWith { outcome, obligations, advice },
                )
            }
            Ending::Yield(outcome) => (std::slice::from_ref(outcome), Instruction::Yield),
            Ending::Return(value) => (std::slice::from_ref(value), Instruction::Return),
            Ending::Combine(set) => (&[], Instruction::Combine(set)),
            // Only an entry point may route. In a rule this emits an invalid route id, which the
            // verifier rejects.
            Ending::Route { .. } => (&[], Instruction::Route(route.unwrap_or(RouteId(u32::MAX)))),
        };
        self.after(values, ending);
        block
    }

    fn route(
        &mut self,
        slot: SlotId,
        cases: &[(&'a str, Body<'a>)],
        default: Option<&Body<'a>>,
    ) -> RouteId {
        let default = default.map(|body| self.emit_block(self.fold_body(*body)));
        self.program.layout.slots[slot].is_read = true;
        let route = self.program.routes.push(Route { slot, only: None, default });
        for &(name, body) in cases {
            let block = self.emit_block(self.fold_body(body));
            self.program.route_cases.get_or_insert_with(route.0, Key::Text(name), || block);
            if cases.len() == 1 && self.shortcuts.allow(Shortcut::LoneRoutes) {
                self.program.routes[route].only =
                    Some((self.constants.id(Value::Text(name)), block));
            }
        }
        route
    }

    fn emit(&mut self, instruction: Instruction) {
        self.program.code.push(instruction);
    }

    fn operate(&mut self, operation: Operation) {
        self.emit(Instruction::Stack(operation));
    }

    /// Emits code that pushes `values`, followed by the instruction that pops them.
    fn after(&mut self, values: &[Expression<'a>], instruction: Instruction) {
        values.iter().for_each(|value| self.value(value));
        self.emit(instruction);
    }

    /// Emits a jump whose length [`Self::land`] fills in.
    fn jump(&mut self, operation: Operation) -> usize {
        self.operate(operation);
        self.program.code.len() - 1
    }

    fn land(&mut self, jump: usize) {
        use Operation::{Jump, JumpIfDecided, JumpIfDefined, JumpUnless, Next, ShortCircuit};
        let distance = narrow(self.program.code.len() - jump - 1);
        if let Instruction::UnknownUnless { skip, .. }
        | Instruction::Stack(
            Jump { skip }
            | JumpUnless { skip }
            | ShortCircuit { skip, .. }
            | JumpIfDefined { skip }
            | JumpIfDecided { skip }
            | Next { skip, .. },
        ) = &mut self.program.code[jump]
        {
            *skip = distance;
        }
    }

    fn tristate(&mut self, test: &Expression<'a>) {
        match test.as_guarded() {
            _ if test.is_boolean() => self.test(test, Then::Require),
            Some((slot, types, then, Expression { kind: Kind::Constant(Value::Null), .. }))
                if self.shortcuts.allow(Shortcut::FusedInstructions) =>
            {
                self.program.layout.slots[slot].is_read = true;
                let jump = self.program.code.len();
                self.emit(Instruction::UnknownUnless { slot, types, skip: 0 });
                self.tristate(then);
                self.land(jump);
            }
            _ => self.after(&[*test], Instruction::Tristate),
        }
    }

    /// Emits code that tests a boolean, and faults on anything else.
    fn test(&mut self, expression: &Expression<'a>, then: Then) {
        let instruction = match expression.kind {
            Kind::Not(operand) if self.shortcuts.allow(Shortcut::FusedInstructions) => {
                return self.test(operand, then.negated());
            }
            Kind::Assign(register, value) if then == Then::Require => {
                return self.after(&[*value], Instruction::Stack(Operation::Store(register)));
            }
            Kind::If([first, second, otherwise])
                if then == Then::Require
                    && otherwise.is(false)
                    && self.shortcuts.allow(Shortcut::FusedInstructions) =>
            {
                return [first, second].into_iter().for_each(|test| self.test(test, then));
            }
            Kind::All(tests) if then == Then::Require => {
                return tests.iter().for_each(|test| self.test(test, then));
            }
            Kind::Holds(vertex) => Instruction::Holds { vertex: self.vertices[vertex], then },
            Kind::OfTypes(operand, types) => {
                Instruction::IsType { operand: self.operand(operand), types, then }
            }
            Kind::Match { text, pattern, lenient } => {
                Instruction::Match { operand: self.operand(text), pattern, lenient, then }
            }
            Kind::Relate(relation, [left, right]) => self.relate(relation, left, right, then),
            _ if then == Then::Push && expression.is_boolean() => return self.value(expression),
            _ => Instruction::Is { operand: self.operand(expression), then },
        };
        self.emit(instruction);
    }

    fn relate(
        &mut self,
        relation: Relation,
        left: &Expression<'a>,
        right: &Expression<'a>,
        then: Then,
    ) -> Instruction {
        if let Some(list) = self.hashed_list(relation, right) {
            return Instruction::InList { relation, operand: self.operand(left), list, then };
        }
        // A direct left operand is read after the right side is evaluated. Push it first where
        // needed, so that its fault still comes first.
        let left = if self.is_plain(right) || left.as_constant().is_some() {
            self.operand(left)
        } else {
            self.value(left);
            Operand::STACK
        };
        Instruction::Relate { relation, left, right: self.operand(right), then }
    }

    /// Whether the operand is a constant or slot that can be read at any time, with no side effect.
    fn is_plain(&self, operand: &Expression<'a>) -> bool {
        let is_computed =
            |slot| matches!(self.program.layout.slots[slot].source, Source::Computed(_));
        operand.is_leaf() && !operand.as_slot().is_some_and(is_computed)
    }

    fn hashed_list(&mut self, relation: Relation, list: &Expression<'a>) -> Option<ListId> {
        let Some(array @ Value::Array(items)) = list.as_constant() else { return None };
        let worthwhile = items.len() > SCANNED_LIST_ITEMS && relation.is_membership();
        if !(worthwhile && self.shortcuts.allow(Shortcut::HashedLists)) {
            return None;
        }
        let constant = self.constants.id(array);
        Some(*self.constants.lists.entry(constant).or_insert_with(|| {
            let list = self.program.lists.push(constant);
            // An item that has no `Key` can be omitted, as it cannot equal a value that has one.
            for key in items.iter().filter_map(|item| Key::of(*item)) {
                self.program.list_items.get_or_insert_with(list.0, key, || ());
            }
            list
        }))
    }

    /// Returns a direct operand for a slot or a constant. For anything else, emits code that pushes
    /// the value.
    fn operand(&mut self, expression: &Expression<'a>) -> Operand {
        match self
            .shortcuts
            .allow(Shortcut::FusedInstructions)
            .then(|| self.location(expression))
            .flatten()
        {
            Some(location) => location.into(),
            None => {
                self.value(expression);
                Operand::STACK
            }
        }
    }

    fn location(&mut self, expression: &Expression<'a>) -> Option<Location> {
        if let Some(slot) = expression.as_slot() {
            self.program.layout.slots[slot].is_read = true;
        }
        let constant = expression.as_constant().map(|value| self.constants.id(value));
        constant.map(Location::Constant).or_else(|| expression.as_location())
    }

    /// Emits code that pushes one value.
    fn value(&mut self, expression: &Expression<'a>) {
        match expression.kind {
            Kind::Constant(_) | Kind::Slot(_) | Kind::Required(_) => {
                let location = self.location(expression).unwrap_or(Location::Stack);
                self.operate(Operation::Push(location.into()));
            }
            Kind::Holds(_) | Kind::Relate(..) | Kind::Match { .. } | Kind::OfTypes(..) => {
                self.test(expression, Then::Push)
            }
            Kind::Not(operand) => self.test(operand, Then::PushNegated),
            Kind::All(operands) => self.junction(operands, false),
            Kind::Any(operands) => self.junction(operands, true),
            Kind::Call(function, arguments) => {
                self.after(
                    arguments,
                    Instruction::Stack(Operation::call(function, narrow(arguments.len()))),
                );
            }
            Kind::CallHost(function, arguments) => {
                self.after(&[*arguments], Instruction::Stack(Operation::CallHost(function)));
            }
            Kind::If([test, then, otherwise]) => {
                self.value(test);
                self.branches(then, otherwise);
            }
            Kind::Assign(..) => {
                self.test(expression, Then::Require);
                self.value(&Expression::constant(Value::Bool(true), expression.span));
            }
            Kind::Map(slot, [items, body]) => self.map(slot, items, body),
            Kind::Evaluate { set, credits } => self.operate(Operation::Evaluate { set, credits }),
            Kind::Find { finder, arguments } => {
                let count = narrow(arguments.len());
                self.after(arguments, Instruction::Stack(Operation::Find { finder, count }));
            }
            #[cfg(feature = "queries")]
            Kind::Query(query, input) => {
                self.after(&[*input], Instruction::Stack(Operation::Query(query)))
            }
            Kind::Fail(message) => {
                let message = self.constants.id(Value::Text(message));
                self.operate(Operation::Fail(message));
            }
            Kind::Chain(first, links) => {
                self.value(first);
                links.iter().for_each(|link| self.link(link));
            }
        }
    }

    fn junction(&mut self, operands: &[Expression<'a>], on: bool) {
        let Some((last, others)) = operands.split_last() else {
            let empty = Location::Constant(self.constants.id(Value::Bool(!on)));
            return self.operate(Operation::Push(empty.into()));
        };
        let mut jumps = Vec::new();
        for operand in others {
            self.value(operand);
            jumps.push(self.jump(Operation::ShortCircuit { on, skip: 0 }));
        }
        self.test(last, Then::Push);
        jumps.into_iter().for_each(|jump| self.land(jump));
    }

    /// Emits code that pops a boolean, and pushes one of two values.
    fn branches(&mut self, then: &Expression<'a>, otherwise: &Expression<'a>) {
        let to_otherwise = self.jump(Operation::JumpUnless { skip: 0 });
        self.value(then);
        let to_end = self.jump(Operation::Jump { skip: 0 });
        self.land(to_otherwise);
        self.value(otherwise);
        self.land(to_end);
    }

    fn map(&mut self, slot: SlotId, items: &Expression<'a>, body: &Expression<'a>) {
        self.after(&[*items], Instruction::Stack(Operation::Loop));
        let next = self.jump(Operation::Next { slot, skip: 0 });
        self.value(body);
        self.operate(Operation::Collect { back: narrow(self.program.code.len() + 1 - next) });
        self.land(next);
    }

    fn link(&mut self, link: &Link<'a>) {
        let apply = |function| Instruction::Stack(Operation::call(function, 2));
        match link.operator {
            Operator::Apply(function) => self.after(&[link.right], apply(function)),
            Operator::Pending(function) => {
                let jump = self.jump(Operation::JumpIfDecided { skip: 0 });
                self.after(&[link.right], apply(function));
                self.land(jump);
            }
            Operator::When => {
                self.branches(&link.right, &Expression::constant(Value::Undefined, link.right.span))
            }
            Operator::Otherwise => {
                let jump = self.jump(Operation::JumpIfDefined { skip: 0 });
                self.value(&link.right);
                self.land(jump);
            }
        }
    }
}

/// Whether an author would regard the test as a condition. A test that only assigns a variable,
/// only fails, or inspects a set's outcome for a combining algorithm is not one.
fn is_condition(test: &Expression<'_>) -> bool {
    !matches!(test.kind, Kind::Assign(..) | Kind::Fail(_))
        && !test.contains(&|kind| matches!(kind, Kind::Evaluate { .. }))
}
