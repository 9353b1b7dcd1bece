//! The tokens of an ObjectPath.

use logos::Logos;

use crate::builtins::Comparison;
use crate::frontends::tokens::TokenKind;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+")]
pub(super) enum Token {
    #[token("$")]
    Root,
    #[token("@")]
    Current,
    #[token(".")]
    Dot,
    #[token("..")]
    Dots,
    #[token("*")]
    Star,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[token("-")]
    Minus,
    #[token("<", |_| Comparison::Less)]
    #[token("<=", |_| Comparison::LessOrEqual)]
    #[token(">", |_| Comparison::Greater)]
    #[token(">=", |_| Comparison::GreaterOrEqual)]
    Order(Comparison),

    #[token("and")]
    And,
    #[token("or")]
    Or,
    #[token("not")]
    Not,
    #[token("in")]
    In,
    #[token("is")]
    Is,
    #[token("matches")]
    Matches,

    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name,
    #[regex(r"'[^']*'")]
    #[regex(r#""[^"]*""#)]
    Text,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    Number,

    Invalid,
    End,
}

impl TokenKind for Token {
    const INVALID: Self = Self::Invalid;
    const END: Self = Self::End;
    const WHOLE: &str = "the path";
}
