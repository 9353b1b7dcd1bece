//! Lowers variables and their resolvers. Null and undefined both stand for the language's null.

use super::{DATA, ENVIRONMENT, Lowering, null};
use crate::base::span::Span;
use crate::base::table::SlotId;
use crate::builtins::peel::{ENVIRONMENT_KEYS, Function, LogicFunction, QueryFunction, Type};
use crate::builtins::query::{QueryLanguage, plain_path};
use crate::builtins::{Builtin, Common, Relation};
use crate::compiler::ir::{Expression, Kind, Link, Operator};
use crate::frontends::peel::command::{Command, Engine, Key, Role, SOURCES};
use crate::frontends::peel::link::identity;
use crate::frontends::peel::literal::{self, Declared};
use crate::frontends::peel::tree::Node;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::slots::Reach;

/// A literal longer than this many bytes is parsed only once, however often the enclosing entity is
/// inlined.
const SHORT_LITERAL: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Variable<'a> {
    pub(super) value: Expression<'a>,
    pub(super) view: View,
}

/// A slot that a condition may read directly, instead of evaluating the variable.
#[derive(Clone, Copy)]
pub(super) enum View {
    None,
    /// The variable equals the slot if the slot's value fits this type, and is null otherwise.
    Typed(SlotId, Type),
    /// The variable equals the slot, whatever its type.
    Untyped(SlotId),
}

/// The result of a resolver.
#[derive(Clone, Copy)]
struct Found<'a> {
    value: Expression<'a>,
    /// Whether a scalar counts as untyped JSON, although `AsJson` has not been applied to it.
    is_json: bool,
}

impl<'t, 'a> Lowering<'t, 'a, '_> {
    pub(super) fn variable(&mut self, written: &Node<'t, 'a>) -> Variable<'a> {
        let node = self.links.resolve(written, Role::Variable);
        let identity = identity(&node);
        let mut variable = identity
            .and_then(|identity| self.variables.get(&identity).copied())
            .unwrap_or_else(|| {
                let mut variable = if node.command == Command::Dynamic {
                    self.dynamic(&node)
                } else {
                    self.fixed(&node)
                };
                if let Some(identity) = identity {
                    // A constant or a slot is already fixed for the whole request, so it needs no
                    // caching.
                    if !variable.value.is_leaf() {
                        variable = Variable {
                            value: self.remember(identity, variable.value),
                            view: View::None,
                        };
                    }
                    self.variables.insert(identity, variable);
                }
                variable
            });
        variable.value.span = written.span;
        variable
    }

    fn fixed(&mut self, node: &Node<'t, 'a>) -> Variable<'a> {
        let arena = self.module.arena;
        let read = || literal::value(node, arena).unwrap_or_default();
        let (value, declared) = match node.content().len() {
            ..=SHORT_LITERAL => read(),
            _ => *self.literals.entry(node.span).or_insert_with(read),
        };
        let constant = Expression::constant(value, node.span);
        let value = declared.map_or(constant, |declared| {
            let converted = self.convert(Found { value: constant, is_json: false }, declared);
            let Kind::Call(function, arguments) = converted.kind else { return converted };
            let values: Vec<_> = arguments.iter().filter_map(Expression::as_constant).collect();
            let known =
                function.is_pure().then(|| self.module.evaluate(function, &values)).flatten();
            known.map_or(converted, |value| Expression::constant(value, node.span))
        });
        Variable { value, view: View::None }
    }

    fn dynamic(&mut self, node: &Node<'t, 'a>) -> Variable<'a> {
        let resolvers: Vec<_> = node.operands().map(|resolver| self.resolver(resolver)).collect();
        let found = match resolvers.as_slice() {
            [only] => *only,
            _ => self.first_of(&resolvers, node.span),
        };
        let stable = |value: Expression<'a>, module: &crate::compiler::module::Module<'a>| {
            value.as_slot().filter(|slot| module.layout.is_stable(*slot))
        };
        let Ok(Some(declared)) = literal::declared(node) else {
            let value = self.marked(found);
            return Variable {
                value,
                view: stable(value, self.module).map_or(View::None, View::Untyped),
            };
        };
        let value = self.convert(found, declared);
        // Only a string converts to a string, so the view can use the unconverted slot.
        let seen = if declared.target == Type::Text { found.value } else { value };
        Variable {
            value,
            view: stable(seen, self.module)
                .map_or(View::None, |slot| View::Typed(slot, declared.target)),
        }
    }

    fn first_of(&mut self, resolvers: &[Found<'a>], span: Span) -> Found<'a> {
        let links = resolvers.iter().map(|found| {
            let value = self.marked(*found);
            Link {
                operator: Operator::Otherwise,
                right: self.logic(LogicFunction::Known, &[value]),
            }
        });
        let links: Vec<_> = links.collect();
        Found {
            value: self.module.chain(Expression::constant(Value::Undefined, span), &links, span),
            is_json: false,
        }
    }

    fn marked(&mut self, found: Found<'a>) -> Expression<'a> {
        match found.is_json {
            true => self.module.derive(found.value, Function::AsJson, "json", TypeSet::ANY),
            false => found.value,
        }
    }

    fn convert(&mut self, found: Found<'a>, declared: Declared<'a>) -> Expression<'a> {
        let conversion = declared.conversion(found.is_json);
        match declared.layout {
            Some(layout) => self.builtin(
                conversion,
                &[found.value, Expression::constant(Value::Text(layout), found.value.span)],
            ),
            None => {
                let name = format!("{:?}", declared.target).to_lowercase();
                self.module.derive(found.value, conversion, &name, TypeSet::ANY)
            }
        }
    }

    fn resolver(&mut self, written: &Node<'t, 'a>) -> Found<'a> {
        let node = self.links.resolve(written, Role::Resolver);
        let source = SOURCES.iter().position(|source| node.option(Key::Source) == Some(source));
        let store = if source == Some(DATA) { self.data } else { self.stores[source.unwrap_or(0)] };
        let store = Expression::slot(store, node.span);
        let language = match node.command {
            Command::Resolver(Engine::JmesPath) => QueryLanguage::JmesPath,
            Command::Resolver(Engine::Jq) => QueryLanguage::Jq,
            _ => {
                let value = self.entry_of(store, node.content());
                return Found { value: self.in_doubles(store, value), is_json: false };
            }
        };
        let is_json = language == QueryLanguage::JmesPath;
        let value =
            match self.path_slot(store, &node, language).map(|it| self.in_doubles(store, it)) {
                Some(slot) if is_json => slot,
                Some(slot) => self.module.derive(slot, QueryFunction::JqText, "jq", TypeSet::ANY),
                None => self.query(store, &node, language),
            };
        Found { value, is_json }
    }

    /// Rounds the fractions of a value read from `store`. Values in `data` are left alone, so that
    /// what an action saved keeps its type.
    fn in_doubles(&mut self, store: Expression<'a>, value: Expression<'a>) -> Expression<'a> {
        let is_saved = store.as_slot() == Some(self.data);
        if is_saved { value } else { self.request.in_doubles(value, self.module) }
    }

    /// Looks up a key in a store. The environment's time keys fall back on the clock if the request
    /// omits them.
    pub(super) fn entry_of(&mut self, store: Expression<'a>, key: &'a str) -> Expression<'a> {
        let (span, name) = (store.span, Expression::constant(Value::Text(key), store.span));
        let member = self.module.member(store, key, Reach::Objects, span);
        let member =
            member.unwrap_or_else(|| self.module.call(Common::Member, &[store, name], span));
        if store.as_slot() != Some(self.stores[ENVIRONMENT]) || !ENVIRONMENT_KEYS.contains(&key) {
            return member;
        }
        let right = self.builtin(Function::Environment, &[name]);
        self.module.chain(member, &[Link { operator: Operator::Otherwise, right }], span)
    }

    /// Returns the slot for a query that is only a path of keys into the request, or `None` for any
    /// other query.
    fn path_slot(
        &mut self,
        store: Expression<'a>,
        node: &Node<'t, 'a>,
        language: QueryLanguage,
    ) -> Option<Expression<'a>> {
        let (path, part) = (plain_path(language, node.content())?, node.option(Key::Part));
        let mut keys =
            part.into_iter().chain(path.iter().map(String::as_str)).enumerate().peekable();
        if store.as_slot() == Some(self.stores[ENVIRONMENT])
            && ENVIRONMENT_KEYS.contains(&keys.peek()?.1)
        {
            return None;
        }
        keys.try_fold(store, |parent, (depth, key)| {
            let reach = if depth == 1 && part.is_some() {
                Reach::ObjectsAndJsonText
            } else {
                Reach::Objects
            };
            self.module.member(parent, key, reach, node.span)
        })
    }

    fn query(
        &mut self,
        store: Expression<'a>,
        node: &Node<'t, 'a>,
        language: QueryLanguage,
    ) -> Expression<'a> {
        let span = node.span;
        let Ok(query) = self.module.query(language, node.content()) else { return null(span) };
        let input = match node.option(Key::Part) {
            Some(key) => self.entry_of(store, key),
            None if store.as_slot() == Some(self.stores[ENVIRONMENT]) => {
                self.builtin(Function::EnvironmentStore, &[store])
            }
            None => {
                let is_empty = self.module.relate(
                    Relation::Equal,
                    [store, Expression::constant(Value::Object(&[]), span)],
                    span,
                );
                self.module.choose([is_empty, null(span), store], span)
            }
        };
        let input = self.in_doubles(store, input);
        let passing = Expression::slot(self.registers.passing, span);
        let result =
            self.module.expression(Kind::Query(query, self.module.arena.alloc(passing)), span);
        let result = self.module.choose(
            [self.module.is_type(passing, crate::frontends::peel::lower::NULL), null(span), result],
            span,
        );
        self.module.binding(
            self.registers.passing,
            self.builtin(Function::QueryInput, &[input]),
            result,
        )
    }
}
