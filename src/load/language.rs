//! Tells which language a file is in: by its extension, or for JSON by its content.

use bumpalo::Bump;

use crate::Format;
use crate::compiler::module::Module;
use crate::frontends::Job;
use crate::frontends::finding::{Finding, Findings, Parsed, choices};
use crate::frontends::source::{File, extension};
use crate::vm::json::Reader;

/// The extensions of policy files, in lower case.
pub(super) const EXTENSIONS: [&str; 2] = ["spdl", "json"];

/// The keys by which a JSON file is known to be Speedle's store, in any case.
const SPDL_KEYS: [&str; 2] = ["services", "functions"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Language {
    Spdl,
}

impl Language {
    /// `None` if this build leaves the language out, which is then reported.
    pub(super) fn lower<'a>(self, job: Job<'a, '_>) -> Option<(Module<'a>, Format)> {
        match self {
            #[cfg(feature = "spdl")]
            Self::Spdl => Some((crate::frontends::spdl::lower(job), Format::Spdl)),
            #[allow(unreachable_patterns, reason = "reached only where a language is left out")]
            _ => {
                let feature = format!("{self:?}").to_lowercase();
                let message = format!("this build of Lictor lacks the feature `{feature}`");
                job.findings.error(Finding::general(message));
                None
            }
        }
    }
}

/// The store's language, and its files. `None` if there are none.
pub(super) fn sort<'a>(
    files: impl Iterator<Item = File<'a>>,
    findings: &mut Findings,
) -> Option<(Language, Vec<File<'a>>)> {
    let known: Vec<_> =
        files.filter_map(|file| Some((findings.keep(detect(file))?, file))).collect();
    Some((known.first()?.0, known.into_iter().map(|(_, file)| file).collect()))
}

fn detect(file: File<'_>) -> Parsed<Language> {
    match extension(file.name).as_str() {
        "spdl" => Ok(Language::Spdl),
        "json" => detect_json(file),
        _ => Err(Finding::general(format!("cannot tell the language of `{}`", file.name))
            .help(format!("the name of a policy file ends in {}", dotted_extensions()))),
    }
}

pub(super) fn dotted_extensions() -> String {
    choices(EXTENSIONS.map(|extension| format!(".{extension}")).iter().map(String::as_str))
}

fn detect_json(file: File<'_>) -> Parsed<Language> {
    let arena = Bump::new();
    let mut reader = Reader::new(file.text, &arena);
    let start = reader.start();
    let mut keys = Vec::new();
    let read = match reader.peek() {
        b'{' => reader.object(|reader, key| {
            keys.push(key);
            reader.skip()
        }),
        _ => reader.skip(),
    };
    read.and_then(|()| reader.finish()).map_err(|error| Finding::of_json(file.id, &error))?;
    if keys.iter().any(|key| SPDL_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key))) {
        return Ok(Language::Spdl);
    }
    let finding = Finding::at(file.span(start..start + 1), "this JSON is in no policy language")
        .help("expected Speedle's store, an object with `services`; keep other JSON outside the policy folder");
    Err(keys.iter().fold(finding, |finding, key| finding.suggest(key, SPDL_KEYS)))
}
