//! Builds an AuthZEN request from Rust values.
//!
//! The request is written as JSON and read back. So it passes the very checks of the JSON reader,
//! and its numbers are the same exact decimals.

use super::program::with_scratch;
use crate::value::{Value as Borrowed, number};
use crate::{Format, Request, RequestError, Value};

impl Request {
    /// Starts a request in [`Format::AuthZen`], which policies in every language can answer.
    pub fn authzen<'a>() -> RequestBuilder<'a> {
        RequestBuilder::default()
    }
}

/// Builds a [`Request`] in [`Format::AuthZen`]. Start with [`Request::authzen`].
///
/// Of a part or a key that is set twice, the last counts.
///
/// ```
/// let request = lictor::Request::authzen()
///     .subject("user", "ann")
///     .subject_property("groups", ["staff"])
///     .action("read")
///     .resource("record", "records/42")
///     .resource_property("ward", 3)
///     .context("ip", "10.1.2.3")
///     .build()?;
/// # Ok::<(), lictor::RequestError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RequestBuilder<'a> {
    subject: Entity<'a>,
    action: Entity<'a>,
    resource: Entity<'a>,
    context: Vec<(&'a str, Value)>,
}

/// A subject, an action or a resource.
#[derive(Clone, Debug, Default)]
struct Entity<'a> {
    /// Its type and its id, or its name, each with its key.
    names: Vec<(&'static str, &'a str)>,
    properties: Vec<(&'a str, Value)>,
}

impl<'a> RequestBuilder<'a> {
    /// Who is asking: a type, such as `user`, and an id.
    pub fn subject(mut self, type_name: &'a str, id: &'a str) -> Self {
        self.subject.names = vec![("type", type_name), ("id", id)];
        self
    }

    /// Sets the action that the subject wants to perform.
    pub fn action(mut self, name: &'a str) -> Self {
        self.action.names = vec![("name", name)];
        self
    }

    /// What the subject wants to do it to: a type and an id.
    pub fn resource(mut self, type_name: &'a str, id: &'a str) -> Self {
        self.resource.names = vec![("type", type_name), ("id", id)];
        self
    }

    /// Sets one of the subject's `properties`. SPDL policies find the subject's groups in `groups`.
    pub fn subject_property(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.subject.properties.push((key, value.into()));
        self
    }

    /// Sets one of the action's `properties`.
    pub fn action_property(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.action.properties.push((key, value.into()));
        self
    }

    /// Sets one of the resource's `properties`.
    pub fn resource_property(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.resource.properties.push((key, value.into()));
        self
    }

    /// Sets one member of the `context`.
    pub fn context(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.context.push((key, value.into()));
        self
    }

    /// Makes the request, with the checks of [`Request::from_json`].
    ///
    /// As there, a subject with an empty type, or with `groups` that are not strings, is refused
    /// only by a program that has SPDL policies, whose decision is then indeterminate.
    ///
    /// # Errors
    ///
    /// If the subject, the action or the resource is not set, if a number is not finite, or if the
    /// request is longer or deeper than any [`Limits`](crate::Limits) allow.
    pub fn build(self) -> Result<Request, RequestError> {
        let parts = [
            ("subject", self.subject.into_object()),
            ("action", self.action.into_object()),
            ("resource", self.resource.into_object()),
            ("context", object_unless_empty(self.context)),
        ];
        let request = Value::object(parts.into_iter().filter_map(|(key, part)| Some((key, part?))));
        let json = with_scratch(|scratch| {
            let request = request.checked_copy(scratch.spare_arena())?;
            // JSON has no infinity, and the writer would put null in its place.
            let json = is_finite(request).then(|| request.to_string());
            json.ok_or_else(|| RequestError::invalid("a number is infinite"))
        })?;
        Request::from_json(Format::AuthZen, json).map_err(RequestError::without_position)
    }
}

impl Entity<'_> {
    fn into_object(self) -> Option<Value> {
        let names = self.names.into_iter().map(|(key, name)| (key, name.into()));
        let properties = object_unless_empty(self.properties).map(|object| ("properties", object));
        object_unless_empty(names.chain(properties).collect())
    }
}

fn object_unless_empty(members: Vec<(&str, Value)>) -> Option<Value> {
    (!members.is_empty()).then(|| Value::object(members))
}

fn is_finite(value: Borrowed<'_>) -> bool {
    match value {
        Borrowed::Array(items) => items.iter().copied().all(is_finite),
        Borrowed::Object(members) => members.iter().all(|member| is_finite(member.value)),
        _ => number::is_finite(value),
    }
}
