//! Statements in the form of Speedle's JSON store, whichever kind of file they were written in.

use serde_json::{Value as Json, json};

use super::store::{Permission, Policy, Principal, Resource, RolePolicy, Statement, Store};
use crate::base::span::Span;

#[derive(Clone, Copy)]
pub(crate) struct Described<'s, 'a>(Kind<'s, 'a>);

#[derive(Clone, Copy)]
enum Kind<'s, 'a> {
    Policy(&'s Policy<'a>),
    RolePolicy(&'s RolePolicy<'a>),
}

/// Parses the files again, and calls `look` with all their statements. The files have loaded
/// before, so they have no errors.
pub(crate) fn with_statements<'a, T>(
    files: impl Iterator<Item = crate::base::source::File<'a>>,
    arena: &'a bumpalo::Bump,
    look: impl FnOnce(Vec<Described<'_, 'a>>) -> T,
) -> T {
    let (mut store, diagnostics) = (Store::default(), &mut Default::default());
    files.for_each(|file| crate::frontends::spdl::read_file(file, arena, &mut store, diagnostics));
    let statements = store.services.iter().flat_map(|service| {
        service
            .policies
            .iter()
            .map(Kind::Policy)
            .chain(service.role_policies.iter().map(Kind::RolePolicy))
    });
    look(statements.map(Described).collect())
}

impl<'s, 'a> Described<'s, 'a> {
    fn statement(self) -> &'s Statement<'a> {
        match self.0 {
            Kind::Policy(policy) => &policy.statement,
            Kind::RolePolicy(policy) => &policy.statement,
        }
    }

    pub(crate) fn span(self) -> Span {
        self.statement().span
    }

    pub(crate) fn is_role_policy(self) -> bool {
        matches!(self.0, Kind::RolePolicy(_))
    }

    /// Returns the statement as JSON. `result` is the result of its condition, if that is to be
    /// included.
    pub(crate) fn json(self, status: &str, result: Option<bool>) -> Json {
        let statement = self.statement();
        let mut json = match self.0 {
            Kind::Policy(policy) => json!({
                "principals": Json::from_iter(policy.principals.iter().map(|all| principals(all))),
                "permissions": Json::from_iter(policy.permissions.iter().map(permission)),
            }),
            Kind::RolePolicy(policy) => json!({
                "principals": principals(policy.principals),
                "roles": Json::from_iter(policy.roles.iter().map(|role| role.text)),
                "resources": Json::from_iter(literals(policy.resources)),
                "resourceExpressions": Json::from_iter(expressions(policy.resources)),
            }),
        };
        json["status"] = status.into();
        json["id"] = statement.name.into();
        json["effect"] = if statement.grants { "grant" } else { "deny" }.into();
        json["condition"] = without_blanks(json!({
            "conditionExpression": statement.condition.map(|it| it.excerpt.text.trim()),
            "evaluationResult": statement.condition.and(result).map(|result| result.to_string()),
        }));
        without_blanks(json)
    }
}

/// Removes the members that are null or empty arrays, as Speedle omits them.
pub(crate) fn without_blanks(mut object: Json) -> Json {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| {
            !value.is_null() && value.as_array().is_none_or(|it| !it.is_empty())
        });
    }
    object
}

fn permission(permission: &Permission<'_>) -> Json {
    without_blanks(json!({
        "actions": permission.actions,
        "resource": literals(permission.resources).next(),
        "resourceExpression": expressions(permission.resources).next(),
    }))
}

fn literals<'a>(resources: &[Resource<'a>]) -> impl Iterator<Item = &'a str> {
    resources
        .iter()
        .filter_map(|it| if let Resource::Literal(name) = it { Some(*name) } else { None })
}

fn expressions<'a>(resources: &[Resource<'a>]) -> impl Iterator<Item = &'a str> {
    resources
        .iter()
        .filter_map(|it| if let Resource::Expression(it) = it { Some(it.text) } else { None })
}

fn principals(principals: &[Principal<'_>]) -> Json {
    let encoded = principals.iter().filter_map(|principal| match principal {
        Principal::Role(name) => Some(format!("role:{name}")),
        Principal::Identity(it) if it.domain.is_empty() => {
            Some(format!("{}:{}", it.kind.name(), it.name))
        }
        Principal::Identity(it) => {
            Some(format!("idd={}:{}:{}", it.domain, it.kind.name(), it.name))
        }
        Principal::Nobody => None,
    });
    encoded.collect()
}
