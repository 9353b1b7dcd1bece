//! Tells which language a file is in: by its name, or for JSON by its content.

use std::path::Path;

use bumpalo::Bump;

use crate::Format;
use crate::compiler::module::Module;
use crate::frontends::finding::{Finding, Findings, Parsed, choices};
use crate::frontends::source::{File, extension};
use crate::frontends::{self, Job};
use crate::vm::json::{Read, Reader};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Language {
    Spdl,
    Abac,
    Sapl,
    Peel,
}

impl Language {
    /// `None` if this build leaves the language out, which is then reported.
    pub(super) fn lower<'a>(self, job: Job<'a, '_>) -> Option<(Module<'a>, Format)> {
        match self {
            #[cfg(feature = "spdl")]
            Self::Spdl => Some((frontends::spdl::lower(job), Format::Spdl)),
            #[cfg(feature = "abac")]
            Self::Abac => Some((frontends::abac::lower(job), Format::Abac)),
            #[cfg(feature = "sapl")]
            Self::Sapl => Some((frontends::sapl::lower(job), Format::Sapl)),
            #[cfg(feature = "peel")]
            Self::Peel => Some((frontends::peel::lower(job), Format::Peel)),
            #[allow(unreachable_patterns, reason = "reached only where a language is left out")]
            _ => {
                let feature = format!("{self:?}").to_lowercase();
                job.findings.error(Finding::general(format!(
                    "this build of Lictor lacks the feature `{feature}`"
                )));
                None
            }
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Spdl => "SPDL",
            Self::Abac => "py-ABAC",
            Self::Sapl => "SAPL",
            Self::Peel => "PEEL",
        }
    }
}

/// The store's language, and its files. `None` if there are none.
pub(super) fn sort<'a>(
    files: impl Iterator<Item = File<'a>>,
    findings: &mut Findings,
) -> Option<(Language, Vec<File<'a>>)> {
    let detected: Vec<_> =
        files.filter_map(|file| Some((findings.keep(detect(file))?, file))).collect();
    // SAPL's own engine passes over other files, so its folders may well hold data.
    let is_lenient = detected.iter().any(|(language, _)| *language == Ok(Language::Sapl));
    let mut sorted: Option<(Language, Vec<File<'a>>)> = None;
    for (language, file) in detected {
        match (language, &mut sorted) {
            (Err(unknown), _) if is_lenient => findings.warn(unknown),
            (Err(unknown), _) => findings.error(unknown),
            (Ok(language), None) => sorted = Some((language, vec![file])),
            (Ok(language), Some((first, files))) if language == *first => files.push(file),
            (Ok(language), Some((first, files))) => {
                let message = format!(
                    "`{}` is {}, but `{}` is {}",
                    file.name,
                    language.name(),
                    files[0].name,
                    first.name()
                );
                findings.error(Finding::general(message).help("a store holds one language"));
            }
        }
    }
    sorted
}

/// The inner error is for valid JSON that is in no language.
fn detect(file: File<'_>) -> Parsed<Parsed<Language>> {
    let is_configuration =
        Path::new(file.name).file_name().is_some_and(|name| name.eq_ignore_ascii_case("pdp.json"));
    match extension(file.name).as_str() {
        "spdl" => Ok(Ok(Language::Spdl)),
        "sapl" => Ok(Ok(Language::Sapl)),
        "peel" => Ok(Ok(Language::Peel)),
        "json" if is_configuration => Ok(Ok(Language::Sapl)),
        "json" => detect_json(file).map_err(|error| Finding::of_json(file.id, &error)),
        _ => Err(Finding::general(format!("cannot tell the language of `{}`", file.name))
            .help(format!("the name of a policy file ends in {}", dotted_extensions()))),
    }
}

pub(super) fn dotted_extensions() -> String {
    choices(EXTENSIONS.map(|extension| format!(".{extension}")).iter().map(String::as_str))
}

/// Of an array, it looks at the first item only.
fn detect_json(file: File<'_>) -> Read<Parsed<Language>> {
    let arena = Bump::new();
    let mut reader = Reader::new(file.text, &arena);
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
    let finding = Finding::at(file.span(start..start + 1), "this JSON is in no policy language").help(
        "expected a py-ABAC policy (with `uid`, `effect` and `rules`) or an array of them, Speedle's store \
         (with `services`) or a PolicyEngine catalog (with `id` and `policies`); keep other JSON outside the policy folder",
    );
    let known = || candidates().flat_map(|(_, known)| known.iter().copied());
    Ok(Err(keys.iter().fold(finding, |finding, key| finding.suggest(key, known()))))
}
