//! Imports: short names for functions and finders.

use super::Parser;
use super::lexer::{STAR, Token};
use crate::base::diagnostic::{DiagnosticKind, Parsed, quote};
use crate::base::span::Span;
use crate::compiler::Map;
use crate::compiler::ir::Expression;

#[derive(Default)]
pub(super) struct Imports<'a> {
    qualified: Map<&'a str, &'a str>,
    /// If an import is invalid, a faulting expression that runs before the target.
    pub(super) defect: Option<Expression<'a>>,
}

impl<'a> Imports<'a> {
    /// Adds an import, or returns false if the short name is taken. The library `clock` exists only
    /// for compatibility, so `time.now` overrides `clock.now`, and a document may import both
    /// libraries.
    fn add(&mut self, short: &'a str, name: &'a str) -> bool {
        match (self.qualified.get(short).copied(), name) {
            (Some("time.now"), "clock.now") => true,
            (None, _) | (Some("clock.now"), "time.now") => {
                self.qualified.insert(short, name);
                true
            }
            _ => false,
        }
    }
}

impl<'a> Parser<'a, '_> {
    pub(super) fn imports(&mut self) -> Parsed<Imports<'a>> {
        let mut imports = Imports::default();
        while self.tokens.eat(Token::Import) {
            let start = self.tokens.span();
            let name = self.qualified_name()?;
            let alias = if self.tokens.eat(Token::As) { Some(self.identifier()?) } else { None };
            let is_wildcard = alias.is_none() && self.tokens.eat(Token::Dot);
            if is_wildcard {
                self.tokens.expect(STAR, "a name or `*`")?;
            }
            let span = start.to(self.tokens.last);
            match name.rsplit_once('.').filter(|_| alias.is_none() && !is_wildcard) {
                Some((_, short)) => self.import_one(&mut imports, short, name, span),
                None => self.import_library(&mut imports, name, alias, span),
            }
        }
        Ok(imports)
    }

    fn import_one(&mut self, imports: &mut Imports<'a>, short: &'a str, name: &'a str, span: Span) {
        let diagnostic = if !self.libraries.names().any(|known| known == name) {
            DiagnosticKind::UnknownImport
                .at(span, format!("there is no function or finder {}", quote(name)))
                .suggest(name, self.libraries.names())
        } else if !imports.add(short, name) {
            DiagnosticKind::DuplicateImport
                .at(span, format!("{} is imported twice", quote(short)))
                .help("remove one import, or use `as`")
        } else {
            return;
        };
        if imports.defect.is_none() {
            imports.defect = Some(self.defect(diagnostic, span));
        }
    }

    fn import_library(
        &mut self,
        imports: &mut Imports<'a>,
        library: &str,
        alias: Option<&str>,
        span: Span,
    ) {
        let parts = self.libraries.names().filter_map(|name| Some((name.rsplit_once('.')?, name)));
        let members: Vec<_> = parts.filter(|((own, _), _)| *own == library).collect();
        if members.is_empty() {
            let known = self.libraries.names().filter_map(|name| Some(name.rsplit_once('.')?.0));
            let diagnostic = DiagnosticKind::UnknownLibrary.at(
                span,
                format!("there is no library {}, so this imports nothing", quote(library)),
            );
            self.diagnostics.warn(diagnostic.suggest(library, known));
        }
        for ((_, short), name) in members {
            let short = alias
                .map_or(short, |alias| self.module.arena.alloc_str(&format!("{alias}.{short}")));
            self.import_one(imports, short, name, span);
        }
    }

    /// The qualified name for a name as it is written.
    pub(super) fn resolve(&self, name: &'a str) -> &'a str {
        self.imports.iter().rev().find_map(|imports| imports.qualified.get(name)).unwrap_or(&name)
    }

    /// Returns every name by which the `known` functions or finders can be called here, qualified
    /// or imported, in sorted order.
    pub(super) fn spellings(&self, known: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        let mut names: Vec<_> = known.collect();
        let imported = self.imports.iter().flat_map(|imports| &imports.qualified);
        let shorts: Vec<_> =
            imported.filter(|(_, name)| names.contains(name)).map(|(short, _)| *short).collect();
        names.extend(shorts);
        names.sort_unstable();
        names
    }
}
