//! Compiled policies, and the calls that decide.

use std::cell::RefCell;
use std::fmt;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use super::admission::Refusal;
use super::decision::{Decision, Policy};
use super::request::{Request, check_length, in_utf8_within};
use super::request_error::RequestError;
use crate::base::table::RuleId;
use crate::frontends::Format;
use crate::store::Store;
use crate::value::json::Reader;
use crate::vm::bytecode::program::Origin;
use crate::vm::verdict::Verdict;
use crate::{Diagnostic, LoadError, Loader, Outcome, Scratch};

/// The entry at which every language's decisions start.
pub(crate) const DECIDE_ENTRY: usize = 0;

/// A store of policies, compiled.
///
/// It is immutable: share it between threads, or clone it, which is cheap.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let program = lictor::Program::from_text("rules.spdl", "grant user ann read doc")?;
/// let request = lictor::Request::spdl().user("ann").action("read").resource("doc").build()?;
/// assert!(program.is_allowed(&request));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Loaded>);

/// A store, and the data that the API derives from it on first use.
pub(crate) struct Loaded {
    store: Store,
    #[cfg(feature = "spdl")]
    pub(crate) permissions: super::spdl::PermissionQuery,
}

impl Deref for Loaded {
    type Target = Store;

    #[inline]
    fn deref(&self) -> &Store {
        &self.store
    }
}

impl Program {
    pub(super) fn new(store: Store) -> Self {
        Self(Arc::new(Loaded {
            store,
            #[cfg(feature = "spdl")]
            permissions: Default::default(),
        }))
    }

    /// Loads a policy file, all the policy files in and below a folder, or a bundle.
    ///
    /// # Errors
    ///
    /// Returns all the errors found in all the files. If there is any error, nothing is loaded.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Loader::new().path(path).load()
    }

    /// Loads policies from text. The extension of `name` tells their language, as in `rules.spdl`.
    ///
    /// # Errors
    ///
    /// As for [`Program::load`].
    pub fn from_text(name: impl Into<String>, text: impl Into<String>) -> Result<Self, LoadError> {
        Loader::new().text(name, text).load()
    }

    /// Decides a request. The outcome is indeterminate if the request is in a different [`Format`]
    /// from the program, exceeds the [`Limits`](crate::Limits), or has an unreadable part that the
    /// policies need.
    #[inline]
    pub fn decide<'a>(&'a self, request: &'a Request, scratch: &'a mut Scratch) -> Decision<'a> {
        request.extent.prefetch();
        let verdict = match self.0.check(request) {
            Ok(()) => {
                let mut machine = self.0.executable.machine(scratch).untraced();
                machine.set_input(request.input());
                machine.evaluate(DECIDE_ENTRY)
            }
            Err(Refusal { details, .. }) => {
                Verdict { outcome: Outcome::Indeterminate, reasons: &[], details }
            }
        };
        Decision::new(&self.0, verdict)
    }

    /// Decides a request in JSON. This is quicker than building a [`Request`] first, as it keeps
    /// only what the policies read.
    ///
    /// ```
    /// # #[cfg(feature = "spdl")] {
    /// let program = lictor::Program::from_text("rules.spdl", "grant role everyone_role read news")?;
    /// let mut scratch = lictor::Scratch::new();
    /// let decision = program.decide_json(br#"{"action": "read", "resource": "news"}"#, &mut scratch)?;
    /// assert_eq!(decision.to_string(), r#"{"allowed":true,"reason":0}"#);
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns an error if `json` is not a request in this program's [`Format`], or is longer or
    /// deeper than its [`Limits`](crate::Limits) allow.
    pub fn decide_json<'a>(
        &'a self,
        json: &'a [u8],
        scratch: &'a mut Scratch,
    ) -> Result<Decision<'a>, RequestError> {
        let limits = &self.0.executable.host.limits;
        check_length(json, limits.request_bytes)?;
        let mut machine = self.0.executable.machine(scratch).untraced();
        let json = in_utf8_within(json, machine.arena())?;
        let read = Reader::from_bytes(json, machine.arena()).and_then(|reader| {
            let mut reader = reader.within(limits.nesting);
            let input = (self.0.wire.fill)(&mut reader, machine.sink())?;
            machine.set_input(input);
            reader.finish().map(|()| reader.half_pair.is_some() | reader.has_unreadable_subject)
        });
        if read.map_err(|error| RequestError::in_json(&error, json))? {
            self.check_whole(json)?;
        }
        Ok(Decision::new(&self.0, machine.evaluate(DECIDE_ENTRY)))
    }

    /// Checks a request that has an unreadable part. The JSON is read again in full, since the
    /// slots hold only some of it.
    #[cold]
    fn check_whole(&self, json: &[u8]) -> Result<(), RequestError> {
        let checked = self.0.check_unreadable_parts(&Request::from_json(self.0.wire.format, json)?);
        checked.map_err(|refusal| RequestError::from_fault(&refusal.error()))
    }

    /// Returns [`Decision::is_allowed`] of [`Program::decide`], using a thread-local scratch.
    pub fn is_allowed(&self, request: &Request) -> bool {
        with_scratch(|scratch| self.decide(request, scratch).is_allowed())
    }

    /// The format of the program's requests and answers.
    pub fn format(&self) -> Format {
        self.0.wire.format
    }

    /// All its policies, in no particular order.
    pub fn policies(&self) -> impl Iterator<Item = Policy<'_>> {
        self.0.executable.code.origins.values().map(|origin| self.0.policy(origin))
    }

    /// The policies that the index cannot narrow: each runs whenever its set does. A later release
    /// may narrow more.
    pub fn unindexed_policies(&self) -> impl Iterator<Item = Policy<'_>> {
        let code = &self.0.executable.code;
        code.unindexed_rules()
            .into_iter()
            .filter(|rule| !code.rules[*rule].is_trial)
            .filter_map(|rule| self.0.policy_of(rule))
    }

    /// The name and the text of each file that it was loaded from.
    pub fn sources(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.sources.values().map(|source| (&*source.name, &*source.text))
    }

    /// The warnings from loading: things that are valid, but probably mistakes.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// A human-readable listing of the program's slots, roles, index and bytecode. Any release may
    /// change the text.
    pub fn disassembly(&self) -> impl fmt::Display {
        Disassembly(&self.0)
    }
}

pub(crate) fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    thread_local!(static SCRATCH: RefCell<Option<Box<Scratch>>> = const { RefCell::new(None) });
    // The scratch is taken, not borrowed, as a custom function may itself ask for a decision.
    let mut scratch = SCRATCH.try_with(RefCell::take).ok().flatten().unwrap_or_default();
    let result = work(&mut scratch);
    // This fails only while the thread is exiting, when the scratch is not needed again.
    let _ = SCRATCH.try_with(|kept| kept.replace(Some(scratch)));
    result
}

impl Loaded {
    /// Returns the policy that a rule came from, or `None` for a generated rule.
    pub(crate) fn policy_of(&self, rule: RuleId) -> Option<Policy<'_>> {
        let code = &self.executable.code;
        code.origins.get(code.rules[rule].origin).map(|origin| self.policy(origin))
    }

    pub(crate) fn policy<'a>(&'a self, origin: &'a Origin) -> Policy<'a> {
        Policy::new(&self.sources[origin.span.file], origin)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.0.sources.values().map(|source| &source.name).collect();
        let mut output = formatter.debug_struct("Program");
        output.field("format", &self.0.wire.format).field("files", &files).finish_non_exhaustive()
    }
}

struct Disassembly<'a>(&'a Loaded);

impl fmt::Display for Disassembly<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.executable.code.disassemble(formatter, &|origin| self.0.policy(origin).to_string())
    }
}
