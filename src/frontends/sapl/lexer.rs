//! The tokens of SAPL, and the text of its strings.

use logos::{FilterResult, Lexer, Logos};

use super::Combining;
use crate::builtins::Comparison;
use crate::builtins::sapl::Arithmetic;
use crate::frontends::tokens::TokenKind;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r"//[^\n\r]*", allow_greedy = true))]
pub(super) enum Token {
    #[token("import")]
    Import,
    #[token("as")]
    As,
    #[token("set")]
    Set,
    #[token("for")]
    For,
    #[token("policy")]
    Policy,
    #[token("permit")]
    Permit,
    #[token("deny")]
    Deny,
    #[token("where")]
    Where,
    #[token("var")]
    Var,
    #[token("obligation")]
    Obligation,
    #[token("advice")]
    Advice,
    #[token("transform")]
    Transform,
    #[token("each")]
    Each,
    #[token("in")]
    In,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("null")]
    Null,
    #[token("undefined")]
    Undefined,
    #[token("deny-overrides", |_| Combining::DenyOverrides)]
    #[token("permit-overrides", |_| Combining::PermitOverrides)]
    #[token("first-applicable", |_| Combining::FirstApplicable)]
    #[token("only-one-applicable", |_| Combining::OnlyOneApplicable)]
    #[token("deny-unless-permit", |_| Combining::DenyUnlessPermit)]
    #[token("permit-unless-deny", |_| Combining::PermitUnlessDeny)]
    Algorithm(Combining),

    #[regex(r"\^?[a-zA-Z_$][a-zA-Z0-9_$]*")]
    Name,
    #[regex(r"(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r"'([^'\\]|\\[\s\S])*'")]
    #[regex(r#""([^"\\]|\\[\s\S])*""#)]
    Text,

    #[token("||")]
    LazyOr,
    #[token("&&")]
    LazyAnd,
    #[token("|")]
    Or,
    #[token("^")]
    Xor,
    #[token("&")]
    And,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("=~")]
    Matches,
    #[token("<", |_| Comparison::Less)]
    #[token("<=", |_| Comparison::LessOrEqual)]
    #[token(">", |_| Comparison::Greater)]
    #[token(">=", |_| Comparison::GreaterOrEqual)]
    Order(Comparison),
    #[token("+", |_| Arithmetic::Add)]
    #[token("-", |_| Arithmetic::Subtract)]
    #[token("*", |_| Arithmetic::Multiply)]
    #[token("/", |_| Arithmetic::Divide)]
    #[token("%", |_| Arithmetic::Remainder)]
    Arithmetic(Arithmetic),
    #[token("!")]
    Not,

    #[token("|-")]
    Filter,
    #[token("|<")]
    Head,
    #[token("::")]
    Template,
    #[token("=")]
    Assign,
    #[token("@")]
    Current,
    #[token("?")]
    Predicate,
    #[token(".")]
    Dot,
    #[token("..")]
    Dots,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,

    /// A comment that is never closed. Any other is skipped.
    #[token("/*", skip_comment)]
    OpenComment,
    Invalid,
    End,
}

pub(super) const STAR: Token = Token::Arithmetic(Arithmetic::Multiply);
pub(super) const MINUS: Token = Token::Arithmetic(Arithmetic::Subtract);
pub(super) const OPEN_ANGLE: Token = Token::Order(Comparison::Less);

impl TokenKind for Token {
    const INVALID: Self = Self::Invalid;
    const END: Self = Self::End;
    const WHOLE: &str = "the file";
}

fn skip_comment(lexer: &mut Lexer<'_, Token>) -> FilterResult<(), ()> {
    let Some(length) = lexer.remainder().find("*/") else { return FilterResult::Emit(()) };
    lexer.bump(length + "*/".len());
    FilterResult::Skip
}

/// Decodes the inside of a string literal. A backslash that starts no escape is kept, since
/// patterns need it. Returns `None` for an unpaired surrogate.
pub(super) fn unescape(mut text: &str) -> Option<String> {
    let mut units = Vec::new();
    while let Some((plain, rest)) = text.split_once('\\') {
        units.extend(plain.encode_utf16());
        let hexadecimal =
            rest.get(1..5).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let (unit, length) = match (rest.bytes().next(), hexadecimal) {
            (Some(b'u'), Some(digits)) => (u16::from_str_radix(digits, 16).ok()?, 5),
            (Some(b'b'), _) => (0x8, 1),
            (Some(b't'), _) => (0x9, 1),
            (Some(b'n'), _) => (0xa, 1),
            (Some(b'f'), _) => (0xc, 1),
            (Some(b'r'), _) => (0xd, 1),
            (Some(byte @ (b'"' | b'\'' | b'\\')), _) => (byte.into(), 1),
            _ => (b'\\'.into(), 0),
        };
        units.push(unit);
        text = &rest[length..];
    }
    units.extend(text.encode_utf16());
    String::from_utf16(&units).ok()
}
