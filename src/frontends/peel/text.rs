//! Reads a `.peel` file.
//!
//! There is no separate lexer, because a character that is skipped between commands is kept inside
//! content, and only the parser knows which of the two it is reading.

use std::sync::LazyLock;

use smallvec::SmallVec;

use super::command::{COMMANDS, Command, KEYS, Key};
use super::tree::{Arenas, Forest, Node};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, RawDiagnostics, quote};
use crate::base::source::File;
use crate::base::span::Span;
use crate::value::key::{Key as Name, KeyMap};

const OPTIONS: &str = "#opts";

static BY_NAME: LazyLock<KeyMap<Option<Command>>> = LazyLock::new(|| {
    let mut commands = KeyMap::default();
    for (name, _, command) in COMMANDS.iter() {
        commands.get_or_insert_with(0, Name::Text(name), || Some(*command));
    }
    commands
});

type Nodes<'t, 'a> = SmallVec<[Node<'t, 'a>; 4]>;

pub(super) fn read<'t, 'a>(
    file: File<'a>,
    arenas: Arenas<'t, 'a>,
    forest: &mut Forest<'t, 'a>,
    diagnostics: &mut RawDiagnostics,
) {
    (forest.has_default_conditions, forest.has_default_policies) = (true, true);
    let mut parser = Parser { file, arenas, position: 0, commands: &BY_NAME, diagnostics };
    while !parser.skip_among_commands().is_empty() {
        match parser.command(parser.head(), 0) {
            Ok(root) => forest.roots.push(root),
            // After a syntax error the bracket depth is unknown, so the next entity cannot be
            // found.
            Err(error) => return parser.diagnostics.error(error),
        }
    }
}

#[inline]
fn is_skipped(character: char) -> bool {
    let is_mark = matches!(
        character,
        '*' | '#'
            | ','
            | '('
            | ')'
            | '['
            | ']'
            | '{'
            | '}'
            | '.'
            | '-'
            | '+'
            | '/'
            | '='
            | '$'
            | '`'
            | '"'
            | '_'
    );
    !is_mark && !character.is_alphanumeric()
}

/// Strips the leading characters that satisfy `should_skip`. Usually there are none, which a check of
/// the first byte detects.
#[inline(always)]
fn after(text: &str, should_skip: impl Fn(char) -> bool) -> &str {
    match text.as_bytes().first() {
        Some(&byte @ ..0x80) if !should_skip(byte.into()) => text,
        _ => text.trim_start_matches(should_skip),
    }
}

/// A command's name, and the length up to and including its `(`.
type Head<'a> = (&'a str, usize);

struct Parser<'t, 'a, 'f> {
    file: File<'a>,
    arenas: Arenas<'t, 'a>,
    position: usize,
    commands: &'static KeyMap<Option<Command>>,
    diagnostics: &'f mut RawDiagnostics,
}

impl<'t, 'a> Parser<'t, 'a, '_> {
    #[inline(always)]
    fn skip(&mut self, is_skipped: impl Fn(char) -> bool) -> &'a str {
        let rest = after(&self.file.text[self.position..], is_skipped);
        self.position = self.file.text.len() - rest.len();
        rest
    }

    /// Skips white space, and any character that has no meaning in the language.
    fn skip_among_commands(&mut self) -> &'a str {
        let (start, rest) = (self.position, self.skip(is_skipped));
        if start < self.position
            && self.file.text[start..self.position].trim_end().ends_with('!')
            && rest.starts_with(['*', '#'])
        {
            let at = start + self.file.text[start..self.position].trim_end().len();
            let diagnostic = DiagnosticKind::IgnoredNegation
                .at(self.file.span(at - 1..at), "`!` is skipped, and negates nothing");
            self.diagnostics.warn(diagnostic.help("write `*not(…)`"));
        }
        rest
    }

    #[inline]
    fn eat(&mut self, mark: char) -> bool {
        let found = self.file.text[self.position..].starts_with(mark);
        self.position += usize::from(found);
        found
    }

    fn since(&self, start: usize) -> Span {
        self.file.span(start..self.position)
    }

    fn expected(&self, wanted: &str) -> Box<RawDiagnostic> {
        let rest = &self.file.text[self.position..];
        let first = rest.chars().next().map_or(0, char::len_utf8);
        let length = rest[first..]
            .find(|it: char| !it.is_alphanumeric())
            .map_or(rest.len(), |at| first + at);
        let length = if rest.starts_with([',', '(', ')']) { first } else { length };
        let found =
            if rest.is_empty() { "the end of the file".to_owned() } else { quote(&rest[..length]) };
        DiagnosticKind::Syntax.at(
            self.file.span(self.position..self.position + length),
            format!("expected {wanted}, found {found}"),
        )
    }

    /// Returns the head of the command that starts here, if any.
    fn head(&self) -> Option<Head<'a>> {
        let rest = &self.file.text[self.position..];
        let [b'*' | b'#', letters @ ..] = rest.as_bytes() else { return None };
        let (name, tail) =
            rest.split_at(1 + letters.iter().take_while(|it| it.is_ascii_alphabetic()).count());
        let inside = after(tail, is_skipped).strip_prefix('(').filter(|_| name.len() > 1)?;
        Some((name, rest.len() - inside.len()))
    }

    fn command(&mut self, head: Option<Head<'a>>, depth: usize) -> Parsed<Node<'t, 'a>> {
        let start = self.position;
        let (name, length) = head.ok_or_else(|| {
            let help = "a command reads like `*permit(…)` or `#true()`; quote content that has `,` or `)` in it";
            self.expected("a command").help(help)
        })?;
        let name_span = self.file.span(start..start + name.len());
        let Some(&command) = self.commands.get(0, Name::Text(name)).and_then(Option::as_ref) else {
            let diagnostic = DiagnosticKind::UnknownName
                .at(name_span, format!("unknown command {}", quote(name)));
            return Err(diagnostic.suggest(name, COMMANDS.iter().map(|entry| entry.0)));
        };
        if depth == self.file.nesting {
            return Err(DiagnosticKind::Limit.at(
                name_span,
                format!("commands are nested more than {} deep", self.file.nesting),
            ));
        }
        self.position += length;
        let mut children = Nodes::new();
        self.parameters(command, depth, &mut children)?;
        Ok(Node::new(command, self.since(start), &children, self.arenas.nodes))
    }

    fn parameters(
        &mut self,
        command: Command,
        depth: usize,
        children: &mut Nodes<'t, 'a>,
    ) -> Parsed<()> {
        let mut options = None;
        let mut contents_left = command.signature().contents.1;
        loop {
            let rest = if contents_left > 0 {
                self.skip(char::is_whitespace)
            } else {
                self.skip_among_commands()
            };
            match self.head() {
                // There is no parameter at all, or a comma follows the last.
                None if rest.starts_with(')') => {}
                Some((OPTIONS, length)) => self.options(command, length, &mut options)?,
                None if contents_left > 0 => {
                    contents_left -= 1;
                    children.push(self.content(Command::Content, &[',', ')'])?);
                }
                head => children.push(self.command(head, depth + 1)?),
            }
            self.skip_among_commands();
            if self.eat(')') {
                options.iter().for_each(|options| children.extend_from_slice(options));
                return Ok(());
            }
            if !self.eat(',') {
                return Err(self.expected(&format!("`,` or the `)` of `{}`", command.name())));
            }
        }
    }

    /// Reads plain or escaped content, up to one of `ends`.
    fn content(&mut self, command: Command, ends: &[char]) -> Parsed<Node<'t, 'a>> {
        let (rest, start) = (self.skip(char::is_whitespace), self.position);
        let Some(mark) = ["\"\"\"", "\"", "`"].into_iter().find(|mark| rest.starts_with(mark))
        else {
            let end = rest.bytes().position(|byte| ends.iter().any(|end| *end == char::from(byte)));
            let text = rest[..end.unwrap_or(rest.len())].trim_end();
            if text.is_empty() {
                return Err(self.expected("content").help("write `\"\"` for empty content"));
            }
            self.position += text.len();
            return Ok(Node::leaf(command, self.since(start), text));
        };
        let inside = &rest[mark.len()..];
        let unclosed = || {
            DiagnosticKind::Syntax
                .at(self.file.span(start..start + mark.len()), "this quote is never closed")
        };
        // Setting up a substring search takes longer than scanning most contents, so a single quote
        // mark uses `memchr`.
        let end = if mark.len() == 1 {
            memchr::memchr(mark.as_bytes()[0], inside.as_bytes())
        } else {
            inside.find(mark)
        };
        let mut length = end.ok_or_else(unclosed)?;
        // In a closing run of more than three quotes, the extra ones belong to the content.
        while mark.len() > 1 && inside[length + mark.len()..].starts_with('"') {
            length += 1;
        }
        self.position += length + 2 * mark.len();
        let node = Node::leaf(command, self.since(start), &inside[..length]);
        if !self.skip(char::is_whitespace).starts_with(ends) {
            return Err(self
                .expected("`,` or `)` after the closing quote")
                .help("use another of the three kinds of quote"));
        }
        Ok(node)
    }

    fn options(
        &mut self,
        command: Command,
        length: usize,
        options: &mut Option<Nodes<'t, 'a>>,
    ) -> Parsed<()> {
        let span = self.file.span(self.position..self.position + OPTIONS.len());
        if options.is_some() {
            return Err(DiagnosticKind::Duplicate
                .at(span, "a command has one `#opts`")
                .help("join the two"));
        }
        if matches!(command, Command::Constant(_) | Command::Reference | Command::Constraint) {
            return Err(DiagnosticKind::Misplaced
                .at(span, format!("`{}` takes no options", command.name())));
        }
        self.position += length;
        let options = options.insert(Nodes::new());
        loop {
            if !self.skip(char::is_whitespace).starts_with([',', ')'])
                && let Some(option) = self.option(command)?
            {
                // If a key is repeated, the last value wins.
                options.retain(|earlier| earlier.command != option.command);
                options.push(option);
            }
            self.skip(char::is_whitespace);
            if self.eat(')') {
                return Ok(());
            }
            if !self.eat(',') {
                return Err(self.expected("`,` or the `)` of `#opts`"));
            }
        }
    }

    /// Parses one option. Returns `None`, with a warning, if the command ignores it.
    fn option(&mut self, command: Command) -> Parsed<Option<Node<'t, 'a>>> {
        let written = self.content(Command::Content, &['=', ',', ')'])?;
        let (name, key) = (
            written.text(),
            KEYS.iter().find(|entry| entry.0 == written.text()).map(|entry| entry.1),
        );
        let used = || KEYS.iter().filter(|entry| command.uses(entry.1)).map(|entry| entry.0);
        self.skip(char::is_whitespace);
        let value = match key {
            _ if self.eat('=') => {
                self.option_value(matches!(key, Some(Key::Labels | Key::Modes)))?
            }
            Some(key) if key.is_boolean() => Node::leaf(Command::Content, written.span, "true"),
            Some(_) => {
                return Err(DiagnosticKind::MissingPart
                    .at(written.span, format!("`{name}` needs a value"))
                    .help(format!("write `{name}=…`")));
            }
            None => {
                return Err(DiagnosticKind::UnknownName
                    .at(written.span, format!("unknown option {}", quote(name)))
                    .suggest(name, used()));
            }
        };
        let Some(key) = key.filter(|key| command.uses(*key)) else {
            let message =
                format!("`{}` has no option {}, so it is ignored", command.name(), quote(name));
            self.diagnostics.warn(
                DiagnosticKind::IgnoredOption.at(written.span, message).suggest(name, used()),
            );
            return Ok(None);
        };
        if key == Key::Modes && value.text().is_empty() {
            return Err(
                DiagnosticKind::InvalidValue.at(value.span, "`executionMode` cannot be empty")
            );
        }
        Ok(Some(Node { command: Command::Setting(key), ..value }))
    }

    /// Parses an option's value. The items of a list may each be quoted, and are stored joined by
    /// `|`.
    fn option_value(&mut self, is_list: bool) -> Parsed<Node<'t, 'a>> {
        let ends: &[char] = if is_list { &[',', ')', '|'] } else { &[',', ')'] };
        let mut items = vec![self.content(Command::Content, ends)?];
        while is_list && self.skip(char::is_whitespace).starts_with('|') && self.eat('|') {
            items.push(self.content(Command::Content, ends)?);
        }
        Ok(match items.as_slice() {
            [first, .., last] => {
                let joined = Vec::from_iter(items.iter().map(Node::text)).join("|");
                Node::leaf(
                    Command::Content,
                    first.span.to(last.span),
                    self.arenas.values.alloc_str(&joined),
                )
            }
            _ => items[0],
        })
    }
}
