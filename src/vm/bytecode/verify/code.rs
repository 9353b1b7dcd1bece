//! Checks the blocks of code.

use std::ops::Range;

use super::{Block, Checked, Verifier, VerifyError, require};
use crate::base::limits::NESTING;
use crate::base::table::{Address, Id, RouteId};
use crate::vm::bytecode::instruction::{Instruction, Location, Operand, Operation, Then};
use crate::vm::bytecode::program::Provider;

/// An instruction's effect on the stack and on control flow.
#[derive(Default)]
struct Effect {
    pops: usize,
    pushes: usize,
    /// The jump distance from the next instruction, and the number of values pushed if the jump is
    /// taken.
    jump: Option<(isize, usize)>,
    /// Whether the instruction may end the block, which requires an empty stack.
    exits: bool,
    /// Whether control never falls through to the next instruction.
    stops: bool,
    /// The greatest height (nesting depth of blocks) among the blocks that the instruction runs.
    height: u8,
}

impl Effect {
    fn value(pops: usize) -> Self {
        Self { pops, pushes: 1, ..Self::default() }
    }

    fn test(pops: usize, then: Then) -> Self {
        Self { pops, pushes: then.pushes().into(), exits: !then.pushes(), ..Self::default() }
    }

    fn end(pops: usize) -> Self {
        Self { pops, exits: true, stops: true, ..Self::default() }
    }

    /// Describes a branch, which pushes `pushes` values if it falls through and `kept` values if it
    /// jumps.
    fn branch(pops: usize, pushes: usize, skip: u32, kept: usize) -> Self {
        Self { pops, pushes, jump: Some((skip as isize, kept)), ..Self::default() }
    }
}

const OUTSIDE: &str = "an operand is outside its table";

impl Verifier<'_> {
    pub(super) fn check_blocks(&mut self) -> Checked {
        let (blocks, length) = (&self.program.blocks, self.program.code.len());
        require(blocks.first().is_some_and(|first| first.0 == 0), "the code starts in no block")?;
        let mut depths = Vec::new();
        for (position, start) in blocks.iter().enumerate() {
            let end = blocks.get(position + 1).map_or(length, |next| next.index());
            require(start.index() < end && end <= length, "the blocks are out of order")?;
            let height = self.check_block(start.index()..end, &mut depths)?;
            self.blocks[start.index()] =
                Block { height, returns: self.program.code[end - 1] == Instruction::Return };
        }
        Ok(())
    }

    fn check_block(&mut self, block: Range<usize>, depths: &mut Vec<Option<usize>>) -> Checked<u8> {
        depths.clear();
        depths.resize(block.len(), None);
        depths[0] = Some(0);
        let (mut height, last) = (0, block.end - 1);
        let returns = self.program.code[last] == Instruction::Return;
        for (offset, address) in block.enumerate() {
            let effect = self.effect(self.program.code[address]).and_then(|effect| {
                require(
                    usize::from(effect.height) < NESTING,
                    "sets and references nest too deeply",
                )?;
                let is_return = self.program.code[address] == Instruction::Return;
                require(
                    !effect.exits || is_return == returns,
                    "a block ends in a value or an outcome",
                )?;
                propagate_depth(&effect, offset, depths).map(|()| effect)
            });
            let located = |error| VerifyError { address: Some(Address::new(address)), ..error };
            height = height.max(effect.map_err(located)?.height);
        }
        Ok(height + 1)
    }

    /// Checks an instruction and returns its effect, whose height includes the computed slots that
    /// the instruction reads.
    fn effect(&mut self, instruction: Instruction) -> Checked<Effect> {
        let program = self.program;
        self.slot_height = 0;
        let mut effect = match instruction {
            Instruction::Is { operand, then } | Instruction::IsType { operand, then, .. } => {
                Effect::test(self.pops(operand)?, then)
            }
            Instruction::Relate { left, right, then, .. } => {
                Effect::test(self.pops(left)? + self.pops(right)?, then)
            }
            Instruction::InList { operand, list, then, .. } => {
                require(program.lists.has(list), OUTSIDE)?;
                Effect::test(self.pops(operand)?, then)
            }
            Instruction::Match { operand, pattern, then, .. } => {
                require(program.patterns.has(pattern), OUTSIDE)?;
                Effect::test(self.pops(operand)?, then)
            }
            Instruction::Holds { vertex, then } => {
                require(program.roles.vertices.has(vertex), OUTSIDE)
                    .map(|()| Effect::test(0, then))?
            }
            Instruction::Tristate => Effect::test(1, Then::Require),
            Instruction::UnknownUnless { slot, skip, .. } => {
                self.read_slot(slot).map(|()| Effect::branch(0, 0, skip, 0))?
            }
            Instruction::Enter(realm) => {
                Effect { height: self.check_realm(realm)?, ..Effect::default() }
            }
            Instruction::Decide { .. } => Effect::end(0),
            Instruction::DecideWith { obligations, advice, .. } => Effect::end(
                (obligations as usize).saturating_add(advice as usize).saturating_add(1),
            ),
            Instruction::Yield | Instruction::Return => Effect::end(1),
            Instruction::Combine(set) => Effect { height: self.check_set(set)?, ..Effect::end(0) },
            Instruction::Route(route) => {
                Effect { height: self.check_route(route)?, ..Effect::end(0) }
            }
            Instruction::Stack(operation) => self.stack_effect(operation)?,
        };
        effect.height = effect.height.max(self.slot_height);
        Ok(effect)
    }

    fn stack_effect(&mut self, operation: Operation) -> Checked<Effect> {
        let program = self.program;
        Ok(match operation {
            Operation::Push(operand) => Effect::value(self.pops(operand)?),
            Operation::Store(slot) => {
                self.check_register(slot).map(|()| Effect { pops: 1, ..Effect::default() })?
            }
            Operation::Call { function, count, .. } => {
                let is_sound = operation == Operation::call(function, count);
                require(is_sound, "a call has the arithmetic of another")?;
                Effect::value(count as usize)
            }
            Operation::CallHost(function) => {
                require(program.functions.has(function), OUTSIDE).map(|()| Effect::value(1))?
            }
            #[cfg(feature = "queries")]
            Operation::Query(query) => {
                require(program.queries.has(query), OUTSIDE).map(|()| Effect::value(1))?
            }
            Operation::Find { finder, count } => {
                let provider = program.finders.get(finder).map(|finder| finder.provider);
                let is_known = provider.is_some_and(|provider| match provider {
                    Provider::BuiltIn(_) => true,
                    Provider::Host(function) => program.functions.has(function),
                });
                require(is_known, OUTSIDE).map(|()| Effect::value(count as usize))?
            }
            Operation::Evaluate { set, .. } => {
                Effect { height: self.check_set(set)?, ..Effect::value(0) }
            }
            Operation::Fail(message) => self.check_constant(message).map(|()| Effect::value(0))?,
            Operation::Jump { skip } => Effect { stops: true, ..Effect::branch(0, 0, skip, 0) },
            Operation::JumpUnless { skip } => Effect::branch(1, 0, skip, 0),
            Operation::ShortCircuit { skip, .. } | Operation::JumpIfDefined { skip } => {
                Effect::branch(1, 0, skip, 1)
            }
            Operation::JumpIfDecided { skip } => Effect::branch(1, 1, skip, 1),
            Operation::Loop => Effect { pops: 1, pushes: 2, ..Effect::default() },
            Operation::Next { slot, skip } => {
                self.check_register(slot).map(|()| Effect::branch(2, 2, skip, 1))?
            }
            Operation::Collect { back } => Effect {
                pops: 1,
                jump: Some((-(back as isize), 0)),
                stops: true,
                ..Effect::default()
            },
        })
    }

    /// Checks an operand, and returns how many values it pops.
    fn pops(&mut self, operand: Operand) -> Checked<usize> {
        match operand.location() {
            Location::Stack => Ok(1),
            Location::Constant(constant) => self.check_constant(constant).map(|()| 0),
            Location::Slot(slot) | Location::Required(slot) => self.read_slot(slot).map(|()| 0),
        }
    }

    fn check_route(&mut self, id: RouteId) -> Checked<u8> {
        require(self.program.routes.has(id), OUTSIDE)?;
        let route = self.program.routes[id];
        self.read_slot(route.slot)?;
        route.only.map_or(Ok(()), |(name, _)| self.check_constant(name))?;
        let only = route.only.iter().map(|(_, block)| block);
        let mut blocks = self.route_cases[id.index()].iter().chain(only).chain(&route.default);
        blocks.try_fold(0, |height, block| Ok(self.rule_block(*block)?.max(height)))
    }
}

/// Propagates the stack depth from the instruction at `offset` to its successors.
fn propagate_depth(effect: &Effect, offset: usize, depths: &mut [Option<usize>]) -> Checked {
    let error = |what| VerifyError { what, address: None };
    let depth = depths[offset].ok_or(error("no path leads to an instruction"))?;
    let rest = depth.checked_sub(effect.pops).ok_or(error("the stack runs short"))?;
    require(!effect.exits || rest == 0, "a block ends with values on the stack")?;
    let next = (!effect.stops).then_some((0, effect.pushes));
    for (skip, pushes) in next.into_iter().chain(effect.jump) {
        let target =
            (offset + 1).checked_add_signed(skip).and_then(|target| depths.get_mut(target));
        let target = target.ok_or(error("a path leaves its block"))?;
        let agreed = *target.get_or_insert(rest + pushes) == rest + pushes;
        require(agreed, "two paths meet with different stack depths")?;
    }
    Ok(())
}
