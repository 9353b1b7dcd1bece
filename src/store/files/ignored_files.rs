//! The files of a folder that are not loaded: which to skip silently, and which to warn about.
//!
//! Skipping a policy silently could drop a denial. So a file whose name or first lines look like a
//! policy file's gets a warning.

use std::path::Path;

use super::read_at_most;
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostic};
use crate::base::encoding::{Encoding, decode};
use crate::base::source::extension;
use crate::store::language::{dotted_extensions, extensions};

/// The extensions that editors, `patch` and package managers give to backup copies.
const BACKUP_EXTENSIONS: [&str; 11] =
    ["bak", "backup", "old", "orig", "rej", "save", "swp", "swo", "tmp", "dpkg-old", "rpmsave"];

const SAMPLE_BYTES: usize = 4096;

/// Whether a file is hidden, a backup, or a Microsoft Office lock file (whose name starts with
/// `~$`).
pub(crate) fn is_hidden_or_backup(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_copy = || {
        name.ends_with('~')
            || name.starts_with('#') && name.ends_with('#')
            || BACKUP_EXTENSIONS.contains(&extension(&name).as_str())
    };
    // A folder is read whatever its name ends in.
    name.starts_with('.') || name.starts_with("~$") || is_copy() && !path.is_dir()
}

/// Returns a warning if a file without a policy extension looks like a policy file.
pub(super) fn lookalike(path: &Path) -> Option<Box<RawDiagnostic>> {
    let name = path.file_name()?.to_string_lossy();
    let help = match meant_name(&name) {
        Some(meant) => format!("if it holds policies, rename it to `{meant}`"),
        None if reads_like_policies(&sample(path)?) => {
            format!("it reads like a policy file, whose name must end in {}", dotted_extensions())
        }
        None => return None,
    };
    Some(
        DiagnosticKind::IgnoredFile
            .general(format!("`{}` is not loaded", path.display()))
            .help(help),
    )
}

/// Returns the name without any suffix after a policy extension. Editors and browsers add such
/// suffixes, as in `a.spdl.txt` and `a.spdl (1)`.
fn meant_name(name: &str) -> Option<&str> {
    let lower = name.to_ascii_lowercase();
    let ends = lower.rmatch_indices('.').filter_map(|(dot, _)| {
        let word = lower[dot + 1..].split(|it: char| !it.is_alphanumeric()).next()?;
        extensions().any(|it| it == word).then_some(dot + 1 + word.len())
    });
    ends.map(|end| &name[..end]).next()
}

fn sample(path: &Path) -> Option<String> {
    let bytes = read_at_most(path, SAMPLE_BYTES).ok()?;
    match Encoding::of(&bytes) {
        Encoding::Utf8 => Some(String::from_utf8_lossy(&bytes).replace('\u{feff}', "")),
        _ => decode(bytes).ok(),
    }
}

/// Whether the text looks like policies. Only the first statement is checked, so that prose which
/// quotes a policy does not match.
fn reads_like_policies(text: &str) -> bool {
    let is_preamble = |line: &str| {
        let is_comment = ["#", "//", "/*", "* ", "*/"].iter().any(|mark| line.starts_with(mark));
        line.is_empty() || line == "*" || line.starts_with("import ") || is_comment
    };
    let Some(line) = text.lines().map(str::trim).find(|line| !is_preamble(line)) else {
        return false;
    };
    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let goes_on = |starts: &[&str]| starts.iter().any(|start| rest.trim_start().starts_with(start));
    match word {
        "grant" | "deny" => goes_on(&["user ", "group ", "entity ", "role ", "("]),
        "policy" | "set" => goes_on(&["\"", "'"]),
        _ if line.starts_with("[service.") => true,
        _ if line.starts_with(['{', '[']) => {
            text.contains(r#""effect""#) || text.contains(r#""targetEffect""#)
        }
        _ => (line.strip_prefix('*').and_then(|command| command.split_once('(')))
            .is_some_and(|(name, _)| name.bytes().all(|byte| byte.is_ascii_alphabetic())),
    }
}
