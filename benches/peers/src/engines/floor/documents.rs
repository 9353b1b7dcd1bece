//! `abac-10`: the ten rules as two expressions.

use anyhow::Result;
use serde::Deserialize;

use crate::engines::Engine;

pub struct Documents;

#[derive(Deserialize)]
pub struct Request<'json> {
    subject: Subject<'json>,
    action: &'json str,
    resource: Resource<'json>,
    environment: Environment<'json>,
}

#[derive(Deserialize)]
struct Subject<'json> {
    id: &'json str,
    status: &'json str,
    groups: Vec<&'json str>,
    org: Organisation<'json>,
}

#[derive(Deserialize)]
struct Organisation<'json> {
    department: &'json str,
    clearance: u32,
}

#[derive(Deserialize)]
struct Resource<'json> {
    r#type: &'json str,
    owner: &'json str,
    meta: Metadata<'json>,
    acl: AccessList<'json>,
}

#[derive(Deserialize)]
struct Metadata<'json> {
    department: &'json str,
    level: u32,
    state: &'json str,
    visibility: &'json str,
}

#[derive(Deserialize)]
struct AccessList<'json> {
    #[serde(borrow)]
    viewers: Vec<&'json str>,
    editors: Vec<&'json str>,
}

#[derive(Deserialize)]
struct Environment<'json> {
    mfa: bool,
    network: &'json str,
}

impl Engine for Documents {
    type Request<'json> = Request<'json>;

    fn build<'json>(&self, json: &'json [u8]) -> Result<Request<'json>> {
        Ok(serde_json::from_slice(json)?)
    }

    fn decide(&mut self, request: &Request<'_>) -> Result<bool> {
        Ok(request.resource.r#type == "document" && !is_denied(request) && is_permitted(request))
    }
}

fn is_denied(Request { subject, action, resource, environment }: &Request<'_>) -> bool {
    subject.status == "suspended"
        || resource.meta.level >= 4 && !environment.mfa
        || matches!((*action, resource.meta.state), ("edit" | "delete", "archived" | "held"))
}

fn is_permitted(Request { subject, action, resource, environment }: &Request<'_>) -> bool {
    let Resource { owner, meta, acl, .. } = resource;
    let is_colleague = || meta.department == subject.org.department;
    *owner == subject.id
        || matches!(*action, "read" | "comment")
            && (acl.viewers.contains(&subject.id) || meta.level <= 2 && is_colleague())
        || matches!(*action, "read" | "comment" | "edit") && acl.editors.contains(&subject.id)
        || *action == "read" && meta.visibility == "public" && meta.state == "published"
        || matches!(*action, "read" | "edit" | "share")
            && subject.org.clearance >= 3
            && subject.groups.contains(&"managers")
            && is_colleague()
        || matches!(*action, "read" | "delete")
            && subject.groups.contains(&"admins")
            && matches!(environment.network, "office" | "vpn")
}
