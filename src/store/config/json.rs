//! A configuration as JSON, or in any other self-describing serde format.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, Visitor};
use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};

use super::{Config, ConfigError, definition, limits};
use crate::base::diagnostic::{DiagnosticKind, quote};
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
        let text = decode(json.as_ref().to_vec())
            .map_err(|message| ConfigError { kind: DiagnosticKind::UnreadableFile, message })?;
        let (mut reading, mut reader) = (Reading::new(), serde_json::Deserializer::from_str(&text));
        let result = Section::Options(&mut reading).deserialize(&mut reader);
        result.and_then(|()| reader.end()).map_err(|error| ConfigError {
            kind: if error.is_data() { reading.error_kind } else { DiagnosticKind::Syntax },
            message: error.to_string(),
        })?;
        Ok(reading.config)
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
        let limits = BTreeMap::from_iter(self.chosen_limits());
        if !limits.is_empty() {
            map.serialize_entry(LIMITS, &limits)?;
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut reading = Reading::new();
        Section::Options(&mut reading).deserialize(deserializer)?;
        Ok(reading.config)
    }
}

/// A configuration while it is read.
struct Reading {
    config: Config,
    /// The kind of the error that ends the reading, which serde's own errors cannot carry.
    error_kind: DiagnosticKind,
}

/// The object of options, or the object of limits inside it.
enum Section<'r> {
    Options(&'r mut Reading),
    Limits(&'r mut Reading),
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
        formatter.write_str(match self {
            Self::Options(_) => "an object of options",
            Self::Limits(_) => "an object of limits",
        })
    }

    fn visit_map<Map: MapAccess<'de>>(mut self, mut map: Map) -> Result<(), Map::Error> {
        let mut seen = BTreeSet::new();
        while let Some(name) = map.next_key::<String>()? {
            match &mut self {
                Self::Options(reading) | Self::Limits(reading)
                    if !seen.insert(name.replace('_', "-")) =>
                {
                    let message = format!("{} is given twice", quote(&name));
                    return Err(
                        reading.fail(ConfigError { kind: DiagnosticKind::Duplicate, message })
                    );
                }
                Self::Limits(reading) => reading.limit(&name, &mut map)?,
                Self::Options(reading) if name == LIMITS => {
                    map.next_value_seed(Section::Limits(reading))?
                }
                Self::Options(reading) => reading.option(&name, &mut map)?,
            }
        }
        Ok(())
    }
}

impl Reading {
    fn new() -> Self {
        // serde's own errors about valid JSON are all about types.
        Self { config: Config::new(), error_kind: DiagnosticKind::WrongType }
    }

    fn fail<E: Error>(&mut self, error: ConfigError) -> E {
        self.error_kind = error.kind;
        E::custom(error)
    }

    /// Reads the value of one option. `null` leaves the option unset.
    fn option<'de, Map: MapAccess<'de>>(
        &mut self,
        name: &str,
        map: &mut Map,
    ) -> Result<(), Map::Error> {
        let value = match definition(name).map_err(|error| self.fail(error))?.is_switch {
            true => {
                map.next_value::<Option<bool>>()?.map(|on| if on { "on" } else { "off" }.to_owned())
            }
            false => map.next_value::<Option<String>>()?,
        };
        let Some(value) = value else { return Ok(()) };
        self.config.set(name, &value).map_err(|error| self.fail(error))
    }

    fn limit<'de, Map: MapAccess<'de>>(
        &mut self,
        name: &str,
        map: &mut Map,
    ) -> Result<(), Map::Error> {
        limits::definition(name).map_err(|error| self.fail(error))?;
        let amount = match map.next_value()? {
            Some(Amount::Number(number)) => number.to_string(),
            Some(Amount::Text(text)) => text,
            None => return Ok(()),
        };
        self.config.set_limit(name, &amount).map_err(|error| self.fail(error))
    }
}
