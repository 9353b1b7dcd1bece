//! The current program, and the subscriptions to it.

use std::collections::HashMap;
use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;

use super::local::Local;
use super::signal::Signal;
use super::{MultiSubscription, Subscription, Watcher, lock};
use crate::api::program::Loaded;
use crate::{LoadError, Loader, Program, Request};

/// Holds a [`Program`] that can be replaced, and keeps subscriptions to it current.
///
/// Clones share the program. Deciding takes no lock, and sees either the old program or the new
/// one.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let engine = lictor::stream::Engine::watch(lictor::Loader::new().path("examples/library"))?;
/// let request = lictor::Request::spdl().service("library").action("browse").resource("catalog");
/// // Ask for the program anew each time, to get the one that is in force.
/// assert!(engine.program().is_allowed(&request.build()?));
/// # }
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

struct Shared {
    program: ArcSwap<Loaded>,
    listeners: Mutex<HashMap<usize, Arc<Signal>>>,
    load_error: Mutex<Option<LoadError>>,
    watcher: Mutex<Option<Watcher>>,
}

impl Engine {
    /// Creates an engine whose program changes only through [`Engine::replace`].
    pub fn new(program: Program) -> Self {
        Self(Arc::new(Shared {
            program: ArcSwap::new(program.0),
            listeners: Mutex::default(),
            load_error: Mutex::default(),
            watcher: Mutex::default(),
        }))
    }

    /// Loads the policies, and reloads them whenever the loader's files change, as
    /// [`Watcher::reloading`] does. A broken edit is logged and leaves the last good program in
    /// force.
    ///
    /// # Errors
    ///
    /// A [`LoadError`] if the first load fails, or an I/O error if the files cannot be watched.
    pub fn watch(loader: Loader) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let engine = Self::new(loader.clone().load()?);
        let shared = Arc::downgrade(&engine.0);
        let watcher = Watcher::reloading(loader, engine.program(), move |loaded| {
            shared.upgrade().map(|shared| Self(shared).adopt(loaded)).is_some()
        })?;
        *lock(&engine.0.watcher) = Some(watcher);
        Ok(engine)
    }

    fn adopt(&self, loaded: Result<Program, LoadError>) {
        let current = self.program();
        match &loaded {
            // The options are compared too, because a bundle carries its own.
            Ok(program)
                if program.sources().eq(current.sources())
                    && program.config() == current.config() => {}
            Ok(program) => self.replace(program.clone()),
            Err(error) if self.load_error().as_ref() == Some(error) => {}
            Err(error) => {
                log::error!(target: "lictor::reload", "the last good policies stay in force\n{error}");
            }
        }
        *lock(&self.0.load_error) = loaded.err();
    }

    /// Returns the error from the latest reload of the watched files, if that reload failed.
    pub fn load_error(&self) -> Option<LoadError> {
        lock(&self.0.load_error).clone()
    }

    /// The program that is in force.
    pub fn program(&self) -> Program {
        Program(self.0.program.load_full())
    }

    /// Replaces the program. Each subscription restarts its finders and is decided again.
    pub fn replace(&self, program: Program) {
        self.0.program.store(program.0);
        let listeners: Vec<_> = lock(&self.0.listeners).values().cloned().collect();
        listeners.iter().for_each(|signal| signal.raise());
    }

    /// Subscribes to the answer to a request, which can change with finder values, the time and the
    /// policies.
    pub fn subscribe(&self, request: Request) -> Subscription {
        Subscription::new(Local::new(self.clone(), request, true))
    }

    /// Subscribes to the answers to several requests.
    pub fn subscribe_many(&self, requests: impl IntoIterator<Item = Request>) -> MultiSubscription {
        requests.into_iter().map(|request| self.subscribe(request)).collect()
    }

    pub(super) fn successor_of(&self, program: &Program) -> Option<Program> {
        (!Arc::ptr_eq(&self.0.program.load(), &program.0)).then(|| self.program())
    }

    pub(super) fn listen(&self, signal: &Arc<Signal>) {
        lock(&self.0.listeners).insert(signal.id(), Arc::clone(signal));
    }

    pub(super) fn forget(&self, signal: &Arc<Signal>) {
        lock(&self.0.listeners).remove(&signal.id());
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Engine").field(&self.program()).finish()
    }
}
