//! `paths-1k`: hash lookups find the few patterns that can permit.

use std::path::Path;

use anyhow::Result;
use foldhash::HashMap;
use regex::Regex;
use serde::{Deserialize, Deserializer, de};

use crate::engines::Engine;

#[derive(Deserialize)]
pub struct Paths {
    /// By service, method and team.
    permits: HashMap<String, HashMap<String, HashMap<String, Vec<Pattern>>>>,
    denied_suffixes: Vec<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Pattern {
    Prefix {
        prefix: String,
    },
    Glob {
        head: String,
        middle: String,
        tail: String,
    },
    Regex {
        #[serde(deserialize_with = "compile")]
        regex: Regex,
    },
}

#[derive(Deserialize)]
pub struct Request<'json> {
    subject: Subject<'json>,
    action: &'json str,
    resource: Resource<'json>,
}

#[derive(Deserialize)]
struct Subject<'json> {
    #[serde(borrow)]
    groups: Vec<&'json str>,
}

#[derive(Deserialize)]
struct Resource<'json> {
    path: &'json str,
}

fn compile<'json, D: Deserializer<'json>>(deserializer: D) -> Result<Regex, D::Error> {
    Regex::new(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

impl Paths {
    pub fn load(folder: &Path) -> Result<Self> {
        super::read_tables(folder)
    }

    fn is_permitted(&self, Request { subject, action, resource }: &Request<'_>) -> bool {
        let service = resource.path.split('/').nth(1).and_then(|name| self.permits.get(name));
        service.and_then(|methods| methods.get(*action)).is_some_and(|teams| {
            let mut patterns = subject.groups.iter().filter_map(|team| teams.get(*team)).flatten();
            patterns.any(|pattern| pattern.covers(resource.path))
        })
    }

    fn is_denied(&self, path: &str) -> bool {
        self.denied_suffixes.iter().any(|suffix| path.ends_with(suffix))
    }
}

impl Pattern {
    fn covers(&self, path: &str) -> bool {
        match self {
            Self::Prefix { prefix } => path.starts_with(prefix),
            Self::Glob { head, middle, tail } => (path.strip_prefix(head))
                .and_then(|rest| rest.strip_suffix(tail))
                .is_some_and(|rest| rest.contains(middle)),
            Self::Regex { regex } => regex.is_match(path),
        }
    }
}

impl Engine for Paths {
    type Request<'json> = Request<'json>;

    fn build<'json>(&self, json: &'json [u8]) -> Result<Request<'json>> {
        Ok(serde_json::from_slice(json)?)
    }

    fn decide(&mut self, request: &Request<'_>) -> Result<bool> {
        Ok(self.is_permitted(request) && !self.is_denied(request.resource.path))
    }
}
