//! Turns bodies into blocks of bytecode.

use super::Compiler;
use super::ir::{Body, Ending, Expression, Kind, Link, Operator, Step};
use crate::vm::instruction::{Instruction, Operand, Place, Then};
use crate::vm::key::Key;
use crate::vm::operations::Relation;
use crate::vm::program::{Route, Span};
use crate::vm::table::{Address, Id, ListId, RouteId, SlotId, narrow};
use crate::vm::value::Value;

/// Up to this many items, comparing with each is quicker than hashing.
const SCANNED_LIST_ITEMS: usize = 4;

impl<'a> Compiler<'a> {
    pub(super) fn emit_block(&mut self, body: Body<'a>) -> Address {
        let ending = self.ending(body.ending);
        let block = self.emit_steps(body.steps.iter().copied(), ending, body.span);
        self.program.blocks.push(block);
        block
    }

    /// Emits `steps` and the ending of the block at `whole`, unless there is such a block already.
    pub(super) fn emit_shared_block(
        &mut self,
        steps: impl Iterator<Item = Step<'a>>,
        whole: Address,
    ) -> Address {
        let last = self.program.block(whole).end - 1;
        let block = self.emit_steps(steps, self.program.code[last], self.program.spans[last]);
        let code = &self.program.code[block.index()..];
        if let Some(&shared) = self.shared_blocks.get(code) {
            self.program.code.truncate(block.index());
            self.program.spans.truncate(block.index());
            return shared;
        }
        self.shared_blocks.insert(code.into(), block);
        self.program.blocks.push(block);
        block
    }

    fn emit_steps(
        &mut self,
        steps: impl Iterator<Item = Step<'a>>,
        ending: Instruction,
        span: Span,
    ) -> Address {
        let block = Address::new(self.program.code.len());
        for step in steps {
            match step {
                Step::Require(test) => self.test(&test, Then::Require),
                Step::Enter(realm) => self.emit(Instruction::Enter(realm), span),
            }
        }
        self.emit(ending, span);
        block
    }

    /// Emits any blocks that the ending leads to, as those have to come first.
    fn ending(&mut self, ending: Ending<'a>) -> Instruction {
        match ending {
            Ending::Decide(outcome) => Instruction::Decide(outcome),
            Ending::Combine(set) => Instruction::Combine(set),
            Ending::Fail(message) => Instruction::Fail(self.constants.id(Value::Text(message))),
            Ending::Route { slot, cases, default } => {
                Instruction::Route(self.route(slot, cases, default))
            }
        }
    }

    fn route(
        &mut self,
        slot: SlotId,
        cases: &[(&str, Body<'a>)],
        default: Option<&Body<'a>>,
    ) -> RouteId {
        let default = default.map(|body| self.emit_block(self.fold_body(*body)));
        let route = self.program.routes.push(Route { slot, default });
        for &(name, body) in cases {
            let block = self.emit_block(self.fold_body(body));
            self.program.route_cases.get_or_insert_with(route.0, Key::Text(name), || block);
        }
        route
    }

    fn emit(&mut self, instruction: Instruction, span: Span) {
        self.program.code.push(instruction);
        self.program.spans.push(span);
    }

    /// Emits a jump whose length [`Self::land`] fills in.
    fn jump(&mut self, instruction: Instruction, span: Span) -> usize {
        self.emit(instruction, span);
        self.program.code.len() - 1
    }

    fn land(&mut self, jump: usize) {
        let distance = narrow(self.program.code.len() - jump - 1);
        if let Instruction::ShortCircuit { skip, .. }
        | Instruction::When { skip }
        | Instruction::Otherwise { skip } = &mut self.program.code[jump]
        {
            *skip = distance;
        }
    }

    /// Emits code that tests a boolean, and faults on anything else.
    fn test(&mut self, expression: &Expression<'a>, then: Then) {
        let instruction = match expression.kind {
            Kind::Not(operand) if self.passes.optimize => {
                return self.test(operand, then.negated());
            }
            Kind::Holds(member) => Instruction::Holds { member: self.members[member], then },
            Kind::Match(text, pattern) => {
                Instruction::Match { operand: self.operand(text), pattern, then }
            }
            Kind::Relate(relation, [left, right]) => self.relate(relation, left, right, then),
            _ if then == Then::Push && expression.is_boolean() => return self.value(expression),
            _ => Instruction::Is { operand: self.operand(expression), then },
        };
        self.emit(instruction, expression.span);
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
        // A left side that is named in place is read last, and its fault must still come first.
        let left = if right.is_leaf() || left.as_constant().is_some() {
            self.operand(left)
        } else {
            self.value(left);
            Operand::STACK
        };
        Instruction::Relate { relation, left, right: self.operand(right), then }
    }

    fn hashed_list(&mut self, relation: Relation, list: &Expression<'a>) -> Option<ListId> {
        let Some(array @ Value::Array(items)) = list.as_constant() else { return None };
        let worthwhile = self.passes.optimize && items.len() > SCANNED_LIST_ITEMS;
        if !(worthwhile && relation.is_membership()) {
            return None;
        }
        let constant = self.constants.id(array);
        Some(*self.constants.lists.entry(constant).or_insert_with(|| {
            let list = self.program.lists.push(constant);
            // An item with no key equals no value that has one.
            for key in items.iter().filter_map(|item| Key::of(*item)) {
                self.program.list_items.get_or_insert_with(list.0, key, || ());
            }
            list
        }))
    }

    /// Names a slot or a constant in place. Anything else is computed onto the stack.
    fn operand(&mut self, expression: &Expression<'a>) -> Operand {
        match self.passes.optimize.then(|| self.place(expression)).flatten() {
            Some(place) => place.into(),
            None => {
                self.value(expression);
                Operand::STACK
            }
        }
    }

    fn place(&mut self, expression: &Expression<'a>) -> Option<Place> {
        let constant = expression.as_constant().map(|value| self.constants.id(value));
        constant.map(Place::Constant).or_else(|| expression.as_place())
    }

    /// Emits code that pushes one value.
    fn value(&mut self, expression: &Expression<'a>) {
        let span = expression.span;
        match expression.kind {
            Kind::Constant(_) | Kind::Slot(_) | Kind::Required(_) => {
                let place = self.place(expression).unwrap_or(Place::Stack);
                self.emit(Instruction::Push(place.into()), span);
            }
            Kind::Holds(_) | Kind::Relate(..) | Kind::Match(..) => {
                self.test(expression, Then::Push)
            }
            Kind::Not(operand) => self.test(operand, Then::PushNegated),
            Kind::All(operands) => self.junction(operands, false, span),
            Kind::Any(operands) => self.junction(operands, true, span),
            Kind::Call(function, arguments) => {
                arguments.iter().for_each(|argument| self.value(argument));
                self.emit(Instruction::Call { function, count: narrow(arguments.len()) }, span);
            }
            Kind::CallHost(function, arguments) => {
                self.value(arguments);
                self.emit(Instruction::CallHost(function), span);
            }
            Kind::Chain(first, links) => {
                self.value(first);
                links.iter().for_each(|link| self.link(link, first.span.to(link.right.span)));
            }
        }
    }

    fn junction(&mut self, operands: &[Expression<'a>], on: bool, span: Span) {
        let Some((last, others)) = operands.split_last() else {
            return self.value(&Expression::constant(Value::Bool(!on), span));
        };
        let mut jumps = Vec::new();
        for operand in others {
            self.value(operand);
            jumps.push(self.jump(Instruction::ShortCircuit { on, skip: 0 }, operand.span));
        }
        self.test(last, Then::Push);
        jumps.into_iter().for_each(|jump| self.land(jump));
    }

    fn link(&mut self, link: &Link<'a>, span: Span) {
        let jump = match link.operator {
            Operator::Apply(function) => {
                self.value(&link.right);
                return self.emit(Instruction::Call { function, count: 2 }, span);
            }
            Operator::When => self.jump(Instruction::When { skip: 0 }, span),
            Operator::Otherwise => self.jump(Instruction::Otherwise { skip: 0 }, span),
        };
        self.value(&link.right);
        self.land(jump);
    }
}
