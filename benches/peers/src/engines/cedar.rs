//! Cedar, sliced: it scans every policy that it is given, so it gets only those for the request's
//! resource and action.

use std::fmt;
use std::path::Path;

use anyhow::{Context as _, Result};
use cedar_policy::{
    ActionConstraint, Authorizer, Context, Decision, Entities, EntityId, EntityTypeName, EntityUid,
    Policy, PolicySet, Request, ResourceConstraint, RestrictedExpression,
};
use foldhash::HashMap;
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use super::Engine;
use super::slices::Slices;
use crate::workload::read;

const ENTITY_TYPES: [&str; 3] = ["User", "Action", "Resource"];

pub struct Cedar {
    authorizer: Authorizer,
    entities: Entities,
    /// By resource, then by action.
    policies: Slices<Slices<PolicySet>>,
    /// Parsed ahead, as Cedar runs its whole parser on a type's name.
    types: HashMap<&'static str, EntityTypeName>,
}

/// All that Cedar itself does to load a store.
pub fn parse(folder: &Path) -> Result<(PolicySet, Entities)> {
    let policies = read(&folder.join("policies.cedar"))?.parse()?;
    Ok((policies, Entities::from_json_str(&read(&folder.join("entities.json"))?, None)?))
}

impl Cedar {
    pub fn load(folder: &Path) -> Result<Self> {
        let (all, entities) = parse(folder)?;
        let to_set =
            |slice: Vec<&Policy>| Ok(PolicySet::from_policies(slice.into_iter().cloned())?);
        let policies =
            Slices::new(all.policies(), resources, |slice| Slices::new(slice, actions, to_set))?;
        let types = ENTITY_TYPES.into_iter().map(|name| Ok((name, name.parse()?)));
        let types = types.collect::<Result<_>>()?;
        Ok(Self { authorizer: Authorizer::new(), entities, policies, types })
    }

    fn entity(&self, name: &Name<'_>) -> Result<EntityUid> {
        let kind = self.types.get(name.r#type).context("unknown type of entity")?;
        Ok(EntityUid::from_type_name_and_id(kind.clone(), EntityId::new(name.id)))
    }
}

fn resources(policy: &Policy) -> Option<Vec<String>> {
    match policy.resource_constraint() {
        ResourceConstraint::Eq(resource) => Some(vec![key(&resource).to_owned()]),
        _ => None,
    }
}

/// The workloads have no groups of actions, so `in` names each action.
fn actions(policy: &Policy) -> Option<Vec<String>> {
    let actions = match policy.action_constraint() {
        ActionConstraint::Any => return None,
        ActionConstraint::Eq(action) => vec![action],
        ActionConstraint::In(actions) => actions,
    };
    Some(actions.iter().map(|action| key(action).to_owned()).collect())
}

fn key(entity: &EntityUid) -> &str {
    entity.id().unescaped()
}

impl Engine for Cedar {
    type Request<'json> = Request;

    fn build(&self, json: &[u8]) -> Result<Request> {
        let Body { principal, action, resource, context } = serde_json::from_slice(json)?;
        let context = Context::from_pairs(context.into_iter().map(|(key, value)| (key, value.0)))?;
        let (principal, action) = (self.entity(&principal)?, self.entity(&action)?);
        Ok(Request::new(principal, action, self.entity(&resource)?, context, None)?)
    }

    fn decide(&mut self, request: &Request) -> Result<bool> {
        let (resource, action) = request.resource().zip(request.action()).context("unknown")?;
        let policies = self.policies.get(key(resource)).get(key(action));
        let response = self.authorizer.is_authorized(request, policies, &self.entities);
        Ok(response.decision() == Decision::Allow)
    }
}

#[derive(Deserialize)]
struct Body<'json> {
    #[serde(borrow)]
    principal: Name<'json>,
    action: Name<'json>,
    resource: Name<'json>,
    context: HashMap<String, Attribute>,
}

#[derive(Deserialize)]
struct Name<'json> {
    r#type: &'json str,
    id: &'json str,
}

/// JSON read straight to an expression, which is several times faster than Cedar's
/// `Context::from_json_value`.
struct Attribute(RestrictedExpression);

impl<'json> Deserialize<'json> for Attribute {
    fn deserialize<D: Deserializer<'json>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AttributeVisitor).map(Self)
    }
}

struct AttributeVisitor;

impl<'json> Visitor<'json> for AttributeVisitor {
    type Value = RestrictedExpression;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value that Cedar has")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Self::Value, E> {
        Ok(RestrictedExpression::new_bool(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
        value.try_into().map(RestrictedExpression::new_long).map_err(E::custom)
    }

    fn visit_str<E>(self, value: &str) -> Result<Self::Value, E> {
        Ok(RestrictedExpression::new_string(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'json>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut set = Vec::new();
        while let Some(Attribute(item)) = items.next_element()? {
            set.push(item);
        }
        Ok(RestrictedExpression::new_set(set))
    }

    fn visit_map<A: MapAccess<'json>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let mut record = Vec::new();
        while let Some((key, Attribute(value))) = members.next_entry()? {
            record.push((key, value));
        }
        RestrictedExpression::new_record(record).map_err(de::Error::custom)
    }
}
