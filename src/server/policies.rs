//! The policies in force, in their own format and in AuthZEN's, and their reloading.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arc_swap::{ArcSwap, ArcSwapOption, Guard};
use lictor::stream::Engine;
use lictor::{Diagnostic, Format, LoadError, Loader, Program};
use ring::digest;

pub(super) struct Policies {
    loader: Loader,
    version: ArcSwap<Version>,
    /// Holds the version's own program, for the streams.
    pub(super) engine: Engine,
    /// Why the files, as they are now, are not the ones in force.
    pub(super) load_error: ArcSwapOption<LoadError>,
    pub(super) reloads: AtomicU64,
    pub(super) failed_reloads: AtomicU64,
}

pub(super) struct Version {
    pub(super) own: Program,
    /// Some stores need an option before they can answer AuthZEN's requests.
    pub(super) authzen: Result<Program, String>,
    pub(super) hash: String,
}

impl Policies {
    pub(super) fn new(loader: Loader, program: Program) -> Self {
        Self {
            version: ArcSwap::from_pointee(Version::new(&loader, program.clone())),
            engine: Engine::new(program),
            loader,
            load_error: ArcSwapOption::empty(),
            reloads: AtomicU64::new(0),
            failed_reloads: AtomicU64::new(0),
        }
    }

    /// For a moment's use. Across an `await`, hold [`Self::version`].
    pub(super) fn peek(&self) -> Guard<Arc<Version>> {
        self.version.load()
    }

    pub(super) fn version(&self) -> Arc<Version> {
        self.version.load_full()
    }

    pub(super) fn reload(&self) {
        let loaded = self.loader.clone().load();
        match &loaded {
            Ok(program) => self.adopt(program),
            Err(error) if self.load_error.load().as_deref() == Some(error) => {}
            Err(error) => {
                self.failed_reloads.fetch_add(1, Ordering::Relaxed);
                log::error!(
                    "an edit does not load, so the last good policies stay in force\n{error}"
                );
            }
        }
        self.load_error.store(loaded.err().map(Arc::new));
    }

    fn adopt(&self, program: &Program) {
        let current = self.version();
        // A bundle of the same sources may have other options.
        let is_same = program.sources().eq(current.own.sources())
            && program.to_bundle() == current.own.to_bundle();
        if is_same && !current.is_torn() {
            return;
        }
        let version = Version::new(&self.loader, program.clone());
        // The watcher will call again for the change that came in between.
        if version.is_torn() {
            return;
        }
        program.warnings().iter().for_each(crate::report::eprint_diagnostic);
        log::info!("reloaded the policies, which now have the hash {}", version.hash);
        self.version.store(Arc::new(version));
        self.engine.replace(program.clone());
        self.reloads.fetch_add(1, Ordering::Relaxed);
    }
}

const CHANGING: &str = "the files changed while they were loaded";

impl Version {
    fn new(loader: &Loader, own: Program) -> Self {
        let authzen = match own.format() {
            Format::AuthZen => Ok(own.clone()),
            _ => load_for_authzen(loader, &own),
        };
        Self { hash: hash(&own), own, authzen }
    }

    fn is_torn(&self) -> bool {
        self.authzen.as_ref().is_err_and(|message| message == CHANGING)
    }
}

/// From the very text of `own`, or not at all.
fn load_for_authzen(loader: &Loader, own: &Program) -> Result<Program, String> {
    let is_same = |program: &Program| program.sources().eq(own.sources());
    match loader.clone().format(Format::AuthZen).load() {
        Ok(program) if is_same(&program) => Ok(program),
        Err(error) if loader.clone().load().is_ok_and(|again| is_same(&again)) => {
            let first = error.diagnostics().iter().find(|it| !it.is_warning());
            let parts =
                first.into_iter().map(Diagnostic::message).chain(first.and_then(Diagnostic::help));
            Err(Vec::from_iter(parts).join("; "))
        }
        _ => Err(CHANGING.to_owned()),
    }
}

/// Folders do not count, so replicas agree wherever they keep their files.
fn hash(program: &Program) -> String {
    let mut context = digest::Context::new(&digest::SHA256);
    for (path, text) in program.sources() {
        let name = Path::new(path).file_name().unwrap_or_default();
        for part in [name.as_encoded_bytes(), text.as_bytes()] {
            context.update(&(part.len() as u64).to_le_bytes());
            context.update(part);
        }
    }
    data_encoding::HEXLOWER.encode(context.finish().as_ref())
}
