//! A configuration as JSON, or in any other self-describing serde format.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, Visitor};
use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};

use super::{Config, ConfigError, definition, limits};
use crate::base::diagnostic::quote;
use crate::base::encoding::decode;

const LIMITS: &str = "limits";

impl Config {
    /// Reads a configuration from JSON, in UTF-8 or UTF-16.
    ///
    /// # Errors
    ///
    /// Returns an error, with the line and the column, if the input is not a JSON object of
    /// options.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self, ConfigError> {
        let text =
            decode(json.as_ref().to_vec()).map_err(|cause| ConfigError(cause.to_string()))?;
        let text = text.trim_start_matches('\u{feff}');
        serde_json::from_str(text).map_err(|error| ConfigError(error.to_string()))
    }
}

impl Serialize for Config {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (option, value) in self.chosen() {
            match option.is_switch {
                true => map.serialize_entry(option.name, &(value == "on"))?,
                false => map.serialize_entry(option.name, &value)?,
            }
        }
        let limits = BTreeMap::from_iter(limits::changed(self.limits));
        if !limits.is_empty() {
            map.serialize_entry(LIMITS, &limits)?;
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut config = Self::new();
        Section { config: &mut config, is_limits: false }.deserialize(deserializer)?;
        Ok(config)
    }
}

/// Reads the object of options, or the object of limits inside it.
struct Section<'c> {
    config: &'c mut Config,
    is_limits: bool,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a whole number, or a size like \"2MiB\"")]
enum Amount {
    Number(u64),
    Text(String),
}

impl<'de> DeserializeSeed<'de> for Section<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Section<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.is_limits {
            "an object of limits"
        } else {
            "an object of options"
        })
    }

    fn visit_map<Map: MapAccess<'de>>(self, mut map: Map) -> Result<(), Map::Error> {
        let mut seen = BTreeSet::new();
        while let Some(name) = map.next_key::<String>()? {
            if !seen.insert(name.replace('_', "-")) {
                return Err(Error::custom(format_args!("{} is given twice", quote(&name))));
            }
            match name.as_str() {
                _ if self.is_limits => read_limit(self.config, &name, &mut map)?,
                LIMITS => map.next_value_seed(Section { config: self.config, is_limits: true })?,
                _ => read_option(self.config, &name, &mut map)?,
            }
        }
        Ok(())
    }
}

/// Reads the value of one option. `null` leaves the option unset.
fn read_option<'de, Map: MapAccess<'de>>(
    config: &mut Config,
    name: &str,
    map: &mut Map,
) -> Result<(), Map::Error> {
    let value = match definition(name).map_err(Error::custom)?.is_switch {
        true => {
            map.next_value::<Option<bool>>()?.map(|on| if on { "on" } else { "off" }.to_owned())
        }
        false => map.next_value::<Option<String>>()?,
    };
    value.map_or(Ok(()), |value| config.set(name, &value)).map_err(Error::custom)
}

fn read_limit<'de, Map: MapAccess<'de>>(
    config: &mut Config,
    name: &str,
    map: &mut Map,
) -> Result<(), Map::Error> {
    let amount = match map.next_value()? {
        Amount::Number(number) => number.to_string(),
        Amount::Text(text) => text,
    };
    config.limits = limits::with(config.limits, name, &amount).map_err(Error::custom)?;
    Ok(())
}
