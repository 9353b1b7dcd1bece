//! Reads one test file. Unknown keys are not ignored, as a misspelt key would leave a test that
//! checks less than it appears to.

mod stream;

use std::collections::HashSet;
use std::path::Path;

use bumpalo::Bump;

use super::{Case, Expected};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::limits::NESTING;
use crate::base::source::{File, Source};
use crate::base::table::FileId;
use crate::frontends::document::{self, Content, Keys, Node};
use crate::testing::json::Json;
use crate::testing::then::{Expectation, OUTCOMES};
use crate::testing::{Fixture, Given, Mock};
use crate::value::{TypeSet, Value as Scalar};
use crate::{Clock, Request, Value};

const VERSION: i64 = 1;
const KEYS: Keys = Keys::EXACT;

struct Reading<'r, 'f> {
    source: &'r Source,
    fixture: &'f Fixture,
    diagnostics: &'r mut RawDiagnostics,
    names: HashSet<String>,
}

pub(super) fn read<'f>(
    id: FileId,
    source: &Source,
    fixture: &'f Fixture,
    diagnostics: &mut RawDiagnostics,
) -> Vec<Case<'f>> {
    let (arena, file) =
        (Bump::new(), File { id, name: &source.name, text: &source.text, nesting: NESTING });
    let mut reading = Reading { source, fixture, diagnostics, names: HashSet::new() };
    let cases = document::parse_with_requests(file, &arena).and_then(|root| reading.file(&root));
    diagnostics.keep(cases).unwrap_or_default()
}

impl<'f> Reading<'_, 'f> {
    fn file(&mut self, root: &Node<'_>) -> Parsed<Vec<Case<'f>>> {
        // The version is checked first, as another version may have different keys.
        let version = root.find("a test file", "version")?;
        if whole_number(version) != Some(VERSION) {
            return Err(DiagnosticKind::Unsupported
                .at(version.span, "this version of test files is not known")
                .help(format!("this release reads `\"version\": {VERSION}`")));
        }
        self.check_keys_but_in("cases", root);
        let names = [
            "version",
            "description",
            "cases",
            "document",
            "now",
            "functions",
            "finders",
            "providers",
        ];
        let [_, description, cases, shared @ ..] =
            root.fields("a test file", names, KEYS, self.diagnostics)?;
        self.diagnostics.keep(description.map(|it| it.text("`description`")).transpose());
        let given = self.given(self.fixture.given(), shared)?;
        let cases = root.required(cases, "cases")?;
        match cases.items("`cases`")? {
            [] => {
                Err(DiagnosticKind::NothingToLoad
                    .at(cases.span, "a test file needs at least one case"))
            }
            cases => Ok(Vec::from_iter(cases.iter().filter_map(|case| {
                let case = self.case(case, given.clone());
                self.diagnostics.keep(case)
            }))),
        }
    }

    fn case(&mut self, node: &Node<'_>, given: Given<'f>) -> Parsed<Case<'f>> {
        let names = [
            "name",
            "description",
            "request",
            "steps",
            "expect",
            "document",
            "now",
            "functions",
            "finders",
            "providers",
        ];
        let [name, description, request, steps, expect, own @ ..] =
            node.fields("a case", names, KEYS, self.diagnostics)?;
        self.check_keys_but_in("request", node);
        self.diagnostics.keep(description.map(|it| it.text("`description`")).transpose());
        let name_node = node.required(name, "name")?;
        let name = name_node.text("`name`")?.to_owned();
        if !self.names.insert(name.clone()) {
            let message = format!("another case is named {}", quote(&name));
            self.diagnostics.error(DiagnosticKind::Duplicate.at(name_node.span, message));
        }
        Ok(Case {
            file: self.source.name.clone(),
            line: self.source.line(name_node.span.range().start).0,
            name,
            given: self.given(given, own)?,
            request: self.request(node.required(request, "request")?)?,
            expected: match (steps, node.required(expect, "expect")?) {
                (None, expect) => Expected::Once(self.expectations(expect)?),
                (Some(steps), expect) => self.stream(steps, expect)?,
            },
        })
    }

    /// Reports repeated keys in all members of `object` except `exempt`. A request may repeat keys,
    /// here as anywhere else, and the last value is used.
    fn check_keys_but_in(&mut self, exempt: &str, object: &Node<'_>) {
        let entries = object.entries("").unwrap_or_default().iter();
        for entry in entries.filter(|entry| entry.name() != exempt) {
            entry.value.check_keys(self.diagnostics);
        }
    }

    /// Applies the document, clock and mocks that a file sets for all its cases, or that one case
    /// sets for itself.
    fn given(&mut self, mut given: Given<'f>, keys: [Option<&Node<'_>>; 5]) -> Parsed<Given<'f>> {
        let [document, now, functions, finders, providers] = keys;
        if let Some(document) = document {
            given = given.document(self.document(document)?);
        }
        if let Some(now) = now {
            given = given.clock(Clock::at(now.text("`now`")?).ok_or_else(|| {
                DiagnosticKind::InvalidValue
                    .at(now.span, "`now` is not a time")
                    .help("write it like `2030-06-01T08:00:00+02:00`")
            })?);
        }
        for entry in functions.map_or(Ok(&[][..]), |it| it.entries("`functions`"))? {
            given = given.function(entry.name(), self.mock(&entry.value)?);
        }
        for entry in finders.map_or(Ok(&[][..]), |it| it.entries("`finders`"))? {
            given = given.finder(entry.name(), self.mock(&entry.value)?);
        }
        let Some(providers) = providers else { return Ok(given) };
        self.providers(given, providers)
    }

    #[cfg(feature = "abac")]
    fn providers(&mut self, mut given: Given<'f>, node: &Node<'_>) -> Parsed<Given<'f>> {
        use crate::abac::Element;
        let elements = node.fields("`providers`", Element::NAMES, KEYS, self.diagnostics)?;
        for (element, paths) in Element::ALL.into_iter().zip(elements) {
            for entry in paths.map_or(Ok(&[][..]), |it| it.entries("the mocks of an element"))? {
                given = given.provider(element, entry.name(), self.mock(&entry.value)?);
            }
        }
        Ok(given)
    }

    #[cfg(not(feature = "abac"))]
    fn providers(&mut self, _: Given<'f>, node: &Node<'_>) -> Parsed<Given<'f>> {
        Err(DiagnosticKind::Unsupported
            .at(node.span, "this build of Lictor lacks the feature `abac`"))
    }

    fn document(&self, node: &Node<'_>) -> Parsed<&'f str> {
        let written = node.text("`document`")?;
        let path = Path::new(&self.source.name).with_file_name(written.replace('\\', "/"));
        let found = self.fixture.document(&path).ok_or_else(|| {
            let files = self.fixture.program().source_files();
            DiagnosticKind::UnknownName
                .at(node.span, format!("the store has no file {}", quote(written)))
                .help("give the path of a policy file, from the folder of this test file")
                .suggest(written, files.filter_map(|it| Path::new(&it.name).file_name()?.to_str()))
        });
        Ok(&found?.name)
    }

    fn mock(&mut self, node: &Node<'_>) -> Parsed<Mock> {
        if node.value_type() != TypeSet::OBJECT {
            let diagnostic = node.mismatch("a mock", TypeSet::OBJECT);
            return Err(diagnostic.help("for a fixed value, write `{\"returns\": …}`"));
        }
        let names = ["returns", "sequence", "error", "on", "calls"];
        let [returns, sequence, error, on, calls] =
            node.fields("a mock", names, KEYS, self.diagnostics)?;
        let mut mock = match (returns, sequence, error) {
            (Some(value), None, None) => Mock::value(self.value(value)?),
            (None, Some(values), None) => Mock::sequence(self.values(values, "`sequence`")?),
            (None, None, Some(message)) => Mock::error(message.text("`error`")?),
            (None, None, None) if on.is_some() || calls.is_some() => Mock::by_arguments(),
            _ => {
                let message = "a mock takes just one of `returns`, `sequence` and `error`";
                return Err(DiagnosticKind::InvalidValue.at(node.span, message));
            }
        };
        for row in on.map_or(Ok(&[][..]), |on| on.items("`on`"))? {
            let [arguments, returns] =
                row.fields("an item of `on`", ["arguments", "returns"], KEYS, self.diagnostics)?;
            let arguments = self.values(row.required(arguments, "arguments")?, "`arguments`")?;
            mock = mock.on(arguments, self.value(row.required(returns, "returns")?)?);
        }
        let Some(calls) = calls else { return Ok(mock) };
        let times = whole_number(calls).and_then(|times| usize::try_from(times).ok());
        Ok(mock.times(times.ok_or_else(|| {
            DiagnosticKind::InvalidValue.at(calls.span, "`calls` must be a count")
        })?))
    }

    fn request(&self, node: &Node<'_>) -> Parsed<Request> {
        Request::from_json(self.fixture.program().format(), self.written(node)).map_err(|error| {
            DiagnosticKind::InvalidValue
                .at(node.span, format!("the request is malformed: {}", error.without_position()))
        })
    }

    fn expectations(&mut self, node: &Node<'_>) -> Parsed<Vec<Expectation>> {
        let names = ["decision", "obligations", "advice", "resource", "data", "actionResult"];
        let fields = node.fields("`expect`", names, KEYS, self.diagnostics)?;
        self.expectations_in(node, fields)
    }

    fn expectations_in<'a>(
        &self,
        node: &Node<'a>,
        fields: [Option<&Node<'a>>; 6],
    ) -> Parsed<Vec<Expectation>> {
        let [decision, obligations, advice, resource, data, action_result] = fields;
        let one = |node| self.value(node).map(Json::of_owned);
        let list = |node, what| {
            self.values(node, what).map(|values| values.into_iter().map(Json::of_owned).collect())
        };
        let expectations = [
            Some(node.required(decision, "decision").and_then(expected_decision)),
            obligations.map(|it| list(it, "`obligations`").map(Expectation::Obligations)),
            advice.map(|it| list(it, "`advice`").map(Expectation::Advice)),
            resource.map(|it| one(it).map(Expectation::Resource)),
            data.map(|it| one(it).map(Expectation::Data)),
            action_result.map(|it| it.boolean("actionResult").map(Expectation::ActionResult)),
        ];
        expectations.into_iter().flatten().collect()
    }

    fn written(&self, node: &Node<'_>) -> &str {
        &self.source.text[node.span.range()]
    }

    fn value(&self, node: &Node<'_>) -> Parsed<Value> {
        Value::from_json(self.written(node)).map_err(|error| {
            DiagnosticKind::InvalidValue.at(node.span, error.without_position().to_string())
        })
    }

    fn values(&self, node: &Node<'_>, what: &str) -> Parsed<Vec<Value>> {
        node.items(what)?.iter().map(|item| self.value(item)).collect()
    }
}

fn expected_decision(node: &Node<'_>) -> Parsed<Expectation> {
    if let Content::Scalar(Scalar::Bool(is_allowed)) = node.content {
        return Ok(Expectation::Allowed(is_allowed));
    }
    let position = node.choice("decision", &OUTCOMES.map(|(name, _)| name))?;
    Ok(Expectation::Outcome(OUTCOMES[position].1))
}

fn whole_number(node: &Node<'_>) -> Option<i64> {
    if let Content::Scalar(value) = node.content { value.as_integer() } else { None }
}
