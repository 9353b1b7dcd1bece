//! Reads a JSON catalog into the same tree of commands as PEEL's text.

use super::command::{Action, COMMANDS, Command, Engine, KEYS, Key, MODES, Role};
use super::tree::{Arenas, Body, Forest, Node};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::source::File;
use crate::frontends::document::{self, Content, Entry, Keys, Node as Json};
use crate::value::json::Numbers;
use crate::value::{TypeSet, Value};

const REFERENCE_TYPES: [(Role, &str); 5] = [
    (Role::Policy, "PolicyRef"),
    (Role::Condition, "PolicyConditionRef"),
    (Role::Variable, "PolicyVariableRef"),
    (Role::Resolver, "PolicyVariableResolverRef"),
    (Role::Action, "PolicyActionRef"),
];

pub(super) fn read<'t, 'a>(
    file: File<'a>,
    arenas: Arenas<'t, 'a>,
    forest: &mut Forest<'t, 'a>,
    diagnostics: &mut RawDiagnostics,
) {
    let read = document::parse(file, arenas.values)
        .and_then(|root| Reader { arenas, diagnostics }.catalog(&root, forest));
    diagnostics.keep(read);
}

struct Reader<'t, 'a, 'f> {
    arenas: Arenas<'t, 'a>,
    diagnostics: &'f mut RawDiagnostics,
}

/// An object whose fields are consumed one by one. The remaining fields must be options.
struct Fields<'j, 'a> {
    object: &'j Json<'a>,
    left: Vec<&'j Entry<'a>>,
    taken: Vec<&'static str>,
}

impl<'j, 'a> Fields<'j, 'a> {
    fn has(&self, key: &str) -> bool {
        self.left.iter().any(|entry| entry.name() == key)
    }

    /// Removes and returns a field. A null field counts as absent.
    fn take(&mut self, key: &'static str) -> Option<&'j Json<'a>> {
        self.take_even_null(key).filter(|value| value.value_type() != TypeSet::NULL)
    }

    fn take_even_null(&mut self, key: &'static str) -> Option<&'j Json<'a>> {
        self.taken.push(key);
        let position = self.left.iter().position(|entry| entry.name() == key)?;
        Some(&self.left.remove(position).value)
    }

    fn require(&mut self, key: &'static str) -> Parsed<&'j Json<'a>> {
        let value = self.take(key);
        self.object
            .required(value, key)
            .or_else(|missing| self.object.find("this object", key).and(Err(missing)))
    }

    fn content<'t>(&mut self, key: &'static str) -> Parsed<Node<'t, 'a>> {
        let value = self.require(key)?;
        Ok(Node::leaf(Command::Content, value.span, value.text(&quote(key))?))
    }

    /// The command that a field names, among those that `fits` accepts.
    fn command(&mut self, key: &'static str, fits: fn(Command) -> bool) -> Parsed<Command> {
        let (names, commands): (Vec<_>, Vec<_>) =
            COMMANDS.iter().filter(|it| fits(it.2)).map(|it| (it.1, it.2)).unzip();
        Ok(commands[self.require(key)?.choice(key, &names)?])
    }
}

type Parts<'t, 'a> = Parsed<(Command, Vec<Node<'t, 'a>>)>;

impl<'t, 'a> Reader<'t, 'a, '_> {
    fn catalog(&mut self, root: &Json<'a>, forest: &mut Forest<'t, 'a>) -> Parsed<()> {
        let names = [
            "id",
            "version",
            "withDefaultPolicies",
            "withDefaultConditions",
            "policies",
            "policyConditions",
            "policyVariables",
            "policyVariableResolvers",
            "policyActions",
        ];
        let keys = Keys { ignore_case: false, null_is_absent: true };
        let [id, version, policies, conditions, lists @ ..] =
            root.fields("a catalog", names, keys, self.diagnostics)?;
        root.required(id, "id")?.text("`id`")?;
        self.diagnostics.keep(version.map_or(Ok(()), check_catalog_version));
        forest.has_default_policies |= policies.map_or(Ok(false), |flag| flag.boolean(names[2]))?;
        forest.has_default_conditions |=
            conditions.map_or(Ok(false), |flag| flag.boolean(names[3]))?;
        for ((role, _), list) in REFERENCE_TYPES.into_iter().zip(lists) {
            for item in list.map_or(Ok(&[][..]), |list| list.items("a list of entities"))? {
                let entity = self.entity(item, role);
                forest.roots.extend(self.diagnostics.keep(entity));
            }
        }
        Ok(())
    }

    fn object(
        &mut self,
        object: &Json<'a>,
        read: impl FnOnce(&mut Self, &mut Fields<'_, 'a>) -> Parts<'t, 'a>,
    ) -> Parsed<Node<'t, 'a>> {
        object.check_own_keys(self.diagnostics);
        let mut fields = Fields {
            object,
            left: object.entries("an entity")?.iter().collect(),
            taken: Vec::new(),
        };
        let (command, mut children) = read(self, &mut fields)?;
        for entry in &fields.left {
            let option = self.option(command, entry, &fields.taken);
            children.extend(self.diagnostics.keep(option).flatten());
        }
        Ok(Node::new(command, object.span, &children, self.arenas.nodes))
    }

    fn entity(&mut self, object: &Json<'a>, role: Role) -> Parsed<Node<'t, 'a>> {
        self.object(object, |reader, fields| match role {
            _ if fields.has("refType") => reference(fields, role),
            Role::Resolver => resolver(fields),
            Role::Variable => reader.variable(fields),
            Role::Condition => reader.condition(fields),
            Role::Action => reader.action(fields),
            Role::Policy => reader.policy(fields),
        })
    }

    fn entities(
        &mut self,
        fields: &mut Fields<'_, 'a>,
        key: &'static str,
        role: Role,
    ) -> Parsed<Vec<Node<'t, 'a>>> {
        fields
            .require(key)?
            .items(&quote(key))?
            .iter()
            .map(|item| self.entity(item, role))
            .collect()
    }

    fn variable(&mut self, fields: &mut Fields<'_, 'a>) -> Parts<'t, 'a> {
        if fields.has("resolvers") {
            return Ok((Command::Dynamic, self.entities(fields, "resolvers", Role::Resolver)?));
        }
        let value = fields.require("value")?;
        let body = Body::Value(
            self.arenas.values.alloc(value.value(Numbers::Integers, self.arenas.values)?),
        );
        Ok((Command::Value, vec![Node { command: Command::Content, span: value.span, body }]))
    }

    fn condition(&mut self, fields: &mut Fields<'_, 'a>) -> Parts<'t, 'a> {
        if fields.has("conditionCombinationLogic") {
            let command = fields
                .command("conditionCombinationLogic", |it| matches!(it, Command::Composite(_)))?;
            return Ok((command, self.entities(fields, "conditions", Role::Condition)?));
        }
        if let Some(constant) = fields.take_even_null("default") {
            let truth = (constant.value_type() != TypeSet::NULL)
                .then(|| constant.boolean("default"))
                .transpose()?;
            return Ok((Command::Constant(truth), Vec::new()));
        }
        let command =
            fields.command("operation", |it| matches!(it, Command::Atomic(_) | Command::Schema))?;
        Ok((command, self.entities(fields, "args", Role::Variable)?))
    }

    fn action(&mut self, fields: &mut Fields<'_, 'a>) -> Parts<'t, 'a> {
        let command = fields.command("type", |it| matches!(it, Command::Action(_)))?;
        let operands: &[_] = match command {
            Command::Action(Action::Save) => &["value"],
            Command::Action(Action::Patch) => &["source", "patch"],
            Command::Action(Action::Merge) => &["source", "merge"],
            _ => &[],
        };
        let mut children = vec![fields.content("key")?];
        for key in operands {
            children.push(self.entity(fields.require(key)?, Role::Variable)?);
        }
        Ok((command, children))
    }

    fn policy(&mut self, fields: &mut Fields<'_, 'a>) -> Parts<'t, 'a> {
        let (command, mut children) = if fields.has("policyCombinationLogic") {
            let command =
                fields.command("policyCombinationLogic", |it| matches!(it, Command::Set(_)))?;
            (
                command,
                self.relationships(
                    fields.require("policies")?,
                    Command::Member,
                    "policy",
                    Role::Policy,
                )?,
            )
        } else if fields.has("default") {
            (fields.command("default", |it| matches!(it, Command::Default(_)))?, Vec::new())
        } else {
            let command = fields.command("targetEffect", |it| matches!(it, Command::Rule(_)))?;
            (command, vec![self.entity(fields.require("condition")?, Role::Condition)?])
        };
        if let Some(actions) = fields.take("actions") {
            children.extend(self.relationships(actions, Command::Act, "action", Role::Action)?);
        }
        children.extend(self.constraint(fields)?);
        Ok((command, children))
    }

    fn relationships(
        &mut self,
        list: &Json<'a>,
        command: Command,
        key: &'static str,
        role: Role,
    ) -> Parsed<Vec<Node<'t, 'a>>> {
        let items = list.items("this list")?.iter().map(|item| {
            self.object(item, |reader, fields| {
                let related = reader.entity(fields.require(key)?, role)?;
                Ok((command, [related].into_iter().chain(reader.constraint(fields)?).collect()))
            })
        });
        items.collect()
    }

    fn constraint(&mut self, fields: &mut Fields<'_, 'a>) -> Parsed<Option<Node<'t, 'a>>> {
        let Some(condition) = fields.take("constraint") else { return Ok(None) };
        let children = [self.entity(condition, Role::Condition)?];
        Ok(Some(Node::new(Command::Constraint, condition.span, &children, self.arenas.nodes)))
    }

    /// Reads one option. Returns `None` if it is null, or if `command` does not use it.
    fn option(
        &self,
        command: Command,
        entry: &Entry<'a>,
        taken: &[&'static str],
    ) -> Parsed<Option<Node<'t, 'a>>> {
        let known = || {
            KEYS.iter()
                .filter(|(_, key)| is_field(command, *key))
                .map(|(_, key)| (field_name(command, *key), *key))
        };
        let Some((name, key)) = known().find(|(name, _)| *name == entry.name()) else {
            let names = taken.iter().copied().chain(known().map(|(name, _)| name));
            return Err(entry.unknown("this entity", &Vec::from_iter(names)));
        };
        let (value, what) = (&entry.value, quote(name));
        let text = match (key, &value.content) {
            (_, Content::Scalar(Value::Null)) => return Ok(None),
            _ if key.is_boolean() => ["false", "true"][usize::from(value.boolean(name)?)],
            (Key::Minimum | Key::Priority, Content::Scalar(number @ Value::Integer(_))) => {
                self.arenas.values.alloc_str(&number.to_string())
            }
            (Key::Minimum | Key::Priority, _) => {
                return Err(
                    DiagnosticKind::WrongType.at(value.span, format!("{what} must be an integer"))
                );
            }
            (Key::Labels, Content::Array(items)) if items.is_empty() => {
                return Err(DiagnosticKind::InvalidValue.at(value.span, "`labels` cannot be empty"));
            }
            (Key::Labels | Key::Modes, _) => {
                let items = value.items(&what)?.iter().map(|item| list_item(key, item));
                let items = items.collect::<Parsed<Vec<_>>>()?;
                self.arenas.values.alloc_str(&items.join("|"))
            }
            _ => value.text(&what)?,
        };
        Ok(command.uses(key).then(|| Node::leaf(Command::Setting(key), value.span, text)))
    }
}

fn reference<'t, 'a>(fields: &mut Fields<'_, 'a>, role: Role) -> Parts<'t, 'a> {
    let wanted = REFERENCE_TYPES.iter().filter(|entry| entry.0 == role).map(|entry| entry.1);
    fields.require("refType")?.choice("refType", &Vec::from_iter(wanted))?;
    let mut contents = vec![fields.content("id")?];
    if let Some(version) = fields.take("version") {
        contents.push(Node::leaf(Command::Content, version.span, version.text("`version`")?));
    }
    Ok((Command::Reference, contents))
}

fn resolver<'t, 'a>(fields: &mut Fields<'_, 'a>) -> Parts<'t, 'a> {
    let has_engine = fields
        .left
        .iter()
        .any(|it| it.name() == "engine" && it.value.value_type() != TypeSet::NULL);
    let by_key = Command::Resolver(Engine::Key);
    let command = if has_engine {
        fields.command("engine", |it| matches!(it, Command::Resolver(_)))?
    } else {
        by_key
    };
    fields.take("engine");
    if command == by_key
        && let Some(path) = fields.take("path")
    {
        return Err(DiagnosticKind::MissingPart
            .at(path.span, "a `path` needs an `engine`")
            .help("add `\"engine\": \"JMESPath\"` or `\"JQ\"`"));
    }
    Ok((command, vec![fields.content(if command == by_key { "key" } else { "path" })?]))
}

/// Whether `key` is a valid JSON field for `command`. All the variants of an entity accept the same
/// fields, whether they use them or not.
fn is_field(command: Command, key: Key) -> bool {
    let is_variant = |other: Command| {
        matches!(
            (command, other),
            (Command::Atomic(_) | Command::Schema, Command::Atomic(_))
                | (Command::Composite(_), Command::Composite(_))
                | (Command::Set(_), Command::Set(_))
        )
    };
    command.uses(key) || COMMANDS.iter().any(|entry| is_variant(entry.2) && entry.2.uses(key))
}

fn field_name(command: Command, key: Key) -> &'static str {
    match (key, command) {
        (Key::Version, _) => "version",
        (Key::Description, _) => "description",
        (Key::Optimize, _) => "optimizeNOfRun",
        (Key::Type, Command::Action(_)) => "destinationType",
        (Key::Format, Command::Action(_)) => "destinationFormat",
        _ => key.name(),
    }
}

/// Reads one item of a list option. Modes are validated here, because the items cannot be told
/// apart once they are joined.
fn list_item<'a>(key: Key, item: &Json<'a>) -> Parsed<&'a str> {
    if key == Key::Modes {
        item.choice(key.name(), &MODES.map(|mode| mode.0))?;
    }
    item.text("each item")
}

fn check_catalog_version(version: &Json<'_>) -> Parsed<()> {
    let parts: Vec<_> = version.text("`version`")?.split('-').collect();
    let is_number =
        |part: &&str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_date = parts.iter().take(3).map(|part| part.len()).eq([4, 2, 2])
        && ("01"..="12").contains(&parts[1])
        && ("01"..="31").contains(&parts[2]);
    if is_date && parts.len() <= 4 && parts.iter().all(is_number) {
        return Ok(());
    }
    Err(DiagnosticKind::InvalidValue
        .at(version.span, "a catalog's `version` is a date")
        .help("write it like `2030-06-01` or `2030-06-01-2`"))
}
