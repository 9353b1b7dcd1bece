//! Filters and subtemplates, which are loops.

use super::calls::Invocation;
use super::steps::Step;
use crate::base::diagnostic::{DiagnosticKind, Parsed};
use crate::base::table::SlotId;
use crate::builtins::Common;
use crate::builtins::sapl::FilterFunction;
use crate::compiler::ir::{Expression, Link, Operator};
use crate::frontends::sapl::Parser;
use crate::frontends::sapl::lexer::Token;

impl<'a> Parser<'a, '_> {
    pub(super) fn template(&mut self, items: Expression<'a>) -> Parsed<Expression<'a>> {
        self.tokens.advance();
        let items = self.defined(items, "a subtemplate needs an array, and this is undefined");
        let (register, template) = self.with_current(Self::operand)?;
        Ok(self.module.map(register, items, template))
    }

    pub(super) fn filter(&mut self, value: Expression<'a>) -> Parsed<Expression<'a>> {
        self.tokens.advance();
        let value = self.defined(value, "undefined cannot be filtered");
        if self.tokens.eat(Token::OpenBrace) {
            return self.statements(value);
        }
        let each = self.tokens.eat(Token::Each);
        let (register, call) = self.with_current(Self::invocation)?;
        let filtered = self.filter_with(call, Expression::slot(register, value.span));
        Ok(if each {
            self.module.map(register, value, filtered)
        } else {
            self.module.binding(register, value, filtered)
        })
    }

    fn filter_with(&mut self, mut call: Invocation<'a>, value: Expression<'a>) -> Expression<'a> {
        if self.resolve(call.name) == "remove" {
            call.name = "filter.remove";
        }
        call.arguments.insert(0, value);
        self.invoke(call)
    }

    /// Parses the statements of a filter in braces. Each rewrites the previous statement's result,
    /// which is held in a register.
    fn statements(&mut self, value: Expression<'a>) -> Parsed<Expression<'a>> {
        if self.tokens.next == Token::CloseBrace {
            return Err(self.tokens.expected("a statement like `@.key : remove`"));
        }
        let mark = self.scope.mark();
        let (whole, place) = (self.scope.register(self.module), self.scope.register(self.module));
        let mut steps = vec![self.module.assign(whole, value)];
        steps.extend(self.list(Token::CloseBrace, "`,` or `}`", |parser| {
            parser.filter_statement(whole, place)
        })?);
        self.scope.go_back(mark);
        let span = value.span.to(self.tokens.last);
        Ok(self.module.after(self.module.all(&steps, span), Expression::slot(whole, span)))
    }

    fn filter_statement(&mut self, whole: SlotId, place: SlotId) -> Parsed<Expression<'a>> {
        let each = self.tokens.eat(Token::Each);
        self.tokens.expect(Token::Current, "a target that starts with `@`")?;
        let (whole_value, place_value) =
            (Expression::slot(whole, self.tokens.last), Expression::slot(place, self.tokens.last));
        let mut selection = self.place(FilterFunction::Root, whole_value);
        while let Some(step) = self.step()? {
            selection = self.locate(selection, step, place_value, place);
        }
        self.tokens.expect(Token::Colon, "a step, or `:` and a function")?;
        let (current, call) = self.with_current(Self::invocation)?;
        let has_arguments = !call.arguments.is_empty();
        let mut filtered = self.filter_with(call, self.place(FilterFunction::Content, place_value));
        if has_arguments {
            let meant = self.place(
                if each { FilterFunction::Content } else { FilterFunction::Container },
                place_value,
            );
            filtered = self.module.binding(current, meant, filtered);
        }
        let change = self.apply(Common::Arguments, &[place_value, filtered]);
        let changes =
            self.module.map(place, self.place(FilterFunction::Targets { each }, selection), change);
        Ok(self.module.assign(whole, self.apply(FilterFunction::Rewrite, &[whole_value, changes])))
    }

    fn place(&self, function: FilterFunction, argument: Expression<'a>) -> Expression<'a> {
        self.apply(function, &[argument])
    }

    fn locate(
        &mut self,
        selection: Expression<'a>,
        step: Step<'a>,
        place_value: Expression<'a>,
        place: SlotId,
    ) -> Expression<'a> {
        match step {
            Step::Select(selector, mut arguments) => {
                arguments.insert(0, selection);
                self.apply(FilterFunction::Select(selector), &arguments)
            }
            Step::Condition(current, test) => {
                let kept = self.module.chain(
                    test,
                    &[Link { operator: Operator::When, right: place_value }],
                    test.span,
                );
                let body = self.module.binding(
                    current,
                    self.place(FilterFunction::Content, place_value),
                    kept,
                );
                let chosen =
                    self.module.map(place, self.place(FilterFunction::Children, selection), body);
                self.place(FilterFunction::Gather, chosen)
            }
            Step::Find(_) => {
                let span = selection.span.to(self.tokens.last);
                self.defect(
                    DiagnosticKind::FinderInFilter
                        .at(span, "a filter's target cannot use an attribute finder"),
                    span,
                )
            }
        }
    }
}
