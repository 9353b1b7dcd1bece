//! Bundles: a program in one file.
//!
//! A bundle is defined by its sources and their options. The saved bytecode is only a cache: it is
//! used if compiling the sources would produce the same bytecode, and otherwise the sources are
//! compiled. So every release opens every earlier bundle, and the instruction set is free to
//! change.

mod file;
mod frame;

use std::path::{Path, PathBuf};

use super::build::wire_for;
use super::config::Config;
use super::diagnostic::Diagnostic;
use super::{Setup, Store};
use crate::frontends::LanguageId;
use serde::{Deserialize, Serialize};

pub(crate) use self::file::write_atomically;
pub(super) use self::file::{is_bundle, read};
use self::frame::Refusal;
pub(super) use self::frame::starts_like_bundle;
use super::build::Compiled;
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostic, RawDiagnostics};
use crate::base::source::Source;
use crate::base::span::Span;
use crate::base::table::{FileId, Table};
use crate::vm::bytecode;

/// The fingerprint of this library's source.
const BUILD: &str = env!("LICTOR_BUILD");

/// The start of the body in format version 1, in postcard's wire format. It must never change.
#[derive(Serialize, Deserialize)]
struct Contents<'a> {
    /// The name and the value of each saved option.
    #[serde(borrow)]
    options: Vec<(&'a str, &'a str)>,
    sources: Vec<(&'a str, &'a str)>,
    /// The fingerprint of the only build that can read the bytecode that follows. Empty if there is
    /// no bytecode.
    build: &'a str,
}

/// The metadata that is saved before the bytecode.
#[derive(Serialize, Deserialize)]
struct Preface {
    languages: Vec<LanguageId>,
    circumstances: CompileInputs,
    warnings: Vec<Warning>,
}

/// A warning that has a place in a source.
#[derive(Serialize, Deserialize)]
struct Warning {
    code: String,
    span: Span,
    message: String,
    help: Option<String>,
}

impl Warning {
    fn save(diagnostic: &Diagnostic) -> Option<Self> {
        Some(Self {
            code: diagnostic.kind().code().to_owned(),
            span: diagnostic.span()?,
            message: diagnostic.message().to_owned(),
            help: diagnostic.help().map(str::to_owned),
        })
    }

    /// `None` if the code is not that of a warning.
    fn restore(self) -> Option<Box<RawDiagnostic>> {
        let Self { code, span, message, help } = self;
        let kind = DiagnosticKind::from_code(&code).filter(|kind| kind.is_warning())?;
        Some(Box::new(RawDiagnostic { kind, span: Some(span), message, help }))
    }
}

/// The inputs of compilation other than the sources and the options.
#[derive(PartialEq, Serialize, Deserialize)]
struct CompileInputs {
    /// For each language, the names of the host's callbacks that its lowering depends on.
    callbacks: Vec<Vec<String>>,
    limits: [usize; 4],
}

impl CompileInputs {
    fn of(setup: &Setup, languages: &[LanguageId]) -> Self {
        let frontends = languages.iter().filter_map(|language| language.row().frontend);
        let limits = setup.config.limits;
        Self {
            callbacks: frontends.map(|it| (it.callback_names)(&setup.callbacks)).collect(),
            limits: [
                limits.nesting,
                limits.chain_length,
                limits.decimal_digits,
                limits.pattern_bytes,
            ],
        }
    }
}

pub(crate) fn write(store: &Store) -> Vec<u8> {
    let names = relative_names(&store.sources);
    let texts = store.sources.values().map(|source| source.text.as_str());
    let options = store.config().saved_options();
    let preface = Preface {
        languages: store.languages.clone(),
        circumstances: CompileInputs::of(&store.setup, &store.languages),
        warnings: store.warnings.iter().filter_map(Warning::save).collect(),
    };
    let compiled = postcard::to_stdvec(&preface).ok().zip(store.executable.code.save());
    let compiled = compiled.map(|(preface, code)| [preface, code].concat()).filter(|compiled| {
        // Omit bytecode that would be rejected on load, so that the bundle can still be opened from
        // its sources.
        let restored =
            restore(compiled, &store.sources, &store.setup, &mut RawDiagnostics::default());
        debug_assert_eq!(restored.as_ref().err(), None);
        restored.is_ok()
    });
    let contents = Contents {
        options: options.iter().map(|(name, value)| (*name, value.as_str())).collect(),
        sources: names.iter().map(String::as_str).zip(texts).collect(),
        build: if compiled.is_some() { BUILD } else { "" },
    };
    // Strings and lists always serialize, and if they did not, the bundle would be refused.
    frame::wrap(&[
        &postcard::to_stdvec(&contents).unwrap_or_default(),
        &compiled.unwrap_or_default(),
    ])
}

/// Returns the file names relative to their common folder, so that a bundle does not depend on
/// where it was made.
fn relative_names(sources: &Table<FileId, Source>) -> Vec<String> {
    let paths = || sources.values().map(|source| Path::new(&source.name));
    let mut folders = paths().take(1).flat_map(|first| first.ancestors().skip(1));
    let root = folders.find(|folder| paths().all(|path| path.starts_with(folder)));
    let relative = |path| root.and_then(|root| Path::strip_prefix(path, root).ok()).unwrap_or(path);
    let portable = |path: &Path| path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    paths().map(relative).map(portable).collect()
}

/// A bundle's bytes, and the file that they came from.
pub(crate) struct Bundle {
    pub(crate) path: Option<PathBuf>,
    pub(crate) bytes: Vec<u8>,
}

/// A bundle whose frame and sources are sound.
pub(super) struct Opened<'b> {
    bundle: &'b Bundle,
    /// The preface and the bytecode, if this build can read them and the options are unchanged.
    compiled: Option<&'b [u8]>,
}

impl Bundle {
    /// Validates the bundle and returns its sources. Copies each saved option into `config`, unless
    /// it is already set there.
    pub(super) fn open(
        &self,
        config: &mut Config,
    ) -> Result<(Table<FileId, Source>, Opened<'_>), Box<RawDiagnostic>> {
        self.contents(config).map_err(|refusal| self.refuse(&refusal))
    }

    fn contents(
        &self,
        config: &mut Config,
    ) -> Result<(Table<FileId, Source>, Opened<'_>), Refusal> {
        let (contents, rest): (Contents<'_>, _) =
            postcard::take_from_bytes(frame::unwrap(&self.bytes)?)
                .map_err(|_| Refusal::Damaged("its sources cannot be read"))?;
        if contents.sources.is_empty() {
            return Err(Refusal::Damaged("it has no sources"));
        }
        if contents.sources.iter().map(|(_, text)| text.len()).sum::<usize>()
            > config.limits.store_bytes
        {
            return Err(Refusal::TooLarge);
        }
        let mut saved = Config::default();
        for (name, value) in contents.options {
            (saved.apply_saved_option(name, value).and(config.apply_saved_option(name, value)))
                .ok_or(Refusal::Damaged("it has an unknown option"))?;
        }
        let is_current = contents.build == BUILD && saved.saved_options() == config.saved_options();
        let sources = contents.sources.into_iter();
        let sources = sources.map(|(name, text)| Source::new(name.to_owned(), text.to_owned()));
        Ok((sources.collect(), Opened { bundle: self, compiled: is_current.then_some(rest) }))
    }

    fn refuse(&self, refusal: &Refusal) -> Box<RawDiagnostic> {
        let name = self.path.as_ref().map(|path| format!(" `{}`", path.display()));
        let (message, help) = refusal.words(&format!("the bundle{}", name.unwrap_or_default()));
        refusal.kind().general(message).help(help)
    }
}

impl Opened<'_> {
    /// Restores the saved bytecode. Returns `None` if the sources have to be compiled instead.
    pub(super) fn restore(
        &self,
        sources: &Table<FileId, Source>,
        setup: &Setup,
        diagnostics: &mut RawDiagnostics,
    ) -> Result<Option<Compiled>, Box<RawDiagnostic>> {
        let Some(bytes) = self.compiled else { return Ok(None) };
        let restored = restore(bytes, sources, setup, diagnostics);
        restored.map_err(|how| self.bundle.refuse(&Refusal::Damaged(how)))
    }
}

/// Decodes and verifies the preface and the bytecode. The error describes the damage.
fn restore(
    bytes: &[u8],
    sources: &Table<FileId, Source>,
    setup: &Setup,
    diagnostics: &mut RawDiagnostics,
) -> Result<Option<Compiled>, &'static str> {
    let (Preface { languages, circumstances, warnings }, bytes) =
        postcard::take_from_bytes(bytes).map_err(|_| "its preface cannot be read")?;
    let is_built = languages.iter().all(|language| language.row().frontend.is_some());
    let wire = match wire_for(&languages, &setup.config) {
        Ok(wire) if is_built && circumstances == CompileInputs::of(setup, &languages) => wire,
        // Fall back on compiling, which reports any missing feature or unsupported format.
        _ => return Ok(None),
    };
    let code = bytecode::Program::restore(bytes, &setup.config.limits)?;
    if !code.layout.starts_with(wire.fields) {
        return Err("its slots are not those of its requests");
    }
    if !are_within(code.all_spans().chain(warnings.iter().map(|it| it.span)), sources) {
        return Err("a position is outside its sources");
    }
    for warning in warnings {
        diagnostics.warn(warning.restore().ok_or("a warning has an unknown code")?);
    }
    Ok(Some(Compiled { code, wire, languages }))
}

fn are_within(mut spans: impl Iterator<Item = Span>, sources: &Table<FileId, Source>) -> bool {
    spans.all(|span| sources.get(span.file).is_some_and(|it| it.text.get(span.range()).is_some()))
}
