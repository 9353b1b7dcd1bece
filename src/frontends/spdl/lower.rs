//! Lowers a store to the IR.
//!
//! Each service is a realm of roles and one set. The set's rules are in the order in which they
//! take effect (defective statements, denials, grants), so the first that applies decides.

use smallvec::SmallVec;

use super::bindings::Bindings;
use super::condition::{self, Functions};
use super::request::{ACTION, RESOURCE, SERVICE};
use super::store::{
    BUILT_IN_ROLES, EVERYONE, GLOBAL, Permission, Policy, Principal, Resource, RolePolicy, Service,
    Statement, Store,
};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, choices, quote};
use crate::base::source::Excerpt;
use crate::base::span::Span;
use crate::base::table::{PatternId, RealmId, SlotId, VertexId};
use crate::builtins::pattern::Dialect;
use crate::compiler::Map;
use crate::compiler::ir::{Body, Clause, Ending, Expression, Kind, Rule, Set};
use crate::compiler::module::Module;
use crate::compiler::roles::{Name, RealmDefinition, RoleRule};
use crate::frontends::Job;
use crate::value::Value;
use crate::vm::bytecode::outcome::{Algorithm, Outcome, Outcomes};

/// The index of the entry point that only computes the subject's roles.
pub(crate) const ROLES_ENTRY: usize = 1;

type Tests<'a> = SmallVec<[Expression<'a>; 4]>;

pub(super) fn decisions<'a>(store: &Store<'a>, job: Job<'a, '_>, module: Module<'a>) -> Module<'a> {
    let chosen = job.options.spdl_service.as_deref();
    let mut lowering = Lowering::new(store, job, module);
    let (mut decide, mut roles) = (Vec::new(), Vec::new());
    lowering.each_service(store, |lowering, service, realm| {
        let mut rules: Vec<_> =
            service.policies.iter().map(|it| lowering.policy(it, realm)).collect();
        rules.sort_by_key(|rule| match rule.on_fault {
            Outcome::Indeterminate => 0,
            Outcome::Deny => 1,
            _ => 2,
        });
        let module = &mut lowering.module;
        let nothing = Ending::Decide(Outcome::NotApplicable);
        roles.push((service.name, module.body(&[Clause::Enter(realm)], nothing, service.span)));
        // With no policies, not even a defective role policy is an error.
        let body = if rules.is_empty() {
            module.body(&[], nothing, service.span)
        } else {
            let set =
                module.set(Set { algorithm: Algorithm::First, stops: Outcomes::APPLICABLE, rules });
            module.body(&[Clause::Enter(realm)], Ending::Combine(set), service.span)
        };
        decide.push((service.name, body));
    });
    if lowering.bindings.is_own {
        lowering.entry("decide", &decide);
        lowering.entry("roles", &roles);
    } else {
        let nothing =
            lowering.module.body(&[], Ending::Decide(Outcome::NotApplicable), Span::default());
        let body = lowering.diagnostics.keep(choose_service(&decide, chosen)).flatten();
        lowering.module.entries.push(("decide", body.unwrap_or(nothing)));
    }
    lowering.module
}

/// Chooses the service at load time, since the common request names none. Returns `None` if the
/// store has no services.
fn choose_service<'a>(
    services: &[(Option<&'a str>, Body<'a>)],
    chosen: Option<&str>,
) -> Parsed<Option<Body<'a>>> {
    let names = || services.iter().filter_map(|(name, _)| *name);
    let named = |wanted| services.iter().find(|(name, _)| *name == wanted).map(|(_, body)| *body);
    let others: Vec<_> = services.iter().filter(|(name, _)| *name != Some(GLOBAL)).collect();
    match (chosen, others.as_slice()) {
        (Some(name), _) => (named(Some(name)).or_else(|| named(None)).map(Some)).ok_or_else(|| {
            DiagnosticKind::UnknownName
                .general(format!("there is no SPDL service {}", quote(name)))
                .suggest(name, names())
        }),
        (None, []) => Ok(named(Some(GLOBAL))),
        (None, [(_, only)]) => Ok(Some(*only)),
        (None, [_, (_, second), ..]) => Err(DiagnosticKind::Ambiguous
            .at(second.span, "there are several services, and an AuthZEN request names none")
            .help(format!("choose one with `--service`: {}", choices(names().take(10))))),
    }
}

pub(super) struct Lowering<'a, 'f> {
    pub(super) module: Module<'a>,
    functions: Functions<'a>,
    bindings: Bindings,
    diagnostics: &'f mut RawDiagnostics,
}

impl<'a, 'f> Lowering<'a, 'f> {
    pub(super) fn new(store: &Store<'a>, job: Job<'a, 'f>, mut module: Module<'a>) -> Self {
        let registered = &job.callbacks.functions;
        for function in store.functions.iter().filter(|it| !registered.contains_key(it.text)) {
            let message = format!(
                "the host does not provide {}, so each call of it fails",
                quote(function.text)
            );
            job.diagnostics.warn(DiagnosticKind::UnprovidedFunction.at(function.span, message));
        }
        let declared = store.functions.iter().map(|function| function.text);
        Self {
            bindings: Bindings::new(job.request, &mut module),
            module,
            functions: declared.chain(registered.keys().map(String::as_str)).collect(),
            diagnostics: job.diagnostics,
        }
    }

    /// For each service, lowers its role policies, and then calls `policies` to lower its other
    /// policies.
    pub(super) fn each_service(
        &mut self,
        store: &Store<'a>,
        mut policies: impl FnMut(&mut Self, &Service<'a>, RealmId),
    ) {
        let (global, others): (Vec<_>, Vec<_>) =
            store.services.iter().partition(|it| it.name == Some(GLOBAL));
        let mut parent = None;
        for service in global.into_iter().chain(others) {
            let realm =
                self.module.roles.realm(RealmDefinition { parent, built_in: BUILT_IN_ROLES });
            service.role_policies.iter().for_each(|policy| self.role_policy(policy, realm));
            policies(self, service, realm);
            if service.name == Some(GLOBAL) {
                parent = Some(realm);
            }
        }
    }

    /// Adds an entry point that dispatches to the body of the service that the request names. The
    /// unnamed service, from files without headers, is the default for any other name.
    pub(super) fn entry(&mut self, name: &'static str, services: &[(Option<&'a str>, Body<'a>)]) {
        let arena = self.module.arena;
        let cases: Vec<_> =
            services.iter().filter_map(|&(name, body)| Some((name?, body))).collect();
        let default =
            services.iter().find(|(name, _)| name.is_none()).map(|(_, body)| &*arena.alloc(*body));
        let body = match default {
            Some(only) if cases.is_empty() => *only,
            _ => {
                let route =
                    Ending::Route { slot: SERVICE, cases: arena.alloc_slice_copy(&cases), default };
                self.module.body(&[], route, Span::default())
            }
        };
        self.module.entries.push((name, body));
    }

    fn policy(&mut self, policy: &Policy<'a>, realm: RealmId) -> Rule<'a> {
        let span = policy.statement.span;
        let mut target = Tests::new();
        target.extend(self.permissions(policy.permissions, span));
        target.extend(self.principals(policy, realm));
        self.rule(&policy.statement, &target)
    }

    /// Lowers a statement to a rule. If its condition faults, a grant does not apply, but a denial
    /// does.
    pub(super) fn rule(
        &mut self,
        statement: &Statement<'a>,
        target: &[Expression<'a>],
    ) -> Rule<'a> {
        let mut clauses: SmallVec<[_; 4]> = target.iter().copied().map(Clause::Require).collect();
        let (effect, mut on_fault) = if statement.grants {
            (Outcome::Permit, Outcome::NotApplicable)
        } else {
            (Outcome::Deny, Outcome::Deny)
        };
        let (ending, mut span) = (Ending::Decide(effect), statement.span);
        if let Some(written) = statement.condition {
            let lowered = condition::lower(
                written,
                &mut self.module,
                &self.functions,
                self.bindings,
                self.diagnostics,
            );
            if let Some(lowered) = self.diagnostics.keep(lowered) {
                match lowered.defect {
                    Some(defect) => {
                        on_fault = Outcome::Indeterminate;
                        clauses.push(Clause::Require(self.module.fail(defect, lowered.test.span)));
                    }
                    None => clauses.push(Clause::Require(lowered.test)),
                }
                if written.ends_line {
                    span = span.to(lowered.test.span);
                }
            }
        }
        let origin = self.module.origin(span, statement.name);
        Rule {
            body: Body { target_clauses: target.len(), ..self.module.body(&clauses, ending, span) },
            on_fault,
            origin,
        }
    }

    fn role_policy(&mut self, policy: &RolePolicy<'a>, realm: RealmId) {
        let RolePolicy { statement, principals, roles, resources } = *policy;
        for role in
            roles.iter().filter(|role| !statement.grants && BUILT_IN_ROLES.contains(&role.text))
        {
            let diagnostic = DiagnosticKind::InvalidValue
                .at(role.span, format!("the built-in role `{}` cannot be denied", role.text));
            self.diagnostics.error(diagnostic.help("deny the permissions themselves, in a policy"));
        }
        let most = self.module.limits.chain_length;
        if principals.len().saturating_mul(roles.len()) > most {
            let message = format!("this makes more than {most} pairs of a principal and a role");
            let help = "grant the principals one role, and grant that role the others";
            return self
                .diagnostics
                .error(DiagnosticKind::Limit.at(statement.span, message).help(help));
        }
        let principals =
            if principals.is_empty() { &[Principal::Role(EVERYONE)] } else { principals };
        let holders: Vec<_> = principals.iter().filter_map(|it| self.vertex(*it, realm)).collect();
        let arena = self.module.arena;
        let roles = roles.iter().map(|role| self.module.roles.vertex(realm, Name::Role(role.text)));
        let (holders, roles) =
            (arena.alloc_slice_copy(&holders), arena.alloc_slice_fill_iter(roles));
        let scope = self.resources(resources, statement.span);
        let rule = self.rule(&statement, scope.as_slice());
        self.module.roles.rule(RoleRule { realm, grants: statement.grants, holders, roles, rule });
    }

    fn vertex(&mut self, principal: Principal<'a>, realm: RealmId) -> Option<VertexId> {
        let name = match principal {
            Principal::Role(name) => Name::Role(name),
            Principal::Identity(identity) => Name::Principal(identity),
            Principal::Nobody => return None,
        };
        Some(self.module.roles.vertex(realm, name))
    }

    /// Returns the test of a policy's principals, or `None` if any subject matches. `permissions`
    /// and `resources` use `None` in the same way.
    pub(super) fn principals(
        &mut self,
        policy: &Policy<'a>,
        realm: RealmId,
    ) -> Option<Expression<'a>> {
        let span = policy.statement.span;
        let mut alternatives = Tests::new();
        for group in policy.principals {
            let tests = group.iter().filter(|it| !matches!(it, Principal::Role(EVERYONE))).map(
                |principal| {
                    let holds = self.vertex(*principal, realm).map(Kind::Holds);
                    Expression::new(holds.unwrap_or(Kind::Constant(Value::Bool(false))), span)
                },
            );
            let tests: Tests<'a> = tests.collect();
            if tests.is_empty() {
                return None;
            }
            alternatives.push(self.module.all(&tests, span));
        }
        (!alternatives.is_empty()).then(|| self.module.any(&alternatives, span))
    }

    fn permissions(
        &mut self,
        permissions: &[Permission<'a>],
        span: Span,
    ) -> Option<Expression<'a>> {
        let alternatives: Tests<'a> = match permissions {
            [] => return None,
            [only] => [self.permission(only.actions, only.resources, span)].into_iter().collect(),
            _ => (by_actions(permissions).iter())
                .map(|(actions, resources)| self.permission(actions, resources, span))
                .collect(),
        };
        Some(self.module.any(&alternatives, span))
    }

    fn permission(
        &mut self,
        actions: &[&'a str],
        resources: &[Resource<'a>],
        span: Span,
    ) -> Expression<'a> {
        let tests = [self.one_of(ACTION, actions, span), self.resources(resources, span)];
        self.module.all(&Tests::from_iter(tests.into_iter().flatten()), span)
    }

    fn resources(&mut self, resources: &[Resource<'a>], span: Span) -> Option<Expression<'a>> {
        let (mut literals, mut tests) = (SmallVec::<[&str; 4]>::new(), Tests::new());
        for resource in resources {
            match *resource {
                Resource::Literal(name) => literals.push(name),
                Resource::Expression(source) => {
                    tests.extend(self.resource_pattern(source).map(|pattern| {
                        self.module.matches(
                            Expression::slot(self.bindings.field(RESOURCE), span),
                            pattern,
                            false,
                            source.span,
                        )
                    }))
                }
            }
        }
        tests.insert_many(0, self.one_of(RESOURCE, &literals, span));
        (!resources.is_empty()).then(|| self.module.any(&tests, span))
    }

    fn one_of(&self, slot: SlotId, names: &[&'a str], span: Span) -> Option<Expression<'a>> {
        let names: SmallVec<[_; 8]> = names.iter().map(|name| Value::Text(name)).collect();
        self.module.one_of(Expression::slot(self.bindings.field(slot), span), &names)
    }

    pub(super) fn resource_pattern(&mut self, source: Excerpt<'a>) -> Option<PatternId> {
        let anchored = anchor(source.text).map(|pattern| &*self.module.arena.alloc_str(&pattern));
        let pattern = self.module.pattern(Dialect::Re2, anchored.unwrap_or(source.text));
        self.diagnostics.keep(pattern.map_err(|error| {
            let message = format!("this resource expression does not compile: {}", error.message);
            let help = match source.text.starts_with('*') {
                true => "it is a regular expression, in which any run of characters is `.*`",
                false => "it is a regular expression in RE2's syntax",
            };
            DiagnosticKind::InvalidPattern.at(source.locate_from(error.offset), message).help(help)
        }))
    }
}

/// Joins the permissions that have the same actions, so that their resources become one look-up.
fn by_actions<'a>(permissions: &[Permission<'a>]) -> Vec<(&'a [&'a str], Vec<Resource<'a>>)> {
    let mut groups: Vec<(_, Vec<_>)> = Vec::new();
    let mut positions = Map::default();
    for permission in permissions {
        let position = *positions
            .entry((permission.actions, permission.resources.is_empty()))
            .or_insert_with(|| {
                groups.push((permission.actions, Vec::new()));
                groups.len() - 1
            });
        groups[position].1.extend_from_slice(permission.resources);
    }
    groups
}

/// Returns the anchored pattern for a resource expression of the form `WORD.*` or `.*WORD`. Any
/// other expression may match anywhere in the name.
fn anchor(source: &str) -> Option<String> {
    let inner = source.strip_prefix('^').unwrap_or(source);
    let inner = inner.strip_suffix('$').unwrap_or(inner);
    let is_word = |word: &&str| {
        !word.is_empty()
            && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_/".contains(&byte))
    };
    let prefix = inner.strip_suffix(".*").filter(is_word).map(|word| format!("^{word}"));
    prefix.or_else(|| inner.strip_prefix(".*").filter(is_word).map(|word| format!("{word}$")))
}
