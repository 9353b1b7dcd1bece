//! Bundles: a program in one file.
//!
//! A bundle is its sources and their options. The bytecode beside them only saves time: it is used
//! if compiling the sources here and now would give the same, and otherwise they are compiled. So
//! every release opens every earlier bundle, and the instruction set is free to change.

mod file;
mod frame;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use self::file::write_atomically;
pub(super) use self::file::{is_bundle, read};
use self::frame::Refusal;
pub(super) use self::frame::starts_like_bundle;
use super::build::Compiled;
use super::language::Language;
use super::options::Options;
use crate::Format;
use crate::api::program::Loaded;
use crate::base::diagnostic::{RawDiagnostic, RawDiagnostics};
use crate::base::source::Source;
use crate::base::span::Span;
use crate::base::table::{FileId, Table};
use crate::frontends::{Settings, authzen};
use crate::vm::bytecode;

/// The fingerprint of this library's source.
const BUILD: &str = env!("LICTOR_BUILD");

/// The start of the body in format version 1, in postcard's wire format. It must never change.
#[derive(Serialize, Deserialize)]
struct Contents<'a> {
    /// Each with its name.
    #[serde(borrow)]
    options: Vec<(&'a str, &'a str)>,
    sources: Vec<(&'a str, &'a str)>,
    /// The one build that can read what follows. Empty if nothing does.
    build: &'a str,
}

/// What comes before the bytecode.
#[derive(Serialize, Deserialize)]
struct Preface {
    languages: Vec<Language>,
    circumstances: Circumstances,
    /// Each with its help.
    warnings: Vec<(Span, String, Option<String>)>,
}

/// What compiling depends on, beside the sources and the options.
#[derive(PartialEq, Serialize, Deserialize)]
struct Circumstances {
    functions: Vec<String>,
    finders: Vec<String>,
    has_providers: bool,
    limits: [usize; 4],
}

impl Circumstances {
    fn of(settings: &Settings, languages: &[Language]) -> Self {
        let uses = |language| languages.contains(&language);
        let (calls, limits) = (uses(Language::Spdl) || uses(Language::Sapl), settings.limits);
        Self {
            functions: settings.functions.keys().filter(|_| calls).cloned().collect(),
            finders: settings.finders.keys().filter(|_| uses(Language::Sapl)).cloned().collect(),
            has_providers: uses(Language::Abac) && settings.has_providers(),
            limits: [
                limits.nesting,
                limits.chain_length,
                limits.decimal_digits,
                limits.pattern_bytes,
            ],
        }
    }
}

pub(crate) fn write(loaded: &Loaded) -> Vec<u8> {
    let names = relative_names(&loaded.sources);
    let texts = loaded.sources.values().map(|source| source.text.as_str());
    let options = Options { format: Some(loaded.format), ..loaded.settings.options.clone() };
    let preface = Preface {
        languages: loaded.languages.clone(),
        circumstances: Circumstances::of(&loaded.settings, &loaded.languages),
        warnings: loaded.warnings.iter().filter_map(crate::Diagnostic::located).collect(),
    };
    let compiled = postcard::to_stdvec(&preface).ok().zip(loaded.executable.code.save());
    let compiled = compiled.map(|(preface, code)| [preface, code].concat()).filter(|compiled| {
        // Bytecode that would be refused must not keep the sources from being opened.
        let restored =
            restore(compiled, &loaded.sources, &loaded.settings, &mut RawDiagnostics::default());
        debug_assert_eq!(restored.as_ref().err(), None);
        restored.is_ok()
    });
    let contents = Contents {
        options: options.words(),
        sources: names.iter().map(String::as_str).zip(texts).collect(),
        build: if compiled.is_some() { BUILD } else { "" },
    };
    // Strings and lists always serialize, and if they did not, the bundle would be refused.
    frame::wrap(&[
        &postcard::to_stdvec(&contents).unwrap_or_default(),
        &compiled.unwrap_or_default(),
    ])
}

/// From the folder that holds them all, so that a bundle does not depend on where it was made.
fn relative_names(sources: &Table<FileId, Source>) -> Vec<String> {
    let paths = || sources.values().map(|source| Path::new(&source.name));
    let mut folders = paths().take(1).flat_map(|first| first.ancestors().skip(1));
    let root = folders.find(|folder| paths().all(|path| path.starts_with(folder)));
    let relative = |path| root.and_then(|root| Path::strip_prefix(path, root).ok()).unwrap_or(path);
    let portable = |path: &Path| path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    paths().map(relative).map(portable).collect()
}

/// A bundle's bytes, and the file that they came from.
pub(super) struct Bundle {
    pub(super) path: Option<PathBuf>,
    pub(super) bytes: Vec<u8>,
}

/// A bundle whose frame and sources are sound.
pub(super) struct Opened<'b> {
    bundle: &'b Bundle,
    /// The preface and the bytecode, if this build can read them and the options are unchanged.
    compiled: Option<&'b [u8]>,
}

impl Bundle {
    /// Adds those of the saved options to the settings that have not been chosen there.
    pub(super) fn open(
        &self,
        settings: &mut Settings,
    ) -> Result<(Table<FileId, Source>, Opened<'_>), Box<RawDiagnostic>> {
        self.contents(settings).map_err(|refusal| self.refuse(&refusal))
    }

    fn contents(
        &self,
        settings: &mut Settings,
    ) -> Result<(Table<FileId, Source>, Opened<'_>), Refusal> {
        let (contents, rest): (Contents<'_>, _) =
            postcard::take_from_bytes(frame::unwrap(&self.bytes)?)
                .map_err(|_| Refusal::Damaged("its sources cannot be read"))?;
        let Settings { options, limits, .. } = settings;
        if contents.sources.is_empty() {
            return Err(Refusal::Damaged("it has no sources"));
        }
        if contents.sources.iter().map(|(_, text)| text.len()).sum::<usize>() > limits.store_bytes {
            return Err(Refusal::TooLarge);
        }
        let mut saved = Options::default();
        for (name, value) in contents.options {
            (saved.fall_back_on(name, value).and(options.fall_back_on(name, value)))
                .ok_or(Refusal::Damaged("it has an unknown option"))?;
        }
        let is_current = contents.build == BUILD && saved.words() == options.words();
        let sources = contents.sources.into_iter();
        let sources = sources.map(|(name, text)| Source::new(name.to_owned(), text.to_owned()));
        Ok((sources.collect(), Opened { bundle: self, compiled: is_current.then_some(rest) }))
    }

    fn refuse(&self, refusal: &Refusal) -> Box<RawDiagnostic> {
        let name = self.path.as_ref().map(|path| format!(" `{}`", path.display()));
        let (message, help) = refusal.words(&format!("the bundle{}", name.unwrap_or_default()));
        RawDiagnostic::general(message).help(help)
    }
}

impl Opened<'_> {
    /// `None` if the sources have to be compiled.
    pub(super) fn restore(
        &self,
        sources: &Table<FileId, Source>,
        settings: &Settings,
        diagnostics: &mut RawDiagnostics,
    ) -> Result<Option<Compiled>, Box<RawDiagnostic>> {
        let Some(bytes) = self.compiled else { return Ok(None) };
        let restored = restore(bytes, sources, settings, diagnostics);
        restored.map_err(|how| self.bundle.refuse(&Refusal::Damaged(how)))
    }
}

/// The error says how the bytes are damaged.
fn restore(
    bytes: &[u8],
    sources: &Table<FileId, Source>,
    settings: &Settings,
    diagnostics: &mut RawDiagnostics,
) -> Result<Option<Compiled>, &'static str> {
    let (Preface { languages, circumstances, warnings }, bytes) =
        postcard::take_from_bytes(bytes).map_err(|_| "its preface cannot be read")?;
    let own = languages.iter().map(|it| it.own_request()).collect::<Option<Vec<_>>>();
    let (format, fields) = match (own.as_deref(), settings.options.format) {
        _ if circumstances != Circumstances::of(settings, &languages) => return Ok(None),
        (Some(_), Some(Format::AuthZen)) => (Format::AuthZen, &authzen::FIELDS[..]),
        (Some(&[own]), chosen) if chosen.is_none_or(|format| format == own.0) => own,
        // Compiling says which feature is missing, or which format cannot be had.
        _ => return Ok(None),
    };
    let code = bytecode::Program::restore(bytes, &settings.limits)?;
    if !code.layout.starts_with(fields) {
        return Err("its slots are not those of its requests");
    }
    if !are_within(code.all_spans().chain(warnings.iter().map(|it| it.0)), sources) {
        return Err("a position is outside its sources");
    }
    for (span, message, help) in warnings {
        diagnostics.warn(Box::new(RawDiagnostic { help, ..*RawDiagnostic::at(span, message) }));
    }
    Ok(Some(Compiled { code, format, languages }))
}

fn are_within(mut spans: impl Iterator<Item = Span>, sources: &Table<FileId, Source>) -> bool {
    spans.all(|span| sources.get(span.file).is_some_and(|it| it.text.get(span.range()).is_some()))
}
