//! Builds a request from Rust values.

use std::time::SystemTime;

use bumpalo::Bump;

use crate::api::program::with_scratch;
use crate::base::diagnostic::quote;
use crate::frontends::spdl::request::{Head, NO_NAME, typed};
use crate::value::identity::{Identity, IdentityKind};
use crate::value::owned::{Input, OwnedValues};
use crate::value::time::Moment;
use crate::value::{Member, Value as Borrowed, number};
use crate::{Format, Request, RequestError, Value};

/// Builds a [`Request`] for SPDL policies. Start with [`Request::spdl`].
///
/// ```
/// let request = lictor::Request::spdl()
///     .service("library")
///     .user("ann")
///     .group("staff")
///     .in_domain("corp")
///     .action("borrow")
///     .resource("books/42")
///     .attribute("open_loans", 2)
///     .build()?;
/// # Ok::<(), lictor::RequestError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RequestBuilder<'a> {
    head: Head<'a>,
    identities: Vec<Identity<'a>>,
    attributes: Vec<(&'a str, Value)>,
}

impl<'a> RequestBuilder<'a> {
    /// Sets the service whose policies decide. Policies in files without headers need no service.
    pub fn service(mut self, name: &'a str) -> Self {
        self.head.service = name;
        self
    }

    /// Sets the action that the subject wants to perform.
    pub fn action(mut self, name: &'a str) -> Self {
        self.head.action = name;
        self
    }

    /// Sets the resource that the subject wants to act on.
    pub fn resource(mut self, name: &'a str) -> Self {
        self.head.resource = name;
        self
    }

    /// Adds a user to the subject's principals.
    pub fn user(self, name: &'a str) -> Self {
        self.principal(IdentityKind::User, name)
    }

    /// Adds a group to the subject's principals.
    pub fn group(self, name: &'a str) -> Self {
        self.principal(IdentityKind::Group, name)
    }

    /// Adds an entity, such as another service, to the subject's principals.
    pub fn entity(self, name: &'a str) -> Self {
        self.principal(IdentityKind::Entity, name)
    }

    fn principal(mut self, kind: IdentityKind, name: &'a str) -> Self {
        self.identities.push(Identity { kind, name, domain: "" });
        self
    }

    /// Sets the identity domain of the principal that was added last.
    pub fn in_domain(mut self, domain: &'a str) -> Self {
        if let Some(identity) = self.identities.last_mut() {
            identity.domain = domain;
        }
        self
    }

    /// Sets an attribute for conditions: a string, a number, a boolean, or an array of one of them.
    pub fn attribute(mut self, name: &'a str, value: impl Into<Value>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    /// Sets an attribute of the type `datetime`.
    pub fn time_attribute(self, name: &'a str, time: SystemTime) -> Self {
        self.attribute(name, Moment::of(time, 0).seconds)
    }

    /// Checks the attributes, and makes the request.
    ///
    /// # Errors
    ///
    /// If a principal's name is empty, or if an attribute is null, is a number that is not finite,
    /// is an array of mixed types, or has the name of a built-in attribute.
    pub fn build(self) -> Result<Request, RequestError> {
        let input =
            with_scratch(|scratch| self.input(scratch.spare_arena()).map(OwnedValues::copy_of));
        Ok(Request::new(Format::Spdl, input?))
    }

    fn input<'b>(&self, arena: &'b Bump) -> Result<Input<'b>, RequestError> {
        if self.identities.iter().any(|identity| identity.name.is_empty()) {
            return Err(RequestError::invalid(NO_NAME));
        }
        let mut members = bumpalo::collections::Vec::with_capacity_in(self.attributes.len(), arena);
        for (name, value) in &self.attributes {
            let value = in_doubles(value.checked_copy(arena)?, arena).map_err(|reason| {
                RequestError::invalid(format!("the attribute {} {reason}", quote(name)))
            })?;
            let value = typed(name, "", value, arena).map_err(RequestError::invalid)?;
            members.push(Member { key: arena.alloc_str(name), value });
        }
        let head = Head {
            service: arena.alloc_str(self.head.service),
            resource: arena.alloc_str(self.head.resource),
            action: arena.alloc_str(self.head.action),
            identities: Input { fields: &[], identities: &self.identities }
                .copy_into(arena)
                .identities,
        };
        Ok(head.into_input(Borrowed::object(members.into_bump_slice_mut(), arena), arena))
    }
}

/// A value with its numbers as the JSON reader would give them.
fn in_doubles<'a>(value: Borrowed<'a>, arena: &'a Bump) -> Result<Borrowed<'a>, &'static str> {
    Ok(match value {
        Borrowed::Array(items) => {
            let items = items.iter().map(|item| in_doubles(*item, arena));
            Borrowed::Array(arena.alloc_slice_try_fill_iter(items)?)
        }
        Borrowed::Object(members) => {
            let members = members.iter().map(|&Member { key, value }| {
                in_doubles(value, arena).map(|value| Member { key, value })
            });
            Borrowed::Object(arena.alloc_slice_try_fill_iter(members)?)
        }
        Borrowed::Integer(integer) => number::double_if_exact(integer),
        Borrowed::Decimal(decimal) => number::rounded(decimal),
        _ if !number::is_finite(value) => return Err("is infinite"),
        _ => value,
    })
}
