//! The compiler: from the IR that frontends build to a verified [`Program`].
//!
//! For each set, it folds the rules' constants, emits each rule in full, and builds the index from
//! the rules' leading tests. For each leaf of the index, it emits only the part of the rule that
//! the index has not tested.

mod constants;
mod emit;
mod fold;
mod index;
pub(crate) mod ir;
pub(crate) mod module;
pub(crate) mod roles;

use std::collections::HashMap;

use bumpalo::Bump;
use foldhash::fast::FixedState;

use self::constants::Constants;
use self::ir::{Body, Ending, Expression, Rule, Set};
use self::module::{Definition, Module};
use crate::base::shortcuts::{Shortcut, Shortcuts};
use crate::base::span::Span;
use crate::base::table::{Address, Id, IdRange, RealmId, RuleId, SlotId, Table, VertexId, narrow};
use crate::value::identity::Identity;
use crate::vm::bytecode::index::Probe;
use crate::vm::bytecode::instruction::{Instruction, Operation};
use crate::vm::bytecode::prefilter::add_prefilters;
use crate::vm::bytecode::slots::Source;
use crate::vm::bytecode::verify::{VerifyError, verify};
use crate::vm::bytecode::{Program, program};

/// A hash map with a fixed seed, for tables that only the compiler fills, from policies.
pub(crate) type Map<K, V> = HashMap<K, V, FixedState>;

/// Why a module that a frontend accepted does not compile.
#[derive(Debug)]
pub(crate) struct CompileError {
    pub(crate) span: Option<Span>,
    pub(crate) message: String,
}

struct Compiler<'a> {
    arena: &'a Bump,
    shortcuts: Shortcuts,
    program: Program,
    /// The source span of each block.
    spans: Vec<Span>,
    /// The root probes of the sets' indexes. They are placed after all other probes, so that they
    /// share cache lines.
    roots: Vec<Probe>,
    constants: Constants<'a>,
    /// Maps each vertex's id in the IR to its id in the program.
    vertices: Table<VertexId, VertexId>,
    /// The realm and identity of each vertex of the program that is a principal with no domain, and
    /// so matches in any.
    principals: Map<VertexId, (RealmId, Identity<'a>)>,
    /// The blocks that the index leads to, keyed by their code. Many rules differ only in what the
    /// index has tested, and sharing the rest keeps the hot code small enough for the cache.
    shared_blocks: Map<Box<[Instruction]>, Address>,
}

pub(crate) fn compile(mut module: Module<'_>) -> Result<Program, CompileError> {
    if let Some(span) = module.too_deep.get() {
        let message = format!("this expression is nested more than {} deep", module.limits.nesting);
        return Err(CompileError { span: Some(span), message });
    }
    if let Some(span) = module.too_long.get() {
        let message = format!("this chain has more than {} operands", module.limits.chain_length);
        return Err(CompileError { span: Some(span), message });
    }
    module.restrict_patterns();
    let Module { arena, layout, patterns, functions, finders, origins, outputs, .. } = module;
    let mut compiler = Compiler {
        arena,
        shortcuts: module.shortcuts,
        program: Program {
            layout,
            patterns,
            functions,
            finders,
            origins,
            outputs,
            ..Program::default()
        },
        spans: Vec::new(),
        roots: Vec::new(),
        constants: Constants::default(),
        vertices: Table::default(),
        principals: Map::default(),
        shared_blocks: Map::default(),
    };
    #[cfg(feature = "queries")]
    {
        compiler.program.queries = module.queries;
    }
    compiler.compile_roles(module.roles);
    for definition in module.definitions {
        match definition {
            Definition::Set { set, has_conflicts } => compiler.compile_set(&set, has_conflicts),
            Definition::Slot(slot, value) => compiler.compile_slot(slot, value),
        }
    }
    for (name, body) in module.entries {
        let body = compiler.fold_body(body);
        let block = compiler.emit_block(body);
        compiler.program.entries.push((name.into(), block));
    }
    compiler.finish()
}

/// A rule that has been given an id and emitted in full, but not yet indexed.
#[derive(Clone, Copy)]
struct CompiledRule<'a> {
    id: RuleId,
    body: Body<'a>,
}

impl<'a> Compiler<'a> {
    fn compile_set(&mut self, set: &Set<'a>, has_conflicts: bool) {
        let start = narrow(self.program.rules.len());
        let compiled: Vec<_> = set.rules.iter().map(|rule| self.compile_rule(rule)).collect();
        let rules = IdRange { start, end: narrow(self.program.rules.len()) };
        let root = self.build_index(&compiled);
        let probes = IdRange::append(&mut self.roots, root);
        self.program.sets.push(program::Set {
            algorithm: set.algorithm,
            stops: set.stops,
            rules,
            has_conflicts,
            alone: set.algorithm.alone(),
            probes,
        });
    }

    fn compile_slot(&mut self, slot: SlotId, value: Expression<'a>) {
        let body = Body {
            clauses: &[],
            target_clauses: 0,
            ending: Ending::Return(self.arena.alloc(value)),
            span: value.span,
        };
        let block = self.emit_block(self.fold_body(body));
        self.program.layout.slots[slot].source = Source::Computed(block);
    }

    fn compile_rule(&mut self, rule: &Rule<'a>) -> CompiledRule<'a> {
        let body = self.fold_body(rule.body);
        let (block, clauses) = self.emit_rule(body);
        let rule = program::Rule {
            block,
            on_fault: rule.on_fault,
            origin: rule.origin,
            clauses,
            is_trial: false,
        };
        CompiledRule { id: self.program.rules.push(rule), body }
    }

    fn finish(self) -> Result<Program, CompileError> {
        let mut program = self.program;
        for instruction in &program.code {
            if let Instruction::Stack(Operation::Evaluate { set, credits: false }) = instruction {
                program.sets[*set]
                    .rules
                    .range()
                    .for_each(|rule| program.rules[RuleId::new(rule)].is_trial = true);
            }
        }
        for &output in &program.outputs {
            program.layout.slots[output].is_read = true;
        }
        program.layout.keep_shared_parents();
        program.constants = self.constants.into_owned();
        program.code.shrink_to_fit();
        let offset = IdRange::append(&mut program.index.probes, self.roots).start;
        let moved = |IdRange { start, end }| IdRange { start: start + offset, end: end + offset };
        program.sets = program
            .sets
            .values()
            .map(|set| program::Set { probes: moved(set.probes), ..*set })
            .collect();
        match verify(&program) {
            Ok(()) => {
                if self.shortcuts.allow(Shortcut::Prefilters) {
                    add_prefilters(&mut program);
                }
                Ok(program)
            }
            Err(VerifyError { what, address }) => Err(CompileError {
                span: address.and_then(|address| {
                    let started = program.blocks.partition_point(|block| *block <= address);
                    self.spans[..started].last().copied()
                }),
                message: format!("the policies do not compile: {what}"),
            }),
        }
    }
}
