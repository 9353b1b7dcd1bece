//! Resolves which roles a subject holds, from the role graph.

mod id_set;
mod lineage;
mod resolve;

pub(crate) use self::lineage::Lineage;
pub(crate) use self::resolve::RoleState;
