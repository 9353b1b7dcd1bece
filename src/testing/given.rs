//! The setup of a test, before its request is decided.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::mock::Spy;
use super::{Failure, Fixture, Mock, Then};
#[cfg(feature = "abac")]
use crate::abac::Element;
#[cfg(feature = "abac")]
use crate::api::abac::provider;
use crate::base::source::{Source, extension};
use crate::frontends::LanguageId;
use crate::{Clock, Loader, Program, Request, Scratch};

/// A test before its request: the mocks, the clock, and which policies answer.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Loader, testing::Fixture};
///
/// let policy = r#"policy "day" permit where time.hourOf(<time.now>) < 18; !<alarm.rings>;"#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// let noon = lictor::Clock::at("2030-06-01T12:00:00Z").expect("a time");
/// fixture.given().clock(noon).finder("alarm.rings", false).when("{}").expect_permit();
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Given<'f> {
    pub(super) fixture: &'f Fixture,
    document: Option<PathBuf>,
    clock: Option<Clock>,
    functions: BTreeMap<String, Mock>,
    finders: BTreeMap<String, Mock>,
    /// The mocks of py-ABAC's attribute providers, keyed by element and path, as in
    /// `subject:$.team`.
    provided: BTreeMap<String, Mock>,
}

impl<'f> Given<'f> {
    pub(super) fn new(fixture: &'f Fixture) -> Self {
        let [functions, finders, provided] = Default::default();
        Self { fixture, document: None, clock: None, functions, finders, provided }
    }

    /// Restricts the test to one file of the store, named by its path or a suffix of its path.
    /// Requests keep the store's format. A SAPL document keeps the variables of `pdp.json`, but not
    /// its algorithm.
    pub fn document(self, path: impl Into<PathBuf>) -> Self {
        Self { document: Some(path.into()), ..self }
    }

    /// Sets the time, as with [`Clock::at`].
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock: Some(clock), ..self }
    }

    /// Mocks an SPDL or SAPL function, whether built in or supplied by the host.
    pub fn function(mut self, name: impl Into<String>, mock: impl Into<Mock>) -> Self {
        self.functions.insert(name.into(), mock.into());
        self
    }

    /// Mocks a SAPL attribute finder, whether built in or supplied by the host.
    pub fn finder(mut self, name: impl Into<String>, mock: impl Into<Mock>) -> Self {
        self.finders.insert(name.into(), mock.into());
        self
    }

    /// Mocks the result of py-ABAC's attribute providers for `path`, written as in the policy. The
    /// mock's argument is the element's id; the context has no id, and so passes no argument.
    ///
    /// ```
    /// use lictor::{Loader, abac::Element, testing::Fixture};
    ///
    /// let policy = r#"{"uid": "1", "effect": "allow",
    ///                  "rules": {"subject": {"$.team": {"condition": "Equals", "value": "red"}}}}"#;
    /// let fixture = Fixture::new(Loader::new().text("teams.json", policy))?;
    /// let request = r#"{"subject": {"id": "ann"}, "resource": {"id": ""}, "action": {"id": ""}}"#;
    /// fixture.given().provider(Element::Subject, "$.team", "red").when(request).expect_permit();
    /// # Ok::<(), lictor::LoadError>(())
    /// ```
    #[cfg(feature = "abac")]
    pub fn provider(mut self, element: Element, path: &str, mock: impl Into<Mock>) -> Self {
        self.provided.insert(element.path_name(path), mock.into());
        self
    }

    /// Decides a request in JSON.
    ///
    /// # Panics
    ///
    /// If [`Given::try_when`] would return an error.
    #[track_caller]
    pub fn when(&self, request: impl AsRef<[u8]>) -> Then {
        self.try_when(request).unwrap_or_else(|failure| failure.raise())
    }

    /// Decides a request in JSON.
    ///
    /// # Errors
    ///
    /// If the request is malformed, the policies do not load with this setup, a mock is used by no
    /// policy, or a mock was not called as expected.
    pub fn try_when(&self, request: impl AsRef<[u8]>) -> Result<Then, Failure> {
        self.verified(&self.read(request.as_ref())?)
    }

    /// Decides a request that is already built.
    ///
    /// # Panics
    ///
    /// If [`Given::try_when`] would return an error.
    #[track_caller]
    pub fn when_request(&self, request: &Request) -> Then {
        self.verified(request).unwrap_or_else(|failure| failure.raise())
    }

    pub(super) fn read(&self, request: &[u8]) -> Result<Request, Failure> {
        Request::from_json(self.fixture.program().format(), request)
            .map_err(|error| Failure::new(format!("the request is malformed: {error}")))
    }

    fn verified(&self, request: &Request) -> Result<Then, Failure> {
        let (then, problems) = self.decide(request)?;
        then.judge(problems).map(|()| then)
    }

    /// Decides a request and records its coverage. Also returns the mocks' unmet expectations.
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
        let has_mocks =
            [&self.functions, &self.finders, &self.provided].iter().any(|it| !it.is_empty());
        if !has_mocks && self.document.is_none() && self.clock.is_none() {
            return Ok((self.fixture.program().clone(), Vec::new()));
        }
        let (loader, spies) = self.loader()?;
        let program = loader.load().map_err(|error| Failure::new(error.to_string()))?;
        self.unused_mock(&program).map_or(Ok((program, spies)), |name| {
            Err(Failure::new(format!("no policy uses the mocked `{name}`")))
        })
    }

    /// Returns the name of a mock that no policy uses. A misspelt mock would leave an error in the
    /// policy, which could be mistaken for a denial. A test of one document is exempt, as mocks may
    /// be shared across the store's tests.
    fn unused_mock(&self, program: &Program) -> Option<&String> {
        let functions = self.functions.keys().filter(|name| !program.uses_function(name));
        let finders = self.finders.keys().filter(|name| !program.uses_finder(name));
        #[cfg(feature = "abac")]
        let finders =
            finders.chain(self.provided.keys().filter(|path| !program.asks_providers_for(path)));
        functions.chain(finders).next().filter(|_| self.document.is_none())
    }

    /// Returns a loader with the test's mocks, and a spy for each. Names are bound at compile time,
    /// so a test with mocks needs its own program.
    pub(super) fn loader(&self) -> Result<(Loader, Vec<Arc<Spy>>), Failure> {
        let loader = self.fixture.loader.clone().like(self.fixture.program(), self.sources()?);
        let mut loader = loader.lone_document(self.document.is_some());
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
        #[cfg(feature = "abac")]
        for (name, mock) in &self.provided {
            let spy = Spy::new(name, mock);
            spies.push(Arc::clone(&spy));
            loader.providers.insert(0, provider_of(name.clone(), spy));
        }
        Ok((loader, spies))
    }

    fn sources(&self) -> Result<Vec<&Source>, Failure> {
        let all = self.fixture.program().source_files();
        let Some(path) = &self.document else { return Ok(all.collect()) };
        let document = self.fixture.document(path).ok_or_else(|| {
            Failure::new(format!("`{}` names no one file of the store", path.display()))
        })?;
        let extension = extension(&document.name);
        let mut languages = LanguageId::all().map(LanguageId::row);
        let language = languages.find(|language| language.extension == Some(&extension));
        let configuration =
            all.filter(|it| language.is_some_and(|own| own.is_configuration(&it.name)));
        Ok(configuration.chain([document]).collect())
    }
}

#[cfg(feature = "abac")]
fn provider_of(name: String, spy: Arc<Spy>) -> provider::Provider {
    Arc::new(move |lookup| {
        let id =
            lookup.id(lookup.element()).map(|id| crate::ValueRef(crate::value::Value::Text(id)));
        let is_mocked = lookup.element().path_name(lookup.path()) == name;
        is_mocked.then(|| spy.call(id.as_slice())).transpose()
    })
}
