use super::verify;
use crate::vm::Program;
use crate::vm::frozen::Frozen;
use crate::vm::index::{Candidate, Probe};
use crate::vm::instruction::Instruction::{self, Combine, Decide, Is, Stack};
use crate::vm::instruction::Operation::{Push, ShortCircuit};
use crate::vm::instruction::{Operand, Place, Then};
use crate::vm::outcome::{Algorithm, Outcome, Outcomes};
use crate::vm::program::{Origin, Rule, Set, Span};
use crate::vm::table::{Address, ConstantId, OriginId, RuleId, SetId, SlotId, Stretch};
use crate::vm::value::Value;

const PERMIT: Instruction = Decide { outcome: Outcome::Permit, doubted: Outcome::Permit };
const REQUIRE: Instruction = Is { operand: Operand::STACK, then: Then::Require };

fn push(constant: u32) -> Instruction {
    Stack(Push(Place::Constant(ConstantId(constant)).into()))
}

fn program(code: &[Instruction]) -> Program {
    Program {
        code: code.to_vec(),
        blocks: vec![Address(0)],
        entries: vec![("decide".into(), Address(0))],
        constants: Frozen::of(&[Value::Bool(true)]),
        ..Program::default()
    }
}

#[test]
fn sound_code_passes() {
    let or = Stack(ShortCircuit { on: true, skip: 1 });
    assert_eq!(verify(&program(&[push(0), or, push(0), REQUIRE, PERMIT])), Ok(()));
}

#[test]
fn each_kind_of_unsound_code_is_refused_at_its_instruction() {
    let or = |skip| Stack(ShortCircuit { on: true, skip });
    let slot = Stack(Push(Place::Slot(SlotId(0)).into()));
    let cases: [(&[Instruction], u32, &str); 8] = [
        (&[REQUIRE, PERMIT], 0, "the stack runs short"),
        (&[push(0), PERMIT], 1, "a block ends with values on the stack"),
        (&[push(0), REQUIRE], 1, "a path leaves its block"),
        (&[push(0), or(9), PERMIT], 1, "a path leaves its block"),
        (&[push(0), or(0), PERMIT], 1, "two paths meet with different stack depths"),
        (&[PERMIT, PERMIT], 1, "no path leads to an instruction"),
        (&[push(1), REQUIRE, PERMIT], 0, "an index is outside its table"),
        (&[slot, REQUIRE, PERMIT], 0, "an index is outside its table"),
    ];
    for (code, address, what) in cases {
        let flaw = verify(&program(code)).unwrap_err();
        assert_eq!((flaw.address, flaw.what), (Some(Address(address)), what));
    }
}

#[test]
fn a_set_that_runs_its_own_block_is_refused() {
    let mut program = program(&[Combine(SetId(0))]);
    let block = Address(0);
    program.origins.push(Origin { span: Span::default(), name: None });
    program.rules.push(Rule {
        block,
        on_fault: Outcome::Deny,
        origin: OriginId(0),
        steps: Stretch::default(),
        is_trial: false,
    });
    program.index.probes.push(Probe::Rule(Candidate { rule: RuleId(0), block }));
    let probes = Stretch { start: 0, end: 1 };
    program.sets.push(Set {
        algorithm: Algorithm::First,
        stops: Outcomes::NONE,
        rules: probes,
        alone: Algorithm::First.alone(),
        has_conflicts: true,
        probes,
    });
    let flaw = verify(&program).unwrap_err();
    assert_eq!(flaw.what, "an address is not the start of an earlier block");
}
