//! JSON parsing and building helpers for the routes.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::{Format, Value, ValueRef};

/// The keys of Speedle's request that the service itself reads.
const SPEEDLE_KEYS: [&str; 10] = [
    "serviceName",
    "subject",
    "action",
    "resource",
    "principals",
    "token",
    "tokenType",
    "type",
    "name",
    "idd",
];

/// The nesting depth that covers these keys: the request, its subject, the list of principals, and
/// each principal.
const SPEEDLE_DEPTH: usize = 4;

pub(super) fn is_speedle(format: Format) -> bool {
    match format {
        #[cfg(feature = "spdl")]
        Format::Spdl => true,
        _ => false,
    }
}

/// Parses a request, and interprets its keys as a decision would: case-insensitively in Speedle's
/// format.
pub(super) fn request(format: Format, json: &[u8]) -> Option<Value> {
    if is_speedle(format) {
        let json = with_canonical_keys(serde_json::from_slice(json).ok()?, SPEEDLE_DEPTH)?;
        return Value::from_json(json).ok();
    }
    Value::from_json(json).ok()
}

/// Rewrites JSON to keep only [`SPEEDLE_KEYS`], in their canonical case. This works on raw JSON
/// because a [`Value`] merges repeated keys first: given `subject`, `Subject` and `subject`, it
/// would show the second as the last.
fn with_canonical_keys(json: &RawValue, depth: usize) -> Option<String> {
    let text = json.get();
    let Some(depth) = depth.checked_sub(1) else { return Some(text.to_owned()) };
    if text.starts_with('[') {
        let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
        let items: Option<Vec<_>> =
            items.into_iter().map(|it| with_canonical_keys(it, depth)).collect();
        return Some(format!("[{}]", items?.join(",")));
    }
    if text.starts_with('{') {
        let members =
            serde_json::Deserializer::from_str(text).deserialize_map(KnownMembers).ok()?;
        let write =
            |(key, value)| Some(format!(r#""{key}":{}"#, with_canonical_keys(value, depth)?));
        let members: Option<Vec<_>> = members.into_iter().map(write).collect();
        return Some(format!("{{{}}}", members?.join(",")));
    }
    Some(text.to_owned())
}

struct KnownMembers;

impl<'a> Visitor<'a> for KnownMembers {
    type Value = Vec<(&'static str, &'a RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Self::Value, Map::Error> {
        let mut members = Vec::new();
        while let Some((key, value)) = map.next_entry::<&RawValue, _>()? {
            // serde_json cannot read a key with half of a surrogate pair, and no known key has one.
            let key: String = serde_json::from_str(key.get()).unwrap_or_default();
            let known = SPEEDLE_KEYS.into_iter().find(|known| known.eq_ignore_ascii_case(&key));
            members.extend(known.map(|known| (known, value)));
        }
        Ok(members)
    }
}

/// Returns a JSON object with the given members, omitting any whose value is `None`.
pub(super) fn object_of<'a>(
    members: impl IntoIterator<Item = (&'a str, Option<ValueRef<'a>>)>,
) -> String {
    let members =
        members.into_iter().filter_map(|(key, value)| Some(format!(r#""{key}":{}"#, value?)));
    format!("{{{}}}", Vec::from_iter(members).join(","))
}
