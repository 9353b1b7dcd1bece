//! Compiles sources to bytecode, and links the bytecode to the host.

use bumpalo::Bump;

use super::config::Config;
use super::{Setup, language, mixed};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics};
use crate::base::limits::NESTING;
use crate::base::shortcuts::MachineShortcuts;
use crate::base::source::{File, Source};
use crate::base::table::{FileId, Table};
use crate::compiler::module::Module;
use crate::compiler::{CompileError, compile};
use crate::frontends::{Format, Job, LanguageId, Request, Wire};
use crate::vm::host::Host;
use crate::vm::machine::Machine;
use crate::vm::{Scratch, bytecode};

/// Bytecode, and the host that its calls go to.
pub(crate) struct Executable {
    pub(crate) code: bytecode::Program,
    pub(crate) host: Host,
}

impl Executable {
    #[inline(always)]
    pub(crate) fn machine<'a>(&'a self, scratch: &'a mut Scratch) -> Machine<'a> {
        Machine::new(&self.code, &self.host, scratch)
    }
}

pub(super) struct Compiled {
    pub(super) code: bytecode::Program,
    pub(super) wire: &'static Wire,
    pub(super) languages: Vec<LanguageId>,
}

pub(crate) struct Lowered<'a> {
    pub(crate) module: Module<'a>,
    wire: &'static Wire,
    languages: Vec<LanguageId>,
}

/// Compiles the sources. Returns `None` on an error, which is added to `diagnostics`.
pub(super) fn build(
    sources: &Table<FileId, Source>,
    setup: &Setup,
    diagnostics: &mut RawDiagnostics,
) -> Option<Compiled> {
    let arena = Bump::new();
    let Lowered { module, wire, languages } = lower(sources, setup, &arena, diagnostics)?;
    let code =
        diagnostics.keep(compile(module).map_err(|CompileError { span, message }| match span {
            Some(span) => DiagnosticKind::Limit.at(span, message),
            None => DiagnosticKind::Limit.general(message),
        }))?;
    Some(Compiled { code, wire, languages })
}

/// The first half of [`build`]: from sources to the IR.
pub(crate) fn lower<'a>(
    sources: &'a Table<FileId, Source>,
    setup: &'a Setup,
    arena: &'a Bump,
    diagnostics: &mut RawDiagnostics,
) -> Option<Lowered<'a>> {
    let nesting = setup.config.limits.nesting;
    let sorted = language::sort(files_of(sources).map(|it| File { nesting, ..it }), diagnostics);
    let languages = Vec::from_iter(sorted.keys().copied());
    let (language, files) = sorted.first_key_value()?;
    let wire =
        match wire_for(&languages, &setup.config) {
            Ok(wire) => wire,
            Err(other) => {
                let diagnostic = DiagnosticKind::Unsupported.general(format!(
                    "these policies cannot answer requests in the format `{other:?}`"
                ));
                diagnostics.error(diagnostic.help(
                    "a store takes AuthZEN's format or, unless it is mixed, its language's own",
                ));
                return None;
            }
        };
    let job = setup.job(files, arena, diagnostics);
    let module = job.module(wire.fields);
    let module = match wire.format {
        Format::AuthZen => mixed::lower(&sorted, &setup.config, job, module)?,
        #[allow(unreachable_patterns, reason = "a build with no language has no other format")]
        _ => language::lower(*language, job, module)?,
    };
    (!diagnostics.has_errors()).then_some(Lowered { module, wire, languages })
}

/// Returns the format of a store with these languages. Returns the chosen format as an error if the
/// store does not support it.
pub(super) fn wire_for(languages: &[LanguageId], config: &Config) -> Result<&'static Wire, Format> {
    let own = match languages {
        [only] if !config.is_mixed() => only.row().frontend.map(|frontend| &frontend.wire),
        _ => None,
    };
    match (own, config.format) {
        (Some(own), chosen) if chosen.is_none_or(|format| format == own.format) => Ok(own),
        (_, Some(other)) if other != Format::AuthZen => Err(other),
        _ => Ok(Format::AuthZen.wire()),
    }
}

/// Compiles a store's sources again, with `lower` in place of the lowering used for decisions.
#[cfg(feature = "spdl")]
pub(crate) fn recompile<T>(
    store: &super::Store,
    lower: impl for<'a> FnOnce(Job<'a, '_>) -> (Module<'a>, T),
) -> Result<(Executable, T), CompileError> {
    let (arena, files) = (Bump::new(), Vec::from_iter(files_of(&store.sources)));
    let (module, extra) = lower(store.setup.job(&files, &arena, &mut RawDiagnostics::default()));
    Ok((link(compile(module)?, &store.languages, &store.setup), extra))
}

impl Setup {
    /// A job for the language's own request.
    fn job<'a, 'f>(
        &'a self,
        files: &'f [File<'a>],
        arena: &'a Bump,
        diagnostics: &'f mut RawDiagnostics,
    ) -> Job<'a, 'f> {
        Job {
            files,
            request: Request::Own,
            arena,
            options: &self.config.languages,
            callbacks: &self.callbacks,
            limits: self.config.limits,
            shortcuts: self.shortcuts,
            diagnostics,
        }
    }
}

pub(crate) fn files_of(sources: &Table<FileId, Source>) -> impl Iterator<Item = File<'_>> {
    sources.iter().map(|(id, source)| File {
        id,
        name: &source.name,
        text: &source.text,
        nesting: NESTING,
    })
}

/// Binds each function that the bytecode names to a callback: the host's, or else a frontend's.
pub(super) fn link(code: bytecode::Program, languages: &[LanguageId], setup: &Setup) -> Executable {
    let callback = |name: &str| {
        let mut frontends = languages.iter().filter_map(|language| language.row().frontend);
        let registered = setup.callbacks.functions.get(name).cloned();
        registered.or_else(|| frontends.find_map(|it| (it.callback)(name, &setup.callbacks)))
    };
    let host = Host {
        clock: setup.clock.clone(),
        limits: setup.config.limits,
        attribute_source: None,
        functions: code.functions.values().map(|name| callback(name)).collect(),
        shortcuts: MachineShortcuts::new(setup.shortcuts),
    };
    Executable { code, host }
}
