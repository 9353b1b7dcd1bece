//! Holds `Program::attribute_paths` to its promise: a request that has only those parts gets the
//! same decision.

use std::fmt;

use lictor::{AttributePath, Program, Scratch};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::support::observed;

/// A request that is malformed as a whole proves nothing, and passes.
pub fn check(program: &Program, json: &str) -> Result<(), String> {
    let decide =
        |json: &str| program.decide_json(json.as_bytes(), &mut Scratch::new()).map(observed);
    let Ok(expected) = decide(json) else { return Ok(()) };
    let cut = cut_down(program, json);
    match decide(&cut) {
        Ok(got) if got == expected => Ok(()),
        got => Err(format!("{json} gave {expected}, but cut down to {cut} it gave {got:?}")),
    }
}

/// Keeps the order of keys and the digits of numbers.
pub fn cut_down(program: &Program, json: &str) -> String {
    let paths = Vec::from_iter(program.attribute_paths());
    Cutter { paths, is_spdl: format!("{:?}", program.format()) == "Spdl" }.cut(&[], json)
}

struct Cutter<'p> {
    paths: Vec<AttributePath<'p>>,
    /// SPDL's own format ignores the case of keys, and has its attributes in a list.
    is_spdl: bool,
}

impl Cutter<'_> {
    fn cut(&self, keys: &[&str], json: &str) -> String {
        if self.is_spdl && keys == ["attributes"] {
            return self.cut_attribute_list(json);
        }
        let Ok(Members(members)) = serde_json::from_str(json) else { return json.to_owned() };
        let kept = members.iter().filter_map(|(key, value)| {
            let path = self.find(keys, key, self.is_spdl)?;
            let value = match path.is_read_whole() {
                true => value.get().to_owned(),
                false => self.cut(path.keys(), value.get()),
            };
            Some(format!("{}:{value}", serde_json::json!(key)))
        });
        format!("{{{}}}", Vec::from_iter(kept).join(","))
    }

    fn cut_attribute_list(&self, json: &str) -> String {
        let items: Option<Vec<&RawValue>> = serde_json::from_str(json).unwrap();
        let kept = items.into_iter().flatten().map(RawValue::get).filter(|item| {
            let Members(members) = serde_json::from_str(item).unwrap();
            let name = members.iter().rfind(|(key, _)| key.eq_ignore_ascii_case("name"));
            let name = name.and_then(|(_, name)| serde_json::from_str::<String>(name.get()).ok());
            self.find(&["attributes"], &name.unwrap_or_default(), false).is_some()
        });
        format!("[{}]", Vec::from_iter(kept).join(","))
    }

    fn find(&self, parent: &[&str], key: &str, ignores_case: bool) -> Option<&AttributePath<'_>> {
        self.paths.iter().find(|path| {
            path.keys().split_last().is_some_and(|(last, before)| {
                before == parent && (*last == key || ignores_case && last.eq_ignore_ascii_case(key))
            })
        })
    }
}

/// The members of an object in written order, repeated keys included.
#[derive(Default)]
struct Members(Vec<(String, Box<RawValue>)>);

impl<'de> Deserialize<'de> for Members {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Members {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
