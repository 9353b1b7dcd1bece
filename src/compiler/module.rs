//! The IR of a whole store, as a frontend builds it. Names become slots and ids here.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use std::cell::{Cell, RefCell};

use bumpalo::Bump;

use super::Map;
use super::ir::{Body, Clause, Ending, Expression, Kind, Link, Set};
use super::roles::Roles;
use crate::base::limits::Limits;
use crate::base::shortcuts::{Shortcut, Shortcuts};
use crate::base::span::Span;
#[cfg(feature = "queries")]
use crate::base::table::QueryId;
use crate::base::table::{
    Address, FinderId, FunctionId, Id, OriginId, PatternId, SetId, SlotId, Table,
};
use crate::builtins::pattern::{Dialect, Pattern, SyntaxError};
#[cfg(feature = "queries")]
use crate::builtins::query::{Query, QueryLanguage};
use crate::builtins::{Builtin, Common, Function, Relation};
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::program::{Finder, Origin};
use crate::vm::bytecode::slots::{Layout, Reach, Source};

pub(crate) struct Module<'a> {
    pub(crate) arena: &'a Bump,
    pub(crate) layout: Layout,
    pub(crate) roles: Roles<'a>,
    /// The named bodies at which an evaluation can start. The first is the one that makes
    /// decisions.
    pub(crate) entries: Vec<(&'static str, Body<'a>)>,
    pub(crate) patterns: Table<PatternId, Pattern>,
    #[cfg(feature = "queries")]
    pub(crate) queries: Table<QueryId, Query>,
    #[cfg(feature = "queries")]
    query_ids: Map<(QueryLanguage, &'a str), QueryId>,
    pub(crate) functions: Table<FunctionId, Box<str>>,
    pub(super) origins: Table<OriginId, Origin>,
    pub(crate) finders: Table<FinderId, Finder>,
    /// The slots whose values at the end of a decision are part of its answer.
    pub(crate) outputs: Vec<SlotId>,
    /// The sets and computed slots. Each may refer only to those before it.
    pub(crate) definitions: Vec<Definition<'a>>,
    /// The span of the first expression that is too deep for the passes to recurse through.
    pub(super) too_deep: Cell<Option<Span>>,
    pub(super) too_long: Cell<Option<Span>>,
    pub(crate) limits: Limits,
    pub(crate) shortcuts: Shortcuts,
    sets: usize,
    finder_ids: Map<Finder, FinderId>,
    derived_slots: Map<(SlotId, Function), SlotId>,
    /// One shared operand for each slot whose type is tested. A large store may test the type of
    /// the same few slots in every clause.
    guarded_slots: RefCell<Map<SlotId, &'a Expression<'a>>>,
    pattern_ids: Map<(Dialect, &'a str), PatternId>,
    function_ids: Map<&'a str, FunctionId>,
}

pub(crate) enum Definition<'a> {
    Set { set: Set<'a>, has_conflicts: bool },
    Slot(SlotId, Expression<'a>),
}

impl<'a> Module<'a> {
    /// `fields` names the parts of a request, which become the first slots.
    pub(crate) fn new(
        arena: &'a Bump,
        fields: &[(&str, TypeSet)],
        limits: Limits,
        shortcuts: Shortcuts,
    ) -> Self {
        Self {
            arena,
            layout: Layout::new(fields),
            roles: Roles::default(),
            entries: Vec::new(),
            patterns: Table::default(),
            #[cfg(feature = "queries")]
            queries: Table::default(),
            #[cfg(feature = "queries")]
            query_ids: Map::default(),
            functions: Table::default(),
            origins: Table::default(),
            finders: Table::default(),
            outputs: Vec::new(),
            definitions: Vec::new(),
            sets: 0,
            finder_ids: Map::default(),
            derived_slots: Map::default(),
            guarded_slots: RefCell::default(),
            too_deep: Cell::new(None),
            too_long: Cell::new(None),
            limits,
            shortcuts,
            pattern_ids: Map::default(),
            function_ids: Map::default(),
        }
    }

    pub(crate) fn pattern(
        &mut self,
        dialect: Dialect,
        source: &'a str,
    ) -> Result<PatternId, SyntaxError> {
        if let Some(&id) = self.pattern_ids.get(&(dialect, source)) {
            return Ok(id);
        }
        let id = self.patterns.push(Pattern::new(dialect, source, &self.limits)?);
        self.pattern_ids.insert((dialect, source), id);
        Ok(id)
    }

    /// Moves each pattern to the regex engine if the shortcut for its specialised matcher is off.
    pub(crate) fn restrict_patterns(&mut self) {
        for id in (0..self.patterns.len()).map(PatternId::new) {
            self.patterns[id].restrict(self.shortcuts, &self.limits);
        }
    }

    #[cfg(feature = "queries")]
    pub(crate) fn query(
        &mut self,
        language: QueryLanguage,
        source: &'a str,
    ) -> Result<QueryId, SyntaxError> {
        if let Some(&id) = self.query_ids.get(&(language, source)) {
            return Ok(id);
        }
        let id = self.queries.push(Query::new(language, source, &self.limits)?);
        self.query_ids.insert((language, source), id);
        Ok(id)
    }

    pub(crate) fn function(&mut self, name: &'a str) -> FunctionId {
        *self.function_ids.entry(name).or_insert_with(|| self.functions.push(name.into()))
    }

    pub(crate) fn origin(&mut self, span: Span, name: Option<&str>) -> OriginId {
        self.origins.push(Origin { span, name: name.map(Into::into) })
    }

    pub(crate) fn set(&mut self, set: Set<'a>) -> SetId {
        self.add_set(set, true)
    }

    /// Adds a set in which a transform does not conflict with other rules' permits, but applies to
    /// them too.
    pub(crate) fn union(&mut self, set: Set<'a>) -> SetId {
        self.add_set(set, false)
    }

    fn add_set(&mut self, set: Set<'a>, has_conflicts: bool) -> SetId {
        self.definitions.push(Definition::Set { set, has_conflicts });
        self.sets += 1;
        SetId::new(self.sets - 1)
    }

    pub(crate) fn finder(&mut self, finder: Finder) -> FinderId {
        *self
            .finder_ids
            .entry(finder)
            .or_insert_with_key(|finder| self.finders.push(finder.clone()))
    }

    /// Returns an expression for `function` applied to `from`. If `from` is a part of the request,
    /// that is a derived slot, so the function runs once and the index can test its result. The
    /// function must be pure and never fault.
    pub(crate) fn derive(
        &mut self,
        from: Expression<'a>,
        function: impl Into<Function>,
        name: &str,
        types: TypeSet,
    ) -> Expression<'a> {
        match from.as_slot().filter(|slot| self.layout.is_stable(*slot)) {
            Some(slot) if self.shortcuts.allow(Shortcut::DerivedSlots) => {
                Expression::slot(self.derived_slot(slot, function.into(), name, types), from.span)
            }
            _ => self.call(function, &[from], from.span),
        }
    }

    /// Returns the slot that holds `function` applied to a part of the request, and adds it on
    /// first use. The function must be pure and never fault.
    fn derived_slot(
        &mut self,
        slot: SlotId,
        function: Function,
        name: &str,
        types: TypeSet,
    ) -> SlotId {
        *self.derived_slots.entry((slot, function)).or_insert_with(|| {
            self.layout.slots[slot].is_read = true;
            let name = format!("{name}({})", self.layout.slots[slot].name);
            self.layout.add(&name, Source::Derived { from: slot, function }, types)
        })
    }

    /// Like [`Self::derive`], for a function that changes only a value's representation. Policy
    /// authors never see such a function, so the new slot has the same name as the old.
    pub(crate) fn convert(
        &mut self,
        from: Expression<'a>,
        function: impl Into<Function>,
    ) -> Expression<'a> {
        let Some(old) = from.as_slot().filter(|slot| self.layout.is_stable(*slot)) else {
            return self.call(function, &[from], from.span);
        };
        let new = self.derived_slot(old, function.into(), "", TypeSet::ANY);
        self.layout.slots[new].name = self.layout.slots[old].name.clone();
        Expression::slot(new, from.span)
    }

    /// Adds a slot that holds `value`, which is then compiled once, and evaluated at most once for
    /// each decision.
    pub(crate) fn computed(&mut self, name: &str, value: Expression<'a>) -> SlotId {
        let slot = self.layout.add(name, Source::Computed(Address(u32::MAX)), TypeSet::ANY);
        self.definitions.push(Definition::Slot(slot, value));
        slot
    }

    pub(crate) fn register(&mut self, name: &str) -> SlotId {
        self.layout.add(name, Source::Register, TypeSet::ANY)
    }

    /// Whether all expressions so far are shallow enough to recurse through.
    pub(crate) fn is_shallow(&self) -> bool {
        self.too_deep.get().is_none()
    }

    pub(crate) fn expression(&self, kind: Kind<'a>, span: Span) -> Expression<'a> {
        let expression = Expression::new(kind, span);
        if usize::from(expression.height) > self.limits.nesting && self.too_deep.get().is_none() {
            self.too_deep.set(Some(span));
        }
        let operands = match kind {
            Kind::All(all)
            | Kind::Any(all)
            | Kind::Call(Function::Common(Common::And | Common::Or | Common::Xor), all) => {
                all.len()
            }
            Kind::Chain(_, links) => links.len() + 1,
            _ => 0,
        };
        if operands > self.limits.chain_length {
            self.too_long.set(self.too_long.get().or(Some(span)));
        }
        expression
    }

    pub(crate) fn relate(
        &self,
        relation: Relation,
        operands: [Expression<'a>; 2],
        span: Span,
    ) -> Expression<'a> {
        self.expression(Kind::Relate(relation, self.arena.alloc(operands)), span)
    }

    pub(crate) fn matches(
        &self,
        text: Expression<'a>,
        pattern: PatternId,
        lenient: bool,
        span: Span,
    ) -> Expression<'a> {
        self.expression(Kind::Match { text: self.arena.alloc(text), pattern, lenient }, span)
    }

    pub(crate) fn is_type(&self, operand: Expression<'a>, types: TypeSet) -> Expression<'a> {
        let store = || &*self.arena.alloc(operand);
        let stored = match operand.kind {
            Kind::Slot(slot) => *self.guarded_slots.borrow_mut().entry(slot).or_insert_with(store),
            _ => store(),
        };
        self.expression(Kind::OfTypes(stored, types), operand.span)
    }

    pub(crate) fn choose(&self, branches: [Expression<'a>; 3], span: Span) -> Expression<'a> {
        self.expression(Kind::If(self.arena.alloc(branches)), span)
    }

    pub(crate) fn assign(&self, register: SlotId, value: Expression<'a>) -> Expression<'a> {
        self.expression(Kind::Assign(register, self.arena.alloc(value)), value.span)
    }

    /// Returns an expression that makes the assignments in `effects`, and then evaluates `value`.
    pub(crate) fn after(&self, effects: Expression<'a>, value: Expression<'a>) -> Expression<'a> {
        self.choose(
            [effects, value, Expression::constant(Value::Undefined, value.span)],
            effects.span.to(value.span),
        )
    }

    /// Returns an expression that stores `value` in `register`, and then evaluates `body`.
    pub(crate) fn binding(
        &self,
        register: SlotId,
        value: Expression<'a>,
        body: Expression<'a>,
    ) -> Expression<'a> {
        self.after(self.assign(register, value), body)
    }

    /// Returns a test of whether `value` equals one of `constants`, or `None` if there are no
    /// constants.
    pub(crate) fn one_of(
        &self,
        value: Expression<'a>,
        constants: &[Value<'a>],
    ) -> Option<Expression<'a>> {
        let (relation, constant) = match constants {
            [] => return None,
            [only] => (Relation::Equal, *only),
            _ => (Relation::In, Value::Array(self.arena.alloc_slice_copy(constants))),
        };
        Some(self.relate(relation, [value, Expression::constant(constant, value.span)], value.span))
    }

    /// Returns a slot for the member `key` of `parent`, if `parent` is a part of the request and is
    /// not nested too deeply.
    pub(crate) fn member(
        &mut self,
        parent: Expression<'a>,
        key: &str,
        reach: Reach,
        span: Span,
    ) -> Option<Expression<'a>> {
        const DEEPEST_MEMBER: usize = 32;
        let parent = parent.as_slot()?;
        let ancestors =
            std::iter::successors(Some(&self.layout.slots[parent].source), |source| match source {
                Source::Member { parent, .. } => Some(&self.layout.slots[*parent].source),
                _ => None,
            });
        ancestors.take(DEEPEST_MEMBER).find(|source| matches!(source, Source::Field))?;
        if !self.shortcuts.allow(Shortcut::MemberSlots) {
            return None;
        }
        Some(Expression::slot(
            self.layout.member(parent, key, reach, |parent| format!("{parent}.{key}")),
            span,
        ))
    }

    /// Applies a pure function at compile time. Returns `None` if it faults.
    pub(crate) fn evaluate(
        &self,
        function: impl Into<Function>,
        arguments: &[Value<'a>],
    ) -> Option<Value<'a>> {
        function.into().apply(arguments, &mut crate::compiler::fold::context(self.arena)).ok()
    }

    pub(crate) fn map(
        &self,
        register: SlotId,
        items: Expression<'a>,
        body: Expression<'a>,
    ) -> Expression<'a> {
        self.expression(
            Kind::Map(register, self.arena.alloc([items, body])),
            items.span.to(body.span),
        )
    }

    pub(crate) fn chain(
        &self,
        first: Expression<'a>,
        links: &[Link<'a>],
        span: Span,
    ) -> Expression<'a> {
        self.expression(
            Kind::Chain(self.arena.alloc(first), self.arena.alloc_slice_copy(links)),
            span,
        )
    }

    pub(crate) fn call_host(
        &mut self,
        name: &'a str,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Expression<'a> {
        let arguments = self.call(Common::Arguments, arguments, span);
        let function = self.function(name);
        self.expression(Kind::CallHost(function, self.arena.alloc(arguments)), span)
    }

    /// Returns an expression that faults with `message` when it is evaluated.
    pub(crate) fn fail(&self, message: &str, span: Span) -> Expression<'a> {
        Expression::new(Kind::Fail(self.arena.alloc_str(message)), span)
    }

    pub(crate) fn not(&self, operand: Expression<'a>, span: Span) -> Expression<'a> {
        self.expression(Kind::Not(self.arena.alloc(operand)), span)
    }

    pub(crate) fn all(&self, operands: &[Expression<'a>], span: Span) -> Expression<'a> {
        match operands {
            [only] if only.is_boolean() => *only,
            _ => self.expression(Kind::All(self.arena.alloc_slice_copy(operands)), span),
        }
    }

    pub(crate) fn any(&self, operands: &[Expression<'a>], span: Span) -> Expression<'a> {
        match operands {
            [only] if only.is_boolean() => *only,
            _ => self.expression(Kind::Any(self.arena.alloc_slice_copy(operands)), span),
        }
    }

    pub(crate) fn call(
        &self,
        function: impl Into<Function>,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Expression<'a> {
        self.expression(Kind::Call(function.into(), self.arena.alloc_slice_copy(arguments)), span)
    }

    pub(crate) fn body(&self, clauses: &[Clause<'a>], ending: Ending<'a>, span: Span) -> Body<'a> {
        Body { clauses: self.arena.alloc_slice_copy(clauses), target_clauses: 0, ending, span }
    }
}
