//! Attribute providers: callbacks that the host asks, in order, when a path finds nothing.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use crate::base::table::Id;
use crate::frontends::abac::Element;
use crate::value::Value as Borrowed;
use crate::vm::host::Callback;
use crate::{Value, ValueRef};

type Answer = Result<Option<Value>, Box<dyn Error>>;

pub(crate) type Provider = Arc<dyn Fn(&Lookup<'_>) -> Answer + Send + Sync>;

/// An attribute provider's input: the missing attribute, and the request.
///
/// ```
/// let loader = lictor::Loader::new().abac_provider(|lookup| match lookup.path() {
///     "$.team" => lookup.attribute(lookup.element(), "$.manager.team"),
///     _ => Ok(None),
/// });
/// ```
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    element: Element,
    path: &'a str,
    fields: &'a [Borrowed<'a>],
    providers: &'a [Provider],
    /// The index of the running provider, and the look-up that called it.
    running: Option<(usize, &'a Self)>,
}

impl<'a> Lookup<'a> {
    /// The part of the request that lacks the attribute.
    pub fn element(&self) -> Element {
        self.element
    }

    /// The attribute's path as the policy has it, such as `$.department`.
    pub fn path(&self) -> &'a str {
        self.path
    }

    /// The id of a part of the request. The context has none.
    pub fn id(&self, element: Element) -> Option<&'a str> {
        self.fields.get(element.id().index())?.as_text()
    }

    /// All the attributes that the request gives for a part.
    pub fn attributes(&self, element: Element) -> ValueRef<'a> {
        ValueRef(self.fields.get(element.attributes().index()).copied().unwrap_or_default())
    }

    /// Looks up another attribute by a path like `$.address.city`: in the request, or else from the
    /// providers that are not already running.
    ///
    /// # Errors
    ///
    /// Returns an error if the path is not `$` and names joined by dots, or if a provider fails.
    pub fn attribute(&self, element: Element, path: &str) -> Result<Option<Value>, Box<dyn Error>> {
        let keys = path.strip_prefix("$.").filter(|keys| {
            !keys.contains(['[', '*', '"', '\'']) && !keys.split('.').any(str::is_empty)
        });
        let mut keys =
            keys.ok_or_else(|| format!("`{path}` is not a path like `$.address.city`"))?.split('.');
        match keys
            .try_fold(self.attributes(element), ValueRef::get)
            .filter(|value| !value.is_null())
        {
            Some(value) => Ok(Some(value.into())),
            None => Lookup { element, path, ..*self }.ask(),
        }
    }

    fn ask(&self) -> Answer {
        let running = std::iter::successors(self.running, |(_, caller)| caller.running);
        for (position, provider) in self.providers.iter().enumerate() {
            if running.clone().all(|(other, _)| other != position)
                && let Some(value) = provider(&Lookup { running: Some((position, self)), ..*self })?
                && !value.is_null()
            {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

impl fmt::Debug for Lookup<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Lookup({:?}, {:?})", self.element, self.path)
    }
}

/// Wraps the providers in one host callback, whose arguments are an element's index, a path, and
/// the request's fields.
pub(in crate::api) fn callback(providers: Vec<Provider>) -> Callback {
    Arc::new(move |arguments, context| {
        let &[Borrowed::Integer(element), Borrowed::Text(path), ref fields @ ..] = arguments else {
            return Err("expected an element and a path".into());
        };
        let element = Element::ALL[element.clamp(0, 3) as usize];
        let answer = Lookup { element, path, fields, providers: &providers, running: None }.ask();
        answer
            .map_err(|error| error.to_string())?
            .map_or(Ok(Borrowed::Null), |value| Ok(value.copy_into(context.arena)?))
    })
}
