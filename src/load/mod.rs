//! From files and text to a [`Program`].

pub(crate) mod diagnostic;
pub(crate) mod encoding;
pub(crate) mod files;
mod language;
mod mixed;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bumpalo::Bump;
use smallvec::SmallVec;

use self::diagnostic::{LoadError, diagnostics};
pub(crate) use self::files::is_policy_name;
pub use self::mixed::Combining;
use crate::api::program::{Executable, Loaded};
use crate::compiler::module::Module;
use crate::compiler::{CompileError, Passes, compile};
use crate::frontends::finding::{Finding, Findings};
use crate::frontends::source::{File, Source};
use crate::frontends::{Job, Request, Settings};
use crate::vm::host::{Callback, Host};
use crate::vm::limits::NESTING;
use crate::vm::table::{FileId, Table};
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
    format: Option<Format>,
    passes: Passes,
}

#[derive(Clone)]
enum Input {
    Path(PathBuf),
    Text { name: String, text: String },
}

impl Loader {
    /// A loader with no policies yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a policy file, or all the policy files in and below a folder.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.inputs.push(Input::Path(path.as_ref().to_owned()));
        self
    }

    /// Adds policies as text. The extension of `name` tells their language, as in `rules.spdl`.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.inputs.push(Input::Text { name: name.into(), text: text.into() });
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
    /// assert!(program.decide_json(br#"{"subject": "ann"}"#, &mut lictor::Scratch::new())?.is_permit());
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
            [ValueRef(crate::vm::value::Value::Undefined), parameters @ ..] => {
                finder(None, parameters)
            }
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
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Sets how the languages of a mixed store are combined.
    pub fn combining(mut self, combining: Combining) -> Self {
        self.settings.combining = combining;
        self
    }

    /// Says that whoever reads AuthZEN answers enforces the obligations and the transformed resource
    /// in their `context`. Without this, the answer to a permit that has either is `false`.
    pub fn caller_enforces(mut self, enforces: bool) -> Self {
        self.settings.caller_enforces = enforces;
        self
    }

    /// Sets the bounds on policies, on requests and on what one decision may cost.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Turns optimisations on and off, to show that they change no answer.
    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    pub fn passes(self, optimize: bool, index: bool, closures: bool) -> Self {
        Self { passes: Passes { optimize, index, closures }, ..self }
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs
            .iter()
            .filter_map(|input| if let Input::Path(path) = input { Some(path) } else { None })
    }

    /// Reads, checks and compiles all that was added.
    ///
    /// # Errors
    ///
    /// With all that is wrong, in all files. Nothing loads if anything is wrong.
    pub fn load(self) -> Result<Program, LoadError> {
        let Self { inputs, settings, clock, format, passes } = self;
        let mut findings = Findings::default();
        let sources = files::read(inputs, settings.limits.store_bytes, &mut findings);
        #[cfg(all(feature = "remote", feature = "spdl"))]
        let settings = crate::remote::functions::bind(settings, files_of(&sources));
        let compiled = build(&sources, format, &settings, &clock, passes, &mut findings);
        let diagnostics = diagnostics(findings, &sources);
        let Some((executable, format)) = compiled else { return Err(LoadError::new(diagnostics)) };
        Ok(Program(Arc::new(Loaded {
            executable,
            format,
            sources,
            warnings: diagnostics,
            settings,
            passes,
            #[cfg(feature = "spdl")]
            permissions: Default::default(),
        })))
    }
}

pub(crate) fn callback(
    function: impl Fn(&[ValueRef<'_>]) -> Result<Value, Box<dyn std::error::Error>>
    + Send
    + Sync
    + 'static,
) -> Callback {
    Arc::new(move |arguments, arena| {
        let arguments: SmallVec<[_; 8]> = arguments.iter().copied().map(ValueRef).collect();
        function(&arguments).map_err(|error| error.to_string())?.copy_into(arena)
    })
}

impl fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Loader").finish_non_exhaustive()
    }
}

/// `None` if anything is wrong, which `findings` then says.
fn build(
    sources: &Table<FileId, Source>,
    format: Option<Format>,
    settings: &Settings,
    clock: &Clock,
    passes: Passes,
    findings: &mut Findings,
) -> Option<(Executable, Format)> {
    let arena = Bump::new();
    let files = files_of(sources).map(|file| File { nesting: settings.limits.nesting, ..file });
    let sorted = language::sort(files, findings);
    let (language, files) = sorted.first_key_value()?;
    let job = Job { files, request: Request::Own, arena: &arena, settings, findings };
    let own = language.own_request().filter(|_| sorted.len() == 1);
    let (module, format) = match (own, format) {
        (Some((own, fields)), _) if format.is_none_or(|format| format == own) => {
            (language.lower(job, Module::new(&arena, fields, settings.limits))?, own)
        }
        (_, None | Some(Format::AuthZen)) => (mixed::lower(&sorted, job)?, Format::AuthZen),
        (_, Some(other)) => {
            let finding = Finding::general(format!(
                "these policies cannot answer requests in the format `{other:?}`"
            ));
            findings
                .error(finding.help("a store takes its one language's own format, or AuthZEN's"));
            return None;
        }
    };
    if findings.has_errors() {
        return None;
    }
    let linked = link(module, settings, clock, passes);
    let executable =
        findings.keep(linked.map_err(|CompileError { span, message }| match span {
            Some(span) => Finding::at(span, message),
            None => Finding::general(message),
        }))?;
    Some((executable, format))
}

/// Lowers the sources of a loaded program in another way, for a query.
pub(crate) fn recompile<T>(
    loaded: &Loaded,
    lower: impl for<'a> FnOnce(Job<'a, '_>) -> (Module<'a>, T),
) -> Result<(Executable, T), CompileError> {
    let (arena, files, settings) =
        (Bump::new(), Vec::from_iter(files_of(&loaded.sources)), &loaded.settings);
    let (module, extra) = lower(Job {
        files: &files,
        request: Request::Own,
        arena: &arena,
        settings,
        findings: &mut Findings::default(),
    });
    Ok((link(module, settings, &loaded.executable.host.clock, loaded.passes)?, extra))
}

pub(crate) fn files_of(sources: &Table<FileId, Source>) -> impl Iterator<Item = File<'_>> {
    sources.iter().map(|(id, source)| File {
        id,
        name: &source.name,
        text: &source.text,
        nesting: NESTING,
    })
}

/// Compiles a module, and binds the functions that it names to the host's.
fn link(
    module: Module<'_>,
    settings: &Settings,
    clock: &Clock,
    passes: Passes,
) -> Result<Executable, CompileError> {
    let code = compile(module, passes)?;
    let functions = code.functions.values().map(|name| settings.callback(name)).collect();
    Ok(Executable {
        code,
        host: Host { clock: clock.clone(), limits: settings.limits, follower: None, functions },
    })
}
