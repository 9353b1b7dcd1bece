//! Reads Speedle's JSON store.

use bumpalo::Bump;

use super::store::{
    Condition, Permission, Policy, Principal, Resource, RolePolicy, Statement, Store,
};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::source::{Excerpt, File};
use crate::frontends::document::{self, Keys, Node};
use crate::value::TypeSet;
use crate::value::identity::{Identity, IdentityKind};

const KEYS: Keys = Keys { ignore_case: true, null_is_absent: true };

type Field<'n, 'a> = Option<&'n Node<'a>>;

pub(super) fn read<'a>(
    file: File<'a>,
    arena: &'a Bump,
    store: &mut Store<'a>,
    diagnostics: &mut RawDiagnostics,
) {
    let result = document::parse(file, arena)
        .and_then(|root| StoreReader { arena, diagnostics }.store(&root, store));
    diagnostics.keep(result);
}

struct StoreReader<'a, 'f> {
    arena: &'a Bump,
    diagnostics: &'f mut RawDiagnostics,
}

impl<'a> StoreReader<'a, '_> {
    fn store(&mut self, root: &Node<'a>, store: &mut Store<'a>) -> Parsed<()> {
        let [services, functions] =
            root.fields("a store", ["services", "functions"], KEYS, self.diagnostics)?;
        store.functions.extend(self.list(functions, "`functions`", Self::function));
        self.list(services, "`services`", |reader, service| reader.service(service, store));
        Ok(())
    }

    /// Reads an optional array. Reports each invalid item, and returns the valid ones.
    fn list<T: Copy>(
        &mut self,
        field: Field<'_, 'a>,
        what: &str,
        mut read: impl FnMut(&mut Self, &Node<'a>) -> Parsed<T>,
    ) -> &'a [T] {
        let mut items = Vec::new();
        for node in
            field.and_then(|list| self.diagnostics.keep(list.items(what))).unwrap_or_default()
        {
            let item = read(self, node);
            items.extend(self.diagnostics.keep(item));
        }
        self.arena.alloc_slice_copy(&items)
    }

    /// Reads an optional string. An empty string counts as absent.
    fn excerpt(&mut self, field: Field<'_, 'a>, what: &str) -> Option<Excerpt<'a>> {
        self.diagnostics
            .keep(field?.excerpt(what, self.arena))
            .filter(|excerpt| !excerpt.text.is_empty())
    }

    /// Checks the type of a field that does not affect decisions.
    fn check(&mut self, field: Field<'_, 'a>, what: &str, wanted: TypeSet) {
        if let Some(node) = field.filter(|node| !wanted.includes(node.value_type())) {
            self.diagnostics.error(node.mismatch(what, wanted));
        }
    }

    fn metadata(&mut self, field: Field<'_, 'a>) {
        let entries = field.and_then(|node| self.diagnostics.keep(node.entries("`metadata`")));
        for entry in
            entries.unwrap_or_default().iter().filter(|it| it.value.value_type() != TypeSet::NULL)
        {
            self.check(Some(&entry.value), "a value of `metadata`", TypeSet::TEXT);
        }
    }

    fn function(&mut self, node: &Node<'a>) -> Parsed<Excerpt<'a>> {
        let names = [
            "name",
            "funcURL",
            "ca",
            "resultCachable",
            "resultTTL",
            "description",
            "localFuncURL",
            "metadata",
        ];
        let [name, url, roots, cachable, lifetime, description, local_url, metadata] =
            node.fields("a function", names, KEYS, self.diagnostics)?;
        self.check(url, "`funcURL`", TypeSet::TEXT);
        self.check(roots, "`ca`", TypeSet::TEXT);
        self.check(cachable, "`resultCachable`", TypeSet::BOOL);
        self.check(lifetime, "`resultTTL`", TypeSet::NUMBER);
        self.check(description, "`description`", TypeSet::TEXT);
        self.check(local_url, "`localFuncURL`", TypeSet::TEXT);
        self.metadata(metadata);
        name.ok_or_else(|| {
            DiagnosticKind::MissingPart.at(node.span, "this function has no `name`")
        })?
        .excerpt("`name`", self.arena)
    }

    fn service(&mut self, node: &Node<'a>, store: &mut Store<'a>) -> Parsed<()> {
        let names = ["name", "policies", "rolePolicies", "id", "type", "metadata"];
        let [name, policies, role_policies, id, kind, metadata] =
            node.fields("a service", names, KEYS, self.diagnostics)?;
        self.check(id, "`id`", TypeSet::TEXT);
        self.check(kind, "`type`", TypeSet::TEXT);
        self.metadata(metadata);
        let name = self.excerpt(name, "`name`").map_or("", |name| name.text);
        let service = store.service(Some(name), node.span);
        let service = &mut store.services[service];
        service.policies.extend(self.list(policies, "`policies`", Self::policy));
        service.role_policies.extend(self.list(role_policies, "`rolePolicies`", Self::role_policy));
        Ok(())
    }

    fn policy(&mut self, node: &Node<'a>) -> Parsed<Policy<'a>> {
        let names =
            ["principals", "permissions", "effect", "condition", "id", "name", "type", "metadata"];
        let [principals, permissions, shared @ ..] =
            node.fields("a policy", names, KEYS, self.diagnostics)?;
        let principals = self.list(principals, "`principals`", |reader, all| {
            Ok(reader.list(Some(all), "each item of a policy's `principals`", Self::principal))
        });
        let permissions = self.list(permissions, "`permissions`", Self::permission);
        Ok(Policy { statement: self.statement(node, shared)?, principals, permissions })
    }

    fn role_policy(&mut self, node: &Node<'a>) -> Parsed<RolePolicy<'a>> {
        let names = [
            "principals",
            "roles",
            "resources",
            "resourceExpressions",
            "effect",
            "condition",
            "id",
            "name",
            "type",
            "metadata",
        ];
        let [principals, roles, literals, expressions, shared @ ..] =
            node.fields("a role policy", names, KEYS, self.diagnostics)?;
        let principals = self.list(principals, "`principals`", Self::principal);
        let roles =
            self.list(roles, "`roles`", |reader, role| role.excerpt("a role", reader.arena));
        let literals = self
            .list(literals, "`resources`", |_, it| it.text("a resource").map(Resource::Literal));
        let expressions = self.list(expressions, "`resourceExpressions`", |reader, expression| {
            expression.excerpt("a resource expression", reader.arena).map(Resource::Expression)
        });
        let resources = self.arena.alloc_slice_copy(&[literals, expressions].concat());
        Ok(RolePolicy { statement: self.statement(node, shared)?, principals, roles, resources })
    }

    fn statement(&mut self, node: &Node<'a>, fields: [Field<'_, 'a>; 6]) -> Parsed<Statement<'a>> {
        let [effect, condition, id, name, kind, metadata] = fields;
        self.check(kind, "`type`", TypeSet::TEXT);
        self.metadata(metadata);
        let names = [self.excerpt(id, "`id`"), self.excerpt(name, "`name`")];
        let name = names.into_iter().flatten().next().map(|name| name.text);
        let condition = self.excerpt(condition, "`condition`");
        let condition = condition.map(|excerpt| Condition { excerpt, ends_line: false });
        let help = "the effects are `grant` and `deny`";
        let effect = effect.ok_or_else(|| {
            DiagnosticKind::MissingPart.at(node.span, "this has no `effect`").help(help)
        })?;
        match effect.text("`effect`")? {
            word @ ("grant" | "deny") => {
                Ok(Statement { span: node.span, name, grants: word == "grant", condition })
            }
            other => Err(DiagnosticKind::UnknownName
                .at(effect.span, format!("unknown effect {}", quote(other)))
                .help(help)
                .suggest(other, ["grant", "deny"])),
        }
    }

    fn permission(&mut self, node: &Node<'a>) -> Parsed<Permission<'a>> {
        let names = ["actions", "resource", "resourceExpression"];
        let [actions, literal, expression] =
            node.fields("a permission", names, KEYS, self.diagnostics)?;
        let literal = self.excerpt(literal, "`resource`").map(|it| Resource::Literal(it.text));
        let expression = self.excerpt(expression, "`resourceExpression`").map(Resource::Expression);
        Ok(Permission {
            actions: self.list(actions, "`actions`", |_, action| action.text("an action")),
            resources: self
                .arena
                .alloc_slice_copy(&Vec::from_iter(literal.into_iter().chain(expression))),
        })
    }

    fn principal(&mut self, node: &Node<'a>) -> Parsed<Principal<'a>> {
        let text = node.text("a principal")?;
        Ok(decode_principal(text).unwrap_or_else(|| {
            let diagnostic = DiagnosticKind::UnmatchablePrincipal
                .at(node.span, format!("{} matches nobody", quote(text)));
            self.diagnostics.warn(
                diagnostic.help("write it like `user:ann`, `role:dev` or `idd=corp:group:staff`"),
            );
            Principal::Nobody
        }))
    }
}

fn decode_principal(text: &str) -> Option<Principal<'_>> {
    fn identity<'a>(text: &'a str, domain: &'a str) -> Option<Principal<'a>> {
        let (kind, name) = text.split_once(':')?;
        let kind = IdentityKind::ALL.into_iter().find(|known| known.name() == kind)?;
        Some(Principal::Identity(Identity { kind, name, domain }))
    }
    if let Some(scoped) = text.strip_prefix("idd=") {
        // A domain may itself contain colons, as a URL does.
        let mut colons = scoped.match_indices(':').map(|(at, _)| at).filter(|&at| at > 0);
        return colons.find_map(|at| identity(&scoped[at + 1..], &scoped[..at]));
    }
    text.strip_prefix("role:").map(Principal::Role).or_else(|| identity(text, ""))
}
