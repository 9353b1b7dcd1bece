//! `rbac-1k`: roles are numbered, and each user's are flattened into a set of bits.

use std::path::Path;

use anyhow::Result;
use foldhash::HashMap;
use serde::Deserialize;

use crate::engines::Engine;

pub struct Roles {
    /// A bit for each role that the user has or inherits.
    users: HashMap<String, Vec<u64>>,
    /// The roles that are granted, by resource and action.
    grants: HashMap<String, HashMap<String, Vec<usize>>>,
}

#[derive(Deserialize)]
struct Tables {
    users: HashMap<String, Vec<String>>,
    grants: HashMap<String, HashMap<String, Vec<String>>>,
    /// For each role, itself and all that it inherits.
    inherits: HashMap<String, HashMap<String, bool>>,
}

#[derive(Deserialize)]
pub struct Request<'json> {
    subject: Entity<'json>,
    action: &'json str,
    resource: Entity<'json>,
}

#[derive(Deserialize)]
struct Entity<'json> {
    id: &'json str,
}

impl Roles {
    pub fn load(folder: &Path) -> Result<Self> {
        let Tables { users, grants, inherits } = super::read_tables(folder)?;
        let numbers: HashMap<_, usize> = inherits.keys().zip(0..).collect();
        let to_numbers = |roles: Vec<String>| roles.iter().map(|role| numbers[role]).collect();
        let to_bits = |roles: Vec<String>| {
            let mut bits = vec![0; numbers.len().div_ceil(64)];
            for role in roles.iter().flat_map(|role| inherits[role].keys()) {
                bits[numbers[role] / 64] |= 1 << (numbers[role] % 64);
            }
            bits
        };
        let grants = map_values(grants, |actions| map_values(actions, to_numbers));
        Ok(Self { users: map_values(users, to_bits), grants })
    }
}

fn map_values<T, U>(map: HashMap<String, T>, change: impl Fn(T) -> U) -> HashMap<String, U> {
    map.into_iter().map(|(key, value)| (key, change(value))).collect()
}

impl Engine for Roles {
    type Request<'json> = Request<'json>;

    fn build<'json>(&self, json: &'json [u8]) -> Result<Request<'json>> {
        Ok(serde_json::from_slice(json)?)
    }

    fn decide(&mut self, Request { subject, action, resource }: &Request<'_>) -> Result<bool> {
        let granted = self.grants.get(resource.id).and_then(|actions| actions.get(*action));
        Ok(granted.zip(self.users.get(subject.id)).is_some_and(|(granted, held)| {
            granted.iter().any(|role| held[role / 64] & (1 << (role % 64)) != 0)
        }))
    }
}
