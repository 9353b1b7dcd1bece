//! The disassembler: a program as human-readable text.

mod prefilters;

use std::collections::HashMap;
use std::fmt::{self, Formatter};

use super::Program;
use super::affixes::End;
use super::index::{Candidate, Probe};
use super::instruction::{Instruction, Location, Operand, Operation, Then};
use super::outcome::Outcome;
use super::program::Origin;
use super::slots::Source;
use crate::base::table::{Address, ConstantId, Id, IdRange, SlotId, VertexId};
use crate::builtins::{Comparison, Function, Relation};
use crate::value::Value;
use crate::value::key::Key;

impl Program {
    /// Writes the program's listing. `describe` returns the source position of a policy as text.
    pub(crate) fn disassemble(
        &self,
        output: &mut Formatter<'_>,
        describe: &dyn Fn(&Origin) -> String,
    ) -> fmt::Result {
        let listing = Listing {
            program: self,
            cases: self.index.cases.by_scope(self.index.switches as usize),
            routes: self.route_cases.by_scope(self.routes.len()),
            vertices: self.roles.vertex_names(),
        };
        listing.slots(output)?;
        listing.roles(output)?;
        for (id, set) in self.sets.iter() {
            let stops = list(Outcome::ALL.into_iter().filter(|it| set.stops.has(*it)).map(words));
            writeln!(output, "\nset {}: {}; stops at [{stops}]", id.0, words(set.algorithm))?;
            listing.node(output, set.probes, 1)?;
        }
        listing.code(output, describe)
    }
}

struct Listing<'p> {
    program: &'p Program,
    cases: Vec<Vec<(Key<'p>, &'p IdRange)>>,
    routes: Vec<Vec<(Key<'p>, &'p Address)>>,
    vertices: Vec<String>,
}

impl Listing<'_> {
    fn slots(&self, output: &mut Formatter<'_>) -> fmt::Result {
        writeln!(output, "slots")?;
        let mut slots = self.program.layout.slots.iter();
        slots.try_for_each(|(id, slot)| writeln!(output, "  {:>4}  {}", id.0, slot.name))
    }

    fn roles(&self, output: &mut Formatter<'_>) -> fmt::Result {
        let graph = &self.program.roles;
        if graph.vertices.len() > 0 {
            writeln!(output, "\nvertices")?;
        }
        for (id, links) in graph.vertices.iter() {
            write!(output, "  {:>4}  {}", id.0, self.vertices[id.index()])?;
            if !links.grants.is_empty() {
                write!(output, "; grants {}", self.roles_named(links.grants))?;
            }
            if !links.grants.is_empty() && !links.closure.is_empty() {
                let runs = links.closure.of(&graph.runs).iter();
                write!(output, "; closure {}", list(runs.map(|run| format!("{:?}", run.range()))))?;
            }
            writeln!(output)?;
        }
        for (id, realm) in graph.realms.iter() {
            for trigger in
                realm.layers.iter().take(1).flat_map(|it| it.triggers.of(&graph.triggers))
            {
                let vertex = &self.vertices[trigger.vertex.index()];
                writeln!(output, "\nrealm {}: {vertex} triggers", id.0)?;
                self.node(output, trigger.denials.root, 1)?;
                self.node(output, trigger.grants.root, 1)?;
            }
        }
        Ok(())
    }

    fn roles_named(&self, edges: IdRange) -> String {
        list(edges.of(&self.program.roles.edges).iter().map(|role| self.vertex(*role).to_owned()))
    }

    fn node(&self, output: &mut Formatter<'_>, node: IdRange, depth: usize) -> fmt::Result {
        let indent = "  ".repeat(depth);
        let (mut position, mut words_of) = (node.start, "");
        while position < node.end {
            let probe = self.program.index.probes[position as usize];
            position += 1;
            if let Some(candidate) = probe.candidate() {
                writeln!(output, "{indent}{}", leaf(candidate))?;
            }
            if let Probe::Prefiltered { candidate, first, covered } = probe {
                self.prefilter(output, &indent, first, candidate.block.0 + u32::from(covered))?;
            }
            if let Probe::TypeGuard { slot, types, rules } = probe {
                writeln!(output, "{indent}guard {} is {types}", self.slot(slot))?;
                let mut rules = rules.of(&self.program.index.fallbacks).iter();
                rules
                    .try_for_each(|candidate| writeln!(output, "{indent}  {}", leaf(*candidate)))?;
            }
            if let Probe::Words { slot, .. } = probe {
                words_of = &self.program.layout.slots[slot].name;
            }
            let mut inline = |length: u32| {
                let start = position;
                position = position.saturating_add(length).min(node.end);
                IdRange { start, end: position }
            };
            for (label, child) in self.branches(probe, words_of, &mut inline) {
                writeln!(output, "{indent}{label}")?;
                self.node(output, child, depth + 1)?;
            }
        }
        Ok(())
    }

    fn branches(
        &self,
        probe: Probe,
        words_of: &str,
        inline: &mut dyn FnMut(u32) -> IdRange,
    ) -> Vec<(String, IdRange)> {
        let index = &self.program.index;
        let case = |slot, test: &str, value: &dyn fmt::Display, child| {
            (format!("case {} {test} {value}", self.slot(slot)), child)
        };
        match probe {
            Probe::Rule(_)
            | Probe::Prefiltered { .. }
            | Probe::TypeGuard { .. }
            | Probe::Prefetch { .. }
            | Probe::Words { .. } => Vec::new(),
            Probe::Word { word, length } => {
                vec![(format!("if ${words_of} == {word}"), inline(length))]
            }
            Probe::Named { kind, name, length, .. } => {
                vec![(format!("if holds {} {}", kind.name(), self.constant(name)), inline(length))]
            }
            Probe::Equals { slot, constant, length } => {
                vec![(
                    format!("if {} == {}", self.slot(slot), self.constant(constant)),
                    inline(length),
                )]
            }
            Probe::Holds { vertex, length } => {
                vec![(format!("if holds {}", self.vertex(vertex)), inline(length))]
            }
            Probe::Switch { slot, switch } | Probe::SwitchItems { slot, switch } => {
                let test = if matches!(probe, Probe::Switch { .. }) { "==" } else { "has" };
                self.cases[switch.index()]
                    .iter()
                    .map(|(key, it)| case(slot, test, key, **it))
                    .collect()
            }
            Probe::Affixes { slot, affixes } => {
                let affixes = &index.affixes[affixes];
                let test = if affixes.end == End::Front { "starts with" } else { "ends with" };
                let cases = self.cases[affixes.switch.index()].iter();
                cases.map(|(key, it)| case(slot, test, key, **it)).collect()
            }
            Probe::Infixes { slot, infixes } => (index.infixes[infixes].cases.iter())
                .map(|(text, child)| case(slot, "contains", &Value::Text(text), *child))
                .collect(),
            Probe::Holders(holders) => (holders.of(&index.holders).iter())
                .map(|(vertex, child)| (format!("case holds {}", self.vertex(*vertex)), *child))
                .collect(),
        }
    }

    fn code(
        &self,
        output: &mut Formatter<'_>,
        describe: &dyn Fn(&Origin) -> String,
    ) -> fmt::Result {
        let program = self.program;
        let mut titles: HashMap<Address, Vec<String>> = HashMap::new();
        for (id, rule) in program.rules.iter() {
            let origin = program.origins.get(rule.origin).map_or("a language".to_owned(), describe);
            let title = format!("rule {}, {} on a fault: {origin}", id.0, words(rule.on_fault));
            titles.entry(rule.block).or_default().push(title);
        }
        for slot in program.layout.slots.values() {
            if let Source::Computed(block) = slot.source {
                titles.entry(block).or_default().push(format!("slot {}", slot.name));
            }
        }
        for (name, block) in &program.entries {
            titles.entry(*block).or_default().push(format!("entry {name}"));
        }
        for &block in &program.blocks {
            writeln!(
                output,
                "\n{}",
                titles.get(&block).map_or("block".into(), |it| it.join("\n"))
            )?;
            for address in program.block(block) {
                writeln!(output, "  {address:04}  {}", self.instruction(address))?;
            }
        }
        Ok(())
    }

    fn instruction(&self, address: usize) -> String {
        let program = self.program;
        let related = |left, relation, right: String| {
            format!("{} {} {right}", self.operand(left), relation_name(relation))
        };
        let (name, operands) = match program.code[address] {
            Instruction::Is { operand, then } => (verb(then), self.operand(operand)),
            Instruction::IsType { operand, types, then } => {
                (verb(then), format!("{} is {types}", self.operand(operand)))
            }
            Instruction::Relate { relation, left, right, then } => {
                (verb(then), related(left, relation, self.operand(right)))
            }
            Instruction::InList { relation, operand, list, then } => {
                let items = format!("hashed {}", self.constant(program.lists[list]));
                (verb(then), related(operand, relation, items))
            }
            Instruction::Match { operand, pattern, then, .. } => {
                let pattern = &program.patterns[pattern];
                let source = format!("{:?}", pattern.source);
                (verb(then), related(operand, Relation::Matches(pattern.dialect), source))
            }
            Instruction::Holds { vertex, then } => {
                (verb(then), format!("holds {}", self.vertex(vertex)))
            }
            Instruction::Tristate => ("unknown", "pop".to_owned()),
            Instruction::UnknownUnless { slot, types, skip } => (
                "unknown",
                format!("unless {} is {types}, {}", self.slot(slot), target(address, skip)),
            ),
            Instruction::Enter(realm) => ("enter", format!("realm {}", realm.0)),
            Instruction::Decide { outcome, if_unknown } if outcome == if_unknown => {
                ("decide", words(outcome))
            }
            Instruction::Decide { outcome, if_unknown } => {
                ("decide", format!("{}, unknown {}", words(outcome), words(if_unknown)))
            }
            Instruction::DecideWith { outcome, obligations, advice } => (
                "decide",
                format!("{} with obligations/{obligations}, advice/{advice}", words(outcome)),
            ),
            Instruction::Yield => ("yield", String::new()),
            Instruction::Return => ("return", String::new()),
            Instruction::Combine(set) => ("combine", format!("set {}", set.0)),
            Instruction::Route(id) => {
                let route = program.routes[id];
                let cases =
                    self.routes[id.index()].iter().map(|(key, to)| format!("{key} {:04}", to.0));
                let default = route.default.map(|block| format!("else {:04}", block.0));
                ("route", format!("{}: {}", self.slot(route.slot), list(cases.chain(default))))
            }
            Instruction::Stack(operation) => self.operation(operation, address),
        };
        format!("{name:<10}{operands}").trim_end().to_owned()
    }

    fn operation(&self, operation: Operation, address: usize) -> (&'static str, String) {
        let program = self.program;
        match operation {
            Operation::Push(operand) => ("push", self.operand(operand)),
            Operation::Store(slot) => ("store", self.slot(slot)),
            Operation::Call { function, count, .. } => {
                ("call", format!("{}/{count}", function_name(function)))
            }
            Operation::CallHost(function) => ("call-host", program.functions[function].to_string()),
            #[cfg(feature = "queries")]
            Operation::Query(query) => (
                "query",
                format!(
                    "{} {:?}",
                    words(program.queries[query].language),
                    program.queries[query].source
                ),
            ),
            Operation::Find { finder, count } => {
                ("find", format!("{}/{count}", program.finders[finder].name))
            }
            Operation::Evaluate { set, .. } => ("evaluate", format!("set {}", set.0)),
            Operation::Fail(message) => ("fail", self.constant(message)),
            Operation::Jump { skip } => ("jump", target(address, skip)),
            Operation::JumpUnless { skip } => ("unless", target(address, skip)),
            Operation::ShortCircuit { on, skip } => {
                (if on { "or" } else { "and" }, target(address, skip))
            }
            Operation::JumpIfDefined { skip } => ("defined", target(address, skip)),
            Operation::JumpIfDecided { skip } => ("decided", target(address, skip)),
            Operation::Loop => ("loop", String::new()),
            Operation::Next { slot, skip } => {
                ("next", format!("{}, {}", self.slot(slot), target(address, skip)))
            }
            Operation::Collect { back } => {
                ("collect", format!("{:04}", address + 1 - back as usize))
            }
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand.location() {
            Location::Stack => "pop".to_owned(),
            Location::Constant(constant) => self.constant(constant),
            Location::Slot(slot) => self.slot(slot),
            Location::Required(slot) => self.slot(slot) + "!",
        }
    }

    fn constant(&self, constant: ConstantId) -> String {
        match self.program.constants.values()[constant.index()] {
            Value::Undefined => "undefined".to_owned(),
            Value::Double(number) => format!("{number:?}"),
            value => value.to_string(),
        }
    }

    fn slot(&self, slot: SlotId) -> String {
        format!("${}", self.program.layout.slots[slot].name)
    }

    fn vertex(&self, vertex: VertexId) -> &str {
        &self.vertices[vertex.index()]
    }
}

fn leaf(candidate: Candidate) -> String {
    format!("rule {} at {:04}", candidate.rule.0, candidate.block.0)
}

fn target(address: usize, skip: u32) -> String {
    format!("{:04}", address + 1 + skip as usize)
}

fn verb(then: Then) -> &'static str {
    match then {
        Then::Push => "test",
        Then::PushNegated => "test-not",
        Then::Require => "require",
        Then::Forbid => "forbid",
    }
}

fn relation_name(relation: Relation) -> String {
    match relation {
        Relation::Equal => "==".to_owned(),
        Relation::Order(Comparison::Less) => "<".to_owned(),
        Relation::Order(Comparison::LessOrEqual) => "<=".to_owned(),
        Relation::Order(Comparison::Greater) => ">".to_owned(),
        Relation::Order(Comparison::GreaterOrEqual) => ">=".to_owned(),
        _ => words(relation),
    }
}

/// The names of the nested variants, with dots between them.
fn function_name(function: Function) -> String {
    match function {
        Function::Common(function) => words(function),
        _ => words(function).replace('(', ".").replace(')', ""),
    }
}

/// A variant's name in lower case, with hyphens between its words.
fn words(variant: impl fmt::Debug) -> String {
    let mut text = String::new();
    for character in format!("{variant:?}").chars() {
        if character.is_uppercase() && text.ends_with(char::is_alphanumeric) {
            text.push('-');
        }
        text.push(character.to_ascii_lowercase());
    }
    text
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
