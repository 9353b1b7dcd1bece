//! Parses the JSON text that a string holds.

use bumpalo::Bump;

use super::context::Context;
use super::error::EvalResult;
use crate::value::json::{Numbers, Reader};
use crate::value::{Member, Value};

/// Parses the whole of `text` as one JSON value.
pub(super) fn read_json<'a>(text: &'a str, arena: &'a Bump) -> Option<Value<'a>> {
    let mut reader = Reader::new(text, arena);
    // The reader allocates its errors on the heap, so text that is obviously not JSON is rejected
    // first.
    let may_be_json = match reader.peek() {
        b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' => true,
        _ => matches!(text.trim_ascii(), "true" | "false" | "null"),
    };
    let value = may_be_json.then(|| reader.value(Numbers::Integers))?.ok()?;
    reader.finish().ok().map(|()| value)
}

/// [`read_json`], within the budget of a decision.
pub(crate) fn parse_json<'a>(
    text: &'a str,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<Value<'a>>> {
    // A list starts with room for several items, and grows by doubling.
    const ROOM_PER_LIST: usize = 8;
    const ROOM_PER_ITEM: usize = 2;
    let lists = memchr::memchr2_iter(b'[', b'{', text.as_bytes()).count();
    let items = memchr::memchr_iter(b',', text.as_bytes()).count();
    context.charge_for_text(text)?;
    context.charge_fuel(lists + items)?;
    context.reserve::<Member<'a>>(lists * ROOM_PER_LIST + items * ROOM_PER_ITEM)?;
    context.reserve::<u8>(if text.contains('\\') { text.len() } else { 0 })?;
    Ok(read_json(text, context.arena))
}
