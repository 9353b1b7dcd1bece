//! The current program, and those who follow it.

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
/// Clones share the program. Those who decide take no lock, and see the old program or the new.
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
    /// One whose program changes only by [`Engine::replace`].
    pub fn new(program: Program) -> Self {
        Self(Arc::new(Shared {
            program: ArcSwap::new(program.0),
            listeners: Mutex::default(),
            load_error: Mutex::default(),
            watcher: Mutex::default(),
        }))
    }

    /// Loads, and loads again whenever the loader's files change, as [`Watcher::reloading`] does.
    /// A broken edit is logged and leaves the last good program in force.
    ///
    /// # Errors
    ///
    /// A [`LoadError`] if the policies do not load now, or why they cannot be watched.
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
            // A bundle brings its options with it.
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

    /// Why the watched files, as they are now, are not the ones in force.
    pub fn load_error(&self) -> Option<LoadError> {
        lock(&self.0.load_error).clone()
    }

    /// The program that is in force.
    pub fn program(&self) -> Program {
        Program(self.0.program.load_full())
    }

    /// Puts another program in force. Each subscription is decided anew, and starts its finders anew.
    pub fn replace(&self, program: Program) {
        self.0.program.store(program.0);
        let listeners: Vec<_> = lock(&self.0.listeners).values().cloned().collect();
        listeners.iter().for_each(|signal| signal.raise());
    }

    /// Follows the answer to a request, as finders, the time and the policies change it.
    pub fn subscribe(&self, request: Request) -> Subscription {
        Subscription::new(Local::new(self.clone(), request, true))
    }

    /// Follows the answers to several requests.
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
