//! SAPL 2.0, the Streaming Attribute Policy Language.
//!
//! A document is parsed in one pass, straight into the IR, as every name is declared before its use.
//! A set of policies is a set of rules, and the store is a set of its documents.

mod combining;
mod configuration;
mod document;
mod expression;
mod imports;
mod lexer;
mod library;
mod scope;
mod wire;

use self::combining::Children;
pub(crate) use self::combining::Combining;
use self::imports::Imports;
use self::lexer::Token;
use self::library::Libraries;
use self::scope::Scope;
use super::tokens::Tokens;
use super::{Format, Frontend, Job, Request, Traits, Wire, tree};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics, quote};
use crate::base::source::Excerpt;
use crate::base::span::Span;
use crate::compiler::Map;
use crate::compiler::module::Module;

pub(super) const FRONTEND: Frontend = Frontend {
    lower,
    wire: Wire {
        format: Format::Sapl,
        name: "sapl",
        fields: &wire::FIELDS,
        paths: &wire::PATHS,
        read: |reader| tree::read_whole(reader, wire::read),
        fill: |reader, sink| tree::fill(reader, sink, wire::read),
        write: |verdict, _, output| wire::write(verdict, output),
    },
    callback: library::callback,
    callback_names: library::callback_names,
    traits: Traits { has_obligations: true, combines_differently_when_mixed: true, ..Traits::NONE },
};

struct Parser<'a, 'p> {
    tokens: Tokens<'a, Token>,
    module: &'p mut Module<'a>,
    libraries: &'p Libraries<'a>,
    scope: &'p mut Scope<'a>,
    diagnostics: &'p mut RawDiagnostics,
    /// The imports of the document, and then those of the current policy, which shadow them.
    imports: [Imports<'a>; 2],
    in_target: bool,
}

fn lower<'a>(job: Job<'a, '_>, mut module: Module<'a>) -> Module<'a> {
    let (configurations, files): (Vec<_>, Vec<_>) =
        job.files.iter().copied().partition(|file| file.is_json());
    let configuration = configuration::read(&configurations, job.arena, job.diagnostics);
    let (libraries, mut scope) =
        (Libraries::new(job.callbacks), Scope::new(configuration.variables));
    let (mut documents, mut names) = (Children::default(), Map::default());
    for file in files {
        let mut parser = Parser {
            tokens: Tokens::new(
                Excerpt::verbatim(file.text, file.span(0..file.text.len())),
                file.nesting,
            ),
            module: &mut module,
            libraries: &libraries,
            scope: &mut scope,
            diagnostics: job.diagnostics,
            imports: Default::default(),
            in_target: false,
        };
        let document = parser.document();
        scope.reset();
        let Some(document) = job.diagnostics.keep(document) else { continue };
        if let Some(other) = names.insert(document.name, file.name) {
            let diagnostic = DiagnosticKind::Duplicate.at(
                document.name_span,
                format!("`{other}` has a document named {} too", quote(document.name)),
            );
            job.diagnostics.error(diagnostic.help("give each document its own name"));
        }
        documents.push(document);
    }
    let mut clauses = Vec::new();
    let default = if job.request == Request::Mixed || job.options.is_lone_document {
        Combining::DenyOverrides
    } else {
        Combining::DenyUnlessPermit
    };
    let combining =
        configuration.algorithm.filter(|_| !job.options.is_lone_document).unwrap_or(default);
    let ending = combining.lower(documents, &mut clauses, &mut module, Span::default());
    module.entries.push(("decide", module.body(&clauses, ending, Span::default())));
    module
}
