//! Checks the blocks of code.

use std::ops::Range;

use super::{Checked, Flaw, Verifier, require};
use crate::vm::instruction::{Instruction, Operand, Place, Then};
use crate::vm::limits::NESTING;
use crate::vm::table::{Address, Id, RouteId};

/// What one instruction does to the stack, and where it leads.
#[derive(Default)]
struct Effect {
    pops: usize,
    pushes: usize,
    /// How far it may skip, and how many values it has then pushed.
    jump: Option<(u32, usize)>,
    /// Whether it may end the block, for which the stack must be empty.
    exits: bool,
    /// Whether the next instruction never follows.
    stops: bool,
    /// The greatest height of the blocks that it runs.
    height: u8,
}

impl Effect {
    fn value(pops: usize) -> Self {
        Self { pops, pushes: 1, ..Self::default() }
    }

    fn test(pops: usize, then: Then) -> Self {
        Self { pops, pushes: then.pushes().into(), exits: !then.pushes(), ..Self::default() }
    }

    fn end(height: u8) -> Self {
        Self { exits: true, stops: true, height, ..Self::default() }
    }
}

impl Verifier<'_> {
    pub(super) fn check_blocks(&mut self) -> Checked {
        let (blocks, length) = (&self.program.blocks, self.program.code.len());
        require(blocks.first().is_some_and(|first| first.0 == 0), "the code starts in no block")?;
        let mut depths = Vec::new();
        for (position, start) in blocks.iter().enumerate() {
            let end = blocks.get(position + 1).map_or(length, |next| next.index());
            require(start.index() < end && end <= length, "the blocks are out of order")?;
            self.heights[start.index()] = self.check_block(start.index()..end, &mut depths)?;
        }
        Ok(())
    }

    fn check_block(&mut self, block: Range<usize>, depths: &mut Vec<Option<usize>>) -> Checked<u8> {
        depths.clear();
        depths.resize(block.len(), None);
        depths[0] = Some(0);
        let mut height = 0;
        for (offset, address) in block.enumerate() {
            let effect = self.effect(self.program.code[address]).and_then(|effect| {
                require(usize::from(effect.height) < NESTING, "policy sets nest too deeply")?;
                follow(&effect, offset, depths).map(|()| effect)
            });
            let located = |flaw| Flaw { address: Some(Address::new(address)), ..flaw };
            height = height.max(effect.map_err(located)?.height);
        }
        Ok(height + 1)
    }

    fn effect(&mut self, instruction: Instruction) -> Checked<Effect> {
        let program = self.program;
        let known = |has: bool| require(has, "an operand is outside its table");
        let jump = |skip, kept| Effect { pops: 1, jump: Some((skip, kept)), ..Effect::default() };
        Ok(match instruction {
            Instruction::Push(operand) => Effect::value(self.pops(operand)?),
            Instruction::Call { count, .. } => Effect::value(count as usize),
            Instruction::CallHost(function) => {
                known(program.functions.has(function)).map(|()| Effect::value(1))?
            }
            Instruction::Is { operand, then } => Effect::test(self.pops(operand)?, then),
            Instruction::Relate { left, right, then, .. } => {
                Effect::test(self.pops(left)? + self.pops(right)?, then)
            }
            Instruction::InList { operand, list, then, .. } => {
                known(program.lists.has(list))?;
                Effect::test(self.pops(operand)?, then)
            }
            Instruction::Match { operand, pattern, then } => {
                known(program.patterns.has(pattern))?;
                Effect::test(self.pops(operand)?, then)
            }
            Instruction::Holds { member, then } => {
                known(program.roles.members.has(member)).map(|()| Effect::test(0, then))?
            }
            Instruction::ShortCircuit { skip, .. }
            | Instruction::When { skip }
            | Instruction::Otherwise { skip } => jump(skip, 1),
            Instruction::Enter(realm) => {
                Effect { height: self.check_realm(realm)?, ..Effect::default() }
            }
            Instruction::Decide(_) => Effect::end(0),
            Instruction::Combine(set) => Effect::end(self.check_set(set)?),
            Instruction::Route(route) => Effect::end(self.check_route(route)?),
            Instruction::Fail(message) => {
                self.check_constant(message)?;
                Effect::end(0)
            }
        })
    }

    /// Checks an operand, and says how many values it takes from the stack.
    fn pops(&self, operand: Operand) -> Checked<usize> {
        match operand.place() {
            Place::Stack => Ok(1),
            Place::Constant(constant) => self.check_constant(constant).map(|()| 0),
            Place::Slot(slot) | Place::Required(slot) => self.check_slot(slot).map(|()| 0),
        }
    }

    fn check_route(&self, id: RouteId) -> Checked<u8> {
        require(self.program.routes.has(id), "an operand is outside its table")?;
        let route = self.program.routes[id];
        self.check_slot(route.slot)?;
        let mut blocks = self.route_cases[id.index()].iter().chain(&route.default);
        blocks.try_fold(0, |height, block| Ok(self.earlier_block(*block)?.max(height)))
    }
}

/// Carries the stack's depth from the instruction at `offset` to those that can come next.
fn follow(effect: &Effect, offset: usize, depths: &mut [Option<usize>]) -> Checked {
    let flaw = |what| Flaw { what, address: None };
    let depth = depths[offset].ok_or(flaw("no path leads to an instruction"))?;
    let rest = depth.checked_sub(effect.pops).ok_or(flaw("the stack runs short"))?;
    require(!effect.exits || rest == 0, "a block ends with values on the stack")?;
    let next = (!effect.stops).then_some((0, effect.pushes));
    for (skip, pushes) in next.into_iter().chain(effect.jump) {
        let target = depths.get_mut(offset + 1 + skip as usize);
        let target = target.ok_or(flaw("a path leaves its block"))?;
        let agreed = *target.get_or_insert(rest + pushes) == rest + pushes;
        require(agreed, "two paths meet with different stack depths")?;
    }
    Ok(())
}
