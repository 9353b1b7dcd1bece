//! The options that only py-ABAC has.

pub(crate) mod provider;

use std::error::Error;
use std::sync::Arc;

use crate::abac::{Algorithm, Lookup};
use crate::{Loader, Value};

impl Loader {
    /// Sets how py-ABAC policies are combined.
    pub fn abac_algorithm(mut self, algorithm: Algorithm) -> Self {
        self.setup.config.languages.abac_algorithm = Some(algorithm);
        self
    }

    /// Gives `AllNotIn` and `AnyNotIn` the meanings that they have in py-abac 0.4, which are the
    /// reverse of what its documentation says.
    pub fn abac_swap_not_in(mut self, swap: bool) -> Self {
        self.setup.config.languages.abac_swap_not_in = Some(swap);
        self
    }

    /// Adds an attribute provider. When a py-ABAC path finds nothing, the providers are asked in
    /// order, once a decision, until one has a value. If one fails, the request is not allowed.
    ///
    /// ```
    /// use lictor::abac::Element;
    ///
    /// let loader = lictor::Loader::new().abac_provider(|lookup| {
    ///     Ok(match (lookup.element(), lookup.path(), lookup.id(Element::Subject)) {
    ///         (Element::Subject, "$.team", Some("ann")) => Some("red".into()),
    ///         _ => None,
    ///     })
    /// });
    /// ```
    pub fn abac_provider(
        mut self,
        provider: impl Fn(&Lookup<'_>) -> Result<Option<Value>, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        self.providers.push(Arc::new(provider));
        self
    }
}
