//! Saves a program as bytes, which only the build that wrote them can restore.
//!
//! Anything produced by a library or a hash is omitted and rebuilt: regular expressions, queries,
//! automata and the order of hash tables. The rest is verified as if it had just been compiled.

mod constants;

use serde::{Deserialize, Serialize};

use super::Program;
use super::index::Infixes;
use super::prefilter::add_prefilters;
use super::program::Set;
use super::verify::verify;
use crate::base::limits::Limits;
use crate::builtins::pattern::{Pattern, Recipe};
use crate::value::owned::OwnedValues;

/// The parts of a program that are saved in another form, and rebuilt when it is restored.
#[derive(Serialize, Deserialize)]
struct Recipes<'a> {
    #[serde(borrow)]
    constants: Vec<constants::Token<'a>>,
    patterns: Vec<Recipe<'a>>,
    /// The language and source of each query. The language is an index, because its type does not
    /// exist in a build without queries.
    queries: Vec<(usize, &'a str)>,
}

impl Program {
    /// Serialises the program. Returns `None` if some constant would not be restored unchanged.
    pub(crate) fn save(&self) -> Option<Vec<u8>> {
        let recipes = Recipes {
            constants: constants::flatten(self.constants.values())?,
            patterns: self.patterns.values().map(Pattern::recipe).collect(),
            #[cfg(feature = "queries")]
            queries: self.queries.values().map(|it| (it.language as usize, &*it.source)).collect(),
            #[cfg(not(feature = "queries"))]
            queries: Vec::new(),
        };
        postcard::to_stdvec(&(recipes, self)).ok()
    }

    /// Deserialises and verifies a program. The error describes what is wrong with the bytes.
    pub(crate) fn restore(bytes: &[u8], limits: &Limits) -> Result<Self, &'static str> {
        let (recipes, mut program): (Recipes<'_>, Self) =
            postcard::from_bytes(bytes).map_err(|_| "its bytecode cannot be read")?;
        program.constants =
            OwnedValues::try_build(|arena| constants::rebuild(recipes.constants, arena))?;
        let patterns = recipes.patterns.into_iter().map(|recipe| recipe.compile(limits));
        program.patterns = patterns.collect::<Option<_>>().ok_or("a pattern does not compile")?;
        #[cfg(feature = "queries")]
        for (position, source) in recipes.queries {
            use crate::builtins::query::{Query, QueryLanguage};
            let language = QueryLanguage::ALL.get(position);
            let query = language.and_then(|language| Query::new(*language, source, limits).ok());
            program.queries.push(query.ok_or("a query does not compile")?);
        }
        let infixes = std::mem::take(&mut program.index.infixes);
        program.index.infixes = infixes.values().map(|it| Infixes::new(it.cases.clone())).collect();
        let sets = program.sets.values().map(|set| Set { alone: set.algorithm.alone(), ..*set });
        program.sets = sets.collect();
        verify(&program).map_err(|error| error.what)?;
        add_prefilters(&mut program);
        Ok(program)
    }
}
