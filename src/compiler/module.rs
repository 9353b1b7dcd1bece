//! The IR of a whole store, as a frontend builds it. Names become slots and ids here.

use std::cell::Cell;

use bumpalo::Bump;

use super::Map;
use super::ir::{Body, Ending, Expression, Kind, Set, Step};
use super::roles::Roles;
use crate::vm::limits::{Limits, NESTING};
use crate::vm::operations::{Function, Relation};
use crate::vm::pattern::{Dialect, Pattern, SyntaxError};
use crate::vm::program::{Origin, Span};
use crate::vm::slots::Layout;
use crate::vm::table::{FunctionId, Id, OriginId, PatternId, SetId, Table};
use crate::vm::value::Kinds;

pub(crate) struct Module<'a> {
    pub(crate) arena: &'a Bump,
    pub(crate) layout: Layout,
    pub(crate) roles: Roles<'a>,
    /// The bodies at which an evaluation can start, each with its name. The first decides.
    pub(crate) entries: Vec<(&'static str, Body<'a>)>,
    pub(super) patterns: Table<PatternId, Pattern>,
    pub(super) functions: Table<FunctionId, Box<str>>,
    pub(super) origins: Table<OriginId, Origin>,
    pub(super) sets: Vec<Set<'a>>,
    /// The first expression that is too deep for the passes to recurse through.
    pub(super) too_deep: Cell<Option<Span>>,
    limits: Limits,
    pattern_ids: Map<(Dialect, &'a str), PatternId>,
    function_ids: Map<&'a str, FunctionId>,
}

impl<'a> Module<'a> {
    /// `fields` names the parts of a request, which become the first slots.
    pub(crate) fn new(arena: &'a Bump, fields: &[(&str, Kinds)], limits: Limits) -> Self {
        Self {
            arena,
            layout: Layout::new(fields),
            roles: Roles::default(),
            entries: Vec::new(),
            patterns: Table::default(),
            functions: Table::default(),
            origins: Table::default(),
            sets: Vec::new(),
            too_deep: Cell::new(None),
            limits,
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

    pub(crate) fn function(&mut self, name: &'a str) -> FunctionId {
        *self.function_ids.entry(name).or_insert_with(|| self.functions.push(name.into()))
    }

    pub(crate) fn origin(&mut self, span: Span, name: Option<&str>) -> OriginId {
        self.origins.push(Origin { span, name: name.map(Into::into) })
    }

    pub(crate) fn set(&mut self, set: Set<'a>) -> SetId {
        self.sets.push(set);
        SetId::new(self.sets.len() - 1)
    }

    pub(crate) fn expression(&self, kind: Kind<'a>, span: Span) -> Expression<'a> {
        let expression = Expression::new(kind, span);
        if usize::from(expression.height) > NESTING && self.too_deep.get().is_none() {
            self.too_deep.set(Some(span));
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
        span: Span,
    ) -> Expression<'a> {
        self.expression(Kind::Match(self.arena.alloc(text), pattern), span)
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
        function: Function,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Expression<'a> {
        self.expression(Kind::Call(function, self.arena.alloc_slice_copy(arguments)), span)
    }

    pub(crate) fn body(&self, steps: &[Step<'a>], ending: Ending<'a>, span: Span) -> Body<'a> {
        Body { steps: self.arena.alloc_slice_copy(steps), ending, span }
    }
}
