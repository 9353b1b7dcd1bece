//! The tokens of a condition.

use logos::Logos;

use crate::builtins::Comparison;
use crate::builtins::spdl::Arithmetic;
use crate::frontends::tokens::TokenKind;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+")]
pub(super) enum Token {
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r"0[xX][0-9a-fA-F]+")]
    Hexadecimal,
    #[regex(r"'([^'\\]|\\[\s\S])*'")]
    #[regex(r#""([^"\\]|\\[\s\S])*""#)]
    #[regex(r"‘([^’\\]|\\[\s\S])*’")]
    Text,
    #[regex(r"\p{L}[\p{L}\p{Nd}_]*", priority = 1)]
    Name,
    #[regex(r"\[[^\]]*\]")]
    BracketedName,
    #[token("#")]
    Comment,

    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[token("!")]
    Not,
    #[token("~")]
    Complement,

    #[token("**", |_| Arithmetic::Power)]
    #[token("*", |_| Arithmetic::Multiply)]
    #[token("/", |_| Arithmetic::Divide)]
    #[token("%", |_| Arithmetic::Remainder)]
    #[token("+", |_| Arithmetic::AddOrJoin)]
    #[token("-", |_| Arithmetic::Subtract)]
    #[token("<<", |_| Arithmetic::ShiftLeft)]
    #[token(">>", |_| Arithmetic::ShiftRight)]
    #[token("&", |_| Arithmetic::BitAnd)]
    #[token("|", |_| Arithmetic::BitOr)]
    #[token("^", |_| Arithmetic::BitXor)]
    Arithmetic(Arithmetic),

    #[token("==")]
    #[token("=")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<", |_| Comparison::Less)]
    #[token("<=", |_| Comparison::LessOrEqual)]
    #[token(">", |_| Comparison::Greater)]
    #[token(">=", |_| Comparison::GreaterOrEqual)]
    Order(Comparison),
    #[token("=~")]
    Matches,
    #[token("!~")]
    Mismatches,
    #[regex("[iI][nN]")]
    In,

    #[token("&&")]
    #[regex("[aA][nN][dD]")]
    And,
    #[token("||")]
    #[regex("[oO][rR]")]
    Or,
    #[token("?")]
    When,
    #[token(":")]
    #[token("??")]
    Otherwise,

    Invalid,
    End,
}

impl TokenKind for Token {
    const INVALID: Self = Self::Invalid;
    const END: Self = Self::End;
    const WHOLE: &str = "the condition";
}

/// How tightly a binary operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Choice,
    Or,
    And,
    Comparison,
    Bits,
    Shift,
    Sum,
    Product,
    Power,
}

impl Token {
    pub(super) fn level(self) -> Option<Level> {
        use Arithmetic::{
            AddOrJoin, Divide, Multiply, Power, Remainder, ShiftLeft, ShiftRight, Subtract,
        };
        Some(match self {
            Self::When | Self::Otherwise => Level::Choice,
            Self::Or => Level::Or,
            Self::And => Level::And,
            Self::Equal | Self::NotEqual | Self::Order(_) | Self::In => Level::Comparison,
            Self::Matches | Self::Mismatches => Level::Comparison,
            Self::Arithmetic(ShiftLeft | ShiftRight) => Level::Shift,
            Self::Arithmetic(AddOrJoin | Subtract) => Level::Sum,
            Self::Arithmetic(Multiply | Divide | Remainder) => Level::Product,
            Self::Arithmetic(Power) => Level::Power,
            Self::Arithmetic(_) => Level::Bits,
            _ => return None,
        })
    }
}
