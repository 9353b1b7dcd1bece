//! Tells which language a file is in: by its name, or for JSON by its content.

use std::collections::BTreeMap;

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use crate::Format;
use crate::base::diagnostic::{Parsed, RawDiagnostic, RawDiagnostics, choices};
use crate::base::source::{File, extension, is_configuration};
use crate::compiler::module::Module;
use crate::frontends::{self, Job};
use crate::value::TypeSet;
use crate::value::json::{Read, Reader};

/// The extensions of policy files, in lower case.
pub(super) const EXTENSIONS: [&str; 4] = ["spdl", "sapl", "peel", "json"];

/// The keys by which a JSON object tells its language, in any case. The first language to fit wins.
const KEYS: [(Language, &[&str]); 3] = [
    (Language::Spdl, &["services", "functions"]),
    (
        Language::Peel,
        &[
            "policies",
            "policyConditions",
            "policyVariables",
            "policyVariableResolvers",
            "policyActions",
        ],
    ),
    (Language::Abac, &["uid", "rules", "targets", "effect"]),
];

pub(super) type Sorted<'a> = BTreeMap<Language, Vec<File<'a>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Language {
    Spdl,
    Abac,
    Sapl,
    Peel,
}

impl Language {
    /// Its own format, and the fields of that. `None` if this build leaves the language out.
    pub(super) fn own_request(self) -> Option<(Format, &'static [(&'static str, TypeSet)])> {
        match self {
            #[cfg(feature = "spdl")]
            Self::Spdl => Some((Format::Spdl, &frontends::spdl::request::FIELDS)),
            #[cfg(feature = "abac")]
            Self::Abac => Some((Format::Abac, &frontends::abac::request::FIELDS)),
            #[cfg(feature = "sapl")]
            Self::Sapl => Some((Format::Sapl, &frontends::sapl::wire::FIELDS)),
            #[cfg(feature = "peel")]
            Self::Peel => Some((Format::Peel, &frontends::peel::wire::FIELDS)),
            #[allow(unreachable_patterns, reason = "reached only where a language is left out")]
            _ => None,
        }
    }

    /// Adds the files to the module, and an entry that decides. `None` if this build leaves the
    /// language out, which is then reported.
    pub(super) fn lower<'a>(self, job: Job<'a, '_>, module: Module<'a>) -> Option<Module<'a>> {
        match self {
            #[cfg(feature = "spdl")]
            Self::Spdl => Some(frontends::spdl::lower(job, module)),
            #[cfg(feature = "abac")]
            Self::Abac => Some(frontends::abac::lower(job, module)),
            #[cfg(feature = "sapl")]
            Self::Sapl => Some(frontends::sapl::lower(job, module)),
            #[cfg(feature = "peel")]
            Self::Peel => Some(frontends::peel::lower(job, module)),
            #[allow(unreachable_patterns, reason = "reached only where a language is left out")]
            _ => {
                let feature = format!("{self:?}").to_lowercase();
                job.diagnostics.error(RawDiagnostic::general(format!(
                    "this build of Lictor lacks the feature `{feature}`"
                )));
                None
            }
        }
    }
}

/// The files of each language.
pub(super) fn sort<'a>(
    files: impl Iterator<Item = File<'a>>,
    diagnostics: &mut RawDiagnostics,
) -> Sorted<'a> {
    let (mut sorted, mut unknown_files) = (Sorted::new(), Vec::new());
    let mut empty_lists = Vec::new();
    for file in files {
        match diagnostics.keep(detect(file)) {
            Some(Ok(Language::Abac)) if is_empty_list(file.text) => empty_lists.push(file),
            Some(Ok(language)) => sorted.entry(language).or_default().push(file),
            Some(Err(unknown)) => unknown_files.push(unknown),
            None => {}
        }
    }
    // An empty list is a py-ABAC store, but no reason to treat another language's as mixed.
    if sorted.is_empty() && !empty_lists.is_empty() {
        sorted.insert(Language::Abac, empty_lists);
    }
    // SAPL's own engine passes over other files, so a folder of just SAPL may well hold data.
    let is_lenient = sorted.keys().eq([&Language::Sapl]);
    unknown_files.into_iter().for_each(|unknown| {
        if is_lenient { diagnostics.warn(unknown) } else { diagnostics.error(unknown) }
    });
    sorted
}

fn is_empty_list(json: &str) -> bool {
    json.trim().strip_prefix('[').is_some_and(|rest| rest.trim_start() == "]")
}

/// The inner error is for valid JSON that is in no language.
fn detect(file: File<'_>) -> Parsed<Parsed<Language>> {
    match extension(file.name).as_str() {
        "spdl" => Ok(Ok(Language::Spdl)),
        "sapl" => Ok(Ok(Language::Sapl)),
        "peel" => Ok(Ok(Language::Peel)),
        "json" if is_configuration(file.name) => Ok(Ok(Language::Sapl)),
        "json" => detect_json(file).map_err(|error| error.in_file(file.id)),
        _ => Err(RawDiagnostic::general(format!("cannot tell the language of `{}`", file.name))
            .help(format!("the name of a policy file ends in {}", dotted_extensions()))),
    }
}

pub(super) fn dotted_extensions() -> String {
    choices(EXTENSIONS.map(|extension| format!(".{extension}")).iter().map(String::as_str))
}

/// Of an array, it looks at the first item only.
fn detect_json(file: File<'_>) -> Read<Parsed<Language>> {
    let arena = Bump::new();
    let mut reader = Reader::new(file.text, &arena).within(file.nesting);
    let (start, is_array) = (reader.start(), reader.eat(b'['));
    let mut keys = Vec::new();
    match reader.peek() {
        b']' if is_array => return Ok(Ok(Language::Abac)),
        b'{' => reader.object(|reader, key| {
            keys.push(key);
            reader.skip()
        })?,
        _ => reader.skip()?,
    }
    let candidates =
        || KEYS.iter().filter(|(language, _)| !is_array || *language == Language::Abac);
    let fits = |known: &[&str]| {
        keys.iter().any(|key| known.iter().any(|known| known.eq_ignore_ascii_case(key)))
    };
    if let Some((language, _)) = candidates().find(|(_, known)| fits(known)) {
        return Ok(Ok(*language));
    }
    let diagnostic = RawDiagnostic::at(file.span(start..start + 1), "this JSON is in no policy language").help(
        "expected a py-ABAC policy (with `uid`, `effect` and `rules`) or an array of them, Speedle's store \
         (with `services`) or a PolicyEngine catalog (with `id` and `policies`); keep other JSON outside the policy folder",
    );
    let known = || candidates().flat_map(|(_, known)| known.iter().copied());
    Ok(Err(keys.iter().fold(diagnostic, |diagnostic, key| diagnostic.suggest(key, known()))))
}
