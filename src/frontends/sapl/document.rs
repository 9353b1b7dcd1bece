//! Parses a document: a policy, or a set of them.

use super::Parser;
use super::combining::{Child, Children, Combining};
use super::lexer::{Token, unescape};
use super::scope::is_reserved;
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, choices, quote};
use crate::base::span::Span;
use crate::base::table::narrow;
use crate::compiler::Map;
use crate::compiler::ir::{Body, Clause, Ending, Expression, Extras, Kind, Rule};
use crate::value::Value;
use crate::vm::bytecode::outcome::{Outcome, Outcomes};

const CLAUSES: [(Token, &str); 3] = [
    (Token::Obligation, "the obligation is undefined"),
    (Token::Advice, "the advice is undefined"),
    (Token::Transform, "the transformed resource is undefined"),
];

/// The keyword and the name that begin a policy or a set.
struct Head<'a> {
    start: Span,
    name: &'a str,
    name_span: Span,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn document(&mut self) -> Parsed<Child<'a>> {
        self.imports[0] = self.imports()?;
        let defect = self.imports[0].defect;
        let document = match self.tokens.next {
            Token::Set => self.set(defect)?,
            Token::Policy => self.policy(defect)?,
            _ => return Err(self.expected("`policy` or `set`", &["import", "policy", "set"])),
        };
        match self.tokens.next {
            Token::End => Ok(document),
            Token::Policy | Token::Set => Err(DiagnosticKind::Syntax
                .at(self.tokens.span(), "a file holds one document")
                .help("move this to a file of its own, or put the policies in a `set`")),
            _ => Err(self.after_policy()),
        }
    }

    /// The error for the next token, with a suggestion if it is nearly one of `keywords`.
    pub(super) fn expected(&self, wanted: &str, keywords: &[&str]) -> Box<RawDiagnostic> {
        let diagnostic = self.tokens.expected(wanted);
        match self.tokens.next {
            Token::OpenComment => {
                DiagnosticKind::Syntax.at(self.tokens.span(), "this comment is never closed")
            }
            Token::Assign => diagnostic.help("equality is written `==`"),
            Token::Name => match self.tokens.text() {
                "and" | "AND" => diagnostic.help("write `&`, or after `where` also `&&`"),
                "or" | "OR" => diagnostic.help("write `|`, or after `where` also `||`"),
                name => diagnostic.suggest(name, keywords.iter().copied()),
            },
            _ => diagnostic,
        }
    }

    fn after_policy(&self) -> Box<RawDiagnostic> {
        let diagnostic = self.expected(
            "the end of the policy",
            &["where", "obligation", "advice", "transform", "policy"],
        );
        match self.tokens.next {
            Token::Where | Token::Obligation | Token::Advice | Token::Transform => diagnostic.help(
                "the order is `where`, `obligation`, `advice`, `transform`, each at most once",
            ),
            Token::Semicolon => diagnostic.help("only the statements after `where` end in `;`"),
            _ => diagnostic,
        }
    }

    pub(super) fn string(&mut self, wanted: &str) -> Parsed<&'a str> {
        let quoted = self.tokens.expect(Token::Text, wanted)?;
        match &quoted[1..quoted.len() - 1] {
            plain if !plain.contains('\\') => Ok(plain),
            escaped => match unescape(escaped) {
                Some(text) => Ok(self.module.arena.alloc_str(&text)),
                None => Err(DiagnosticKind::Syntax
                    .at(self.tokens.last, "this string has half of a surrogate pair")),
            },
        }
    }

    fn head(&mut self) -> Parsed<Head<'a>> {
        let start = self.tokens.span();
        self.tokens.advance();
        let name = self.string("a name in quotes")?;
        Ok(Head { start, name, name_span: self.tokens.last })
    }

    fn child(
        &mut self,
        head: Head<'a>,
        clauses: &[Clause<'a>],
        target_clauses: usize,
        ending: Ending<'a>,
        attaches: Outcomes,
    ) -> Child<'a> {
        let span = head.start.to(self.tokens.last);
        let (body, origin) =
            (self.module.body(clauses, ending, span), self.module.origin(span, Some(head.name)));
        let rule = Rule {
            body: Body { target_clauses, ..body },
            on_fault: Outcome::Indeterminate,
            origin,
        };
        Child { name: head.name, name_span: head.name_span, rule, attaches }
    }

    fn target(
        &mut self,
        is_present: bool,
        defect: Option<Expression<'a>>,
    ) -> Parsed<Vec<Clause<'a>>> {
        self.in_target = true;
        let target = is_present.then(|| self.expression()).transpose();
        self.in_target = false;
        Ok(defect.into_iter().chain(target?).map(Clause::Require).collect())
    }

    fn set(&mut self, defect: Option<Expression<'a>>) -> Parsed<Child<'a>> {
        let head = self.head()?;
        let Token::Algorithm(combining) = self.tokens.next else {
            return Err(self.no_algorithm());
        };
        self.tokens.advance();
        let has_target = self.tokens.eat(Token::For);
        let mut clauses = self.target(has_target, defect)?;
        let target_clauses = clauses.len();
        while self.tokens.next == Token::Var {
            self.statement(&mut clauses)?;
        }
        let policies = self.policies()?;
        let attaches = policies.attaches;
        let ending = combining.lower(policies, &mut clauses, self.module, head.name_span);
        Ok(self.child(head, &clauses, target_clauses, ending, attaches))
    }

    /// Returns the error for a missing combining algorithm. A misspelt name lexes as several
    /// tokens, which are reported as one word.
    fn no_algorithm(&self) -> Box<RawDiagnostic> {
        let (names, start) = (Combining::NAMES.map(|(name, _)| name), self.tokens.span());
        let rest = self.tokens.excerpt.text[self.tokens.before().len()..].trim_start();
        let is_outside = |it: char| !it.is_ascii_alphabetic() && !"-_".contains(it);
        let word = rest.split(is_outside).next().unwrap_or_default();
        let diagnostic = if word.len() > self.tokens.text().len() {
            let span = Span { end: start.start + narrow(word.len()), ..start };
            DiagnosticKind::Syntax
                .at(span, format!("expected a combining algorithm, found {}", quote(word)))
        } else {
            self.tokens.expected("a combining algorithm")
        };
        diagnostic.help(format!("expected {}", choices(names))).suggest(word, names)
    }

    /// Parses the policies of a set. After an error in one policy, parsing resumes at the next.
    fn policies(&mut self) -> Parsed<Children<'a>> {
        let (mut policies, mut names, mark) =
            (Children::default(), Map::default(), self.scope.mark());
        loop {
            self.imports[1] = self.imports()?;
            if self.tokens.next != Token::Policy {
                return Err(self.expected("`policy`", &["policy", "for", "var"]));
            }
            let policy =
                self.policy(self.imports[1].defect).and_then(|policy| match self.tokens.next {
                    Token::Policy | Token::Import | Token::Set | Token::End => Ok(policy),
                    _ => Err(self.after_policy()),
                });
            self.scope.go_back(mark);
            if let Some(policy) = self.diagnostics.keep(policy) {
                if names.insert(policy.name, ()).is_some() {
                    let diagnostic = DiagnosticKind::Duplicate.at(
                        policy.name_span,
                        format!("the set has another policy named {}", quote(policy.name)),
                    );
                    self.diagnostics.error(diagnostic.help("give each policy its own name"));
                }
                policies.push(policy);
            } else {
                self.tokens.recover(|tokens| {
                    tokens.next == Token::Policy && tokens.second() == Token::Text
                });
            }
            if matches!(self.tokens.next, Token::Set | Token::End) {
                return Ok(policies);
            }
        }
    }

    fn at_clause_or_end(&self) -> bool {
        use Token::{Advice, End, Import, Obligation, Policy, Set, Transform, Where};
        matches!(
            self.tokens.next,
            Where | Obligation | Advice | Transform | Policy | Import | Set | End
        )
    }

    /// Whether the next tokens look like a misspelt keyword and its value, such as
    /// `obligations "log"`. No valid statement starts that way.
    fn at_misspelt_clause(&self) -> bool {
        self.tokens.next == Token::Name
            && matches!(self.tokens.second(), Token::Text | Token::OpenBrace)
    }

    fn policy(&mut self, defect: Option<Expression<'a>>) -> Parsed<Child<'a>> {
        let head = self.head()?;
        let outcome = match self.tokens.next {
            Token::Permit => Outcome::Permit,
            Token::Deny => Outcome::Deny,
            _ => return Err(self.expected("`permit` or `deny`", &["permit", "deny"])),
        };
        self.tokens.advance();
        let mut clauses = self.target(!self.at_clause_or_end(), defect)?;
        let target_clauses = clauses.len();
        if self.tokens.eat(Token::Where) {
            self.statement(&mut clauses)?;
            while !self.at_clause_or_end() && !self.at_misspelt_clause() {
                self.statement(&mut clauses)?;
            }
        }
        let (ending, attaches) = match self.clauses(outcome)? {
            Some(extras) => (
                Ending::DecideWith(outcome, self.module.arena.alloc(extras)),
                Outcomes::of(&[outcome]),
            ),
            None => (Ending::Decide(outcome), Outcomes::NONE),
        };
        Ok(self.child(head, &clauses, target_clauses, ending, attaches))
    }

    /// Parses the obligation, the advice and the transform. Returns `None` if all three are absent.
    fn clauses(&mut self, outcome: Outcome) -> Parsed<Option<Extras<'a>>> {
        let mut extras = [None; 3];
        for (extra, (keyword, message)) in extras.iter_mut().zip(CLAUSES) {
            if self.tokens.eat(keyword) {
                let (keyword_span, value) = (self.tokens.last, self.expression()?);
                if (keyword, outcome) == (Token::Transform, Outcome::Deny) {
                    self.diagnostics.warn(
                        DiagnosticKind::IgnoredTransform
                            .at(keyword_span, "only a policy that permits transforms the resource"),
                    );
                } else {
                    *extra = Some(self.defined(value, message));
                }
            }
        }
        let [obligation, advice, transform] = extras;
        let arena = self.module.arena;
        Ok(extras.iter().any(Option::is_some).then(|| Extras {
            obligations: arena.alloc_slice_copy(obligation.as_slice()),
            advice: arena.alloc_slice_copy(advice.as_slice()),
            transform: transform
                .unwrap_or(Expression::constant(Value::Undefined, self.tokens.last)),
        }))
    }

    fn statement(&mut self, clauses: &mut Vec<Clause<'a>>) -> Parsed<()> {
        let test =
            if self.tokens.eat(Token::Var) { self.assignment()? } else { Some(self.expression()?) };
        clauses.extend(test.map(Clause::Require));
        match self.tokens.next {
            _ if self.tokens.eat(Token::Semicolon) => Ok(()),
            // Report the error at the end of the statement, since the next token is probably on
            // another line.
            _ if self.at_clause_or_end() => {
                let end = Span { start: self.tokens.last.end, ..self.tokens.last };
                Err(DiagnosticKind::Syntax.at(end, "expected `;` after this statement"))
            }
            _ => Err(self.expected("`;`", &[])),
        }
    }

    /// Parses an assignment after `var`. Returns `None` if the value is a constant or a slot, since
    /// the name is then just an alias.
    fn assignment(&mut self) -> Parsed<Option<Expression<'a>>> {
        let (name, span) = (self.identifier()?, self.tokens.last);
        self.tokens.expect(Token::Assign, "`=`")?;
        let value = self.expression()?;
        if is_reserved(name) {
            return Ok(Some(self.defect(
                DiagnosticKind::ReservedVariable.at(span, format!("`{name}` cannot be assigned")),
                span,
            )));
        }
        if value.is_leaf() {
            self.scope.bind(name, value.kind);
            return Ok(None);
        }
        let register = self.scope.register(self.module);
        self.scope.bind(name, Kind::Slot(register));
        Ok(Some(self.module.assign(register, value)))
    }

    /// Handles a mistake that SAPL accepts at load time: reports a warning, and returns an
    /// expression that faults when evaluated.
    pub(super) fn defect(
        &mut self,
        mut diagnostic: Box<RawDiagnostic>,
        span: Span,
    ) -> Expression<'a> {
        let fault = self.module.fail(&diagnostic.message, span);
        diagnostic.message += "; this is an error whenever it is reached";
        self.diagnostics.warn(diagnostic);
        fault
    }
}
