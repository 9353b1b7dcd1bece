//! Reads Speedle's `is-allowed` body, in one pass.
//!
//! Keys are case-insensitive, unknown keys are skipped, and the last of a repeated key wins. Every
//! attribute is checked, whether or not a policy reads it, so that validity does not depend on the
//! policies.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::condition::is_built_in_attribute;
use crate::base::diagnostic::quote;
use crate::base::table::SlotId;
use crate::frontends::paths::{FieldPath, Keys, RequestPaths};
use crate::frontends::tree::object;
use crate::value::identity::{Identity, IdentityKind};
use crate::value::json::{Numbers, Read, ReadError, Reader};
use crate::value::owned::Input;
use crate::value::time::Moment;
use crate::value::{Member, TypeSet, Value, same_text};
use crate::vm::sink::Sink;

pub(super) const SERVICE: SlotId = SlotId(0);
pub(crate) const RESOURCE: SlotId = SlotId(1);
pub(crate) const ACTION: SlotId = SlotId(2);
pub(crate) const USER: SlotId = SlotId(3);
pub(crate) const ENTITY: SlotId = SlotId(4);
pub(crate) const GROUPS: SlotId = SlotId(5);
pub(crate) const ATTRIBUTES: SlotId = SlotId(6);

pub(crate) const FIELDS: [(&str, TypeSet); 7] = [
    ("service", TypeSet::TEXT),
    ("request_resource", TypeSet::TEXT),
    ("request_action", TypeSet::TEXT),
    ("request_user", TypeSet::TEXT.or(TypeSet::UNDEFINED)),
    ("request_entity", TypeSet::TEXT.or(TypeSet::UNDEFINED)),
    ("request_groups", TypeSet::ARRAY),
    ("attributes", TypeSet::OBJECT.or(TypeSet::UNDEFINED)),
];

const PRINCIPALS: &[Keys] = &[&["subject", "principals"]];

pub(super) const PATHS: RequestPaths = RequestPaths {
    fields: &[
        FieldPath::At(&["serviceName"]),
        FieldPath::At(&["resource"]),
        FieldPath::At(&["action"]),
        FieldPath::From(PRINCIPALS),
        FieldPath::From(PRINCIPALS),
        FieldPath::From(PRINCIPALS),
        FieldPath::At(&["attributes"]),
    ],
    required: &[],
    principals: PRINCIPALS,
};

/// The parts of a request other than its attributes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Head<'a> {
    pub(crate) service: &'a str,
    pub(crate) resource: &'a str,
    pub(crate) action: &'a str,
    pub(crate) identities: &'a [Identity<'a>],
}

impl<'a> Head<'a> {
    #[inline]
    pub(crate) fn into_input(self, attributes: Value<'a>, arena: &'a Bump) -> Input<'a> {
        let Self { service, resource, action, identities } = self;
        let names = |kind| {
            identities.iter().filter(move |it| it.kind == kind).map(|it| Value::Text(it.name))
        };
        let mut groups = ArenaVec::with_capacity_in(identities.len(), arena);
        names(IdentityKind::Group).for_each(|group| groups.push(group));
        let fields = arena.alloc([
            Value::Text(service),
            Value::Text(resource),
            Value::Text(action),
            names(IdentityKind::User).next().unwrap_or_default(),
            names(IdentityKind::Entity).next().unwrap_or_default(),
            Value::Array(groups.into_bump_slice()),
            attributes,
        ]);
        Input { fields, identities }
    }
}

/// Where attributes go as they are read.
trait Attributes<'a> {
    fn clear(&mut self);
    fn set(&mut self, name: &'a str, value: Value<'a>);
}

impl<'a> Attributes<'a> for (Sink<'_, 'a>, &'a Bump) {
    fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    fn set(&mut self, name: &'a str, value: Value<'a>) {
        let (sink, arena) = self;
        if let Some(slot) = sink.slot_for(ATTRIBUTES, name) {
            sink.fill(slot, arena.alloc(value));
        }
    }
}

impl<'a> Attributes<'a> for ArenaVec<'a, Member<'a>> {
    fn clear(&mut self) {
        self.truncate(0);
    }

    fn set(&mut self, key: &'a str, value: Value<'a>) {
        self.push(Member { key, value });
    }
}

/// Reads a request, and keeps only the attributes that the sink has slots for.
pub(crate) fn fill<'a>(reader: &mut Reader<'a>, sink: Sink<'_, 'a>) -> Read<Input<'a>> {
    let head = body(reader, &mut (sink, reader.arena))?;
    Ok(head.into_input(Value::Undefined, reader.arena))
}

/// Reads a request whole, for any program.
pub(crate) fn read<'a>(reader: &mut Reader<'a>) -> Read<Input<'a>> {
    let mut attributes = ArenaVec::new_in(reader.arena);
    let head = body(reader, &mut attributes)?;
    Ok(head.into_input(Value::object(attributes.into_bump_slice_mut(), reader.arena), reader.arena))
}

#[inline(always)]
fn is(key: &str, name: &str) -> bool {
    key.len() == name.len() && (same_text(key, name) || key.eq_ignore_ascii_case(name))
}

#[inline(always)]
fn list<'a>(
    reader: &mut Reader<'a>,
    what: &str,
    item: impl FnMut(&mut Reader<'a>) -> Read<()>,
) -> Read<()> {
    match reader.peek() {
        b'[' => reader.array(item),
        _ if reader.null() => Ok(()),
        _ => Err(reader.mismatch(what, TypeSet::ARRAY)),
    }
}

#[inline(always)]
fn text<'a>(reader: &mut Reader<'a>, what: &str) -> Read<&'a str> {
    match reader.peek() {
        b'"' => reader.string(),
        _ if reader.null() => Ok(""),
        _ => Err(reader.mismatch(what, TypeSet::TEXT)),
    }
}

fn body<'a>(reader: &mut Reader<'a>, attributes: &mut impl Attributes<'a>) -> Read<Head<'a>> {
    let (mut head, mut has_attributes, mut stray) = (Head::default(), false, None);
    object(reader, "a request", |reader, key| {
        match key {
            _ if is(key, "subject") => head.identities = subject(reader)?,
            _ if is(key, "serviceName") => head.service = text(reader, "`serviceName`")?,
            _ if is(key, "resource") => head.resource = text(reader, "`resource`")?,
            _ if is(key, "action") => head.action = text(reader, "`action`")?,
            _ if is(key, "attributes") => {
                if std::mem::replace(&mut has_attributes, true) {
                    attributes.clear();
                }
                list(reader, "`attributes`", |reader| attribute(reader, attributes))?;
            }
            _ if names_principals(key) => {
                stray.get_or_insert((reader.position(), key));
                reader.skip()?;
            }
            _ => reader.skip()?,
        }
        Ok(())
    })?;
    stray.filter(|_| head.identities.is_empty()).map_or(Ok(head), |key| Err(misplaced(key)))
}

fn subject<'a>(reader: &mut Reader<'a>) -> Read<&'a [Identity<'a>]> {
    if reader.null() {
        return Ok(&[]);
    }
    let mut identities = ArenaVec::with_capacity_in(8, reader.arena);
    let (mut has_token, mut has_type, mut id, mut unknown) = (false, false, None, None);
    object(reader, "`subject`", |reader, key| match key {
        _ if is(key, "principals") => {
            identities.clear();
            list(reader, "`principals`", |reader| principal(reader, &mut identities))
        }
        _ if is(key, "token") => text(reader, "`token`").map(|it| has_token = !it.is_empty()),
        _ if is(key, "tokenType") => text(reader, "`tokenType`").map(drop),
        _ if reader.null() => Ok(()),
        _ if names_principals(key) => Err(misplaced((reader.position(), key))),
        _ => {
            let stray = (reader.position(), key);
            unknown.get_or_insert(stray);
            has_type |= is(key, "type");
            id = id.or(is(key, "id").then_some(stray));
            reader.skip()
        }
    })?;
    // Reject AuthZEN's `type` and `id`, which name a principal in another format. If the subject
    // has no principal or token, reject any unknown key, since it may be meant to name one.
    let is_nameless = identities.is_empty() && !has_token;
    match unknown.filter(|_| is_nameless).or(id.filter(|_| has_type)) {
        Some(key) => Err(misplaced(key)),
        None => Ok(identities.into_bump_slice()),
    }
}

/// Whether other formats list principals under this key. Skipping such a key could lose a denial.
#[cold]
fn names_principals(key: &str) -> bool {
    let keys = ["principals", "principal", "user", "users", "group", "groups", "entity"];
    keys.iter().any(|name| is(key, name))
}

/// Returns the error for a key that seems to name a principal in the wrong place.
#[cold]
fn misplaced((offset, key): (usize, &str)) -> Box<ReadError> {
    let example = r#"`"subject":{"principals":[{"type":"user","name":"ann"}]}`"#;
    ReadError::at(offset, format!("{} names nobody here; write it like {example}", quote(key)))
}

pub(crate) const NO_NAME: &str = "a principal needs a `name` that is not empty";

/// Reads one principal. A principal of an unknown type is dropped, so a caller cannot claim a role.
#[inline]
fn principal<'a>(reader: &mut Reader<'a>, identities: &mut ArenaVec<'a, Identity<'a>>) -> Read<()> {
    let (start, mut kind, mut name, mut domain) = (reader.start(), "", "", "");
    object(reader, "a principal", |reader, key| {
        match key {
            "type" => kind = text(reader, "a principal's `type`")?,
            _ if is(key, "name") => name = text(reader, "a principal's `name`")?,
            _ if is(key, "type") => kind = text(reader, "a principal's `type`")?,
            _ if is(key, "idd") => domain = text(reader, "a principal's `idd`")?,
            _ if names_principals(key) => return Err(misplaced((reader.position(), key))),
            _ => reader.skip()?,
        }
        Ok(())
    })?;
    match IdentityKind::named(kind) {
        _ if name.is_empty() => return Err(ReadError::at(start, NO_NAME)),
        Some(kind) => identities.push(Identity { kind, name, domain }),
        None if kind.is_empty() => {
            return Err(ReadError::at(start, "a principal needs a `type`, such as `user`"));
        }
        None => {}
    }
    Ok(())
}

#[inline]
fn attribute<'a>(reader: &mut Reader<'a>, attributes: &mut impl Attributes<'a>) -> Read<()> {
    let start = reader.start();
    let (mut name, mut kind, mut value) = ("", "", Value::Null);
    object(reader, "an attribute", |reader, key| {
        match key {
            "type" => kind = text(reader, "an attribute's `type`")?,
            _ if is(key, "name") => name = text(reader, "an attribute's `name`")?,
            _ if is(key, "value") => value = reader.value(Numbers::Doubles)?,
            _ if is(key, "type") => kind = text(reader, "an attribute's `type`")?,
            _ => reader.skip()?,
        }
        Ok(())
    })?;
    let value =
        typed(name, kind, value, reader.arena).map_err(|message| ReadError::at(start, message))?;
    attributes.set(name, value);
    Ok(())
}

/// Checks an attribute against its declared type, and turns times into numbers.
#[inline]
pub(crate) fn typed<'a>(
    name: &str,
    kind: &str,
    value: Value<'a>,
    arena: &'a Bump,
) -> Result<Value<'a>, String> {
    let refuse =
        |reason: std::fmt::Arguments<'_>| Err(format!("the attribute {} {reason}", quote(name)));
    if is_built_in_attribute(name) {
        return refuse(format_args!("is built in, and a request cannot set it"));
    }
    let items = match &value {
        Value::Array(items) => items,
        scalar => std::slice::from_ref(scalar),
    };
    let wanted = match kind {
        "string" | "datetime" => TypeSet::TEXT,
        "numeric" => TypeSet::NUMBER,
        "bool" => TypeSet::BOOL,
        "" => items.first().map_or(TypeSet::ANY, |first| first.value_type()),
        _ => {
            return refuse(format_args!(
                "has the type {}, not `string`, `numeric`, `bool` or `datetime`",
                quote(kind)
            ));
        }
    };
    match items
        .iter()
        .map(|item| item.value_type())
        .find(|found| *found != wanted || *found == TypeSet::NULL)
    {
        Some(TypeSet::NULL) => refuse(format_args!("has a null or no value")),
        Some(found) => refuse(format_args!("has {found} where {wanted} belongs")),
        None if kind == "datetime" => match seconds(value, arena) {
            Some(seconds) => Ok(seconds),
            None => refuse(format_args!("is no time like `2030-06-01T08:00:00Z`")),
        },
        None => Ok(value),
    }
}

fn seconds<'a>(time: Value<'a>, arena: &'a Bump) -> Option<Value<'a>> {
    if let Value::Array(times) = time {
        let times = arena.alloc_slice_copy(times);
        for time in times.iter_mut() {
            *time = seconds(*time, arena)?;
        }
        return Some(Value::Array(times));
    }
    let text = time.as_text()?;
    let moment = Moment::parse_rfc3339(text).or_else(|| Moment::parse_unix_date(text))?;
    Some(Value::Double(moment.seconds as f64))
}
