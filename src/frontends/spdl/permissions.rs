//! The query for all that a subject may do.
//!
//! The query needs a separate program, in which policies do not test resources or actions. Few
//! hosts use it, so that program is compiled on the first query.

use std::collections::{HashMap, HashSet};

use super::lower::Lowering;
use super::store::{self, Resource};
use crate::base::table::{OriginId, PatternId};
use crate::compiler::Map;
use crate::compiler::ir::{Clause, Ending, Set};
use crate::compiler::module::Module;
use crate::frontends::Job;
use crate::vm::bytecode::Program;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};
use crate::vm::verdict::Reason;

/// Actions that a subject may take on one resource.
///
/// ```
/// let policies = "grant user ann read, write doc\ndeny user ann write doc";
/// let program = lictor::Program::from_text("rules.spdl", policies)?;
/// let granted = program.granted_permissions(&lictor::Request::spdl().user("ann").build()?)?;
/// assert_eq!(granted[0].resource(), "doc");
/// assert_eq!(granted[0].actions(), ["read"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permission {
    resource: String,
    actions: Vec<String>,
}

impl Permission {
    /// The resource's name.
    pub fn resource(&self) -> &str {
        &self.resource
    }

    /// The actions. It is empty where a JSON policy names none, and so grants any.
    pub fn actions(&self) -> &[String] {
        &self.actions
    }
}

/// For each policy, its permissions.
#[derive(Debug, Default)]
pub(crate) struct Catalog(Map<OriginId, Vec<PolicyPermission>>);

/// One permission of a policy. With neither a resource nor a pattern it covers any resource, and
/// with no actions it covers any action.
#[derive(Debug, Default)]
struct PolicyPermission {
    actions: Vec<String>,
    resource: Option<String>,
    pattern: Option<PatternId>,
}

pub(crate) fn lower<'a>(mut job: Job<'a, '_>) -> (Module<'a>, Catalog) {
    let store = crate::frontends::spdl::read(&mut job);
    let module = job.module(&crate::frontends::spdl::request::FIELDS);
    let mut lowering = Lowering::new(&store, job, module);
    let (mut catalog, mut services) = (Catalog::default(), Vec::new());
    lowering.each_service(&store, |lowering, service, realm| {
        let mut rules = Vec::new();
        for policy in &service.policies {
            let principals = lowering.principals(policy, realm);
            let rule = lowering.rule(&policy.statement, principals.as_slice());
            let listed = match policy.permissions {
                [] => vec![PolicyPermission::default()],
                permissions => {
                    permissions.iter().map(|it| PolicyPermission::new(it, lowering)).collect()
                }
            };
            catalog.0.insert(rule.origin, listed);
            rules.push(rule);
        }
        let set = lowering.module.set(Set {
            algorithm: Algorithm::CollectAll,
            stops: Outcomes::NONE,
            rules,
        });
        let body =
            lowering.module.body(&[Clause::Enter(realm)], Ending::Combine(set), service.span);
        services.push((service.name, body));
    });
    lowering.entry("permissions", &services);
    (lowering.module, catalog)
}

impl PolicyPermission {
    fn new<'a>(permission: &store::Permission<'a>, lowering: &mut Lowering<'a, '_>) -> Self {
        let actions = permission.actions.iter().map(ToString::to_string).collect();
        let mut listed = Self { actions, ..Self::default() };
        for resource in permission.resources {
            match *resource {
                Resource::Literal(name) => listed.resource = Some(name.to_owned()),
                Resource::Expression(source) => listed.pattern = lowering.resource_pattern(source),
            }
        }
        listed
    }
}

impl Catalog {
    /// Returns the permissions on literal resources that the grants in `applying` give, minus those
    /// that its denials remove.
    pub(crate) fn granted(&self, program: &Program, applying: &[Reason<'_>]) -> Vec<Permission> {
        let listed = |outcome| {
            let reasons = applying.iter().filter(move |reason| reason.outcome == outcome);
            reasons.filter_map(|reason| self.0.get(&program.rules[reason.rule].origin)).flatten()
        };
        let mut named: HashMap<&str, Vec<&PolicyPermission>> = HashMap::new();
        for denial in listed(Outcome::Deny) {
            denial
                .resource
                .iter()
                .for_each(|resource| named.entry(resource).or_default().push(denial));
        }
        let broad =
            listed(Outcome::Deny).filter(|it| it.pattern.is_some() || it.resource.is_none());
        let broad: Vec<_> = broad.collect();
        let remaining = listed(Outcome::Permit).filter_map(|grant| {
            let resource = grant.resource.as_deref()?;
            let covers = |denial: &&&PolicyPermission| {
                denial
                    .pattern
                    .is_none_or(|it| program.patterns[it].is_match(resource) != Some(false))
            };
            let denials =
                broad.iter().filter(covers).chain(named.get(resource).into_iter().flatten());
            let actions = subtract(&grant.actions, denials.copied())?;
            Some(Permission { resource: resource.to_owned(), actions })
        });
        remaining.collect()
    }
}

/// Removes the denied actions from `granted`. Returns `None` if nothing is left, or if the result
/// is "any action except these", which cannot be represented.
fn subtract<'d>(
    granted: &[String],
    denials: impl Iterator<Item = &'d PolicyPermission>,
) -> Option<Vec<String>> {
    let mut denied = HashSet::new();
    for denial in denials {
        if denial.actions.is_empty() {
            return None;
        }
        denied.extend(&denial.actions);
    }
    let left: Vec<_> = granted.iter().filter(|action| !denied.contains(action)).cloned().collect();
    (denied.is_empty() || !left.is_empty()).then_some(left)
}
