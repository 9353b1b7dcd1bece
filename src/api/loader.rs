//! The builder that collects policy sources and options, and loads them.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::source::Source;
use crate::store::bundle::Bundle;
use crate::store::{self, Input, Setup};
use crate::vm::host::Callback;
use crate::{Clock, Combining, Config, Format, Limits, LoadError, Program, Value, ValueRef};

/// Loads a [`Program`] from several places, or with custom functions, a clock or limits.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let program = lictor::Loader::new()
///     .text("rules.spdl", "grant role everyone_role read news if IsOpen(request_resource)")
///     .function("IsOpen", |arguments| match arguments {
///         [name] => Ok((name.as_str() == Some("news")).into()),
///         _ => Err("expected one argument".into()),
///     })
///     .load()?;
/// assert!(program.is_allowed(&lictor::Request::spdl().action("read").resource("news").build()?));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Loader {
    inputs: Vec<Input>,
    pub(crate) setup: Setup,
    /// The attribute providers, in the order in which they are asked.
    #[cfg(feature = "abac")]
    pub(crate) providers: Vec<super::abac::provider::Provider>,
}

impl Loader {
    /// A loader with no policies yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a policy file, all the policy files in and below a folder, or a [bundle](Self::bundle).
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.inputs.push(Input::Path(path.as_ref().to_owned()));
        self
    }

    /// Adds policies as text. The extension of `name` tells their language, as in `rules.spdl`.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.inputs.push(Input::Text { name: name.into(), text: text.into() });
        self
    }

    /// Adds the bytes of a bundle, which cannot be loaded together with anything else.
    ///
    /// The bundle's saved options apply, except where this loader sets them. If the options, or the
    /// names of the host's functions and finders, differ from the saved ones, the sources are
    /// compiled again.
    pub fn bundle(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.inputs.push(Input::Bundle(Arc::new(Bundle { path: None, bytes: bytes.into() })));
        self
    }

    /// Replaces the loader's inputs with sources that have already been read.
    pub(crate) fn with_sources(self, sources: Vec<&Source>) -> Self {
        let empty = Self { inputs: Vec::new(), ..self };
        sources.into_iter().fold(empty, |loader, source| loader.text(&source.name, &source.text))
    }

    /// Registers a function for SPDL and SAPL. In SAPL, `a.b.c` is `c` of the library `a.b`. It
    /// shadows any built-in function of the same name.
    ///
    /// If it fails or panics, that is an error in the condition that called it. It is called only
    /// as far as a decision needs, so nothing should depend on when or how often.
    pub fn function(
        mut self,
        name: impl Into<String>,
        function: impl Fn(&[ValueRef<'_>]) -> Result<Value, Box<dyn std::error::Error>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.setup.callbacks.functions.insert(name.into(), callback(function));
        self
    }

    /// Registers a SAPL attribute finder under its qualified name. It hides a built-in one.
    ///
    /// It gets the left-hand value, if the policy gives one, and the parameters. If it fails or
    /// panics, that is an error in the policy that read it.
    ///
    /// ```
    /// let policy = r#"policy "doctors" permit where subject.<staff.role> == "doctor";"#;
    /// let program = lictor::Loader::new()
    ///     .text("doctors.sapl", policy)
    ///     .finder("staff.role", |name, _| {
    ///         let is_ann = name.and_then(|name| name.as_str()) == Some("ann");
    ///         Ok(if is_ann { "doctor" } else { "visitor" }.into())
    ///     })
    ///     .load()?;
    /// assert!(program.decide_json(br#"{"subject": "ann"}"#, &mut lictor::Scratch::new())?.is_allowed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "sapl")]
    pub fn finder(
        mut self,
        name: impl Into<String>,
        finder: impl Fn(
            Option<ValueRef<'_>>,
            &[ValueRef<'_>],
        ) -> Result<Value, Box<dyn std::error::Error>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let callback = callback(move |arguments| match arguments {
            [ValueRef(crate::value::Value::Undefined), parameters @ ..] => finder(None, parameters),
            [left, parameters @ ..] => finder(Some(*left), parameters),
            [] => finder(None, &[]),
        });
        let finder = crate::frontends::HostFinder { callback, live: None };
        self.setup.callbacks.finders.insert(name.into(), finder);
        self
    }

    /// Sets where policies get the time and the local time zone.
    pub fn clock(mut self, clock: Clock) -> Self {
        (self.setup.clock, self.setup.config.now) = (clock, None);
        self
    }

    /// Applies each option that is set in `config`, and leaves the others unchanged.
    pub fn config(mut self, config: &Config) -> Self {
        self.setup.config.merge(config);
        if let Some(clock) = config.now.as_deref().and_then(Clock::at) {
            self.setup.clock = clock;
        }
        self
    }

    /// Sets the format of requests and answers. Any store supports [`Format::AuthZen`], and a store
    /// of several languages supports no other. By default, a store of one language uses that
    /// language's format.
    pub fn format(mut self, format: Format) -> Self {
        self.setup.config.format = Some(format);
        self
    }

    /// Sets how the languages of a mixed store are combined.
    pub fn combining(mut self, combining: Combining) -> Self {
        self.setup.config.combining = Some(combining);
        self
    }

    /// Says that whoever reads AuthZEN answers enforces the obligations and the transformed resource
    /// in their `context`. Without this, the answer to a permit that has either is `false`.
    pub fn caller_enforces(mut self, enforces: bool) -> Self {
        self.setup.config.caller_enforces = Some(enforces);
        self
    }

    /// Sets the bounds on policies, on requests and on what one decision may cost.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.setup.config.limits = limits;
        self
    }

    #[cfg(feature = "streams")]
    pub(crate) fn paths(&self) -> impl Iterator<Item = &std::path::PathBuf> {
        self.inputs.iter().filter_map(Input::path)
    }

    /// Reads, checks and compiles everything that was added. Files that change while they are read
    /// are read again, so the program reflects a consistent snapshot.
    ///
    /// # Errors
    ///
    /// Returns all the errors found in all the files. If there is any error, nothing is loaded.
    pub fn load(mut self) -> Result<Program, LoadError> {
        let inputs = std::mem::take(&mut self.inputs);
        store::load(inputs, self.into_setup()).map(Program::new)
    }

    fn into_setup(self) -> Setup {
        #[cfg(feature = "abac")]
        if !self.providers.is_empty() {
            let providers = Some(super::abac::provider::callback(self.providers));
            let callbacks = crate::frontends::Callbacks { providers, ..self.setup.callbacks };
            return Setup { callbacks, ..self.setup };
        }
        self.setup
    }

    /// A loader with no inputs yet.
    pub(super) fn with_setup(setup: Setup) -> Self {
        Self { setup, ..Self::default() }
    }
}

pub(crate) fn callback(
    function: impl Fn(&[ValueRef<'_>]) -> Result<Value, Box<dyn std::error::Error>>
    + Send
    + Sync
    + 'static,
) -> Callback {
    Arc::new(move |arguments, context| {
        let arguments: SmallVec<[_; 8]> = arguments.iter().copied().map(ValueRef).collect();
        Ok(function(&arguments).map_err(|error| error.to_string())?.copy_into(context.arena)?)
    })
}

impl fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Loader").finish_non_exhaustive()
    }
}
