//! AuthZEN's request and answer: the common format, which every language supports.
//!
//! Each frontend finds its own parts of a request among these fields.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use std::io::{self, Write};

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::tree::{self, Tree, object};
use super::{Format, Wire, extras, write_error};
use crate::base::table::{Id, SlotId};
use crate::compiler::module::Module;
use crate::frontends::paths::{FieldPath, Keys, RequestPaths};
use crate::value::identity::{Identity, IdentityKind};
use crate::value::json::{Numbers, Read, ReadError, Reader};
use crate::value::owned::Input;
use crate::value::{Member, TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::bytecode::slots::Reach;
use crate::vm::verdict::{Extra, Verdict};

pub(super) const WIRE: Wire = Wire {
    format: Format::AuthZen,
    name: "authzen",
    fields: &FIELDS,
    paths: &PATHS,
    read: |reader| tree::read_whole(reader, read),
    fill: |reader, sink| tree::fill(reader, sink, read),
    write: |verdict, options, output| write(verdict, options.caller_enforces, output),
};

pub(crate) const SUBJECT: SlotId = SlotId(0);
pub(crate) const ACTION: SlotId = SlotId(1);
pub(crate) const RESOURCE: SlotId = SlotId(2);
pub(crate) const CONTEXT: SlotId = SlotId(3);
/// The subject's id if its type is `user`, in any letter case.
pub(crate) const USER: SlotId = SlotId(4);
/// The subject's id if its type is not `user`.
pub(crate) const ENTITY: SlotId = SlotId(5);
/// The `groups` of the subject's properties, plus the subject's id if its type is `group`.
pub(crate) const GROUPS: SlotId = SlotId(6);
/// An object of the action and the resource.
pub(crate) const OPERATION: SlotId = SlotId(7);
pub(crate) const NOTHING: SlotId = SlotId(8);

pub(crate) const FIELDS: [(&str, TypeSet); 9] = [
    ("subject", TypeSet::OBJECT),
    ("action", TypeSet::OBJECT),
    ("resource", TypeSet::OBJECT),
    ("context", TypeSet::OBJECT.or(TypeSet::NULL)),
    ("request_user", TypeSet::TEXT.or(TypeSet::UNDEFINED)),
    ("request_entity", TypeSet::TEXT.or(TypeSet::UNDEFINED)),
    ("request_groups", TypeSet::ARRAY),
    ("request", TypeSet::OBJECT),
    ("data", TypeSet::UNDEFINED),
];

const TYPE: Keys = &["subject", "type"];
const ID: Keys = &["subject", "id"];
const PRINCIPALS: &[Keys] = &[TYPE, ID, &["subject", "properties", "groups"]];

const PATHS: RequestPaths = RequestPaths {
    fields: &[
        FieldPath::At(&["subject"]),
        FieldPath::At(&["action"]),
        FieldPath::At(&["resource"]),
        FieldPath::At(&["context"]),
        FieldPath::From(&[TYPE, ID]),
        FieldPath::From(&[TYPE, ID]),
        FieldPath::From(PRINCIPALS),
        FieldPath::Gathers(&["action", "resource"]),
        FieldPath::From(&[]),
    ],
    required: &[TYPE, ID, &["action", "name"], &["resource", "type"], &["resource", "id"]],
    principals: PRINCIPALS,
};

/// The string members that the subject, the action and the resource must each have.
const REQUIRED: [&[&str]; 3] = [&["type", "id"], &["name"], &["type", "id"]];

/// The slot of a subject's or a resource's id, or of an action's name.
pub(crate) fn name_of(entity: SlotId, module: &mut Module<'_>) -> SlotId {
    let slot = member(entity, if entity == ACTION { "name" } else { "id" }, module);
    module.layout.slots[slot].types = TypeSet::TEXT;
    slot
}

pub(crate) fn properties_of(entity: SlotId, module: &mut Module<'_>) -> SlotId {
    member(entity, "properties", module)
}

fn member(parent: SlotId, key: &str, module: &mut Module<'_>) -> SlotId {
    module.layout.member(parent, key, Reach::Objects, |parent| format!("{parent}.{key}"))
}

/// Reads an AuthZEN request. Unknown members are skipped.
pub(crate) fn read<'a>(reader: &mut Reader<'a>, tree: &mut Tree<'_, 'a>) -> Read<Input<'a>> {
    let (start, arena) = (reader.start(), reader.arena);
    let fields = arena.alloc([Value::Undefined; FIELDS.len()]);
    fields[CONTEXT.index()] = Value::Null;
    object(reader, "a request", |reader, key| {
        match FIELDS[..=CONTEXT.index()].iter().position(|(name, _)| *name == key) {
            Some(position) if position < REQUIRED.len() => {
                fields[position] = entity(reader, key, REQUIRED[position])?
            }
            Some(position) if matches!(reader.peek(), b'{' | b'n') => {
                fields[position] = tree.field(reader, CONTEXT, Numbers::Exact)?
            }
            Some(_) => return Err(reader.mismatch("`context`", TypeSet::OBJECT)),
            None => reader.skip()?,
        }
        Ok(())
    })?;
    if let Some(lacking) =
        fields[..REQUIRED.len()].iter().position(|field| field.value_type() != TypeSet::OBJECT)
    {
        return Err(ReadError::at(start, format!("the request has no `{}`", FIELDS[lacking].0)));
    }
    let operation = [ACTION, RESOURCE]
        .map(|it| Member { key: FIELDS[it.index()].0, value: fields[it.index()] });
    fields[OPERATION.index()] = Value::Object(arena.alloc(operation));
    let identities = identities(fields, arena);
    reader.has_unreadable_subject = identities.is_none();
    Ok(Input { fields, identities: identities.unwrap_or_default() })
}

fn entity<'a>(reader: &mut Reader<'a>, name: &str, required: &[&str]) -> Read<Value<'a>> {
    let start = reader.start();
    let entity = reader.value(Numbers::Exact)?;
    let has = |key: &str, types: TypeSet| {
        types.includes(entity.get(key).unwrap_or_default().value_type())
    };
    let error = match required.iter().find(|key| !has(key, TypeSet::TEXT)) {
        _ if entity.value_type() != TypeSet::OBJECT => {
            format!("`{name}` must be an object, not {}", entity.value_type())
        }
        Some(key) => format!("`{name}` needs the string `{key}`"),
        None if has("properties", TypeSet::OBJECT.or(TypeSet::NULL).or(TypeSet::UNDEFINED)) => {
            return Ok(entity);
        }
        None => format!("the `properties` of `{name}` must be an object"),
    };
    Err(ReadError::at(start, error))
}

/// Returns the subject's identities, and fills `USER` or `ENTITY`, and `GROUPS`. Returns `None` if
/// any identity is unreadable, since skipping it could lose a denial. For the same reason, a single
/// string in `groups` counts as one group.
fn identities<'a>(fields: &mut [Value<'a>], arena: &'a Bump) -> Option<&'a [Identity<'a>]> {
    let subject = fields[SUBJECT.index()];
    let (type_name, id) = (subject.get("type")?.as_text()?, subject.get("id")?.as_text()?);
    let kind = IdentityKind::named(type_name);
    if type_name.is_empty() || id.is_empty() && kind.is_some() {
        return None;
    }
    let groups = match subject.get("properties").and_then(|it| it.member("groups")) {
        None | Some(Value::Null) => &[],
        Some(Value::Array(groups)) => *groups,
        Some(group) => std::slice::from_ref(group),
    };
    let groups = match kind {
        Some(IdentityKind::Group) => {
            let all = [Value::Text(id)].into_iter().chain(groups.iter().copied());
            ArenaVec::from_iter_in(all, arena).into_bump_slice()
        }
        _ => groups,
    };
    let (field, own) = match kind {
        Some(IdentityKind::User) => (USER, IdentityKind::User),
        _ => (ENTITY, IdentityKind::Entity),
    };
    (fields[field.index()], fields[GROUPS.index()]) = (Value::Text(id), Value::Array(groups));
    let mut identities = ArenaVec::with_capacity_in(1 + groups.len(), arena);
    identities.push(Identity { kind: own, name: id, domain: "" });
    for group in groups {
        identities.push(Identity { kind: IdentityKind::Group, name: group.as_text()?, domain: "" });
    }
    Some(identities.into_bump_slice())
}

/// Writes an AuthZEN answer. A caller may ignore `context`, so a permit with obligations or a
/// transform is written as `false` unless `caller_enforces` is set.
pub(crate) fn write(
    verdict: &Verdict<'_>,
    caller_enforces: bool,
    output: &mut dyn Write,
) -> io::Result<()> {
    let is_permit = verdict.outcome == Outcome::Permit;
    let has = |extra| verdict.extras(extra).next().is_some();
    let asks = has(Extra::Obligation) || has(Extra::Transform);
    if is_permit && asks && !caller_enforces {
        let reason = "the permit comes with obligations or a transformed resource, and the caller is not known to enforce them";
        return write!(output, r#"{{"decision":false,"context":{{"reason":"{reason}"}}}}"#);
    }
    output.write_all(if is_permit {
        br#"{"decision":true"#.as_slice()
    } else {
        br#"{"decision":false"#
    })?;
    if asks || has(Extra::Advice) {
        extras::write(verdict, r#","context":{"#, output)?;
        output.write_all(b"}")?;
    } else if let Some(fault) = verdict.cause().filter(|_| !is_permit) {
        write_error(r#","context":{"reason":"#, fault, output)?;
        output.write_all(b"}")?;
    }
    output.write_all(b"}")
}
