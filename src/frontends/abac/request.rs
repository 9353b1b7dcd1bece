//! Reads py-ABAC's access request, in which null fields and unknown keys are errors.

use super::Element;
use crate::base::diagnostic::quote;
use crate::base::table::{Id, SlotId};
use crate::compiler::module::Module;
use crate::frontends::paths::{FieldPath, RequestPaths};
use crate::frontends::tree::{Tree, object};
use crate::frontends::{Request, authzen};
use crate::value::json::{Numbers, Read, ReadError, Reader};
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};

const LONGEST_ID: usize = 400;

pub(crate) const FIELDS: [(&str, TypeSet); 7] = [
    ("subject", TypeSet::OBJECT),
    ("resource", TypeSet::OBJECT),
    ("action", TypeSet::OBJECT),
    ("context", TypeSet::OBJECT),
    ("subject_id", TypeSet::TEXT),
    ("resource_id", TypeSet::TEXT),
    ("action_id", TypeSet::TEXT),
];

pub(super) const PATHS: RequestPaths = RequestPaths {
    fields: &[
        FieldPath::At(&["subject", "attributes"]),
        FieldPath::At(&["resource", "attributes"]),
        FieldPath::At(&["action", "attributes"]),
        FieldPath::At(&["context"]),
        FieldPath::At(&["subject", "id"]),
        FieldPath::At(&["resource", "id"]),
        FieldPath::At(&["action", "id"]),
    ],
    required: &[&["subject", "id"], &["resource", "id"], &["action", "id"]],
    principals: &[],
};

type Fields<'a> = [Value<'a>; FIELDS.len()];

impl Element {
    pub(crate) fn attributes(self) -> SlotId {
        SlotId::new(self as usize)
    }

    /// Returns the slot of this element's id. The context has no id, so its result is not a valid
    /// field.
    pub(crate) fn id(self) -> SlotId {
        SlotId::new(Self::ALL.len() + self as usize)
    }
}

/// The slots that stand for [`FIELDS`].
pub(super) fn fields(request: Request, module: &mut Module<'_>) -> [SlotId; FIELDS.len()] {
    if request == Request::Own {
        return std::array::from_fn(SlotId::new);
    }
    let entities = [authzen::SUBJECT, authzen::RESOURCE, authzen::ACTION];
    let [subject, resource, action] = entities.map(|entity| authzen::properties_of(entity, module));
    let [subject_id, resource_id, action_id] =
        entities.map(|entity| authzen::name_of(entity, module));
    [subject, resource, action, authzen::CONTEXT, subject_id, resource_id, action_id]
}

pub(crate) fn read<'a>(reader: &mut Reader<'a>, tree: &mut Tree<'_, 'a>) -> Read<Input<'a>> {
    let start = reader.start();
    let fields = reader.arena.alloc([Value::Object(&[]); FIELDS.len()]);
    object(reader, "a request", |reader, key| match key {
        "subject" => element(reader, tree, Element::Subject, fields),
        "resource" => element(reader, tree, Element::Resource, fields),
        "action" => element(reader, tree, Element::Action, fields),
        "context" => attributes(reader, tree, Element::Context, fields),
        _ => Err(unknown_key(reader, key, "`subject`, `resource`, `action` and `context`")),
    })?;
    match Element::ALL[..3]
        .iter()
        .find(|element| fields[element.id().index()].value_type() != TypeSet::TEXT)
    {
        Some(&lacking) => Err(ReadError::at(
            start,
            format!("the request has no `{}` with an `id`", Element::NAMES[lacking as usize]),
        )),
        None => Ok(Input { fields, identities: &[] }),
    }
}

#[inline]
fn element<'a>(
    reader: &mut Reader<'a>,
    tree: &mut Tree<'_, 'a>,
    element: Element,
    fields: &mut Fields<'a>,
) -> Read<()> {
    tree.mark_seen(element.id());
    fields[element.id().index()] = Value::Undefined;
    fields[element.attributes().index()] = Value::Object(&[]);
    object(reader, "an element of the request", |reader, key| match key {
        "id" => id(reader).map(|id| fields[element.id().index()] = Value::Text(id)),
        "attributes" => attributes(reader, tree, element, fields),
        _ => Err(unknown_key(reader, key, "`id` and `attributes`")),
    })
}

#[inline]
fn id<'a>(reader: &mut Reader<'a>) -> Read<&'a str> {
    if reader.peek() != b'"' {
        return Err(reader.mismatch("an `id`", TypeSet::TEXT));
    }
    let (start, id) = (reader.position(), reader.string()?);
    if id.len() > LONGEST_ID && id.chars().count() > LONGEST_ID {
        return Err(ReadError::at(start, format!("an `id` has at most {LONGEST_ID} characters")));
    }
    Ok(id)
}

#[inline]
fn attributes<'a>(
    reader: &mut Reader<'a>,
    tree: &mut Tree<'_, 'a>,
    element: Element,
    fields: &mut Fields<'a>,
) -> Read<()> {
    if reader.peek() != b'{' {
        let what = if element == Element::Context { "`context`" } else { "`attributes`" };
        return Err(reader.mismatch(what, TypeSet::OBJECT));
    }
    let slot = element.attributes();
    tree.field(reader, slot, Numbers::Integers).map(|value| fields[slot.index()] = value)
}

#[cold]
fn unknown_key(reader: &Reader<'_>, key: &str, known: &str) -> Box<ReadError> {
    ReadError::at(
        reader.position(),
        format!("unknown key {}; the keys here are {known}", quote(key)),
    )
}
