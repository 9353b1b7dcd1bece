//! The table of languages. All that the rest of the crate knows about a language is in its row.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::paths::RequestPaths;
use super::{Callbacks, Job, authzen};
use crate::compiler::module::Module;
use crate::value::TypeSet;
use crate::value::json::{Read, Reader};
use crate::value::owned::Input;
use crate::vm::host::Callback;
use crate::vm::sink::Sink;
use crate::vm::verdict::Verdict;

/// Expands to the frontend in `$module` if `$feature` is enabled, and otherwise to `None`.
macro_rules! frontend {
    ($feature:literal, $module:ident) => {{
        #[cfg(feature = $feature)]
        let frontend = Some(&super::$module::FRONTEND);
        #[cfg(not(feature = $feature))]
        let frontend = None;
        frontend
    }};
}

/// One row for each language, even if its feature is disabled, so that its files are rejected and
/// not skipped. A mixed store is lowered in this order.
const LANGUAGES: [Language; 4] = [
    Language {
        extension: Some("spdl"),
        json_keys: &["services", "functions"],
        ..Language::new("spdl", frontend!("spdl", spdl))
    },
    Language {
        json_keys: &["uid", "rules", "targets", "effect"],
        has_json_lists: true,
        ..Language::new("abac", frontend!("abac", abac))
    },
    Language {
        extension: Some("sapl"),
        configuration_file: Some("pdp.json"),
        tolerates_other_json: true,
        ..Language::new("sapl", frontend!("sapl", sapl))
    },
    Language {
        extension: Some("peel"),
        json_keys: &[
            "policies",
            "policyConditions",
            "policyVariables",
            "policyVariableResolvers",
            "policyActions",
        ],
        ..Language::new("peel", frontend!("peel", peel))
    },
];

/// A form of request, and of the answer to it.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let loader = lictor::Loader::new().text("rules.spdl", "grant user ann read doc");
/// let program = loader.format(lictor::Format::AuthZen).load()?;
/// let request = br#"{"subject": {"type": "user", "id": "ann"}, "action": {"name": "read"},
///                    "resource": {"type": "page", "id": "doc"}}"#;
/// let answer = program.decide_json(request, &mut lictor::Scratch::new())?.to_string();
/// assert_eq!(answer, r#"{"decision":true}"#);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The AuthZEN evaluation request, which every language can answer, answered like `{"decision":true}`.
    AuthZen,
    /// Speedle's `is-allowed` body, answered like `{"allowed":true,"reason":0}`.
    #[cfg(feature = "spdl")]
    Spdl,
    /// py-ABAC's access request, answered like `{"allowed":true}`.
    #[cfg(feature = "abac")]
    Abac,
    /// SAPL's authorization subscription, answered like `{"decision":"PERMIT"}`.
    #[cfg(feature = "sapl")]
    Sapl,
    /// PEEL's four stores, answered like `{"result":"permit","actionResult":true,"data":{}}`, or for
    /// a condition `{"result":true}`.
    #[cfg(feature = "peel")]
    Peel,
}

/// How a language's files are recognised, and its frontend.
pub(crate) struct Language {
    /// The name of its cargo feature.
    pub(crate) name: &'static str,
    /// The extension of its text files, if it has a text form.
    pub(crate) extension: Option<&'static str>,
    /// A JSON object with any of these keys is in this language.
    pub(crate) json_keys: &'static [&'static str],
    /// Whether a JSON file may also be an array of such objects.
    pub(crate) has_json_lists: bool,
    /// The name of the file that configures a store, in any letter case.
    pub(crate) configuration_file: Option<&'static str>,
    /// Whether the language's original engine ignores other JSON files, so that a policy folder may
    /// also hold data.
    pub(crate) tolerates_other_json: bool,
    /// `None` in a build without the language's feature.
    pub(crate) frontend: Option<&'static Frontend>,
}

/// What a language's folder exports.
pub(crate) struct Frontend {
    /// Adds the policies of the job's files to the module, and gives the module an entry.
    pub(crate) lower: for<'a> fn(Job<'a, '_>, Module<'a>) -> Module<'a>,
    /// The language's own request and answer.
    pub(crate) wire: Wire,
    /// Finds the callback for a function that the frontend itself has named in the bytecode.
    pub(crate) callback: fn(&str, &Callbacks) -> Option<Callback>,
    /// Returns the names of the host's callbacks that the lowering depends on.
    pub(crate) callback_names: fn(&Callbacks) -> Vec<String>,
    pub(crate) traits: Traits,
}

/// What a store has to know about a language in order to mix it with others.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// Whether policies name users and groups, so that a request's subject must be readable as
    /// principals.
    pub(crate) has_principals: bool,
    /// Whether a rule can carry obligations, which count even after another language has decided.
    pub(crate) has_obligations: bool,
    /// Whether an indeterminate outcome can record the effect that the rule would have had.
    pub(crate) has_partial_errors: bool,
    /// Whether its default combining algorithm depends on there being other languages.
    #[cfg_attr(not(feature = "streams"), allow(dead_code, reason = "only reloading reads it"))]
    pub(crate) combines_differently_when_mixed: bool,
}

/// A form of request and answer.
pub(crate) struct Wire {
    pub(crate) format: Format,
    /// The format's name in a [`Config`](crate::Config).
    pub(crate) name: &'static str,
    /// The name and the types of each top-level part of a request. These are a program's first slots.
    pub(crate) fields: &'static [(&'static str, TypeSet)],
    /// Where those parts lie in the request's JSON.
    pub(crate) paths: &'static RequestPaths,
    /// Reads a request whole, for any program.
    pub(crate) read: for<'a> fn(&mut Reader<'a>) -> Read<Input<'a>>,
    /// Reads a request for one program, and keeps only what that program has slots for.
    pub(crate) fill: for<'a> fn(&mut Reader<'a>, Sink<'_, 'a>) -> Read<Input<'a>>,
    pub(crate) write: fn(&Verdict<'_>, AnswerOptions, &mut dyn Write) -> io::Result<()>,
}

/// The settings that affect how a verdict is written as an answer.
#[derive(Clone, Copy)]
pub(crate) struct AnswerOptions {
    /// Whether the caller is known to enforce obligations and transformed resources.
    pub(crate) caller_enforces: bool,
    /// Whether the program has output slots, as a policy that can change data has.
    #[cfg_attr(not(feature = "peel"), allow(dead_code, reason = "only PEEL has outputs"))]
    pub(crate) has_outputs: bool,
}

/// The position of a row in the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub(crate) struct LanguageId(u8);

impl LanguageId {
    pub(crate) fn all() -> impl Iterator<Item = Self> + Clone {
        (0..LANGUAGES.len() as u8).map(Self)
    }

    pub(crate) fn row(self) -> &'static Language {
        &LANGUAGES[usize::from(self.0)]
    }

    /// Whether the language has a trait. Always false if its feature is disabled.
    pub(crate) fn has(self, which: fn(Traits) -> bool) -> bool {
        self.row().frontend.is_some_and(|frontend| which(frontend.traits))
    }
}

impl TryFrom<u8> for LanguageId {
    type Error = &'static str;

    fn try_from(position: u8) -> Result<Self, Self::Error> {
        Self::all().find(|id| id.0 == position).ok_or("there is no such language")
    }
}

impl Language {
    const fn new(name: &'static str, frontend: Option<&'static Frontend>) -> Self {
        Self {
            name,
            extension: None,
            json_keys: &[],
            has_json_lists: false,
            configuration_file: None,
            tolerates_other_json: false,
            frontend,
        }
    }

    pub(crate) fn is_configuration(&self, path: &str) -> bool {
        let name = std::path::Path::new(path).file_name();
        name.zip(self.configuration_file).is_some_and(|(name, own)| name.eq_ignore_ascii_case(own))
    }
}

impl Traits {
    #[cfg_attr(not(all_languages), allow(dead_code, reason = "a build may have no language"))]
    pub(crate) const NONE: Self = Self {
        has_principals: false,
        has_obligations: false,
        has_partial_errors: false,
        combines_differently_when_mixed: false,
    };
}

impl Wire {
    /// Each format of this build.
    pub(crate) fn all() -> impl Iterator<Item = &'static Self> {
        let own = LANGUAGES.iter().filter_map(|language| Some(&language.frontend?.wire));
        [&authzen::WIRE].into_iter().chain(own)
    }
}

impl Format {
    pub(crate) fn wire(self) -> &'static Wire {
        Wire::all().find(|wire| wire.format == self).unwrap_or(&authzen::WIRE)
    }
}
