//! Tells which language a file is in: by its name, or for JSON by its content.

use std::collections::BTreeMap;

use bumpalo::Bump;

use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, choices};
use crate::base::source::{File, extension};
use crate::compiler::module::Module;
use crate::frontends::{Job, LanguageId};
use crate::value::json::{Read, Reader};

const JSON: &str = "json";

/// The files of each language that has any.
pub(super) type Sorted<'a> = BTreeMap<LanguageId, Vec<File<'a>>>;

/// The extensions of policy files, in lower case.
pub(super) fn extensions() -> impl Iterator<Item = &'static str> {
    LanguageId::all().filter_map(|language| language.row().extension).chain([JSON])
}

/// Runs a language's frontend. Returns `None`, and reports an error, if this build lacks the
/// language.
pub(super) fn lower<'a>(
    language: LanguageId,
    job: Job<'a, '_>,
    module: Module<'a>,
) -> Option<Module<'a>> {
    let Some(frontend) = language.row().frontend else {
        let feature = language.row().name;
        job.diagnostics.error(
            DiagnosticKind::Unsupported
                .general(format!("this build of Lictor lacks the feature `{feature}`")),
        );
        return None;
    };
    Some((frontend.lower)(job, module))
}

pub(super) fn sort<'a>(
    files: impl Iterator<Item = File<'a>>,
    diagnostics: &mut RawDiagnostics,
) -> Sorted<'a> {
    let (mut sorted, mut empty_lists, mut unknown_files) =
        (Sorted::new(), Sorted::new(), Vec::new());
    for file in files {
        match diagnostics.keep(detect(file)) {
            Some(Ok(language)) if language.row().has_json_lists && is_empty_list(file.text) => {
                empty_lists.entry(language).or_default().push(file);
            }
            Some(Ok(language)) => sorted.entry(language).or_default().push(file),
            Some(Err(unknown)) => unknown_files.push(unknown),
            None => {}
        }
    }
    // An empty JSON list is a valid store by itself, but must not make another language's store
    // mixed.
    if sorted.is_empty() {
        sorted = empty_lists;
    }
    let is_tolerant = sorted.len() == 1 && sorted.keys().all(|it| it.row().tolerates_other_json);
    for unknown in unknown_files {
        if is_tolerant {
            diagnostics.warn(unknown.with_kind(DiagnosticKind::IgnoredJson))
        } else {
            diagnostics.error(unknown)
        }
    }
    sorted
}

fn is_empty_list(json: &str) -> bool {
    json.trim().strip_prefix('[').is_some_and(|rest| rest.trim_start() == "]")
}

/// Detects a file's language. The inner error is for valid JSON that is in no policy language.
fn detect(file: File<'_>) -> Parsed<Parsed<LanguageId>> {
    let extension = extension(file.name);
    let is_named = |language: &LanguageId| {
        language.row().extension == Some(&extension) || language.row().is_configuration(file.name)
    };
    match LanguageId::all().find(is_named) {
        Some(language) => Ok(Ok(language)),
        None if extension == JSON => detect_json(file).map_err(|error| error.in_file(file.id)),
        None => Err(DiagnosticKind::UnknownLanguage
            .general(format!("cannot tell the language of `{}`", file.name))
            .help(format!("the name of a policy file ends in {}", dotted_extensions()))),
    }
}

pub(super) fn dotted_extensions() -> String {
    let dotted = Vec::from_iter(extensions().map(|extension| format!(".{extension}")));
    choices(dotted.iter().map(String::as_str))
}

/// Detects the language of a JSON file from its keys. For an array, only the first item is
/// inspected.
fn detect_json(file: File<'_>) -> Read<Parsed<LanguageId>> {
    let arena = Bump::new();
    let mut reader = Reader::new(file.text, &arena).within(file.nesting);
    let (start, is_array) = (reader.start(), reader.eat(b'['));
    let (mut keys, is_empty_array) = (Vec::new(), is_array && reader.peek() == b']');
    match reader.peek() {
        _ if is_empty_array => {}
        b'{' => reader.object(|reader, key| {
            keys.push(key);
            reader.skip()
        })?,
        _ => reader.skip()?,
    }
    let candidates = || LanguageId::all().filter(|it| !is_array || it.row().has_json_lists);
    let fits = |language: &LanguageId| {
        let is_known =
            |key: &&str| language.row().json_keys.iter().any(|it| it.eq_ignore_ascii_case(key));
        is_empty_array || keys.iter().any(is_known)
    };
    if let Some(language) = candidates().find(fits) {
        return Ok(Ok(language));
    }
    let diagnostic = DiagnosticKind::UnknownLanguage.at(file.span(start..start + 1), "this JSON is in no policy language").help(
        "expected a py-ABAC policy (with `uid`, `effect` and `rules`) or an array of them, Speedle's store \
         (with `services`) or a PolicyEngine catalog (with `id` and `policies`); keep other JSON outside the policy folder",
    );
    let known = || candidates().flat_map(|language| language.row().json_keys.iter().copied());
    Ok(Err(keys.iter().fold(diagnostic, |diagnostic, key| diagnostic.suggest(key, known()))))
}
