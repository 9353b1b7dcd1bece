//! Resolves references, picks the entry, and gathers the facts about each entity that lowering
//! needs.

use std::collections::HashSet;

use super::check::version;
use super::command::{COMMANDS, Command, Key, Role};
use super::tree::{Body, Forest, Node};
use crate::base::diagnostic::{
    DiagnosticKind, Parsed, RawDiagnostic, RawDiagnostics, choices, quote,
};
use crate::base::span::Span;
use crate::compiler::Map;

/// An entity's role, id and version.
pub(super) type Identity<'a> = (Role, &'a str, Option<&'a str>);

#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    /// The number of times that the entity is used, inline or by reference.
    pub(super) uses: usize,
    /// The entity's size in commands, with all references expanded.
    pub(super) weight: usize,
    height: usize,
    /// Whether the entity reads `data` or runs actions, so that its result depends on when it is
    /// evaluated.
    pub(super) is_volatile: bool,
    /// Whether the entity contains an action.
    pub(super) acts: bool,
}

pub(super) struct Links<'t, 'a> {
    /// The top-level entities by role and id. The first of each list is the target of a reference
    /// without a version.
    named: Map<(Role, &'a str), Vec<Node<'t, 'a>>>,
    /// The top-level entities that have a version.
    versions: Map<Identity<'a>, Node<'t, 'a>>,
    nesting: usize,
    /// The visited entities and their facts. The facts are `None` during the visit, which detects
    /// cycles.
    facts: Map<Identity<'a>, (Node<'t, 'a>, Option<Facts>)>,
    pub(super) entry: Node<'t, 'a>,
    /// Whether the entry reaches any action.
    pub(super) acts: bool,
}

pub(super) fn identity<'a>(node: &Node<'_, 'a>) -> Option<Identity<'a>> {
    Some((node.command.role()?, node.option(Key::Id)?, node.option(Key::Version)))
}

/// Whether the node's result is cached for the duration of a request, provided that it has an id.
pub(super) fn is_cacheable(node: &Node<'_, '_>) -> bool {
    let is_never =
        matches!(node.command, Command::Resolver(_) | Command::Action(_) | Command::Default(_));
    !is_never && !node.flag(Key::SkipCache)
}

/// Links a whole catalog. Errors about the catalog as a whole are reported at `start`.
pub(super) fn all<'t, 'a>(
    forest: &Forest<'t, 'a>,
    start: Span,
    nesting: usize,
    entry: Option<&str>,
    diagnostics: &mut RawDiagnostics,
) -> Option<Links<'t, 'a>> {
    let placeholder = Node::leaf(Command::Content, Span::default(), "");
    let mut links = Links {
        named: Map::default(),
        versions: Map::default(),
        facts: Map::default(),
        nesting,
        entry: placeholder,
        acts: false,
    };
    links.name_roots(forest, diagnostics);
    let mut acting = Vec::new();
    for root in &forest.roots {
        // Stop at the first error, or a cycle would be reported once for each entity on it.
        let visited = links.visit(root, 0, diagnostics);
        acting.extend(diagnostics.keep(visited)?.acts.then_some(root.span));
    }
    // The intended target of a broken reference is unused, and so would look like a second entry.
    if diagnostics.has_errors() {
        return None;
    }
    links.entry = diagnostics.keep(links.entry(forest, start, entry))?;
    // Visiting the entry again would count its parts as used twice, which would hide them from the
    // index.
    links.acts = acting.contains(&links.entry.span);
    Some(links)
}

impl<'t, 'a> Links<'t, 'a> {
    fn name_roots(&mut self, forest: &Forest<'t, 'a>, diagnostics: &mut RawDiagnostics) {
        let mut seen = Map::default();
        for (root, identity) in forest.roots.iter().filter_map(|root| Some((root, identity(root)?)))
        {
            if seen.insert(identity, ()).is_some() {
                diagnostics.error(taken(root, identity));
            }
            if identity.2.is_some() {
                self.versions.entry(identity).or_insert(*root);
            }
            self.named.entry((identity.0, identity.1)).or_default().push(*root);
        }
        for versions in self.named.values_mut() {
            let parsed = |node: &Node<'_, '_>| {
                node.setting(Key::Version).and_then(|written| version(written).ok())
            };
            versions.sort_by_cached_key(|node| parsed(node).map(std::cmp::Reverse));
        }
        let defaults = COMMANDS.iter().filter(|entry| match entry.2 {
            Command::Constant(_) => forest.has_default_conditions,
            Command::Default(_) => forest.has_default_policies,
            _ => false,
        });
        for &(.., command) in defaults {
            let Some(name) = command.role().zip(command.built_in_id()) else { continue };
            self.named.entry(name).or_insert_with(|| {
                vec![Node { command, span: Span::default(), body: Body::Children(&[]) }]
            });
        }
    }

    fn find(&self, role: Role, id: &str, version: Option<&str>) -> Option<Node<'t, 'a>> {
        let named: &Map<(Role, &str), Vec<Node<'t, 'a>>> = &self.named;
        let versions: &Map<Identity<'_>, Node<'t, 'a>> = &self.versions;
        match version {
            Some(_) => versions.get(&(role, id, version)).copied(),
            None => named.get(&(role, id))?.first().copied(),
        }
    }

    /// Returns the target of a reference, or the node itself if it is not a reference or has no
    /// target. A built-in entity gets the reference's span.
    pub(super) fn resolve(&self, node: &Node<'t, 'a>, role: Role) -> Node<'t, 'a> {
        let is_reference = node.command == Command::Reference;
        match is_reference
            .then(|| self.find(role, node.content(), node.contents().nth(1).map(|it| it.text())))
            .flatten()
        {
            Some(built_in) if built_in.span == Span::default() => {
                Node { span: node.span, ..built_in }
            }
            found => found.unwrap_or(*node),
        }
    }

    pub(super) fn facts(&self, identity: Identity<'a>) -> Facts {
        self.facts.get(&identity).and_then(|known| known.1).unwrap_or_default()
    }

    fn visit(
        &mut self,
        node: &Node<'t, 'a>,
        depth: usize,
        diagnostics: &mut RawDiagnostics,
    ) -> Parsed<Facts> {
        let Some(identity) = identity(node) else { return self.measure(node, depth, diagnostics) };
        let is_shared = is_cacheable(node)
            || self.find(identity.0, identity.1, identity.2).is_some_and(|it| it.span == node.span);
        if !is_shared {
            return self.measure(node, depth, diagnostics);
        }
        let mut facts = match self.facts.get(&identity) {
            Some((first, _)) if first.span != node.span && !first.means_the_same(node) => {
                return Err(taken(node, identity));
            }
            Some((_, Some(facts))) => *facts,
            Some((_, None)) => {
                return Err(DiagnosticKind::Cycle.at(
                    node.span,
                    format!(
                        "{} refers to itself, through a circle of references",
                        quote(identity.1)
                    ),
                ));
            }
            None => {
                self.facts.insert(identity, (*node, None));
                self.measure(node, depth, diagnostics)?
            }
        };
        facts.uses += usize::from(depth > 0);
        self.facts.entry(identity).and_modify(|known| known.1 = Some(facts));
        Ok(facts)
    }

    fn measure(
        &mut self,
        node: &Node<'t, 'a>,
        depth: usize,
        diagnostics: &mut RawDiagnostics,
    ) -> Parsed<Facts> {
        let is_volatile =
            node.option(Key::Source) == Some("data") || node.flag(Key::RunChildActions);
        let mut facts =
            Facts { weight: 1, is_volatile, acts: node.is_action(), ..Facts::default() };
        let role = node.command.signature().operands.map_or(Role::Action, |(role, ..)| role);
        for child in node
            .children()
            .iter()
            .filter(|it| !matches!(it.command, Command::Content | Command::Setting(_)))
        {
            let entity = self.resolve(child, role);
            if entity.command == Command::Reference {
                diagnostics.error_with(|| self.dangling(child, role));
                continue;
            }
            let nesting = self.nesting;
            let too_deep = || {
                DiagnosticKind::Limit.at(
                    child.span,
                    format!("commands and references are nested more than {nesting} deep"),
                )
            };
            let inner = (depth < nesting)
                .then(|| self.visit(&entity, depth + 1, diagnostics))
                .ok_or_else(too_deep)??;
            facts.height = Some(facts.height.max(inner.height + 1))
                .filter(|it| *it <= nesting)
                .ok_or_else(too_deep)?;
            facts.weight = facts.weight.saturating_add(inner.weight);
            facts.is_volatile |= inner.is_volatile;
            facts.acts |= inner.acts;
        }
        Ok(facts)
    }

    fn ids(&self, roles: &[Role]) -> Vec<&'a str> {
        let mut ids: Vec<_> =
            self.named.keys().filter(|(role, _)| roles.contains(role)).map(|(_, id)| *id).collect();
        ids.sort_unstable();
        ids
    }

    fn dangling(&self, reference: &Node<'t, 'a>, role: Role) -> Box<RawDiagnostic> {
        const MAX_COMPARED: usize = 2000;
        let id = reference.content();
        if let (Some(_), Some(version)) = (self.find(role, id, None), reference.contents().nth(1)) {
            return DiagnosticKind::UnknownName.at(
                version.span,
                format!("{} has no version {}", quote(id), quote(version.text())),
            );
        }
        let diagnostic = DiagnosticKind::UnknownName.at(reference.span, format!("there is no {} {}", role.name(), quote(id))).help(match id.starts_with('$') {
            true => "a catalog has the ids with `$` only if it sets `withDefaultPolicies` or `withDefaultConditions`",
            false => "a reference finds only a top-level entity, of the kind that its place takes",
        });
        if self.named.len() > MAX_COMPARED {
            diagnostic
        } else {
            diagnostic.suggest(id, self.ids(&[role]))
        }
    }

    fn entry(
        &self,
        forest: &Forest<'t, 'a>,
        start: Span,
        id: Option<&str>,
    ) -> Parsed<Node<'t, 'a>> {
        const ROLES: [Role; 2] = [Role::Policy, Role::Condition];
        const MAX_LISTED: usize = 10;
        if let Some(id) = id {
            let missing = || {
                DiagnosticKind::UnknownName
                    .general(format!("there is no policy or condition {}", quote(id)))
                    .suggest(id, self.ids(&ROLES))
            };
            return ROLES
                .into_iter()
                .find_map(|role| self.find(role, id, None))
                .ok_or_else(missing);
        }
        let candidates = forest
            .roots
            .iter()
            .filter(|root| root.command.role().is_some_and(|role| ROLES.contains(&role)));
        let name = |node: &Node<'t, 'a>| identity(node).map(|(role, id, _)| (role, id));
        let is_used = |root: &Node<'t, 'a>| {
            identity(root).is_some_and(|identity| self.facts(identity).uses > 0)
        };
        let used: HashSet<_> =
            forest.roots.iter().filter(|it| is_used(it)).filter_map(name).collect();
        let has_used_version =
            |root: &Node<'t, 'a>| name(root).is_some_and(|it| used.contains(&it));
        let mut unused: Vec<_> = candidates.filter(|root| !is_used(root)).collect();
        // An unused version of a referenced entity can be the entry only if there is no other
        // choice.
        if !unused.iter().all(|root| has_used_version(root)) {
            unused.retain(|root| !has_used_version(root));
        }
        let first = *unused.first().ok_or_else(|| {
            DiagnosticKind::NothingToLoad.at(start, "the catalog has no policy and no condition")
        })?;
        match unused
            .iter()
            .skip(1)
            .find(|other| name(first).is_none() || name(other) != name(first))
        {
            // There is one unused entity, possibly in several versions.
            None => Ok(name(first)
                .filter(|_| unused.len() > 1)
                .and_then(|(role, id)| self.find(role, id, None))
                .unwrap_or(*first)),
            Some(other) => {
                let ids =
                    choices(unused.iter().filter_map(|root| root.option(Key::Id)).take(MAX_LISTED));
                let help = if ids.is_empty() {
                    "give one an `id`, and name it with `--entry`".to_owned()
                } else {
                    format!("name one with `--entry`, such as {ids}")
                };
                Err(DiagnosticKind::Ambiguous.at(
                    other.span,
                    "several policies or conditions could be the entry, as nothing refers to them",
                )
                .help(help))
            }
        }
    }
}

fn taken(node: &Node<'_, '_>, (role, id, _): Identity<'_>) -> Box<RawDiagnostic> {
    let span = node.setting(Key::Id).unwrap_or(node).span;
    DiagnosticKind::Duplicate
        .at(span, format!("another {} has the id {} and the same version", role.name(), quote(id)))
        .help("give each its own id")
}
