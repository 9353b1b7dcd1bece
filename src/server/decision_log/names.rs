//! The names of a request's subject, action and resource, as the decision log shows them.

use serde_json::Value as Json;

use super::secrets::without_secrets;
use crate::ValueRef;

/// Anything beyond these limits is omitted, and replaced with a note of how much was cut.
const LONGEST_NAME: usize = 4096;
const MAX_PRINCIPALS: usize = 256;
const NAMING_KEYS: [&str; 4] = ["type", "id", "name", "idd"];

pub(super) fn name(entity: ValueRef<'_>) -> Json {
    if entity.members().is_none() {
        return scalar(entity);
    }
    let Some(principals) =
        entity.get("principals").and_then(ValueRef::items).filter(|_| entity.get("id").is_none())
    else {
        return flat_name(entity);
    };
    let more = principals.len().saturating_sub(MAX_PRINCIPALS);
    let mark = (more > 0).then(|| format!("({more} more)").into());
    principals.take(MAX_PRINCIPALS).map(flat_name).chain(mark).collect()
}

fn flat_name(entity: ValueRef<'_>) -> Json {
    NAMING_KEYS.into_iter().filter_map(|key| Some((key, scalar(entity.get(key)?)))).collect()
}

fn scalar(value: ValueRef<'_>) -> Json {
    if let Some(text) = value.as_str() {
        return text_name(text).into();
    }
    if value.items().is_some() || value.members().is_some() {
        return Json::Null;
    }
    // A number that would lose a digit is kept as a string.
    let text = value.to_string();
    let exact = serde_json::from_str(&text).ok().filter(|it: &Json| format!("{it}") == text);
    exact.unwrap_or_else(|| text_name(&text).into())
}

/// Returns a string as the log shows it, without secrets. It is truncated first, which bounds the
/// cost of looking for them.
fn text_name(text: &str) -> String {
    let (start, rest) = text.split_at(text.floor_char_boundary(LONGEST_NAME));
    match rest.len() {
        0 => without_secrets(start),
        more => format!("{}({more} more bytes)", without_secrets(start)),
    }
}
