//! Lowers one policy: its fields, its targets and its blocks of rules.

use std::cmp::Ordering;

use bumpalo::Bump;
use smallvec::SmallVec;

use super::{Element, Lowering};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::table::Id;
use crate::builtins::pattern::Dialect;
use crate::compiler::ir::{Body, Clause, Ending, Expression, Rule};
use crate::frontends::document::{Content, Keys, Node};
use crate::value::{TypeSet, Value, number};
use crate::vm::bytecode::outcome::Outcome;

pub(super) const KEYS: Keys = Keys::EXACT;

pub(super) type Tests<'a> = SmallVec<[Expression<'a>; 4]>;

pub(super) struct Ranked<'a> {
    pub(super) rule: Rule<'a>,
    pub(super) allows: bool,
    pub(super) priority: Priority<'a>,
}

/// A number that is not negative.
#[derive(Clone, Copy)]
pub(super) struct Priority<'a>(Value<'a>);

impl Priority<'_> {
    pub(super) fn order(self, other: Self) -> Ordering {
        number::order(self.0, other.0).unwrap_or(Ordering::Equal)
    }
}

impl<'a> Lowering<'a> {
    /// Lowers one policy. Its diagnostics are prefixed with its `uid`.
    pub(super) fn policy(
        &mut self,
        node: &Node<'a>,
        diagnostics: &mut RawDiagnostics,
    ) -> Option<Ranked<'a>> {
        let lowered = self.fields(node);
        let policy = self.diagnostics.keep(lowered).flatten();
        diagnostics.absorb(&mut self.diagnostics, || {
            let uid = node
                .entries("")
                .ok()?
                .iter()
                .find(|entry| entry.name() == "uid")?
                .value
                .text("")
                .ok()?;
            Some(format!("policy {}: ", quote(uid)))
        });
        policy
    }

    fn fields(&mut self, node: &Node<'a>) -> Parsed<Option<Ranked<'a>>> {
        let names = ["uid", "description", "effect", "priority", "targets", "rules"];
        let [uid, description, effect, priority, targets, rules] =
            node.fields("a policy", names, KEYS, &mut self.diagnostics)?;
        let uid = node.required(uid, "uid").and_then(|uid| self.uid(uid));
        let uid = self.diagnostics.keep(uid);
        self.diagnostics.keep(description.map(|it| it.text("`description`")).transpose());
        let allows = self.diagnostics.keep(node.required(effect, "effect").and_then(allows));
        let priority = priority.map(|node| read_priority(node, self.module.arena));
        let priority = self.diagnostics.keep(priority.unwrap_or(Ok(Priority(Value::Integer(0)))));

        let mut tests = Tests::new();
        let targets = targets.map_or(Ok(()), |targets| self.targets(targets, &mut tests));
        let target_clauses = tests.len();
        let rules = node.required(rules, "rules").and_then(|rules| self.rules(rules, &mut tests));
        self.diagnostics.keep(targets);
        self.diagnostics.keep(rules);

        let (Some(allows), Some(priority)) = (allows, priority) else { return Ok(None) };
        let clauses: SmallVec<[_; 8]> = tests.into_iter().map(Clause::Require).collect();
        let ending = Ending::Decide(if allows { Outcome::Permit } else { Outcome::Deny });
        let (body, origin) =
            (self.module.body(&clauses, ending, node.span), self.module.origin(node.span, uid));
        Ok(Some(Ranked {
            rule: Rule {
                body: Body { target_clauses, ..body },
                on_fault: Outcome::Indeterminate,
                origin,
            },
            allows,
            priority,
        }))
    }

    fn uid(&mut self, node: &Node<'a>) -> Parsed<&'a str> {
        let uid = node.text("`uid`")?;
        match self.uids.insert(uid, self.file) {
            Some(file) => Err(DiagnosticKind::Duplicate
                .at(node.span, format!("another policy in `{file}` has this `uid`"))
                .help("give each its own")),
            None => Ok(uid),
        }
    }

    fn targets(&mut self, node: &Node<'a>, tests: &mut Tests<'a>) -> Parsed<()> {
        let names = ["subject_id", "resource_id", "action_id"];
        let fields = node.fields("`targets`", names, KEYS, &mut self.diagnostics)?;
        for (element, field) in Element::ALL.into_iter().zip(fields) {
            let test = field.map_or(Ok(None), |field| self.target(element, field));
            tests.extend(self.diagnostics.keep(test).flatten());
        }
        Ok(())
    }

    /// Lowers the id patterns of one target. Returns `None` if they match every id.
    fn target(&mut self, element: Element, node: &Node<'a>) -> Parsed<Option<Expression<'a>>> {
        let empty = |node: &Node<'_>| {
            DiagnosticKind::InvalidValue
                .at(node.span, "a target cannot be empty")
                .help("write `\"*\"` for any id")
        };
        let patterns = match &node.content {
            Content::Array(items) if items.is_empty() => return Err(empty(node)),
            Content::Array(items) => items.as_slice(),
            _ => std::slice::from_ref(node),
        };
        let id = Expression::slot(self.fields[element.id().index()], node.span);
        let (mut literals, mut tests, mut matches_all) =
            (SmallVec::<[_; 4]>::new(), Tests::new(), false);
        for pattern in patterns {
            match pattern.text("a target")? {
                "" => return Err(empty(pattern)),
                text if text.bytes().all(|byte| byte == b'*') => matches_all = true,
                text if text.contains(['*', '?', '[']) => {
                    let compiled = self.module.pattern(Dialect::Glob, text);
                    let compiled = compiled.map_err(|error| {
                        DiagnosticKind::InvalidPattern.at(pattern.span, error.message)
                    })?;
                    tests.push(self.module.matches(id, compiled, false, pattern.span));
                }
                text => literals.push(Value::Text(text)),
            }
        }
        tests.insert_many(0, self.module.one_of(id, &literals));
        Ok((!matches_all).then(|| self.module.any(&tests, node.span)))
    }

    fn rules(&mut self, node: &Node<'a>, tests: &mut Tests<'a>) -> Parsed<()> {
        let blocks = node.fields("`rules`", Element::NAMES, KEYS, &mut self.diagnostics)?;
        for (element, block) in Element::ALL.into_iter().zip(blocks) {
            let test = block.map(|block| self.block(element, block)).transpose();
            tests.extend(self.diagnostics.keep(test).flatten());
        }
        Ok(())
    }

    /// An object is an AND of its members, and an array an OR of such objects.
    fn block(&mut self, element: Element, node: &Node<'a>) -> Parsed<Expression<'a>> {
        match &node.content {
            Content::Object(_) => self.conjunction(element, node),
            Content::Array(items) => {
                if items.is_empty() {
                    let diagnostic = DiagnosticKind::EmptyRuleArray
                        .at(node.span, "an empty array never holds, so the policy never applies");
                    self.diagnostics
                        .warn(diagnostic.help("write `{}` for a block that always holds"));
                }
                let alternatives = items.iter().map(|item| self.conjunction(element, item));
                let alternatives: Tests<'a> = alternatives.collect::<Parsed<_>>()?;
                Ok(self.module.any(&alternatives, node.span))
            }
            Content::Scalar(_) => {
                Err(node.mismatch("a block of rules", TypeSet::OBJECT.or(TypeSet::ARRAY)))
            }
        }
    }

    fn conjunction(&mut self, element: Element, node: &Node<'a>) -> Parsed<Expression<'a>> {
        let mut tests = Tests::new();
        node.check_own_keys(&mut self.diagnostics);
        for entry in node.entries("each alternative of a block")? {
            let value = self.path(element, &entry.key);
            let value = self
                .diagnostics
                .keep(value)
                .unwrap_or(Expression::constant(Value::Null, entry.key.span));
            let test = self.condition(value, &entry.value);
            tests.extend(self.diagnostics.keep(test));
        }
        Ok(self.module.all(&tests, node.span))
    }
}

fn allows(node: &Node<'_>) -> Parsed<bool> {
    let effect = node.choice("effect", &["allow", "deny"])?;
    Ok(effect == 0)
}

fn read_priority<'a>(node: &Node<'a>, arena: &'a Bump) -> Parsed<Priority<'a>> {
    let priority = match node.content {
        Content::Scalar(Value::Text(digits))
            if digits.bytes().all(|byte| byte.is_ascii_digit()) =>
        {
            number::parse_finite(digits, arena).unwrap_or_default()
        }
        Content::Scalar(Value::Decimal(decimal)) => number::rounded(decimal),
        Content::Scalar(value) => value,
        _ => Value::Undefined,
    };
    match number::order(priority, Value::Integer(0)) {
        Some(Ordering::Less) => {
            Err(DiagnosticKind::InvalidValue.at(node.span, "`priority` cannot be negative"))
        }
        Some(_) => Ok(Priority(priority)),
        None => Err(node.mismatch("`priority`", TypeSet::NUMBER)),
    }
}
