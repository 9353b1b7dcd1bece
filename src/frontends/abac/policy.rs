//! Lowers one policy: its fields, its targets and its blocks of rules.

use std::cmp::Ordering;

use bumpalo::Bump;
use smallvec::SmallVec;

use super::{Element, Lowering};
use crate::base::diagnostic::{Finding, Findings, Parsed, quote};
use crate::base::table::Id;
use crate::builtins::pattern::Dialect;
use crate::compiler::ir::{Body, Ending, Expression, Rule, Step};
use crate::frontends::document::{Content, Keys, Node};
use crate::value::{Kinds, Value, number};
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
    /// Reports all that is wrong with it, under its `uid`.
    pub(super) fn policy(
        &mut self,
        node: &Node<'a>,
        findings: &mut Findings,
    ) -> Option<Ranked<'a>> {
        let lowered = self.fields(node);
        let policy = self.findings.keep(lowered).flatten();
        findings.absorb(&mut self.findings, || {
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
            node.fields("a policy", names, KEYS, &mut self.findings)?;
        let uid = node.required(uid, "uid").and_then(|uid| self.uid(uid));
        let uid = self.findings.keep(uid);
        self.findings.keep(description.map(|it| it.text("`description`")).transpose());
        let allows = self.findings.keep(node.required(effect, "effect").and_then(allows));
        let priority = priority.map(|node| read_priority(node, self.module.arena));
        let priority = self.findings.keep(priority.unwrap_or(Ok(Priority(Value::Integer(0)))));

        let mut tests = Tests::new();
        let targets = targets.map_or(Ok(()), |targets| self.targets(targets, &mut tests));
        let target_steps = tests.len();
        let rules = node.required(rules, "rules").and_then(|rules| self.rules(rules, &mut tests));
        self.findings.keep(targets);
        self.findings.keep(rules);

        let (Some(allows), Some(priority)) = (allows, priority) else { return Ok(None) };
        let steps: SmallVec<[_; 8]> = tests.into_iter().map(Step::Require).collect();
        let ending = Ending::Decide(if allows { Outcome::Permit } else { Outcome::Deny });
        let (body, origin) =
            (self.module.body(&steps, ending, node.span), self.module.origin(node.span, uid));
        Ok(Some(Ranked {
            rule: Rule {
                body: Body { target_steps, ..body },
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
            Some(file) => {
                Err(Finding::at(node.span, format!("another policy in `{file}` has this `uid`"))
                    .help("give each its own"))
            }
            None => Ok(uid),
        }
    }

    fn targets(&mut self, node: &Node<'a>, tests: &mut Tests<'a>) -> Parsed<()> {
        let names = ["subject_id", "resource_id", "action_id"];
        let fields = node.fields("`targets`", names, KEYS, &mut self.findings)?;
        for (element, field) in Element::ALL.into_iter().zip(fields) {
            let test = field.map_or(Ok(None), |field| self.target(element, field));
            tests.extend(self.findings.keep(test).flatten());
        }
        Ok(())
    }

    /// `None` if it matches every id.
    fn target(&mut self, element: Element, node: &Node<'a>) -> Parsed<Option<Expression<'a>>> {
        let empty = |node: &Node<'_>| {
            Finding::at(node.span, "a target cannot be empty").help("write `\"*\"` for any id")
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
                    let compiled =
                        compiled.map_err(|error| Finding::at(pattern.span, error.message))?;
                    tests.push(self.module.matches(id, compiled, false, pattern.span));
                }
                text => literals.push(Value::Text(text)),
            }
        }
        tests.insert_many(0, self.module.one_of(id, &literals));
        Ok((!matches_all).then(|| self.module.any(&tests, node.span)))
    }

    fn rules(&mut self, node: &Node<'a>, tests: &mut Tests<'a>) -> Parsed<()> {
        let blocks = node.fields("`rules`", Element::NAMES, KEYS, &mut self.findings)?;
        for (element, block) in Element::ALL.into_iter().zip(blocks) {
            let test = block.map(|block| self.block(element, block)).transpose();
            tests.extend(self.findings.keep(test).flatten());
        }
        Ok(())
    }

    /// An object is an AND of its members, and an array an OR of such objects.
    fn block(&mut self, element: Element, node: &Node<'a>) -> Parsed<Expression<'a>> {
        match &node.content {
            Content::Object(_) => self.conjunction(element, node),
            Content::Array(items) => {
                if items.is_empty() {
                    let finding = Finding::at(
                        node.span,
                        "an empty array never holds, so the policy never applies",
                    );
                    self.findings.warn(finding.help("write `{}` for a block that always holds"));
                }
                let alternatives = items.iter().map(|item| self.conjunction(element, item));
                let alternatives: Tests<'a> = alternatives.collect::<Parsed<_>>()?;
                Ok(self.module.any(&alternatives, node.span))
            }
            Content::Scalar(_) => {
                Err(node.mismatch("a block of rules", Kinds::OBJECT.or(Kinds::ARRAY)))
            }
        }
    }

    fn conjunction(&mut self, element: Element, node: &Node<'a>) -> Parsed<Expression<'a>> {
        let mut tests = Tests::new();
        node.check_own_keys(&mut self.findings);
        for entry in node.entries("each alternative of a block")? {
            let value = self.path(element, &entry.key);
            let value = self
                .findings
                .keep(value)
                .unwrap_or(Expression::constant(Value::Null, entry.key.span));
            let test = self.condition(value, &entry.value);
            tests.extend(self.findings.keep(test));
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
        Some(Ordering::Less) => Err(Finding::at(node.span, "`priority` cannot be negative")),
        Some(_) => Ok(Priority(priority)),
        None => Err(node.mismatch("`priority`", Kinds::NUMBER)),
    }
}
