//! The identities of a request's subject: users, groups and entities.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum IdentityKind {
    User,
    Group,
    Entity,
}

impl IdentityKind {
    pub(crate) const ALL: [Self; 3] = [Self::User, Self::Group, Self::Entity];

    /// Parses `user`, `group` or `entity`, ignoring case.
    #[inline]
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name {
            "user" => Some(Self::User),
            "group" => Some(Self::Group),
            _ => Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name)),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Group => "group",
            Self::Entity => "entity",
        }
    }
}

/// One identity of a request's subject, such as its user name or one of its groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity<'a> {
    pub(crate) kind: IdentityKind,
    pub(crate) name: &'a str,
    /// Empty if the identity has no domain.
    pub(crate) domain: &'a str,
}
