//! From sources to bytecode, and from bytecode to something that runs.

use bumpalo::Bump;

use super::language::{self, Language};
use super::mixed;
use crate::api::program::{Executable, Loaded};
use crate::base::diagnostic::{RawDiagnostic, RawDiagnostics};
use crate::base::limits::NESTING;
use crate::base::shortcuts::MachineShortcuts;
use crate::base::source::{File, Source};
use crate::base::table::{FileId, Table};
use crate::compiler::module::Module;
use crate::compiler::{CompileError, compile};
use crate::frontends::{Job, Request, Settings};
use crate::vm::bytecode;
use crate::vm::host::Host;
use crate::{Clock, Format};

pub(super) struct Compiled {
    pub(super) code: bytecode::Program,
    pub(super) format: Format,
    pub(super) languages: Vec<Language>,
}

pub(crate) struct Lowered<'a> {
    pub(crate) module: Module<'a>,
    format: Format,
    languages: Vec<Language>,
}

/// `None` if anything is wrong, which `diagnostics` then says.
pub(super) fn build(
    sources: &Table<FileId, Source>,
    settings: &Settings,
    diagnostics: &mut RawDiagnostics,
) -> Option<Compiled> {
    let arena = Bump::new();
    let Lowered { module, format, languages } = lower(sources, settings, &arena, diagnostics)?;
    let code =
        diagnostics.keep(compile(module).map_err(|CompileError { span, message }| match span {
            Some(span) => RawDiagnostic::at(span, message),
            None => RawDiagnostic::general(message),
        }))?;
    Some(Compiled { code, format, languages })
}

/// The first half of [`build`]: from sources to the IR.
pub(crate) fn lower<'a>(
    sources: &'a Table<FileId, Source>,
    settings: &'a Settings,
    arena: &'a Bump,
    diagnostics: &mut RawDiagnostics,
) -> Option<Lowered<'a>> {
    let files = files_of(sources).map(|file| File { nesting: settings.limits.nesting, ..file });
    let sorted = language::sort(files, diagnostics);
    let (language, files) = sorted.first_key_value()?;
    let job = Job { files, request: Request::Own, arena, settings, diagnostics };
    let own = language.own_request().filter(|_| sorted.len() == 1);
    let format = settings.options.format;
    let (module, format) = match (own, format) {
        (Some((own, fields)), _) if format.is_none_or(|format| format == own) => {
            let module = job.module(fields);
            (language.lower(job, module)?, own)
        }
        (_, None | Some(Format::AuthZen)) => (mixed::lower(&sorted, job)?, Format::AuthZen),
        (_, Some(other)) => {
            let diagnostic = RawDiagnostic::general(format!(
                "these policies cannot answer requests in the format `{other:?}`"
            ));
            diagnostics.error(
                diagnostic.help("a store takes its one language's own format, or AuthZEN's"),
            );
            return None;
        }
    };
    if diagnostics.has_errors() {
        return None;
    }
    Some(Lowered { module, format, languages: sorted.into_keys().collect() })
}

/// Lowers the sources of a loaded program in another way, for a query.
pub(crate) fn recompile<T>(
    loaded: &Loaded,
    lower: impl for<'a> FnOnce(Job<'a, '_>) -> (Module<'a>, T),
) -> Result<(Executable, T), CompileError> {
    let (arena, files, settings) =
        (Bump::new(), Vec::from_iter(files_of(&loaded.sources)), &loaded.settings);
    let (module, extra) = lower(Job {
        files: &files,
        request: Request::Own,
        arena: &arena,
        settings,
        diagnostics: &mut RawDiagnostics::default(),
    });
    Ok((link(compile(module)?, settings, &loaded.executable.host.clock), extra))
}

pub(crate) fn files_of(sources: &Table<FileId, Source>) -> impl Iterator<Item = File<'_>> {
    sources.iter().map(|(id, source)| File {
        id,
        name: &source.name,
        text: &source.text,
        nesting: NESTING,
    })
}

/// Binds the functions that bytecode names to the host's.
pub(super) fn link(code: bytecode::Program, settings: &Settings, clock: &Clock) -> Executable {
    let functions = code.functions.values().map(|name| settings.callback(name)).collect();
    let host = Host {
        clock: clock.clone(),
        limits: settings.limits,
        attribute_source: None,
        functions,
        shortcuts: MachineShortcuts::new(settings.shortcuts),
    };
    Executable { code, host }
}
