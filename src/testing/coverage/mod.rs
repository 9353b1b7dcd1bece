//! Counts which sets and policies applied, and how often each condition was true or false.
//!
//! Counts are keyed by file and span, because each test with mocks compiles its own program.

mod html;
mod lines;
mod reports;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub(super) use crate::api::hooks::coverage::Kind;
use crate::api::hooks::coverage::Part;
use crate::base::source::Source;
use crate::{Explanation, Program};

/// How much of a store its tests have exercised. It displays as a summary for a terminal.
///
/// A set is covered once its target has matched, and a policy once it has applied. A condition
/// counts twice: for being true, and for being false. Anything that ran only to produce an
/// explanation does not count.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "adults" permit where subject >= 18;"#;
/// let fixture = lictor::testing::Fixture::new(lictor::Loader::new().text("door.sapl", policy))?;
/// fixture.when(r#"{"subject": 30}"#).expect_permit();
/// let coverage = fixture.coverage();
/// assert_eq!((coverage.policies().percent(), coverage.conditions().percent()), (100.0, 50.0));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Coverage {
    files: BTreeMap<String, File>,
}

#[derive(Clone, Debug)]
struct File {
    source: Arc<Source>,
    items: BTreeMap<Place, Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    start: u32,
    kind: Kind,
    end: u32,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Set, Self::Policy, Self::Condition];
}

#[derive(Clone, Debug, Default)]
struct Item {
    name: Option<Box<str>>,
    /// How often a set matched, a policy applied or a condition was true.
    held: u64,
    /// How often a condition was false.
    failed: u64,
}

/// A count of covered items out of a total. It displays like `3/4 75.0%`.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Loader, testing::Fixture};
///
/// let policy = r#"policy "adults" permit where subject >= 18;"#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// fixture.when(r#"{"subject": 30}"#).expect_permit();
/// assert_eq!(fixture.coverage().conditions().to_string(), "1/2 50.0%");
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ratio {
    covered: usize,
    total: usize,
}

impl Ratio {
    /// Returns the number of covered items.
    pub fn covered(self) -> usize {
        self.covered
    }

    /// Returns the total number of items.
    pub fn total(self) -> usize {
        self.total
    }

    /// Returns the percentage covered, from 0 to 100. It is 100 if there is nothing to cover.
    pub fn percent(self) -> f64 {
        if self.total == 0 { 100.0 } else { (self.covered * 100) as f64 / self.total as f64 }
    }

    fn plus(self, other: Self) -> Self {
        Self { covered: self.covered + other.covered, total: self.total + other.total }
    }
}

/// The percentage is rounded down, so that 100% means full coverage.
impl fmt::Display for Ratio {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { covered, total } = *self;
        match (covered * 1000).checked_div(total) {
            Some(share) => output.pad(&format!("{covered}/{total} {}.{}%", share / 10, share % 10)),
            None => output.pad("-"),
        }
    }
}

impl Coverage {
    /// Creates an empty coverage record for the sets, policies and conditions of `program`.
    pub(super) fn new(program: &Program) -> Self {
        let mut coverage = Self { files: BTreeMap::new() };
        coverage.include(program);
        coverage
    }

    /// Counts one decision, which `program` has explained.
    pub(super) fn record(&mut self, program: &Program, explanation: &Explanation<'_>) {
        self.include(program);
        for (part, has_held) in program.parts_reached(explanation) {
            let item = self.item(part);
            *if has_held { &mut item.held } else { &mut item.failed } += 1;
        }
    }

    /// The sets whose target has matched.
    pub fn sets(&self) -> Ratio {
        self.ratio(Kind::Set)
    }

    /// The policies and role policies that have applied.
    pub fn policies(&self) -> Ratio {
        self.ratio(Kind::Policy)
    }

    /// The results that conditions have had, out of two (true and false) for each condition.
    pub fn conditions(&self) -> Ratio {
        self.ratio(Kind::Condition)
    }

    fn ratio(&self, kind: Kind) -> Ratio {
        self.files.values().map(|file| file.ratio(kind)).fold(Ratio::default(), Ratio::plus)
    }

    /// Adds an entry for each part of the program, so that parts that no test reaches are counted
    /// too.
    fn include(&mut self, program: &Program) {
        for part in program.parts() {
            self.item(part).name = part.name.map(Into::into);
        }
    }

    fn item(&mut self, Part { source, span, kind, .. }: Part<'_>) -> &mut Item {
        let file = self.files.entry(source.name.clone()).or_insert_with(|| File {
            source: Arc::new(Source::new(source.name.clone(), source.text.clone())),
            items: BTreeMap::new(),
        });
        file.items.entry(Place { start: span.start, kind, end: span.end }).or_default()
    }
}

impl File {
    fn ratio(&self, kind: Kind) -> Ratio {
        let items = self.items.iter().filter(|(place, _)| place.kind == kind);
        items.map(|(_, item)| item.ratio(kind)).fold(Ratio::default(), Ratio::plus)
    }
}

impl Item {
    fn ratio(&self, kind: Kind) -> Ratio {
        let covered = usize::from(self.held > 0) + usize::from(self.failed > 0);
        Ratio { covered, total: if kind == Kind::Condition { 2 } else { 1 } }
    }
}
