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
    /// Services of one name are joined, and so are all bare files, which have no name.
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
    /// Whether it runs to the end of a line, on which a comment may follow it.
    pub(super) ends_line: bool,
}

/// An empty list means any.
#[derive(Clone, Copy)]
pub(super) struct Policy<'a> {
    pub(super) statement: Statement<'a>,
    /// Alternatives, of which each needs all its principals.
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

/// An empty list means any.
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
