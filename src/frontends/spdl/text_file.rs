//! Reads a `.spdl` file: one header or statement a line.

use bumpalo::Bump;

use super::statement::{Line, Parser, Section};
use super::store::Store;
use super::words::Words;
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::source::{Excerpt, File};

pub(super) fn read<'a>(
    file: File<'a>,
    arena: &'a Bump,
    store: &mut Store<'a>,
    diagnostics: &mut RawDiagnostics,
) {
    let is_header = |line: &Excerpt<'_>| line.text.starts_with('[');
    let bare = !lines(file).any(|line| is_header(&line));
    let mut reader = FileReader {
        store,
        service: None,
        section: bare.then_some(Section::Bare),
        has_header_error: false,
    };
    for line in lines(file) {
        let result = if is_header(&line) {
            reader.header(line)
        } else {
            reader.statement(line, arena, diagnostics)
        };
        diagnostics.keep(result);
    }
}

/// Returns the lines that are neither blank nor comments, trimmed.
fn lines(file: File<'_>) -> impl Iterator<Item = Excerpt<'_>> {
    let mut offset = 0;
    file.text.split_inclusive('\n').filter_map(move |line| {
        offset += line.len();
        let start = offset - line.trim_start().len();
        let text = line.trim();
        let says_something = !text.is_empty() && !text.starts_with('#');
        says_something.then(|| Excerpt::verbatim(text, file.span(start..start + text.len())))
    })
}

struct FileReader<'a, 's> {
    store: &'s mut Store<'a>,
    service: Option<usize>,
    section: Option<Section>,
    /// Set after a header error. Statements are then classified by their syntax, so that one bad
    /// header causes only one error.
    has_header_error: bool,
}

impl<'a> FileReader<'a, '_> {
    fn header(&mut self, line: Excerpt<'a>) -> Parsed<()> {
        self.open(line).inspect_err(|_| {
            self.has_header_error = true;
            self.section = Some(Section::Bare);
        })
    }

    fn open(&mut self, line: Excerpt<'a>) -> Parsed<()> {
        let Some((name, after)) = line.text[1..].split_once(']') else {
            return Err(DiagnosticKind::Syntax
                .at(line.span, "this header is never closed")
                .help("end it with `]`"));
        };
        let after = after.trim_start();
        if !after.is_empty() && !after.starts_with('#') {
            let span = line.locate_from(line.text.len() - after.len());
            return Err(DiagnosticKind::Syntax
                .at(span, "text follows the header")
                .help("move it to a line of its own"));
        }
        let span = line.locate(0..name.len() + "[]".len());
        match (name, name.strip_prefix("service.")) {
            ("policy" | "rolepolicy", _) if self.service.is_none() && !self.has_header_error => {
                return Err(DiagnosticKind::Misplaced
                    .at(span, "this section is in no service")
                    .help("put a line like `[service.NAME]` above it"));
            }
            ("policy", _) => self.section = Some(Section::Policy),
            ("rolepolicy", _) => self.section = Some(Section::RolePolicy),
            (_, Some(service)) if !service.is_empty() => {
                // The current section carries over only when an existing service is reopened.
                self.section = self.section.filter(|_| self.store.has_service(service));
                self.service = Some(self.store.service(Some(service), span));
            }
            _ => {
                let written = &line.text[..name.len() + "[]".len()];
                return Err(DiagnosticKind::UnknownName
                    .at(span, format!("unknown header {}", quote(written)))
                    .help("the headers are `[service.NAME]`, `[policy]` and `[rolepolicy]`")
                    .suggest(written, ["[policy]", "[rolepolicy]"]));
            }
        }
        Ok(())
    }

    fn statement(
        &mut self,
        line: Excerpt<'a>,
        arena: &'a Bump,
        diagnostics: &mut RawDiagnostics,
    ) -> Parsed<()> {
        let Some(section) = self.section else {
            self.section = Some(Section::Bare);
            let missing = if self.service.is_none() { "`[service.NAME]`, and then " } else { "" };
            return Err(DiagnosticKind::Misplaced
                .at(line.span, "this statement is in no section")
                .help(format!("put {missing}`[policy]` or `[rolepolicy]` above it")));
        };
        let parsed = Parser { words: Words::new(line), arena, diagnostics }.statement(section)?;
        let service = self.service.unwrap_or_else(|| self.store.service(None, line.span));
        match parsed {
            Line::Policy(policy) => self.store.services[service].policies.push(policy),
            Line::RolePolicy(policy) => self.store.services[service].role_policies.push(policy),
        }
        Ok(())
    }
}
