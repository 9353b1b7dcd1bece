//! Parses one line as a policy or a role policy, all but its condition.

use bumpalo::Bump;
use smallvec::SmallVec;

use super::store::{Condition, Permission, Policy, Principal, Resource, RolePolicy, Statement};
use super::words::{Word, Words, is_keyword};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, quote};
use crate::base::source::Excerpt;
use crate::value::identity::{Identity, IdentityKind};

const PRINCIPAL_TYPES: [&str; 4] = ["user", "group", "entity", "role"];

/// The section that a statement is in, which determines how it is parsed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Policy,
    RolePolicy,
    /// A file with no headers, where a statement's syntax determines its kind.
    Bare,
}

pub(super) enum Line<'a> {
    Policy(Policy<'a>),
    RolePolicy(RolePolicy<'a>),
}

pub(super) struct Parser<'a, 'f> {
    pub(super) words: Words<'a>,
    pub(super) arena: &'a Bump,
    pub(super) diagnostics: &'f mut RawDiagnostics,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn statement(mut self, section: Section) -> Parsed<Line<'a>> {
        let grants = self.effect()?;
        let mut first_group = None;
        let principals = self.list(|parser| {
            let start = parser.words;
            if !parser.words.eat('(') {
                return Ok(std::slice::from_ref(parser.arena.alloc(parser.principal()?)));
            }
            first_group.get_or_insert(start);
            parser.group()
        })?;
        if section == Section::Policy || section == Section::Bare && !self.roles_follow() {
            let permissions = self.permissions(section)?;
            let statement = self
                .tail(grants, "separate permissions with `,`, and start a condition with `if`")?;
            return Ok(Line::Policy(Policy { statement, principals, permissions }));
        }
        if let Some(group) = first_group {
            return Err(group.expected("a single principal").help(
                "a role policy cannot ask for several principals at once; test the others in its condition",
            ));
        }
        let principals = self.arena.alloc_slice_fill_iter(principals.iter().map(|only| only[0]));
        self.role_policy(grants, principals).map(Line::RolePolicy)
    }

    fn list<T: Copy>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<&'a [T]> {
        let mut items = SmallVec::<[T; 8]>::new();
        loop {
            items.push(item(self)?);
            if !self.words.eat(',') {
                return Ok(self.arena.alloc_slice_copy(&items));
            }
        }
    }

    fn effect(&mut self) -> Parsed<bool> {
        if self.words.eat_keyword("grant") {
            return Ok(true);
        }
        if self.words.eat_keyword("deny") {
            return Ok(false);
        }
        let (diagnostic, written) =
            (self.words.expected("`grant` or `deny`"), self.words.next_text());
        Err(match written.to_lowercase().as_str() {
            "allow" | "permit" => diagnostic.help("write `grant`"),
            "forbid" | "revoke" => diagnostic.help("write `deny`"),
            "if" | "on" | "&&" | "||" => {
                diagnostic.help("a statement cannot go on over a second line")
            }
            comment if comment.starts_with("//") => diagnostic.help("a comment starts with `#`"),
            _ => diagnostic
                .help("a statement reads like `grant user ann read report`")
                .suggest(written, ["grant", "deny"]),
        })
    }

    fn group(&mut self) -> Parsed<&'a [Principal<'a>]> {
        self.words.in_group = true;
        let principals = self.list(Self::principal)?;
        if !self.words.eat(')') {
            return Err(self
                .words
                .expected("`,` or `)`")
                .help("a group reads like `(user ann, group staff)`"));
        }
        self.words.in_group = false;
        Ok(principals)
    }

    fn principal(&mut self) -> Parsed<Principal<'a>> {
        let kind = IdentityKind::ALL.into_iter().find(|kind| self.words.eat_keyword(kind.name()));
        if kind.is_none() && !self.words.eat_keyword("role") {
            let diagnostic = self.words.expected("`user`, `group`, `entity` or `role`");
            let diagnostic =
                diagnostic.help("each principal starts with its type, as in `user ann`");
            return Err(diagnostic.suggest(self.words.next_text(), PRINCIPAL_TYPES));
        }
        let name = self.name("a name")?.text;
        let domain =
            self.words.eat_keyword("from").then(|| self.name("an identity domain")).transpose()?;
        Ok(match (kind, domain) {
            (None, None) => Principal::Role(name),
            (Some(kind), None) => Principal::Identity(Identity { kind, name, domain: "" }),
            (Some(kind), Some(Excerpt { text: domain, .. })) if !domain.is_empty() => {
                Principal::Identity(Identity { kind, name, domain })
            }
            (_, Some(domain)) => {
                let reason = if kind.is_none() {
                    "roles have no identity domain"
                } else {
                    "the domain is empty"
                };
                let diagnostic = DiagnosticKind::UnmatchableDomain
                    .at(domain.span, format!("this matches nobody: {reason}"));
                self.diagnostics.warn(diagnostic.help("remove `from` and the domain"));
                Principal::Nobody
            }
        })
    }

    fn name(&mut self, wanted: &str) -> Parsed<Excerpt<'a>> {
        let start = self.words;
        let word = self.words.word()?.ok_or_else(|| start.expected(wanted))?;
        unreserved(word, wanted)
    }

    /// Whether the rest of a bare statement names roles, not permissions.
    fn roles_follow(&self) -> bool {
        let mut ahead = self.words;
        if ahead.eat_keyword("role") {
            return true;
        }
        while matches!(ahead.word(), Ok(Some(_))) {
            if !ahead.eat(',') {
                return ahead.at_condition_or_end() || ahead.eat_keyword("on");
            }
        }
        false
    }

    fn permissions(&mut self, section: Section) -> Parsed<&'a [Permission<'a>]> {
        let looks_like_roles = section == Section::Policy && self.roles_follow();
        let permissions = self.list(|parser| {
            let actions = parser.list(|parser| Ok(parser.name("an action")?.text))?;
            Ok(Permission { actions, resources: parser.arena.alloc([parser.policy_resource()?]) })
        });
        permissions.map_err(|diagnostic| match diagnostic.help {
            _ if looks_like_roles => diagnostic.help(
                "a policy names actions and then a resource; to grant a role, put the line under `[rolepolicy]`",
            ),
            None => diagnostic.help("a permission reads like `read, write report`"),
            Some(_) => diagnostic,
        })
    }

    /// Parses a permission's resource. The last resource of a policy may contain commas. After any
    /// other, a comma starts the next permission.
    fn policy_resource(&mut self) -> Parsed<Resource<'a>> {
        let mut after = self.words;
        match after.word_with_commas()? {
            Some(word) if after.at_condition_or_end() => {
                self.words = after;
                if !word.quoted && word.excerpt.text.ends_with(',') {
                    let diagnostic = DiagnosticKind::TrailingComma
                        .at(word.excerpt.span, "this resource ends in a comma");
                    self.diagnostics.warn(
                        diagnostic.help("remove the comma, or quote the name if it is meant"),
                    );
                }
                unreserved(word, "a resource").map(resource)
            }
            _ => self.name("a resource").map(resource),
        }
    }

    fn role_policy(
        &mut self,
        grants: bool,
        principals: &'a [Principal<'a>],
    ) -> Parsed<RolePolicy<'a>> {
        let roles = self.list(|parser| {
            parser.words.eat_keyword("role");
            parser.name("a role")
        })?;
        let mut resources: &[Resource<'a>] = &[];
        if self.words.eat_keyword("on") {
            resources = self.list(|parser| parser.name("a resource").map(resource))?;
        }
        let help = "a role policy reads like `grant user ann editor on report if ready`; \
                    actions on resources go under `[policy]`";
        Ok(RolePolicy { statement: self.tail(grants, help)?, principals, roles, resources })
    }

    /// Parses the optional `if` and the end of a statement. Trailing text is an error, since a
    /// misspelt `if` would otherwise drop the condition.
    fn tail(&mut self, grants: bool, help: &str) -> Parsed<Statement<'a>> {
        let mut condition = None;
        if self.words.eat_keyword("if") {
            if self.words.at_end() {
                return Err(self.words.expected("a condition").help("add one, or remove `if`"));
            }
            condition = Some(Condition { excerpt: self.words.rest(), ends_line: true });
        } else if !self.words.at_end() {
            return Err(self.words.expected("`if` or the end of the statement").help(help));
        }
        Ok(Statement { span: self.words.span(), name: None, grants, condition })
    }
}

fn unreserved<'a>(word: Word<'a>, wanted: &str) -> Parsed<Excerpt<'a>> {
    let Excerpt { text, span, .. } = word.excerpt;
    if !word.quoted && is_keyword(text) {
        return Err(DiagnosticKind::Syntax
            .at(span, format!("expected {wanted}, found the keyword {}", quote(text)))
            .help(format!("to use it as a name, put it in quotes: `\"{text}\"`")));
    }
    Ok(word.excerpt)
}

fn resource(name: Excerpt<'_>) -> Resource<'_> {
    const MARK: &str = "expr:";
    match name.text.strip_prefix(MARK) {
        Some(pattern) => {
            Resource::Expression(Excerpt::verbatim(pattern, name.locate_from(MARK.len())))
        }
        None => Resource::Literal(name.text),
    }
}
