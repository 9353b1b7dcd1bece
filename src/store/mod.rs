//! From files, texts or a bundle to a [`Store`]: detect the languages, mix them, compile and link.

mod build;
pub(crate) mod bundle;
pub(crate) mod config;
pub(crate) mod diagnostic;
pub(crate) mod files;
pub(crate) mod language;
mod mixed;

use std::path::PathBuf;
use std::sync::Arc;

#[cfg(feature = "unstable-testing")]
pub(crate) use self::build::lower;
#[cfg(feature = "spdl")]
pub(crate) use self::build::recompile;
use self::build::{Compiled, build, link};
pub(crate) use self::build::{Executable, files_of};
use self::bundle::Bundle;
use self::config::Config;
use self::diagnostic::{Diagnostic, LoadError, locate_all};
#[cfg(feature = "streams")]
pub(crate) use self::files::is_policy_name;
pub use self::mixed::Combining;
use crate::base::diagnostic::{Parsed, RawDiagnostics};
use crate::base::shortcuts::Shortcuts;
use crate::base::source::{File, Source};
use crate::base::table::{FileId, Table};
use crate::frontends::{Callbacks, LanguageId, Traits, Wire};
use crate::value::time::Clock;

/// Policies that have been compiled and linked, with all that is needed to compile them again.
pub(crate) struct Store {
    pub(crate) executable: Executable,
    pub(crate) wire: &'static Wire,
    pub(crate) languages: Vec<LanguageId>,
    /// Shared with the owned decisions, which name their policies.
    pub(crate) sources: Arc<Table<FileId, Source>>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The load's setup, including a bundle's saved options and the functions that the sources
    /// declare.
    pub(crate) setup: Setup,
}

impl Store {
    /// Returns the options with the format that is in force, which nobody may have chosen.
    pub(crate) fn config(&self) -> Config {
        let mut config = self.setup.config.clone();
        config.format = Some(self.wire.format);
        config
    }

    /// Whether any of the store's languages has the trait.
    pub(crate) fn has(&self, which: fn(Traits) -> bool) -> bool {
        self.languages.iter().any(|language| language.has(which))
    }
}

/// Where policies come from.
#[derive(Clone)]
pub(crate) enum Input {
    Path(PathBuf),
    Text { name: String, text: String },
    Bundle(Arc<Bundle>),
}

impl Input {
    pub(crate) fn path(&self) -> Option<&PathBuf> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}

/// The inputs of a load other than the policies.
#[derive(Clone, Default)]
pub(crate) struct Setup {
    pub(crate) config: Config,
    pub(crate) callbacks: Callbacks,
    pub(crate) clock: Clock,
    pub(crate) binder: Option<Arc<Binder>>,
    /// The optimisations that are enabled. Only tests disable any.
    pub(crate) shortcuts: Shortcuts,
}

/// Adds the functions that a store's own files declare, before the store is compiled.
pub(crate) type Binder = dyn Fn(&[File<'_>], &mut Callbacks) + Send + Sync;

pub(crate) fn load(inputs: Vec<Input>, mut setup: Setup) -> Result<Store, LoadError> {
    let (mut diagnostics, mut sources) = (RawDiagnostics::default(), Table::default());
    let compiled = match lone_bundle(&inputs, &setup) {
        Some(bundle) => {
            let opened =
                bundle.and_then(|it| unpack(&it, &mut setup, &mut sources, &mut diagnostics));
            diagnostics.keep(opened).flatten()
        }
        None => {
            sources = files::read(inputs, setup.config.limits.store_bytes, &mut diagnostics);
            setup.bind(&sources);
            build(&sources, &setup, &mut diagnostics)
        }
    };
    let located = locate_all(diagnostics, &sources);
    let Some(Compiled { code, wire, languages }) = compiled else {
        return Err(LoadError::new(located));
    };
    let executable = link(code, &languages, &setup);
    Ok(Store { executable, wire, languages, sources: Arc::new(sources), warnings: located, setup })
}

/// `None` unless the inputs are one bundle and nothing else.
fn lone_bundle(inputs: &[Input], setup: &Setup) -> Option<Parsed<Arc<Bundle>>> {
    match inputs {
        [Input::Bundle(bundle)] => Some(Ok(Arc::clone(bundle))),
        [Input::Path(path)] if bundle::is_bundle(path) => {
            Some(bundle::read(path, &setup.config.limits).map(Arc::new))
        }
        _ => None,
    }
}

/// Loads a bundle's sources and options. Uses its bytecode if possible, and otherwise compiles the
/// sources.
fn unpack(
    bundle: &Bundle,
    setup: &mut Setup,
    sources: &mut Table<FileId, Source>,
    diagnostics: &mut RawDiagnostics,
) -> Parsed<Option<Compiled>> {
    let opened;
    (*sources, opened) = bundle.open(&mut setup.config)?;
    setup.bind(sources);
    let restored = opened.restore(sources, setup, diagnostics)?;
    Ok(restored.or_else(|| build(sources, setup, diagnostics)))
}

impl Setup {
    fn bind(&mut self, sources: &Table<FileId, Source>) {
        if let Some(binder) = &self.binder {
            binder(&Vec::from_iter(files_of(sources)), &mut self.callbacks);
        }
    }
}
