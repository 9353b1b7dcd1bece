use super::verify;
use crate::base::span::Span;
use crate::base::table::{Address, ConstantId, IdRange, OriginId, RealmId, RuleId, SetId, SlotId};
use crate::value::Value;
use crate::value::owned::OwnedValues;
use crate::vm::bytecode::Program;
use crate::vm::bytecode::index::{Candidate, Probe};
use crate::vm::bytecode::instruction::Instruction::{self, Combine, Decide, DecideWith, Is, Stack};
use crate::vm::bytecode::instruction::Operation::{Push, ShortCircuit};
use crate::vm::bytecode::instruction::{Location, Operand, Then};
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};
use crate::vm::bytecode::program::{Origin, Rule, Set};
use crate::vm::bytecode::roles::{Layer, Links, Realm, Trigger, TriggeredRules};

const PERMIT: Instruction = Decide { outcome: Outcome::Permit, if_unknown: Outcome::Permit };
const REQUIRE: Instruction = Is { operand: Operand::STACK, then: Then::Require };

fn push(constant: u32) -> Instruction {
    Stack(Push(Location::Constant(ConstantId(constant)).into()))
}

fn program(code: &[Instruction]) -> Program {
    Program {
        code: code.to_vec(),
        blocks: vec![Address(0)],
        entries: vec![("decide".into(), Address(0))],
        constants: OwnedValues::of(&[Value::Bool(true)]),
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
    let slot = Stack(Push(Location::Slot(SlotId(0)).into()));
    let attach = |obligations, advice| DecideWith { outcome: Outcome::Permit, obligations, advice };
    let cases: [(&[Instruction], u32, &str); 11] = [
        (&[push(0), push(0), attach(1, 1)], 2, "the stack runs short"),
        (&[push(0), attach(u32::MAX, 1)], 1, "the stack runs short"),
        (&[push(0), push(0), attach(0, 0)], 2, "a block ends with values on the stack"),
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
        let error = verify(&program(code)).unwrap_err();
        assert_eq!((error.address, error.what), (Some(Address(address)), what));
    }
}

#[test]
fn a_count_of_switches_that_cannot_be_true_is_refused() {
    let mut program = program(&[PERMIT]);
    program.index.switches = u32::MAX;
    assert_eq!(verify(&program).unwrap_err().what, "there are more switches than probes");
}

/// Builds a program whose second block holds `instruction` and is the full block of rule 0. The
/// index refers to that rule with the block `indexed`.
fn with_rule_that(instruction: Instruction, indexed: Address) -> Program {
    let mut program = program(&[PERMIT, instruction, PERMIT]);
    program.code.truncate(if matches!(instruction, Combine(_)) { 2 } else { 3 });
    program.blocks.push(Address(1));
    program.origins.push(Origin { span: Span::default(), name: None });
    program.rules.push(Rule {
        block: Address(1),
        on_fault: Outcome::Deny,
        origin: OriginId(0),
        clauses: IdRange::default(),
        is_trial: false,
    });
    let candidate = Candidate { rule: RuleId(0), block: indexed };
    program.index.probes.push(Probe::Rule(candidate));
    program.index.fallbacks.push(candidate);
    program
}

const FIRST: IdRange = IdRange { start: 0, end: 1 };
const CIRCULAR: Result<(), &str> = Err("an address is not the start of an earlier block");

#[test]
fn a_set_that_runs_its_own_block_is_refused_even_if_only_a_trace_would() {
    let verified = |indexed, rules| {
        let mut program = with_rule_that(Combine(SetId(0)), indexed);
        program.sets.push(Set {
            algorithm: Algorithm::First,
            stops: Outcomes::NONE,
            rules,
            alone: Algorithm::First.alone(),
            has_conflicts: true,
            probes: FIRST,
        });
        verify(&program).map_err(|error| error.what)
    };
    assert_eq!(verified(Address(0), IdRange::default()), Ok(()));
    assert_eq!(verified(Address(1), IdRange::default()), CIRCULAR);
    assert_eq!(verified(Address(0), FIRST), CIRCULAR);
}

#[test]
fn so_is_a_role_rule_that_enters_its_own_realm() {
    let verified = |indexed, grants| {
        let mut program = with_rule_that(Instruction::Enter(RealmId(0)), indexed);
        let (graph, none) = (&mut program.roles, IdRange::default());
        let vertex = graph.vertices.push(Links::default());
        let denials = TriggeredRules { root: none, all: none };
        graph.rules.push(none);
        graph.triggers.push(Trigger { vertex, grants, denials });
        let layer = Layer { realm: RealmId(0), names_kind: [false; 3], triggers: FIRST };
        graph.realms.push(Realm {
            layers: [layer].into_iter().collect(),
            has_rules: true,
            everyone: Some(vertex),
            identified: None,
            anonymous: None,
        });
        verify(&program).map_err(|error| error.what)
    };
    let untraced = TriggeredRules { root: FIRST, all: IdRange::default() };
    assert_eq!(verified(Address(0), untraced), Ok(()));
    assert_eq!(verified(Address(1), untraced), CIRCULAR);
    assert_eq!(verified(Address(0), TriggeredRules { all: FIRST, ..untraced }), CIRCULAR);
}
