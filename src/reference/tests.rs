//! Runs hand-built IR on both the VM and the reference, for shapes that no frontend writes.

use bumpalo::Bump;

use super::Reference;
use crate::base::limits::Limits;
use crate::base::shortcuts::Shortcuts;
use crate::base::span::Span;
use crate::base::table::{RuleId, SlotId};
use crate::compiler::compile;
use crate::compiler::ir::{Ending, Expression, Extras, Rule, Set};
use crate::compiler::module::Module;
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};
use crate::vm::Scratch;
use crate::vm::bytecode::Program;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};
use crate::vm::host::Host;
use crate::vm::machine::Machine;
use crate::vm::verdict::{Extra, Reason, Verdict};

/// More fields than the VM has dense slots. Each holds its own number, except that field 0 is
/// undefined.
const FIELDS: u32 = 60;
const UNDEFINED: u32 = 0;

/// The fields that a permitting rule attaches as its obligations, and as its advice.
type Attachments<'t> = (&'t [u32], &'t [u32]);

fn module<'a>(rules: &[Attachments<'_>], arena: &'a Bump) -> Module<'a> {
    let fields = [("field", TypeSet::ANY); FIELDS as usize];
    let mut module = Module::new(arena, &fields, Limits::DEFAULT, Shortcuts::default());
    let span = Span::default();
    let field = |number: &u32| Expression::slot(SlotId(*number), span);
    let rules = Vec::from_iter(rules.iter().map(|(obligations, advice)| {
        let extras = arena.alloc(Extras {
            obligations: arena.alloc_slice_fill_iter(obligations.iter().map(field)),
            advice: arena.alloc_slice_fill_iter(advice.iter().map(field)),
            transform: field(&UNDEFINED),
        });
        let body = module.body(&[], Ending::DecideWith(Outcome::Permit, extras), span);
        Rule { body, on_fault: Outcome::Indeterminate, origin: module.origin(span, None) }
    }));
    let set = module.set(Set { algorithm: Algorithm::DenyOverrides, stops: Outcomes::NONE, rules });
    module.entries.push(("decide", module.body(&[], Ending::Combine(set), span)));
    module
}

fn has(verdict: Verdict<'_>, (obligations, advice): Attachments<'_>) -> bool {
    let are = |extra, expected: &[u32]| {
        let expected = expected.iter().map(|number| Some(i64::from(*number)));
        verdict.extras(extra).map(Value::as_integer).eq(expected)
    };
    verdict.outcome == Outcome::Permit
        && are(Extra::Obligation, obligations)
        && are(Extra::Advice, advice)
        && are(Extra::Transform, &[])
}

#[track_caller]
fn check(rules: &[Attachments<'_>], expected: Attachments<'_>) {
    let (arena, host, mut scratch) = (Bump::new(), Host::default(), Scratch::new());
    let numbers = (1..FIELDS).map(|number| Value::Integer(number.into()));
    let fields = Vec::from_iter([Value::Undefined].into_iter().chain(numbers));
    let input = Input { fields: &fields, identities: &[] };

    let written = module(rules, &arena);
    let reference = Reference::new(&written, &host);
    let answer = reference.decide(input, &arena);
    let reasons = Vec::from_iter(answer.reasons.iter().map(|it| Reason {
        rule: RuleId(0),
        outcome: it.outcome,
        fault: it.fault,
        extras: it.extras,
    }));
    let verdict = Verdict { outcome: answer.outcome, reasons: &reasons, details: &answer.details };
    assert!(has(verdict, expected), "{verdict:?}");

    let compiled = compile(module(rules, &arena)).unwrap();
    let restored = Program::restore(&compiled.save().unwrap(), &Limits::DEFAULT).unwrap();
    for program in [compiled, restored] {
        let mut decide = || {
            let mut machine = Machine::new(&program, &host, &mut scratch);
            machine.set_input(input);
            let verdict = machine.evaluate(0);
            assert!(has(verdict, expected), "{verdict:?}");
        };
        (0..4).for_each(|_| decide());
        assert_eq!(allocation_counter::measure(decide).count_total, 0);
    }
}

#[test]
fn a_rule_carries_any_number_of_obligations_and_advice_in_order() {
    check(&[(&[], &[])], (&[], &[]));
    check(&[(&[3, 1, 2], &[5, 4])], (&[3, 1, 2], &[5, 4]));
    check(&[(&[2, UNDEFINED, 2], &[]), (&[], &[7, 6]), (&[1], &[8])], (&[2, 2, 1], &[7, 6, 8]));
}

#[test]
fn a_request_has_any_number_of_fields() {
    let all = Vec::from_iter(1..FIELDS);
    check(&[(&all, &[])], (&all, &[]));
}
