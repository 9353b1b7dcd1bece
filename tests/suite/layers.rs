//! Holds every path in `src/` against the table of layers in `docs/architecture.md`.
//!
//! The source is read as tokens, so an inline path counts as an import does, inside a macro too, and
//! a comment or a string does not.

use std::collections::BTreeMap;
use std::fs;
use std::sync::LazyLock;

use proc_macro2::{TokenStream, TokenTree};

/// The modules of each row. A module may name the rows above its own, which is that of its longest
/// prefix.
static LAYERS: LazyLock<Vec<Vec<&str>>> = LazyLock::new(|| {
    let mut sections = include_str!("../../docs/architecture.md").split("\n## ");
    let table = sections.find(|section| section.starts_with("Layers")).unwrap();
    let cells = table.lines().filter_map(|line| line.strip_prefix("| `")?.split("` |").next());
    cells.map(|cell| cell.split("`, `").collect()).collect()
});

/// What a module may not name although it lies above, and the parts of that which it may.
const FENCES: &[(&str, &str, &[&str])] = &[
    ("compiler", "vm", &["vm::bytecode"]),
    ("frontends", "vm", &["vm::bytecode", "vm::sink", "vm::verdict", "vm::host"]),
    ("stream", "vm", &[]),
    ("remote", "vm", &[]),
    ("testing", "vm", &[]),
    ("stream", "compiler", &[]),
    ("remote", "compiler", &[]),
    ("testing", "compiler", &[]),
];

/// The modules whose folders for the languages must not name each other.
const BY_LANGUAGE: [&str; 2] = ["builtins", "frontends"];
const LANGUAGES: [&str; 4] = ["spdl", "abac", "sapl", "peel"];

type Path = Vec<String>;

fn path(text: &str) -> Path {
    text.split("::").filter(|part| !part.is_empty()).map(str::to_owned).collect()
}

fn is_within(inner: &[String], outer: &str) -> bool {
    inner.starts_with(&path(outer))
}

fn layer(module: &[String]) -> Option<usize> {
    let rows = LAYERS.iter().enumerate().flat_map(|(row, all)| all.iter().map(move |it| (row, it)));
    rows.filter(|(_, it)| is_within(module, it)).max_by_key(|(_, it)| it.len()).map(|(row, _)| row)
}

fn language(module: &[String]) -> Option<&str> {
    let [parent, name, ..] = module else { return None };
    (BY_LANGUAGE.contains(&&**parent) && LANGUAGES.contains(&&**name)).then_some(name)
}

/// The paths from the crate's root that the tokens name, each with the module that names it.
fn named_paths(tokens: TokenStream, module: &Path, found: &mut Vec<(Path, Path)>) {
    let tokens = Vec::from_iter(tokens);
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        rest = match (first, after) {
            (
                TokenTree::Ident(word),
                [TokenTree::Ident(name), TokenTree::Group(body), after @ ..],
            ) if word == "mod" => {
                named_paths(body.stream(), &[&module[..], &[name.to_string()]].concat(), found);
                after
            }
            (TokenTree::Ident(word), _)
                if ["crate", "super", "self"].iter().any(|it| word == it)
                    && after_colons(after).is_some() =>
            {
                read_path(rest, module.clone(), &mut |path| found.push((module.clone(), path)))
            }
            (TokenTree::Group(group), _) => {
                named_paths(group.stream(), module, found);
                after
            }
            _ => after,
        };
    }
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let is_colon = |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == ':');
    tokens.split_at_checked(2).filter(|(two, _)| two.iter().all(is_colon)).map(|(_, rest)| rest)
}

/// Reads one path or one tree of imports, which goes on from `path`. Gives the tokens after it.
fn read_path<'t>(
    mut tokens: &'t [TokenTree],
    mut path: Path,
    found: &mut dyn FnMut(Path),
) -> &'t [TokenTree] {
    loop {
        match tokens {
            [TokenTree::Ident(word), ..] if word == "crate" => path.clear(),
            [TokenTree::Ident(word), ..] if word == "super" => drop(path.pop()),
            [TokenTree::Ident(word), ..] if word == "self" => {}
            [TokenTree::Ident(word), ..] => path.push(word.to_string()),
            [TokenTree::Group(group), rest @ ..] => {
                let inside = Vec::from_iter(group.stream());
                let branches = inside.split(|token| token.to_string() == ",");
                for branch in branches.filter(|branch| !branch.is_empty()) {
                    read_path(branch, path.clone(), found);
                }
                return rest;
            }
            _ => break,
        }
        match after_colons(&tokens[1..]) {
            Some(rest) => tokens = rest,
            None => {
                tokens = &tokens[1..];
                break;
            }
        }
    }
    found(path);
    tokens
}

/// What an outside crate can name: for each public path, the path of its definition.
struct Exports(BTreeMap<Path, Path>);

impl Exports {
    fn read() -> Self {
        let mut exports = Self(BTreeMap::new());
        exports.add(tokens_of("src/lib.rs"), &Path::new());
        for module in ["stream", "remote", "testing"] {
            exports.add(tokens_of(&format!("src/{module}/mod.rs")), &path(module));
        }
        exports
    }

    fn add(&mut self, tokens: TokenStream, module: &Path) {
        let tokens = Vec::from_iter(tokens);
        for start in 0..tokens.len() {
            let words = Vec::from_iter(tokens[start..].iter().take(3).map(ToString::to_string));
            match (&words[..], tokens.get(start + 3)) {
                ([public, word, _], _) if public == "pub" && word == "use" => {
                    read_path(&tokens[start + 2..], module.clone(), &mut |definition| {
                        let name = definition.last().cloned();
                        self.0.insert(module.iter().cloned().chain(name).collect(), definition);
                    });
                }
                ([public, word, name], Some(TokenTree::Group(body)))
                    if public == "pub" && word == "mod" =>
                {
                    self.add(body.stream(), &path(name));
                }
                _ => {}
            }
        }
    }

    /// The definition of the public item that the path starts with.
    fn resolve(&self, named: &[String]) -> Option<&Path> {
        (1..=named.len()).find_map(|length| self.0.get(&named[..length]))
    }
}

fn tokens_of(file: &str) -> TokenStream {
    fs::read_to_string(file).unwrap().parse().unwrap()
}

/// Why `module` may not name `named`.
fn breach(module: &[String], named: &[String], exports: &Exports) -> Option<&'static str> {
    let export = exports.resolve(named);
    let definition = export.map_or(named, |definition| definition);
    let is_fenced = |(inside, fenced, gates): &(&str, &str, &[&str])| {
        is_within(module, inside)
            && is_within(named, fenced)
            && !gates.iter().any(|gate| is_within(named, gate))
    };
    let (Some(own), Some(other)) = (layer(module), layer(definition)) else {
        return Some("is in no layer");
    };
    if other > own || other == own && module[0] != definition[0] && module[0] != "reference" {
        Some("is not in a layer above")
    } else if FENCES.iter().any(is_fenced) {
        Some("is behind a fence")
    } else if own == LAYERS.len() - 1 && other < own && export.is_none() {
        Some("is not public")
    } else if language(definition).is_some_and(|other| !may_name_language(module, other)) {
        Some("belongs to one language")
    } else {
        None
    }
}

/// The machine, the compiler and the store know no language, and one language knows no other.
fn may_name_language(module: &[String], other: &str) -> bool {
    let is_neutral =
        ["vm", "compiler", "reference", "store"].iter().any(|it| is_within(module, it));
    !is_neutral && language(module).is_none_or(|own| own == other)
}

fn breaches(module: &str, source: &str, exports: &Exports) -> Vec<String> {
    let mut found = Vec::new();
    named_paths(source.parse().unwrap(), &path(module), &mut found);
    let describe = |(module, named): (Path, Path)| {
        let reason = breach(&module, &named, exports)?;
        Some(format!("{} names {}, which {reason}", module.join("::"), named.join("::")))
    };
    found.into_iter().filter_map(describe).collect()
}

#[test]
fn every_module_names_only_the_layers_above_it() {
    let (exports, mut all, mut files) = (Exports::read(), Vec::new(), 0);
    for entry in walkdir::WalkDir::new("src").min_depth(2).into_iter().map(Result::unwrap) {
        let file = entry.path().to_string_lossy().replace('\\', "/");
        let Some(module) = file.strip_prefix("src/").and_then(|it| it.strip_suffix(".rs")) else {
            continue;
        };
        let source = fs::read_to_string(entry.path()).unwrap();
        assert!(!source.contains("#[path"), "{file} compiles a file of another module");
        // The command is a crate of its own, so the compiler holds it to the public API.
        if !module.starts_with("cli/") {
            let module = module.trim_end_matches("/mod").replace('/', "::");
            all.extend(breaches(&module, &source, &exports));
            files += 1;
        }
    }
    assert!(files > 100, "only {files} files were read");
    assert!(all.is_empty(), "\n{}", all.join("\n"));
}

#[test]
fn a_forbidden_path_is_found_however_it_is_written() {
    let exports = Exports::read();
    let count = |module, source| breaches(module, source, &exports).len();
    for (module, source) in [
        ("value::key", "use crate::vm::machine::Machine;"),
        ("value::key", "use crate::{base::table::Id, vm::{machine::Machine}};"),
        ("value::key", "use super::super::store;"),
        ("value::key", "fn f() { let _ = crate::api::program::DECIDE_ENTRY; }"),
        ("value::key", "fn f() { format!(\"{}\", crate::api::program::DECIDE_ENTRY); }"),
        ("value", "mod inner { use super::super::builtins::Function; }"),
        ("store::files", "use crate::Program;"),
        ("vm::bytecode::index", "use super::super::machine::Machine;"),
        ("compiler::emit", "use crate::vm::machine::Machine;"),
        ("compiler::emit", "use crate::builtins::sapl::Function;"),
        ("frontends::sapl", "use super::spdl::request;"),
        ("frontends::sapl", "use crate::vm::machine::Machine;"),
        ("builtins::peel::cast", "use crate::builtins::abac::network;"),
        ("testing::coverage", "use crate::vm::bytecode::instruction::Instruction;"),
        ("remote::client", "use crate::testing::Fixture;"),
        ("server::call", "use crate::base::encoding::decode;"),
        ("unheard_of", "use crate::base::table::Id;"),
    ] {
        assert_eq!(count(module, source), 1, "{module}: {source}");
    }
    for (module, source) in [
        ("value::key", "use crate::base::table::Id; // crate::vm::Machine"),
        ("value::key", "pub(crate) const NAME: &str = \"crate::vm\";"),
        ("compiler::emit", "use crate::vm::bytecode::instruction::Instruction;"),
        ("frontends::sapl::lexer", "use crate::builtins::sapl::Function;"),
        ("server::call", "use crate::{Program, stream::Engine};"),
    ] {
        assert_eq!(count(module, source), 0, "{module}: {source}");
    }
}
