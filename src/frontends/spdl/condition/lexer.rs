//! The tokens of a condition.

use logos::Logos;

use crate::builtins::{Comparison, FloatFunction};
use crate::frontends::tokens::Vocabulary;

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

    #[token("**", |_| FloatFunction::Power)]
    #[token("*", |_| FloatFunction::Multiply)]
    #[token("/", |_| FloatFunction::Divide)]
    #[token("%", |_| FloatFunction::Remainder)]
    #[token("+", |_| FloatFunction::AddOrJoin)]
    #[token("-", |_| FloatFunction::Subtract)]
    #[token("<<", |_| FloatFunction::ShiftLeft)]
    #[token(">>", |_| FloatFunction::ShiftRight)]
    #[token("&", |_| FloatFunction::BitAnd)]
    #[token("|", |_| FloatFunction::BitOr)]
    #[token("^", |_| FloatFunction::BitXor)]
    Arithmetic(FloatFunction),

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

impl Vocabulary for Token {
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
        use FloatFunction::{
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
