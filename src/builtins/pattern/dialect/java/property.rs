//! Java's shorthand and named classes. Unicode blocks are not supported, as `regex` has no tables
//! for them.

use super::flags::Flags;
use crate::builtins::pattern::dialect::set::{ASCII_DIGIT, ASCII_SPACE, ASCII_WORD, Set};

const CATEGORIES: &str = "\
    C Cc Cf Cn Co L LC Ll Lm Lo Lt Lu M Mc Me Mn N Nd Nl No P Pc Pd Pe Pf Pi Po Ps S Sc Sk Sm So \
    Z Zl Zp Zs";

const POSIX: &str = "Alnum Alpha Blank Cntrl Digit Graph Lower Print Punct Space Upper XDigit";

const ANY_CASE: &str = r"\p{Lowercase}\p{Uppercase}\p{Lt}";

/// The set of `\d`, `\s`, `\w`, `\h` or `\v`.
pub(super) fn shorthand_class(letter: char, flags: Flags) -> Option<Set> {
    Some(match (letter, flags.unicode_classes) {
        ('d', false) => Set::of(ASCII_DIGIT),
        ('s', false) => Set::of(ASCII_SPACE),
        ('w', false) => Set::of(ASCII_WORD),
        ('d' | 's' | 'w', true) => Set::named(&format!(r"\{letter}")),
        ('h', _) => Set::named(r"\t\p{Zs}\x{180E}"),
        ('v', _) => vertical_space(),
        _ => return None,
    })
}

pub(super) fn vertical_space() -> Set {
    Set::of(&[('\n', '\r'), ('\u{85}', '\u{85}'), ('\u{2028}', '\u{2029}')])
}

/// The characters that `\b` treats as word characters, which are more than those of `\w`.
pub(super) fn boundary_word(flags: Flags) -> Set {
    Set::named(if flags.unicode_classes { r"\w" } else { r"\p{L}\p{Nd}\p{Mn}_" })
}

/// The set of `\p{name}`.
pub(super) fn named(name: &str, flags: Flags) -> Option<Set> {
    if let Some((key, value)) = name.split_once('=') {
        return match key.to_ascii_lowercase().as_str() {
            "sc" | "script" => script(value),
            "gc" | "general_category" => plain(value, flags),
            _ => None,
        };
    }
    if let Some(name) = name.strip_prefix("Is") {
        return binary(name, flags).or_else(|| plain(name, flags)).or_else(|| script(name));
    }
    let is_posix = POSIX.split(' ').any(|listed| listed.eq_ignore_ascii_case(name));
    if flags.unicode_classes && is_posix { binary(name, flags) } else { plain(name, flags) }
}

/// Looks up a general category, an ASCII class or a predicate of `java.lang.Character`.
fn plain(name: &str, flags: Flags) -> Option<Set> {
    let is_in = |names: &str| names.split(' ').any(|listed| listed == name);
    Some(Set::named(match name {
        "Lu" | "Ll" | "Lt" if flags.ignore_case => r"\p{LC}",
        "Lower" | "Upper" if flags.ignore_case => "a-zA-Z",
        _ if is_in(CATEGORIES) => return Some(Set::named(&format!(r"\p{{gc={name}}}"))),
        _ if is_in(POSIX) || name == "ASCII" => {
            return Some(Set::named(&format!("[:{}:]", name.to_ascii_lowercase())).spelled_out());
        }
        // No string contains a surrogate.
        "Cs" => return Some(Set::default()),
        "all" => r"\s\S",
        "L1" => r"\x00-\xFF",
        "LD" | "javaLetterOrDigit" => r"\p{L}\p{Nd}",
        "javaSpaceChar" => r"\p{Z}",
        "javaWhitespace" => r"\t-\r\x1C-\x1F[\p{Z}&&[^\xA0\x{2007}\x{202F}]]",
        "javaISOControl" => r"\p{Cc}",
        "javaDefined" => r"\P{Cn}",
        "javaMirrored" => r"\p{Bidi_Mirrored}",
        "javaLowerCase" | "javaUpperCase" | "javaTitleCase" | "javaAlphabetic"
        | "javaIdeographic" | "javaLetter" | "javaDigit" => {
            return binary(name.strip_prefix("java")?, flags);
        }
        _ => return None,
    }))
}

/// Looks up a binary Unicode property, or a POSIX name in its Unicode meaning.
fn binary(name: &str, flags: Flags) -> Option<Set> {
    Some(Set::named(match name.to_ascii_lowercase().as_str() {
        "lowercase" | "lower" | "uppercase" | "upper" | "titlecase" if flags.ignore_case => {
            ANY_CASE
        }
        "lowercase" | "lower" => r"\p{Lowercase}",
        "uppercase" | "upper" => r"\p{Uppercase}",
        "titlecase" => r"\p{Lt}",
        "alphabetic" | "alpha" => r"\p{Alphabetic}",
        "alnum" => r"\p{Alphabetic}\p{Nd}",
        "letter" => r"\p{L}",
        "ideographic" => r"\p{Ideographic}",
        "digit" => r"\p{Nd}",
        "hexdigit" | "hex_digit" | "xdigit" => r"\p{Nd}\p{Hex_Digit}",
        "punctuation" | "punct" => r"\p{P}",
        "control" | "cntrl" => r"\p{Cc}",
        "whitespace" | "white_space" | "space" => r"\s",
        "blank" => r"\t\p{Zs}",
        "graph" => r"[^\p{Z}\p{Cc}\p{Cn}]",
        "print" => r"[^\p{Zl}\p{Zp}\p{Cc}\p{Cn}]",
        "word" => r"\w",
        "assigned" => r"\P{Cn}",
        "joincontrol" | "join_control" => r"\p{Join_Control}",
        "noncharactercodepoint" | "noncharacter_code_point" => r"\p{Noncharacter_Code_Point}",
        _ => return None,
    }))
}

fn script(name: &str) -> Option<Set> {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
    let class = format!(r"\p{{sc={name}}}");
    (is_word && regex_syntax::parse(&class).is_ok()).then(|| Set::named(&class))
}
