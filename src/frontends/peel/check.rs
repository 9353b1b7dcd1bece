//! Checks each command by itself: its parameters, its options and its content.

use bumpalo::Bump;

use super::command::{Command, Engine, Key, Logic, MODES, Role, SOURCES, STRATEGIES};
use super::literal;
use super::tree::Node;
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, choices, quote};
use crate::base::limits::{Limits, NESTING};
use crate::builtins::peel::{Test, Type};
use crate::builtins::query::{Query, QueryLanguage, first_surplus_token, plain_path};
use crate::value::Value;
use crate::value::json::Reader;

pub(super) fn all<'a>(
    roots: &[Node<'_, 'a>],
    arena: &'a Bump,
    limits: &Limits,
    diagnostics: &mut RawDiagnostics,
) {
    let mut checker = Checker { arena, limits, diagnostics };
    for root in roots {
        if root.command.role().is_none() {
            let diagnostic = DiagnosticKind::Misplaced
                .at(root.span, format!("`{}` cannot stand at the top level", root.command.name()));
            checker.diagnostics.error(
                diagnostic.help("only a resolver, variable, condition, action or policy can"),
            );
        }
        checker.node(root);
    }
}

struct Checker<'a, 'c> {
    arena: &'a Bump,
    limits: &'c Limits,
    diagnostics: &'c mut RawDiagnostics,
}

impl<'a> Checker<'a, '_> {
    fn node(&mut self, node: &Node<'_, 'a>) {
        let checked = parameters(node).and_then(|()| self.meaning(node));
        self.diagnostics.keep(checked);
        for child in node.children() {
            match child.command {
                Command::Content => {}
                Command::Setting(key) => _ = self.diagnostics.keep(option(node, key, child)),
                _ => self.node(child),
            }
        }
    }

    fn meaning(&mut self, node: &Node<'_, 'a>) -> Parsed<()> {
        let content = node.contents().next().unwrap_or(*node);
        match node.command {
            Command::Literal(Type::Text) if node.children().is_empty() => {}
            Command::Literal(_) | Command::Value => {
                if let (Value::Null, _) = literal::value(node, self.arena)? {
                    self.refuse_deep_json(&content)?;
                    self.diagnostics.warn(
                        DiagnosticKind::BrokenJson
                            .at(node.span, "this is not JSON of that kind, so it is null"),
                    );
                }
            }
            Command::Resolver(Engine::Key) | Command::Action(_)
                if content.text().trim().is_empty() =>
            {
                return Err(DiagnosticKind::InvalidValue.at(content.span, "a key cannot be blank"));
            }
            Command::Dynamic | Command::Action(_) => _ = literal::declared(node)?,
            Command::Resolver(Engine::JmesPath) => self.query(QueryLanguage::JmesPath, &content)?,
            Command::Resolver(Engine::Jq) => {
                if let Err(mut diagnostic) = self.query(QueryLanguage::Jq, &content) {
                    // Exceeding a limit is an error, not a warning, because a null result could
                    // lead to a permit.
                    if first_surplus_token(content.text()).is_some() {
                        return Err(diagnostic.with_kind(DiagnosticKind::Limit));
                    }
                    diagnostic.message += ", so it always gives null";
                    self.diagnostics.warn(diagnostic.with_kind(DiagnosticKind::BrokenQuery));
                }
            }
            Command::Reference => {
                node.contents().skip(1).try_for_each(|written| version(&written).map(drop))?
            }
            Command::Composite(Logic::AtLeast) => {
                let count = node.operands().count();
                if !usize::try_from(node.number(Key::Minimum))
                    .is_ok_and(|minimum| (1..=count).contains(&minimum))
                {
                    let span = node.setting(Key::Minimum).unwrap_or(node).span;
                    return Err(DiagnosticKind::MissingPart
                        .at(span, format!("this needs `minimumConditions`, from 1 to {count}")));
                }
            }
            Command::Atomic(Test::Equal) => self.warn_of_empty_container(node),
            _ => {}
        }
        Ok(())
    }

    fn refuse_deep_json(&self, content: &Node<'_, 'a>) -> Parsed<()> {
        let mut reader = Reader::new(content.text(), self.arena);
        match reader.skip() {
            Err(error) if reader.deepest > NESTING => Err(error.at_span(content.span)),
            _ => Ok(()),
        }
    }

    fn query(&self, language: QueryLanguage, content: &Node<'_, 'a>) -> Parsed<()> {
        if plain_path(language, content.text()).is_some() {
            return Ok(());
        }
        let compiled = Query::new(language, content.text(), self.limits);
        compiled.map(drop).map_err(|error| {
            DiagnosticKind::InvalidQuery
                .at(content.span, format!("the query does not compile: {}", error.message))
        })
    }

    fn warn_of_empty_container(&mut self, node: &Node<'_, 'a>) {
        let is_container = |it: &&Node<'_, 'a>| {
            matches!(it.command, Command::Literal(Type::Object | Type::Array) | Command::Value)
        };
        for operand in node.operands().filter(is_container).filter(|_| !node.flag(Key::SameFields))
        {
            if let Ok((empty @ (Value::Object([]) | Value::Array([])), _)) =
                literal::value(operand, self.arena)
            {
                let message = format!(
                    "`*eq` asks whether its left side is contained in its right, and `{empty}` is in any of its kind"
                );
                self.diagnostics.warn(
                    DiagnosticKind::EmptyContainer
                        .at(operand.span, message)
                        .help("add the option `fieldsStrictCheck` for equality"),
                );
            }
        }
    }
}

fn parameters(node: &Node<'_, '_>) -> Parsed<()> {
    let (name, signature) = (|| node.command.name(), node.command.signature());
    if node.contents().count() < signature.contents.0 {
        return Err(
            DiagnosticKind::MissingPart.at(node.span, format!("`{}` needs content", name()))
        );
    }
    let mut constraints =
        node.children().iter().filter(|child| child.command == Command::Constraint);
    if let Some(surplus) = constraints.nth(signature.takes_constraint.into()) {
        let count = if signature.takes_constraint { "only one" } else { "no" };
        return Err(DiagnosticKind::Misplaced
            .at(surplus.span, format!("`{}` takes {count} `*constraint`", name())));
    }
    let Some((role, fewest, most)) = signature.operands else {
        let Some(surplus) = node.operands().next() else { return Ok(()) };
        let diagnostic = DiagnosticKind::Misplaced
            .at(surplus.span, format!("`{}` cannot take `{}`", name(), surplus.command.name()));
        return Err(if signature.takes_actions {
            diagnostic.help("an action is referred to as `*act(#ref(…))`")
        } else {
            diagnostic
        });
    };
    let fits = |child: &&Node<'_, '_>| match child.command {
        Command::Reference => true,
        Command::Member => matches!(node.command, Command::Set(_)),
        command => command.role() == Some(role),
    };
    if let Some(misfit) = node.operands().find(|child| !fits(child)) {
        let diagnostic = DiagnosticKind::WrongType.at(
            misfit.span,
            format!("expected {} here, found `{}`", counted(role, 1), misfit.command.name()),
        );
        return Err(if misfit.command.role() == Some(Role::Resolver) {
            diagnostic.help("put it in `*dyn(…)`")
        } else {
            diagnostic
        });
    }
    let count = node.operands().count();
    if !(fewest..=most).contains(&count) {
        let least = if most > fewest { "at least " } else { "" };
        return Err(DiagnosticKind::MissingPart.at(
            node.span,
            format!("`{}` takes {least}{}, not {count}", name(), counted(role, fewest)),
        ));
    }
    Ok(())
}

fn counted(role: Role, count: usize) -> String {
    format!(
        "{} {}{}",
        if count == 1 { "one" } else { "two" },
        role.name(),
        if count == 1 { "" } else { "s" }
    )
}

pub(super) fn version(node: &Node<'_, '_>) -> Parsed<semver::Version> {
    let diagnostic = || {
        DiagnosticKind::InvalidValue
            .at(node.span, format!("{} is no version", quote(node.text())))
            .help("write it like `1.2.0`")
    };
    node.text().parse().map_err(|_| diagnostic())
}

fn option(node: &Node<'_, '_>, key: Key, setting: &Node<'_, '_>) -> Parsed<()> {
    let text = setting.text();
    let refuse_word = |word: &str, wanted: &str| {
        DiagnosticKind::InvalidValue
            .at(setting.span, format!("`{}` must be {wanted}, not {}", key.name(), quote(word)))
    };
    let refuse = |wanted: &str| refuse_word(text, wanted);
    let one_of = |word: &str, valid: &[&str]| {
        let unknown = || {
            refuse_word(word, &choices(valid.iter().copied())).suggest(word, valid.iter().copied())
        };
        valid.contains(&word).then_some(()).ok_or_else(unknown)
    };
    match key {
        Key::Id => {
            let is_plain = !text.is_empty()
                && text.bytes().all(|it| it.is_ascii_alphanumeric() || b"_.[]-".contains(&it));
            // A command may use only its own built-in id. Otherwise a permit could replace `$deny`.
            let is_valid = is_plain || node.command.built_in_id() == Some(text);
            is_valid.then_some(()).ok_or_else(|| refuse("of letters, digits and `_.[]-`"))
        }
        Key::Version if node.option(Key::Id).is_none() => {
            Err(DiagnosticKind::MissingPart.at(setting.span, "a version needs an `id`"))
        }
        Key::Version => version(setting).map(drop),
        Key::Source => one_of(text, &SOURCES),
        Key::Strategy => one_of(text, &STRATEGIES),
        // The empty list of a JSON catalog.
        Key::Modes if text.is_empty() => Ok(()),
        Key::Modes => text.split('|').try_for_each(|mode| one_of(mode, &MODES.map(|mode| mode.0))),
        Key::Priority | Key::Minimum => {
            text.parse::<i32>().map(drop).map_err(|_| refuse("an integer"))
        }
        _ if key.is_boolean() => one_of(&text.to_lowercase(), &["true", "false"]),
        _ => Ok(()),
    }
}
