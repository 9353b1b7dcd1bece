//! `tenants-*`: three hash lookups find the bounds that apply.

use std::path::Path;

use anyhow::Result;
use foldhash::HashMap;
use serde::Deserialize;

use crate::engines::Engine;

#[derive(Deserialize)]
pub struct Tenants {
    /// By tenant, type of resource and action.
    rules: HashMap<String, HashMap<String, HashMap<String, Rules>>>,
}

#[derive(Deserialize)]
struct Rules {
    group: Option<String>,
    max_amount: Option<u32>,
    min_level: Option<u32>,
    #[serde(default)]
    owner: bool,
    max_risk: Option<u32>,
}

#[derive(Deserialize)]
pub struct Request<'json> {
    subject: Subject<'json>,
    action: &'json str,
    resource: Resource<'json>,
    environment: Environment,
}

#[derive(Deserialize)]
struct Subject<'json> {
    id: &'json str,
    level: u32,
    groups: Vec<&'json str>,
}

#[derive(Deserialize)]
struct Resource<'json> {
    tenant: &'json str,
    r#type: &'json str,
    owner: &'json str,
    amount: u32,
}

#[derive(Deserialize)]
struct Environment {
    risk: u32,
}

impl Tenants {
    pub fn load(folder: &Path) -> Result<Self> {
        super::read_tables(folder)
    }

    fn find(&self, Request { action, resource, .. }: &Request<'_>) -> Option<&Rules> {
        self.rules.get(resource.tenant)?.get(resource.r#type)?.get(*action)
    }
}

impl Rules {
    fn allow(&self, Request { subject, resource, environment, .. }: &Request<'_>) -> bool {
        let is_permitted = self.min_level.is_some_and(|level| subject.level >= level)
            || self.owner && resource.owner == subject.id
            || self.max_amount.is_some_and(|amount| resource.amount <= amount)
                && self.group.as_deref().is_some_and(|group| subject.groups.contains(&group));
        is_permitted && self.max_risk.is_none_or(|risk| environment.risk <= risk)
    }
}

impl Engine for Tenants {
    type Request<'json> = Request<'json>;

    fn build<'json>(&self, json: &'json [u8]) -> Result<Request<'json>> {
        Ok(serde_json::from_slice(json)?)
    }

    fn decide(&mut self, request: &Request<'_>) -> Result<bool> {
        Ok(self.find(request).is_some_and(|rules| rules.allow(request)))
    }
}
