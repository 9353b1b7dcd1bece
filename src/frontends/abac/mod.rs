//! The JSON policies of py-ABAC.
//!
//! Each policy is lowered as it is read, so a large file is never held as one tree. The store is
//! one set, whose rules are sorted by their precedence under the combining algorithm.

mod condition;
mod path;
mod policy;
pub(crate) mod provider;
pub(crate) mod request;

use std::io::{self, Write};

use self::policy::Ranked;
use super::{Algorithm, Format, Frontend, Job, Request, Traits, Wire, document, tree, write_error};
use crate::base::diagnostic::RawDiagnostics;
use crate::base::span::Span;
use crate::base::table::SlotId;
use crate::compiler::Map;
use crate::compiler::ir::{Ending, Expression, Set};
use crate::compiler::module::Module;
use crate::vm::bytecode::outcome::{self, Outcome, Outcomes};
use crate::vm::verdict::Verdict;

pub(super) const FRONTEND: Frontend = Frontend {
    lower,
    wire: Wire {
        format: Format::Abac,
        name: "abac",
        fields: &request::FIELDS,
        paths: &request::PATHS,
        read: |reader| tree::read_whole(reader, request::read),
        fill: |reader, sink| tree::fill(reader, sink, request::read),
        write: |verdict, _, output| write_answer(verdict, output),
    },
    callback: |name, callbacks| callbacks.providers.clone().filter(|_| name == provider::FUNCTION),
    callback_names: |callbacks| {
        callbacks.providers.iter().map(|_| provider::FUNCTION.to_owned()).collect()
    },
    traits: Traits::NONE,
};

/// The four parts of a py-ABAC request.
///
/// ```
/// use lictor::abac::Element;
///
/// let loader = lictor::Loader::new().abac_provider(|lookup| {
///     let asks_for_zone = (lookup.element(), lookup.path()) == (Element::Context, "$.zone");
///     Ok(asks_for_zone.then(|| "eu".into()))
/// });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// The party that makes the request.
    Subject,
    /// The thing to be accessed.
    Resource,
    /// The operation on the resource.
    Action,
    /// The circumstances. It has attributes, but no id.
    Context,
}

impl Element {
    pub(crate) const ALL: [Self; 4] = [Self::Subject, Self::Resource, Self::Action, Self::Context];
    pub(crate) const NAMES: [&str; 4] = ["subject", "resource", "action", "context"];

    /// Returns the qualified name of a path in this element, such as `subject:$.team`.
    pub(crate) fn path_name(self, path: &str) -> String {
        format!("{}:{path}", Self::NAMES[self as usize])
    }
}

struct Lowering<'a> {
    module: Module<'a>,
    /// The slots of the elements' attributes, and then of their ids.
    fields: [SlotId; 7],
    request: Request,
    swaps_not_in: bool,
    has_providers: bool,
    /// The diagnostics of the current policy.
    diagnostics: RawDiagnostics,
    /// The name of the current file.
    file: &'a str,
    /// The `uid`s seen so far, each with the name of its file.
    uids: Map<&'a str, &'a str>,
    /// A cache of lowered paths. A path that caused a warning is not cached.
    paths: Map<(Element, &'a str), Expression<'a>>,
    /// The loop registers, indexed by nesting depth.
    registers: Vec<SlotId>,
    can_fault: bool,
}

fn lower<'a>(job: Job<'a, '_>, mut module: Module<'a>) -> Module<'a> {
    let mut lowering = Lowering {
        fields: request::fields(job.request, &mut module),
        request: job.request,
        module,
        swaps_not_in: job.options.abac_swap_not_in == Some(true),
        has_providers: job.callbacks.providers.is_some(),
        diagnostics: RawDiagnostics::default(),
        file: "",
        uids: Map::default(),
        paths: Map::default(),
        registers: Vec::new(),
        can_fault: false,
    };
    let mut policies = Vec::new();
    for &file in job.files {
        lowering.file = file.name;
        let read = document::for_each_item(file, job.arena, |node| {
            policies.extend(lowering.policy(node, job.diagnostics))
        });
        job.diagnostics.keep(read);
    }
    let Lowering { mut module, can_fault, .. } = lowering;
    rank(&mut policies, job.options.abac_algorithm.unwrap_or_default());
    // A fault in any policy makes the answer false. So if a policy can fault, evaluation cannot
    // stop at the first that applies.
    let stops =
        if can_fault { Outcomes::of(&[Outcome::Indeterminate]) } else { Outcomes::APPLICABLE };
    let rules = policies.into_iter().map(|policy| policy.rule).collect();
    let set = module.set(Set { algorithm: outcome::Algorithm::First, stops, rules });
    module.entries.push(("decide", module.body(&[], Ending::Combine(set), Span::default())));
    module
}

fn rank(policies: &mut [Ranked<'_>], algorithm: Algorithm) {
    match algorithm {
        Algorithm::DenyOverrides => policies.sort_by_key(|policy| policy.allows),
        Algorithm::AllowOverrides => policies.sort_by_key(|policy| !policy.allows),
        Algorithm::HighestPriority => {
            policies.sort_by(|a, b| b.priority.order(a.priority).then(a.allows.cmp(&b.allows)));
        }
    }
}

fn write_answer(verdict: &Verdict<'_>, output: &mut dyn Write) -> io::Result<()> {
    match (verdict.outcome, verdict.cause()) {
        (Outcome::Permit, _) => output.write_all(br#"{"allowed":true}"#),
        (_, None) => output.write_all(br#"{"allowed":false}"#),
        (_, Some(fault)) => {
            write_error(r#"{"allowed":false,"errorMessage":"#, fault, output)?;
            output.write_all(b"}")
        }
    }
}
