//! The decision log's filter of secrets: a token is hidden wherever it stands in a name, and a plain
//! name is kept as it is.

#![no_main]

use lictor::unstable::without_secrets;

const TOKEN: &str = "eyJhbGciOiJIUzI1NiJ9.e30.SIGNED";

// The input is the text before the token, a NUL, and the text after it.
libfuzzer_sys::fuzz_target!(|input: &str| {
    let kept = without_secrets(input);
    if input.chars().all(char::is_alphanumeric) && !input.starts_with("eyJ") {
        assert_eq!(kept, input);
    }
    let (before, after) = input.split_once('\0').unwrap_or((input, ""));
    if !input.contains("SIGNED") {
        let kept = without_secrets(&format!("{before}{TOKEN}{after}"));
        assert!(!kept.contains(".SIGNED"), "{kept}");
    }
});
