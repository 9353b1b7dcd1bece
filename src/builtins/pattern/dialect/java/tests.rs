//! Tables of what Java's dialect matches and rejects, and of what it runs without an engine.

use crate::base::limits::Limits;
use crate::builtins::pattern::{Dialect, Matcher, Pattern, Position};

fn compile(source: &str) -> Option<Pattern> {
    Pattern::new(Dialect::Java, source, &Limits::DEFAULT).ok()
}

#[test]
fn matches_the_whole_string() {
    for (source, hit, miss) in [
        ("a|ab", "ab", "abc"),
        ("^a$", "a", "a\n"),
        (r"a$\s*", "a\r\n", "a\n\n"),
        (r"(?m)a$\s^b", "a\rb", "a b"),
        ("a.*", "a\x0Bé", "a\u{2028}"),
        (".*b.*", "abc", "ab\r"),
        ("(?s)a.*", "a\n", "b"),
        ("(?d).", "\r", "\n"),
        (r"\d\w\p{Alpha}", "1_a", "1_é"),
        (r"(?U)\d\w\p{Alpha}", "٣éé", "a_a"),
        ("(?i)é[a-k]", "éK", "ÉK"),
        ("(?iu)é", "É", "e"),
        ("(a(?i)b|c)d", "Cd", "CD"),
        (r"\Q.*\E+\Q(", ".**(", ".*.*("),
        (r"[\Qa-c]\E]", "]", "b"),
        ("[a-z&&[^b]&&a-c]", "c", "b"),
        ("[^a[b]]", "c", "b"),
        (r"[]\d-z]", "-", "a"),
        (r"(?<n>a|b)\k<n>\10", "bbb0", "bab0"),
        (r"a|\2", "a", ""),
        ("(?!ab).*(?<=c|de)", "ade", "abc"),
        ("a*+[ab]", "ab", "aa"),
        (r"\0101\x42\x{43}\uD83D\uDE00\cI", "ABC😀\t", "ABC"),
        (r"\p{Lu}\p{IsGreek}\PL", "Éα1", "éα1"),
        ("(?x) a + [ b] # note", "aab", "aa "),
        (r".*\bb\B.", "a bé", "ébé"),
    ] {
        let pattern = compile(source).unwrap();
        assert_eq!(
            [hit, miss].map(|text| pattern.is_match(text)),
            [Some(true), Some(false)],
            "{source}"
        );
    }
}

#[test]
fn rejects() {
    let patterns = r"* a** (?i)+ a{ a{,2} a{2,1} ( ) [ [] [&&] [b-a] [a-\d] \ \E \y \0 \x4 [\b] [\1]
        \p{Foo} \p{alpha} \k<n> (?<1>a) (?<n>a)(?<n>b) (?P<n>a) (?#a) (a)(?<=\1)";
    for source in patterns.split_whitespace().chain([&*"[".repeat(100_000)]) {
        assert!(compile(source).is_none(), "{source}");
    }
}

#[test]
fn literals_with_gaps_need_no_engine() {
    for (source, position, text) in [
        ("/a/.*", Position::Prefix, "/a/"),
        ("^.*[.]key$", Position::Suffix, ".key"),
        ("(.*)x.*?", Position::Infix, "x"),
        (r"\Qa.b\E", Position::Whole, "a.b"),
    ] {
        let pattern = compile(source).unwrap();
        assert!(matches!(pattern.matcher, Matcher::Wildcard(_)), "{source}");
        assert_eq!((pattern.literals[0].position, &*pattern.literals[0].text), (position, text));
    }
    assert!(!compile("^a+$|^(b|c$)$").unwrap().backtracks());
}
