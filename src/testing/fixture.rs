//! The policies under test, and what a test is given before it asks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::mock::Spy;
use super::{Coverage, Failure, Mock, Then};
use crate::frontends::source::{Source, extension};
use crate::{Clock, LoadError, Loader, Program, Request, Scratch};

/// A store of policies under test. Tests may share one, also between threads, and it adds up what
/// they cover.
#[derive(Debug)]
pub struct Fixture {
    loader: Loader,
    program: Program,
    coverage: Mutex<Coverage>,
}

impl Fixture {
    /// Loads the policies. The loader's options, functions and clock hold for every test.
    ///
    /// # Errors
    ///
    /// As for [`Loader::load`].
    pub fn new(loader: Loader) -> Result<Self, LoadError> {
        let program = loader.clone().load()?;
        Ok(Self { loader, coverage: Mutex::new(Coverage::new(&program)), program })
    }

    /// Loads a policy file, or a folder of them.
    ///
    /// # Errors
    ///
    /// As for [`Loader::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Self::new(Loader::new().path(path))
    }

    /// The whole store, with no mocks.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Starts a test.
    pub fn given(&self) -> Given<'_> {
        Given {
            fixture: self,
            document: None,
            clock: None,
            functions: BTreeMap::new(),
            finders: BTreeMap::new(),
        }
    }

    /// Starts a test that needs no mocks. See [`Given::when`].
    #[track_caller]
    pub fn when(&self, request: impl AsRef<[u8]>) -> Then {
        self.given().when(request)
    }

    /// What the tests so far have covered.
    pub fn coverage(&self) -> Coverage {
        self.covered().clone()
    }

    pub(super) fn covered(&self) -> MutexGuard<'_, Coverage> {
        self.coverage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The store's file at that path, or else the only one whose path ends so.
    pub(super) fn document(&self, path: &Path) -> Option<&Source> {
        let sources = || self.program.0.sources.values();
        let real = path.canonicalize().ok();
        let is_same = |source: &&Source| {
            real.is_some() && Path::new(&source.name).canonicalize().ok() == real
        };
        let mut ending_so = sources().filter(|source| Path::new(&source.name).ends_with(path));
        sources().find(is_same).or_else(|| ending_so.next().filter(|_| ending_so.next().is_none()))
    }
}

/// A test before its request: the mocks, the clock, and which policies answer.
#[derive(Clone, Debug)]
#[must_use]
pub struct Given<'f> {
    pub(super) fixture: &'f Fixture,
    document: Option<PathBuf>,
    clock: Option<Clock>,
    functions: BTreeMap<String, Mock>,
    finders: BTreeMap<String, Mock>,
}

impl Given<'_> {
    /// Has one file of the store answer alone, named by its path or the end of that. Requests keep
    /// the store's format. A SAPL document keeps the variables of `pdp.json`, but not its algorithm.
    pub fn document(self, path: impl Into<PathBuf>) -> Self {
        Self { document: Some(path.into()), ..self }
    }

    /// Sets the time, as with [`Clock::at`].
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock: Some(clock), ..self }
    }

    /// Mocks a function of SPDL or SAPL, be it the host's or a built-in one.
    pub fn function(mut self, name: impl Into<String>, mock: impl Into<Mock>) -> Self {
        self.functions.insert(name.into(), mock.into());
        self
    }

    /// Mocks a SAPL attribute finder, be it the host's or a built-in one.
    pub fn finder(mut self, name: impl Into<String>, mock: impl Into<Mock>) -> Self {
        self.finders.insert(name.into(), mock.into());
        self
    }

    /// Decides a request in JSON.
    ///
    /// # Panics
    ///
    /// Where [`Given::try_when`] fails.
    #[track_caller]
    pub fn when(&self, request: impl AsRef<[u8]>) -> Then {
        self.try_when(request).unwrap_or_else(|failure| failure.raise())
    }

    /// Decides a request in JSON.
    ///
    /// # Errors
    ///
    /// If the request is malformed, the policies do not load as given, no policy uses a mock, or one
    /// was not called as it expects.
    pub fn try_when(&self, request: impl AsRef<[u8]>) -> Result<Then, Failure> {
        let request = Request::from_json(self.fixture.program.format(), request)
            .map_err(|error| Failure::new(format!("the request is malformed: {error}")))?;
        let (then, problems) = self.decide(&request)?;
        then.judge(problems).map(|()| then)
    }

    /// Decides a request that is already built.
    ///
    /// # Panics
    ///
    /// Where [`Given::try_when`] fails.
    #[track_caller]
    pub fn when_request(&self, request: &Request) -> Then {
        let decided = self.decide(request).and_then(|(then, it)| then.judge(it).map(|()| then));
        decided.unwrap_or_else(|failure| failure.raise())
    }

    /// Also gives the mocks' complaints.
    pub(super) fn decide(&self, request: &Request) -> Result<(Then, Vec<String>), Failure> {
        let (program, spies) = self.load()?;
        if request.format() != program.format() {
            let (given, wanted) = (request.format(), program.format());
            return Err(Failure::new(format!("the request is for {given:?}, not {wanted:?}")));
        }
        let (mut scratch, mut traced) = (Scratch::new(), Scratch::new());
        let decision = program.decide(request, &mut scratch);
        let problems = spies.iter().flat_map(|spy| spy.verify()).collect();
        let explanation = program.explain(request, &mut traced);
        self.fixture.covered().record(&program, &explanation);
        Ok((Then::new(&program, decision, explanation.to_string()), problems))
    }

    fn load(&self) -> Result<(Program, Vec<Arc<Spy>>), Failure> {
        let has_mocks = !self.functions.is_empty() || !self.finders.is_empty();
        if !has_mocks && self.document.is_none() && self.clock.is_none() {
            return Ok((self.fixture.program.clone(), Vec::new()));
        }
        let (loader, spies) = self.loader()?;
        let program = loader.load().map_err(|error| Failure::new(error.to_string()))?;
        self.unused_mock(&program).map_or(Ok((program, spies)), |name| {
            Err(Failure::new(format!("no policy uses the mocked `{name}`")))
        })
    }

    /// A misspelt mock would leave an error in the policy, and that could pass for a denial. One
    /// document need not use all the mocks that the tests of its store share.
    fn unused_mock(&self, program: &Program) -> Option<&String> {
        let code = &program.0.executable.code;
        let functions = (self.functions.keys())
            .filter(|name| code.functions.values().all(|used| **used != ***name));
        let finders = (self.finders.keys())
            .filter(|name| code.finders.values().all(|used| *used.name != ***name));
        functions.chain(finders).next().filter(|_| self.document.is_none())
    }

    /// Names are bound when policies are compiled, so a test with mocks has a program of its own.
    pub(super) fn loader(&self) -> Result<(Loader, Vec<Arc<Spy>>), Failure> {
        let mut loader = self.fixture.loader.clone().replace_inputs(self.sources()?);
        loader.settings.is_lone_document = self.document.is_some();
        loader = loader.format(self.fixture.program.format());
        loader = self.clock.iter().cloned().fold(loader, Loader::clock);
        let mut spies = Vec::new();
        for (name, mock) in &self.functions {
            let spy = Spy::new(name, mock);
            spies.push(Arc::clone(&spy));
            loader = loader.function(name, move |arguments| spy.call(arguments));
        }
        #[cfg(feature = "sapl")]
        for (name, mock) in &self.finders {
            let spy = Spy::new(name, mock);
            spies.push(Arc::clone(&spy));
            loader = loader.finder(name, move |left, parameters| {
                spy.call(&Vec::from_iter(left.into_iter().chain(parameters.iter().copied())))
            });
        }
        Ok((loader, spies))
    }

    fn sources(&self) -> Result<Vec<&Source>, Failure> {
        let all = self.fixture.program.0.sources.values();
        let Some(path) = &self.document else { return Ok(all.collect()) };
        let document = self.fixture.document(path).ok_or_else(|| {
            Failure::new(format!("`{}` names no one file of the store", path.display()))
        })?;
        let is_sapl = extension(&document.name) == "sapl";
        let configuration = all.filter(|source| {
            let name = Path::new(&source.name).file_name();
            is_sapl && name.is_some_and(|name| name.eq_ignore_ascii_case("pdp.json"))
        });
        Ok(configuration.chain([document]).collect())
    }
}
