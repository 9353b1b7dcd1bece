//! Reads the parts of a request that are free-form JSON: whole, or straight into slots.

use crate::base::table::SlotId;
use crate::value::json::{Numbers, Read, Reader};
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};
use crate::vm::sink::Sink;

/// A format's own reader, which leaves its free-form parts to a [`Tree`].
pub(crate) type ReadRequest = for<'a> fn(&mut Reader<'a>, &mut Tree<'_, 'a>) -> Read<Input<'a>>;

pub(crate) struct Tree<'m, 'a> {
    /// The slots to fill, or `None` to read the whole request, for any program.
    sink: Option<Sink<'m, 'a>>,
    /// One bit for each field that has been seen.
    fields_seen: u32,
    /// Whether a key was repeated after slots had been filled from it.
    repeats: bool,
}

pub(crate) fn read_whole<'a>(reader: &mut Reader<'a>, read: ReadRequest) -> Read<Input<'a>> {
    read(reader, &mut Tree { sink: None, fields_seen: 0, repeats: false })
}

#[inline]
pub(crate) fn fill<'a>(
    reader: &mut Reader<'a>,
    sink: Sink<'_, 'a>,
    read: ReadRequest,
) -> Read<Input<'a>> {
    let start = reader.clone();
    let mut tree = Tree { sink: Some(sink), fields_seen: 0, repeats: false };
    let input = read(reader, &mut tree)?;
    // The last of a repeated key wins. Reading the request again is simpler than undoing the first
    // value.
    if let (true, Some(sink)) = (tree.repeats, &mut tree.sink) {
        sink.clear();
        *reader = start;
        return read_whole(reader, read);
    }
    Ok(input)
}

/// Reads the object that must come next.
#[inline(always)]
pub(crate) fn object<'a>(
    reader: &mut Reader<'a>,
    what: &str,
    member: impl FnMut(&mut Reader<'a>, &'a str) -> Read<()>,
) -> Read<()> {
    if reader.peek() == b'{' {
        reader.object(member)
    } else {
        Err(reader.mismatch(what, TypeSet::OBJECT))
    }
}

impl<'a> Tree<'_, 'a> {
    /// Records that a field's key was seen, to detect repeats. A format calls this itself if it
    /// does not read the value with `field`.
    #[inline]
    pub(crate) fn mark_seen(&mut self, field: SlotId) {
        self.repeats |= self.fields_seen >> field.0 & 1 == 1;
        self.fields_seen |= 1 << field.0;
    }

    /// Reads the value of a field. If policies read only members of an object, fills their slots
    /// and returns undefined instead of the object.
    #[inline(always)]
    pub(crate) fn field(
        &mut self,
        reader: &mut Reader<'a>,
        field: SlotId,
        numbers: Numbers,
    ) -> Read<Value<'a>> {
        self.mark_seen(field);
        match &mut self.sink {
            Some(sink) if !sink.needs_whole(field) && reader.peek() == b'{' => {
                members(reader, sink, field, numbers, &mut self.repeats).map(|()| Value::Undefined)
            }
            _ => reader.value(numbers),
        }
    }
}

fn members<'a>(
    reader: &mut Reader<'a>,
    sink: &mut Sink<'_, 'a>,
    parent: SlotId,
    numbers: Numbers,
    repeats: &mut bool,
) -> Read<()> {
    reader.object(|reader, key| {
        let Some(slot) = sink.slot_for(parent, key) else { return reader.skip_as(numbers) };
        *repeats |= sink.is_filled(slot);
        if reader.peek() == b'{' && !sink.needs_whole(slot) {
            sink.fill(slot, &Value::Undefined);
            return members(reader, sink, slot, numbers, repeats);
        }
        let value = reader.value(numbers)?;
        sink.fill(slot, reader.arena.alloc(value));
        Ok(())
    })
}
