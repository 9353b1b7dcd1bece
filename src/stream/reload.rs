//! Reloads edited policies, and rejects edits that compile but look accidental.

use std::collections::{HashMap, HashSet};
use std::io;

use super::Watcher;
use super::watch::{Attempt, Watch};
use crate::base::diagnostic::{DiagnosticKind, RawDiagnostics};
use crate::store::diagnostic::locate_all;
use crate::{LoadError, Loader, Policy, Program};

impl Watcher {
    /// Reloads the policies once at the start, and then whenever the loader's files change.
    /// `program` is the program in force. `on_load` receives each result, and returns whether it
    /// put the new program in force.
    ///
    /// It is an error if a file that had policies has none, if no policy is left, or if the edit
    /// adds a language that the requests' format cannot serve. If files cannot be read, loading is
    /// tried again after growing pauses, so the same result can come several times.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn reloading(
        loader: Loader,
        mut program: Program,
        mut on_load: impl FnMut(Result<Program, LoadError>) -> bool + Send + 'static,
    ) -> io::Result<Self> {
        Self::start(&loader.clone(), move |watch: &Watch| {
            let loaded = loader.clone().load();
            if watch.is_interrupted() {
                return Attempt::Interrupted;
            }
            let attempt = match &loaded {
                Err(error) if may_be_transient(error) => Attempt::Failed,
                _ => Attempt::Done,
            };
            let loaded = loaded.and_then(|edited| successor(&program, edited));
            if on_load(loaded.clone())
                && let Ok(edited) = loaded
            {
                program = edited;
            }
            attempt
        })
    }
}

/// Whether the error may be transient. A failure to read a file has no line number, whereas a
/// mistake in a policy has one and lasts until the next edit.
fn may_be_transient(error: &LoadError) -> bool {
    error.diagnostics().iter().any(|it| !it.is_warning() && it.line().is_none())
}

fn successor(current: &Program, edited: Program) -> Result<Program, LoadError> {
    check_losses(current, &edited)?;
    edited.in_place_of(current)
}

/// Rejects an edit that leaves a file or the store without policies, which would drop their
/// denials. A shell redirection empties a file before the command runs, and a failed export leaves
/// it empty, or holding `[]`, a header or an error message.
fn check_losses(current: &Program, edited: &Program) -> Result<(), LoadError> {
    let had_policies: HashMap<_, _> = current.policies().map(|it| (it.file(), it)).collect();
    let has_policies: HashSet<_> = edited.policies().map(|policy| policy.file()).collect();
    let mut diagnostics = RawDiagnostics::default();
    for (name, text) in edited.sources().filter(|(name, _)| !has_policies.contains(name)) {
        // Policies that are still in the text were commented out, or are no longer referred to.
        let is_kept = |policy: &Policy<'_>| policy.text().lines().all(|line| text.contains(line));
        if had_policies.get(name).is_some_and(|policy| !is_kept(policy)) {
            let diagnostic = DiagnosticKind::NothingToLoad
                .general(format!("`{name}` had policies, and is empty of them"));
            diagnostics.error(diagnostic.help("restore its policies, or remove the file"));
        }
    }
    if !diagnostics.has_errors() && !had_policies.is_empty() && edited.policies().next().is_none() {
        let diagnostic =
            DiagnosticKind::NothingToLoad.general("the edit leaves the store with no policy");
        diagnostics.error(diagnostic.help("to refuse every request, write a policy that denies"));
    }
    match diagnostics.has_errors() {
        true => Err(LoadError::new(locate_all(diagnostics, &edited.0.sources))),
        false => Ok(()),
    }
}
