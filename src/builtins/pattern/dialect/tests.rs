//! Tables of what each dialect matches, prints and rejects.

use super::Dialect::{self, Glob, Python, PythonIgnoringCase, Re2};
use super::translate;
use crate::base::limits::PATTERN_NESTING;

fn is_match(dialect: Dialect, pattern: &str, text: &str) -> bool {
    let translation = translate(dialect, pattern).unwrap();
    if translation.backtracks {
        fancy_regex::Regex::new(&translation.pattern).unwrap().is_match(text).unwrap()
    } else {
        regex::Regex::new(&translation.pattern).unwrap().is_match(text)
    }
}

/// Each row is a pattern, a text that it matches and one that it does not.
fn check_matches(dialect: Dialect, rows: &[(&str, &str, &str)]) {
    for (pattern, hit, miss) in rows {
        assert!(is_match(dialect, pattern, hit), "{pattern:?} should match {hit:?}");
        assert!(!is_match(dialect, pattern, miss), "{pattern:?} should not match {miss:?}");
    }
}

fn check_rejected(dialect: Dialect, patterns: &str) {
    for pattern in patterns.split_whitespace() {
        assert!(translate(dialect, pattern).is_err(), "{pattern:?} should be rejected");
    }
}

#[test]
fn re2_matches() {
    let rows = [
        (r"^\d\w$", "1a", "٣é"),
        (r"\s", "\x0C", "\x0B"),
        (r"a\b", "aé", "ab"),
        (r"a€|\B", "a€b", "b€b"),
        ("a$", "a", "a\n"),
        ("(?m)^a$", "b\na\n", "a\r\n"),
        ("a{,2}b{01}", "a{,2}b{01}", "ab"),
        (r"^\Q.*\E+$", ".**", ".*.*"),
        ("[[:^alpha:]]", "é", "a"),
        (r"\pL\p{^Greek}", "αa", "aα"),
        (r"(?i)\W", "-", "\u{212A}"),
        ("(a(?i)b|c)d", "Cd", "CD"),
        (r"\101\x42\x{43}\0", "ABC\0", "ABC0"),
        ("^[a&&[b]]$", "&]", "b"),
        (r"[\d-z]", "-", "a"),
        ("(?P<one>a)(?<two>b)", "ab", "a"),
        (r"a|\x{D800}", "a", "\u{E000}"),
    ];
    check_matches(Re2, &rows);
}

#[test]
fn re2_rejects() {
    check_rejected(Re2, r"* a** a*+ a{2}{3} a{1001} (a{40}){40} a{2,1} ( ) [ [] [b-a] [a-\d] \");
    check_rejected(Re2, r"\1 \8 \Z \C \é \x4 \x{110000} [\b] \p{Grek} \pX [[:alfa:]]");
    check_rejected(Re2, "(?=a) (?<!a) (?>a) (?x) (?i-) (?P<>a) (?P<a-b>c) (?#a)");
}

#[test]
fn python_matches() {
    let rows = [
        ("a$", "a\n", "a\n\n"),
        (r"a\Z", "a", "a\n"),
        ("a$\n", "a\n", "a\nb"),
        (r"\w", "²", "\u{301}"),
        (r"(?a)\w", "a", "é"),
        (r"\s", "\x1C", "\x1B"),
        (r"\be\b", "e\u{301}", "e²"),
        (r"^.\b.", "a-", "ab"),
        (r"(?a)\b(?=a)a", "éa", "ba"),
        (r"\B", "-", ""),
        ("^a{,2}$", "aa", "aaa"),
        (r"(x)?(a|b)\2\060", "bb0", "ab0"),
        (r"(?P<n>a)?b(?P=n)", "aba", "b"),
        (r"(a)(?i:\1)", "aA", "AA"),
        ("^(a)?(?(1)b|c)", "c", "ac"),
        ("(a)?(?(1)|)b", "b", "a"),
        ("(?<!a)b(?=c)c", "bc", "abc"),
        ("(?>ab|a)b", "abb", "ab"),
        ("a*+[ab]", "ab", "aa"),
        ("(?=a)*b", "b", "a"),
        ("(?x) a + [ #] # note", "aa ", "aa"),
        (r"^[]\b[:]$", "\x08", "b"),
    ];
    check_matches(Python, &rows);
}

#[test]
fn python_ignores_case() {
    let rows = [("i", "İ", "j"), ("[^k]", "a", "\u{212A}"), ("(?a)k", "K", "\u{212A}")];
    check_matches(PythonIgnoringCase, &rows);
    check_matches(PythonIgnoringCase, &[("a(?-i:b)", "Ab", "AB"), ("ß", "ẞ", "ss")]);
}

#[test]
fn python_rejects() {
    check_rejected(Python, r"* ^* a** a*(?#)* a{2,1} ( ) [ [b-a] [\d-z] \ \pL \z \x{41} \400 [\8]");
    check_rejected(Python, r"\1 (a\1) (?P=n) (?<n>a) (?P<1>a) (?P<n>a)(?P<n>b) (?(2)a)() (?#");
    check_rejected(Python, r"(?<=a+) (?<=a|bc) (?<=(a)\1) ()(?(1)a|b|c) (?(0)a)");
    check_rejected(Python, "a(?i) (?-i) (?L) (?a)(?u) (?i-i:a) (?-a:a) (?)");
}

#[test]
fn glob_matches() {
    let rows = [
        ("a*b", "a/\nb", "a/b\n"),
        ("?", "é", ""),
        ("[a-c0]", "b", "-"),
        ("[!a-c]", "\n", "b"),
        ("[]^-]", "^", "a"),
        ("[c-ax]", "x", "b"),
        ("[!]", "[!]", "a"),
        (r"\{a}[", r"\{a}[", "{a}["),
    ];
    check_matches(Glob, &rows);
}

#[test]
fn output_is_plain_where_it_can_be() {
    for (dialect, pattern, expected) in [
        (Glob, "a.**b", r"\Aa\.(?s:.)*b\z"),
        (Re2, "^(a)(b|c).*$", r"\Aa(?:b|c)[^\n]*\z"),
        (Python, "^a(/|$)", r"\Aa(?:/|\n?\z)"),
        (Python, "(?<=a)b(?!c)", r"ab(?:[^c]|\z)"),
        (Python, r"^\ba\b", r"\Aa(?:[^\p{L}\p{N}_]|\z)"),
        (Python, r"(?a).\b.", r"[^\n](?-u:\b)[^\n]"),
        (Python, "ab++", "ab+"),
    ] {
        let translation = translate(dialect, pattern).unwrap();
        assert_eq!((translation.pattern.as_str(), translation.backtracks), (expected, false));
    }
}

#[test]
fn errors_quote_the_mistake() {
    for (dialect, pattern, offset, message) in [
        (Re2, "é**", 2, "`**` repeats a repetition"),
        (Re2, "a(b", 1, "`(` is never closed"),
        (Python, "[a-\n]", 1, r"`a-\n` is a range that runs backwards"),
        (Python, "a(?i)", 1, "`(?i)` must be at the start of the pattern"),
    ] {
        let error = translate(dialect, pattern).unwrap_err();
        assert_eq!((error.offset, error.message.as_str()), (offset, message));
    }
}

#[test]
fn nesting_is_bounded() {
    let nested = |depth| "(a|b".repeat(depth) + &")*".repeat(depth);
    for dialect in [Re2, Python] {
        assert!(translate(dialect, &nested(PATTERN_NESTING)).is_ok());
        assert!(translate(dialect, &nested(PATTERN_NESTING + 1)).is_err());
    }
    assert!(translate(Re2, &format!("a{}", "*(?i)".repeat(10_000))).is_err());
}
