//! JSON policy files as trees in which every node has its span.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use bumpalo::Bump;

use crate::base::diagnostic::{
    DiagnosticKind, Parsed, RawDiagnostic, RawDiagnostics, choices, quote,
};
use crate::base::source::{Excerpt, File};
use crate::base::span::Span;
use crate::base::table::narrow;
use crate::value::json::{Numbers, Read, ReadError, Reader};
use crate::value::{TypeSet, Value};

#[derive(Debug)]
pub(crate) struct Node<'a> {
    pub(crate) span: Span,
    /// The node's source text.
    raw: &'a str,
    pub(crate) content: Content<'a>,
}

#[derive(Debug)]
pub(crate) enum Content<'a> {
    Scalar(Value<'a>),
    Array(Vec<Node<'a>>),
    /// In written order, repeated keys included.
    Object(Vec<Entry<'a>>),
}

#[derive(Debug)]
pub(crate) struct Entry<'a> {
    pub(crate) key: Node<'a>,
    pub(crate) value: Node<'a>,
}

impl<'a> Entry<'a> {
    pub(crate) fn name(&self) -> &'a str {
        self.key.text("a key").unwrap_or_default()
    }

    /// Returns the error for an entry whose key is not among `names`. `what` describes the object.
    pub(crate) fn unknown(&self, what: &str, names: &[&str]) -> Box<RawDiagnostic> {
        DiagnosticKind::UnknownName
            .at(self.key.span, format!("{what} has no key {}", quote(self.name())))
            .help(format!("expected {}", choices(names.iter().copied())))
            .suggest(self.name(), names.iter().copied())
    }
}

pub(crate) fn parse<'a>(file: File<'a>, arena: &'a Bump) -> Parsed<Node<'a>> {
    parse_ending(file, arena, finish)
}

/// Like `parse`, but allows unpaired surrogates in strings, for a file that contains requests.
#[cfg(feature = "testing")]
pub(crate) fn parse_with_requests<'a>(file: File<'a>, arena: &'a Bump) -> Parsed<Node<'a>> {
    parse_ending(file, arena, |reader| reader.finish())
}

fn parse_ending<'a>(
    file: File<'a>,
    arena: &'a Bump,
    finish: fn(&mut Reader<'_>) -> Read<()>,
) -> Parsed<Node<'a>> {
    let mut reader = Reader::new(file.text, arena).within(file.nesting);
    let root = node(file, &mut reader).and_then(|root| finish(&mut reader).map(|()| root));
    root.map_err(|error| error.in_file(file.id))
}

/// Calls `visit` with each item if the file is an array, parsing one item at a time, or else with
/// the file's single value.
pub(crate) fn for_each_item<'a>(
    file: File<'a>,
    arena: &'a Bump,
    mut visit: impl FnMut(&Node<'a>),
) -> Parsed<()> {
    let mut reader = Reader::new(file.text, arena).within(file.nesting);
    let mut item = |reader: &mut Reader<'a>| node(file, reader).map(|item| visit(&item));
    let read = if reader.peek() == b'[' { reader.array(item) } else { item(&mut reader) };
    read.and_then(|()| finish(&mut reader)).map_err(|error| error.in_file(file.id))
}

/// Checks for the end of the file, and rejects unpaired surrogates: in a policy, the author can fix
/// them.
fn finish(reader: &mut Reader<'_>) -> Read<()> {
    reader.finish()?;
    reader.half_pair.map_or(Ok(()), |half| Err(ReadError::half_pair(half)))
}

fn node<'a>(file: File<'a>, reader: &mut Reader<'a>) -> Read<Node<'a>> {
    let start = reader.start();
    let content = match reader.peek() {
        b'[' => {
            let mut items = Vec::new();
            reader.array(|reader| node(file, reader).map(|item| items.push(item)))?;
            Content::Array(items)
        }
        b'{' => {
            let mut entries = Vec::new();
            reader.sequence(b'}', |reader| entry(file, reader).map(|entry| entries.push(entry)))?;
            Content::Object(entries)
        }
        _ => Content::Scalar(reader.value(Numbers::Exact)?),
    };
    let range = start..reader.position();
    Ok(Node { span: file.span(range.clone()), raw: &file.text[range], content })
}

fn entry<'a>(file: File<'a>, reader: &mut Reader<'a>) -> Read<Entry<'a>> {
    let start = reader.start();
    let content = Content::Scalar(Value::Text(reader.key()?));
    let raw = file.text[start..reader.position() - ":".len()].trim_end();
    let key = Node { span: file.span(start..start + raw.len()), raw, content };
    Ok(Entry { key, value: node(file, reader)? })
}

/// How a format treats the keys of its objects.
#[derive(Clone, Copy)]
pub(crate) struct Keys {
    pub(crate) ignore_case: bool,
    pub(crate) null_is_absent: bool,
}

impl Keys {
    pub(crate) const EXACT: Self = Self { ignore_case: false, null_is_absent: false };
}

impl<'a> Node<'a> {
    pub(crate) fn value_type(&self) -> TypeSet {
        match &self.content {
            Content::Scalar(value) => value.value_type(),
            Content::Array(_) => TypeSet::ARRAY,
            Content::Object(_) => TypeSet::OBJECT,
        }
    }

    /// Returns the error for a node of the wrong type. `what` describes the node.
    pub(crate) fn mismatch(&self, what: &str, wanted: TypeSet) -> Box<RawDiagnostic> {
        let diagnostic = DiagnosticKind::WrongType
            .at(self.span, format!("{what} must be {wanted}, not {}", self.value_type()));
        if wanted == TypeSet::ARRAY && self.value_type() != TypeSet::NULL {
            return diagnostic.help("put it in `[` and `]`");
        }
        diagnostic
    }

    pub(crate) fn text(&self, what: &str) -> Parsed<&'a str> {
        match self.content {
            Content::Scalar(Value::Text(text)) => Ok(text),
            _ => Err(self.mismatch(what, TypeSet::TEXT)),
        }
    }

    pub(crate) fn boolean(&self, key: &str) -> Parsed<bool> {
        match self.content {
            Content::Scalar(Value::Bool(truth)) => Ok(truth),
            _ => Err(self.mismatch(&quote(key), TypeSet::BOOL)),
        }
    }

    pub(crate) fn items(&self, what: &str) -> Parsed<&[Self]> {
        match &self.content {
            Content::Array(items) => Ok(items),
            _ => Err(self.mismatch(what, TypeSet::ARRAY)),
        }
    }

    pub(crate) fn entries(&self, what: &str) -> Parsed<&[Entry<'a>]> {
        match &self.content {
            Content::Object(entries) => Ok(entries),
            _ => Err(self.mismatch(what, TypeSet::OBJECT)),
        }
    }

    pub(crate) fn value(&self, numbers: Numbers, arena: &'a Bump) -> Parsed<Value<'a>> {
        Reader::new(self.raw, arena).value(numbers).map_err(|error| error.at_span(self.span))
    }

    /// The position of a string among `names`.
    pub(crate) fn choice(&self, key: &str, names: &[&str]) -> Parsed<usize> {
        const MAX_LISTED: usize = 8;
        let Content::Scalar(Value::Text(written)) = self.content else {
            return Err(self.mismatch(&quote(key), TypeSet::TEXT));
        };
        names.iter().position(|name| *name == written).ok_or_else(|| {
            let mut diagnostic = DiagnosticKind::UnknownName
                .at(self.span, format!("unknown `{key}` {}", quote(written)));
            if names.len() <= MAX_LISTED {
                diagnostic =
                    diagnostic.help(format!("expected {}", choices(names.iter().copied())));
            }
            diagnostic.suggest(written, names.iter().copied())
        })
    }

    /// Unwraps `field`, or returns an error saying that this object lacks `key`.
    pub(crate) fn required<'n>(&self, field: Option<&'n Self>, key: &str) -> Parsed<&'n Self> {
        field.ok_or_else(|| {
            DiagnosticKind::MissingPart.at(
                Span { end: self.span.start + 1, ..self.span },
                format!("the key `{key}` is missing"),
            )
        })
    }

    /// Returns the value of a required key that determines which other keys are allowed. If the key
    /// is missing, the error points to a likely misspelling of it.
    pub(crate) fn find(&self, what: &str, key: &str) -> Parsed<&Self> {
        let entries = self.entries(what)?;
        self.required(
            entries.iter().find(|entry| entry.name() == key).map(|entry| &entry.value),
            key,
        )
        .map_err(|missing| {
            let slips = entries.iter().map(|entry| {
                DiagnosticKind::UnknownName
                    .at(entry.key.span, format!("{what} has no key {}", quote(entry.name())))
                    .suggest(entry.name(), [key])
            });
            { slips }.find(|slip| slip.help.is_some()).unwrap_or(missing)
        })
    }

    /// Reports the keys that this object repeats.
    pub(crate) fn check_own_keys(&self, diagnostics: &mut RawDiagnostics) {
        if let Content::Object(entries) = &self.content
            && entries.len() > 1
        {
            let mut seen = std::collections::HashSet::new();
            entries
                .iter()
                .filter(|entry| !seen.insert(entry.name()))
                .for_each(|entry| diagnostics.error(repeated_key(entry)));
        }
    }

    /// Reports the keys that any object in this value repeats.
    pub(crate) fn check_keys(&self, diagnostics: &mut RawDiagnostics) {
        self.check_own_keys(diagnostics);
        match &self.content {
            Content::Scalar(_) => {}
            Content::Array(items) => items.iter().for_each(|item| item.check_keys(diagnostics)),
            Content::Object(entries) => {
                entries.iter().for_each(|entry| entry.value.check_keys(diagnostics))
            }
        }
    }

    /// Returns a string that contains code, such as a path or a pattern, as an excerpt that maps
    /// offsets back to the file.
    pub(crate) fn excerpt(&self, what: &str, arena: &'a Bump) -> Parsed<Excerpt<'a>> {
        let text = self.text(what)?;
        let span = Span { start: self.span.start + 1, end: self.span.end - 1, ..self.span };
        let written = &self.raw.as_bytes()[1..];
        let (mut escapes, mut position) = (Vec::new(), 0);
        let has_escapes = text.len() != span.range().len();
        for (offset, character) in text.char_indices().take_while(|_| has_escapes) {
            let length = match written[position..] {
                [b'\\', b'u', ..] => "\\u0000".len() * character.len_utf16(),
                [b'\\', ..] => "\\n".len(),
                _ => character.len_utf8(),
            };
            position += length;
            if length != character.len_utf8() {
                escapes.push((narrow(offset + character.len_utf8()), narrow(position)));
            }
        }
        Ok(Excerpt { text, span, escapes: arena.alloc_slice_copy(&escapes) })
    }

    /// Returns the values of the keys `names`. An unknown or repeated key is reported, since
    /// ignoring a misspelt key could widen a policy.
    pub(crate) fn fields<const COUNT: usize>(
        &self,
        what: &str,
        names: [&str; COUNT],
        keys: Keys,
        diagnostics: &mut RawDiagnostics,
    ) -> Parsed<[Option<&Self>; COUNT]> {
        let mut fields = [None; COUNT];
        for entry in self.entries(what)? {
            let key = entry.name();
            let same =
                |name: &&str| *name == key || keys.ignore_case && name.eq_ignore_ascii_case(key);
            let Some(position) = names.iter().position(same) else {
                diagnostics.error(entry.unknown(what, &names));
                continue;
            };
            if fields[position].replace(&entry.value).is_some() {
                diagnostics.error(repeated_key(entry));
            }
        }
        Ok(fields.map(|field| {
            field.filter(|it| !keys.null_is_absent || it.value_type() != TypeSet::NULL)
        }))
    }
}

fn repeated_key(entry: &Entry<'_>) -> Box<RawDiagnostic> {
    DiagnosticKind::Duplicate
        .at(entry.key.span, format!("the key {} is given twice", quote(entry.name())))
        .help("remove one, or join the two")
}
