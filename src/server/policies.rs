//! The policies in force, in their own format and in AuthZEN's, and their reloading.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arc_swap::{ArcSwap, ArcSwapOption, Guard};
use ring::digest;

use crate::stream::Engine;
use crate::{Diagnostic, Format, LoadError, Program};

/// The name and the value of something that bears on answers, and that a program does not know of.
pub(super) type Setting = (String, String);

pub(super) type OnWarning = Box<dyn Fn(&Diagnostic) + Send + Sync>;

pub(super) struct Policies {
    settings: Vec<Setting>,
    on_warning: OnWarning,
    version: ArcSwap<Version>,
    /// Serves the streams, with the current version's program in its native format.
    pub(super) engine: Engine,
    /// The error from the latest reload, if that reload failed.
    pub(super) load_error: ArcSwapOption<LoadError>,
    pub(super) reloads: AtomicU64,
    pub(super) failed_reloads: AtomicU64,
}

pub(super) struct Version {
    pub(super) own: Program,
    /// The program for AuthZEN requests, or why there is none: some stores need an option before
    /// they can answer them.
    pub(super) authzen: Result<Program, String>,
    pub(super) hash: String,
}

impl Policies {
    pub(super) fn new(own: Program, settings: Vec<Setting>, on_warning: OnWarning) -> Self {
        own.warnings().iter().for_each(&on_warning);
        let authzen = own.with_format(Format::AuthZen).map_err(|error| summary(&error));
        let hash = hash(&own, &settings);
        Self {
            settings,
            on_warning,
            engine: Engine::new(own.clone()),
            version: ArcSwap::from_pointee(Version { own, authzen, hash }),
            load_error: ArcSwapOption::empty(),
            reloads: AtomicU64::new(0),
            failed_reloads: AtomicU64::new(0),
        }
    }

    /// Borrows the current version briefly. To hold it across an `await`, use [`Self::version`].
    pub(super) fn peek(&self) -> Guard<Arc<Version>> {
        self.version.load()
    }

    pub(super) fn version(&self) -> Arc<Version> {
        self.version.load_full()
    }

    /// Applies the result of a load, and returns whether the loaded program is in force.
    pub(super) fn reload(&self, loaded: Result<Program, LoadError>) -> bool {
        let error = loaded.and_then(|program| self.adopt(program)).err();
        if let Some(error) = &error
            && self.load_error.load().as_deref() != Some(error)
        {
            self.failed_reloads.fetch_add(1, Ordering::Relaxed);
            log::error!("an edit does not load, so the last good policies stay in force\n{error}");
        }
        let is_in_force = error.is_none();
        self.load_error.store(error.map(Arc::new));
        is_in_force
    }

    fn adopt(&self, own: Program) -> Result<(), LoadError> {
        let current = self.version();
        // A bundle of the same sources may have other options.
        if own.sources().eq(current.own.sources()) && own.config() == current.own.config() {
            return Ok(());
        }
        // An edit never changes whether AuthZEN's routes are available.
        let authzen = match &current.authzen {
            Ok(_) => Ok(own.with_format(Format::AuthZen)?),
            Err(cause) => Err(cause.clone()),
        };
        let hash = hash(&own, &self.settings);
        own.warnings().iter().for_each(&self.on_warning);
        log::info!("reloaded the policies, which now have the hash {hash}");
        self.version.store(Arc::new(Version { own: own.clone(), authzen, hash }));
        self.engine.replace(own);
        self.reloads.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}

fn summary(error: &LoadError) -> String {
    let first = error.diagnostics().iter().find(|it| !it.is_warning());
    let parts = first.into_iter().map(Diagnostic::message).chain(first.and_then(Diagnostic::help));
    Vec::from_iter(parts).join("; ")
}

/// Hashes the sources, options and settings. Folders are left out, so that replicas agree wherever
/// they keep their files. An option cannot collide with a file, as a file name has an extension.
fn hash(program: &Program, settings: &[Setting]) -> String {
    let files = program.sources().map(|(path, text)| {
        (Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or_default(), text)
    });
    let options = Vec::from_iter(program.config().options());
    let options = options.iter().map(|(name, value)| (*name, value.as_str()));
    let settings = settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let mut context = digest::Context::new(&digest::SHA256);
    for part in files.chain(options).chain(settings).flat_map(<[&str; 2]>::from) {
        context.update(&(part.len() as u64).to_le_bytes());
        context.update(part.as_bytes());
    }
    data_encoding::HEXLOWER.encode(context.finish().as_ref())
}
