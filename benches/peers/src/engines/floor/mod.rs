//! The floor: each workload as a programmer would write it in Rust, with no policy engine.
//!
//! It reads the requests and the tables of the workload's Rego form into typed structs.

mod documents;
mod paths;
mod roles;
mod tenants;

use std::path::Path;

use anyhow::Result;
use serde::de::DeserializeOwned;

pub use self::documents::Documents;
pub use self::paths::Paths;
pub use self::roles::Roles;
pub use self::tenants::Tenants;
use crate::workload::read;

fn read_tables<T: DeserializeOwned>(folder: &Path) -> Result<T> {
    Ok(serde_json::from_str(&read(&folder.join("data.json"))?)?)
}
