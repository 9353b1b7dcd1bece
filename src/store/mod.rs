//! From files and text to a [`Program`].

mod build;
pub(crate) mod bundle;
pub(crate) mod diagnostic;
pub(crate) mod files;
pub(crate) mod language;
mod mixed;
pub(crate) mod options;
mod reformat;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use smallvec::SmallVec;

#[cfg(feature = "unstable-testing")]
pub(crate) use self::build::lower;
use self::build::{Compiled, build, link};
pub(crate) use self::build::{files_of, recompile};
use self::bundle::Bundle;
use self::diagnostic::{LoadError, locate_all};
pub(crate) use self::files::is_policy_name;
pub use self::mixed::Combining;
use crate::api::program::Loaded;
use crate::base::diagnostic::{Parsed, RawDiagnostics};
use crate::base::source::Source;
use crate::base::table::{FileId, Table};
use crate::frontends::Settings;
use crate::vm::host::Callback;
use crate::{Clock, Format, Limits, Program, Value, ValueRef};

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
    pub(crate) settings: Settings,
    pub(crate) clock: Clock,
}

#[derive(Clone)]
enum Input {
    Path(PathBuf),
    Text { name: String, text: String },
    Bundle(Arc<Bundle>),
}

impl Input {
    fn path(&self) -> Option<&PathBuf> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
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
    /// The options that it was saved with hold, but for those that this loader sets. If those differ,
    /// or the names of the host's functions and finders do, its sources are compiled again.
    pub fn bundle(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.inputs.push(Input::Bundle(Arc::new(Bundle { path: None, bytes: bytes.into() })));
        self
    }

    /// Swaps what was added for files that have been read already.
    pub(crate) fn replace_inputs(self, sources: Vec<&Source>) -> Self {
        let empty = Self { inputs: Vec::new(), ..self };
        sources.into_iter().fold(empty, |loader, source| loader.text(&source.name, &source.text))
    }

    /// Registers a function for SPDL and SAPL. In SAPL, `a.b.c` is `c` of the library `a.b`. It hides a built-in one of its name.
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
        self.settings.functions.insert(name.into(), callback(function));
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
        self.settings.finders.insert(name.into(), callback);
        self
    }

    /// Sets where policies get the time and the local time zone.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Sets the form of requests and answers. Any store can take [`Format::AuthZen`], and one of
    /// several languages takes no other. Without this, a store of one language takes that one's own.
    pub fn format(mut self, format: Format) -> Self {
        self.settings.options.format = Some(format);
        self
    }

    /// Sets how the languages of a mixed store are combined.
    pub fn combining(mut self, combining: Combining) -> Self {
        self.settings.options.combining = Some(combining);
        self
    }

    /// Says that whoever reads AuthZEN answers enforces the obligations and the transformed resource
    /// in their `context`. Without this, the answer to a permit that has either is `false`.
    pub fn caller_enforces(mut self, enforces: bool) -> Self {
        self.settings.options.caller_enforces = Some(enforces);
        self
    }

    /// Sets the bounds on policies, on requests and on what one decision may cost.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().filter_map(Input::path)
    }

    /// Reads, checks and compiles all that was added. Files that change while they are read are
    /// read again, so the program is of one state of them.
    ///
    /// # Errors
    ///
    /// With all that is wrong, in all files. Nothing loads if anything is wrong.
    pub fn load(mut self) -> Result<Program, LoadError> {
        let (mut diagnostics, mut sources) = (RawDiagnostics::default(), Table::default());
        let compiled = match self.lone_bundle() {
            Some(bundle) => {
                let opened = bundle.and_then(|it| self.unpack(&it, &mut sources, &mut diagnostics));
                diagnostics.keep(opened).flatten()
            }
            None => {
                let inputs = std::mem::take(&mut self.inputs);
                sources = files::read(inputs, self.settings.limits.store_bytes, &mut diagnostics);
                self.bind_declared_functions(&sources);
                build(&sources, &self.settings, &mut diagnostics)
            }
        };
        let located = locate_all(diagnostics, &sources);
        let Some(Compiled { code, format, languages }) = compiled else {
            return Err(LoadError::new(located));
        };
        Ok(Program(Arc::new(Loaded {
            executable: link(code, &self.settings, &self.clock),
            format,
            languages,
            sources,
            warnings: located,
            settings: self.settings,
            #[cfg(feature = "spdl")]
            permissions: Default::default(),
        })))
    }

    /// The one input, if that is a bundle.
    fn lone_bundle(&self) -> Option<Parsed<Arc<Bundle>>> {
        match self.inputs.as_slice() {
            [Input::Bundle(bundle)] => Some(Ok(Arc::clone(bundle))),
            [Input::Path(path)] if bundle::is_bundle(path) => {
                Some(bundle::read(path, &self.settings.limits).map(Arc::new))
            }
            _ => None,
        }
    }

    /// Sets `sources`. The error is the bundle's own, and those of its sources go to `diagnostics`.
    fn unpack(
        &mut self,
        bundle: &Bundle,
        sources: &mut Table<FileId, Source>,
        diagnostics: &mut RawDiagnostics,
    ) -> Parsed<Option<Compiled>> {
        let opened;
        (*sources, opened) = bundle.open(&mut self.settings)?;
        self.bind_declared_functions(sources);
        let restored = opened.restore(sources, &self.settings, diagnostics)?;
        Ok(restored.or_else(|| build(sources, &self.settings, diagnostics)))
    }

    #[allow(unused_variables, reason = "only some builds call out")]
    fn bind_declared_functions(&mut self, sources: &Table<FileId, Source>) {
        #[cfg(all(feature = "remote", feature = "spdl"))]
        crate::remote::functions::bind(&mut self.settings, files_of(sources));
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
