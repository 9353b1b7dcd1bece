//! Services and their statements, whichever kind of file they were written in.

use crate::base::source::Excerpt;
use crate::base::span::Span;
use crate::compiler::Map;
use crate::value::identity::Identity;

/// The service whose role policies count in all others.
pub(super) const GLOBAL: &str = "global";

pub(super) const EVERYONE: &str = "everyone_role";
pub(super) const BUILT_IN_ROLES: [&str; 3] = [EVERYONE, "authenticated_role", "anonymous_role"];

#[derive(Default)]
pub(super) struct Store<'a> {
    pub(super) services: Vec<Service<'a>>,
    positions: Map<Option<&'a str>, usize>,
    /// The custom functions that JSON stores declare.
    pub(super) functions: Vec<Excerpt<'a>>,
}

impl<'a> Store<'a> {
    /// Returns the index of the named service, adding it if it is new. Files without headers share
    /// one service, named `None`.
    pub(super) fn service(&mut self, name: Option<&'a str>, span: Span) -> usize {
        *self.positions.entry(name).or_insert_with(|| {
            self.services.push(Service {
                name,
                span,
                policies: Vec::new(),
                role_policies: Vec::new(),
            });
            self.services.len() - 1
        })
    }

    pub(super) fn has_service(&self, name: &'a str) -> bool {
        self.positions.contains_key(&Some(name))
    }
}

pub(super) struct Service<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) span: Span,
    pub(super) policies: Vec<Policy<'a>>,
    pub(super) role_policies: Vec<RolePolicy<'a>>,
}

/// What policies and role policies have in common.
#[derive(Clone, Copy)]
pub(super) struct Statement<'a> {
    pub(super) span: Span,
    pub(super) name: Option<&'a str>,
    pub(super) grants: bool,
    pub(super) condition: Option<Condition<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Condition<'a> {
    pub(super) excerpt: Excerpt<'a>,
    /// Whether the condition runs to the end of a line, so that a comment may follow it.
    pub(super) ends_line: bool,
}

/// A policy. An empty list of principals or of permissions matches anything.
#[derive(Clone, Copy)]
pub(super) struct Policy<'a> {
    pub(super) statement: Statement<'a>,
    /// The alternatives. A subject must have every principal of at least one of them.
    pub(super) principals: &'a [&'a [Principal<'a>]],
    pub(super) permissions: &'a [Permission<'a>],
}

/// An empty list of principals or of resources means any.
#[derive(Clone, Copy)]
pub(super) struct RolePolicy<'a> {
    pub(super) statement: Statement<'a>,
    pub(super) principals: &'a [Principal<'a>],
    pub(super) roles: &'a [Excerpt<'a>],
    pub(super) resources: &'a [Resource<'a>],
}

#[derive(Clone, Copy)]
pub(super) enum Principal<'a> {
    Role(&'a str),
    Identity(Identity<'a>),
    Nobody,
}

/// Actions on resources. An empty list matches any action, or any resource.
#[derive(Clone, Copy)]
pub(super) struct Permission<'a> {
    pub(super) actions: &'a [&'a str],
    pub(super) resources: &'a [Resource<'a>],
}

#[derive(Clone, Copy)]
pub(super) enum Resource<'a> {
    Literal(&'a str),
    Expression(Excerpt<'a>),
}
