//! Redacts secrets in the names that are logged, and leaves names without secrets unchanged.
//!
//! A name can itself be a token, or a URL that contains a password or a key. But a log that
//! shortens `admin#mallory` to `admin` blames the wrong user, so only text with the shape of a
//! secret is removed.

use data_encoding::{BASE64_NOPAD, BASE64URL_NOPAD};

const HIDDEN: &str = "(hidden)";
/// `{"` in Base64, with which every JSON Web Token starts.
const JWT_START: &str = "eyJ";
/// Limits the search for the end of a token's header, as one name can contain many possible starts
/// of a token.
const LONGEST_JWT_HEADER: usize = 512;
/// A parameter whose key ends in one of these has a secret for its value.
const SECRET_KEYS: [&str; 9] =
    ["token", "key", "secret", "password", "pass", "pwd", "sig", "signature", "auth"];

/// The name as the decision log may show it.
pub fn without_secrets(name: &str) -> String {
    if is_authorization(name.trim_start()) {
        return HIDDEN.to_owned();
    }
    without_jwts(&without_secret_parameters(&without_url_secrets(name)))
}

/// Whether `name` looks like the value of an `Authorization` header: true for `Bearer mF_9.B5f` and
/// `Basic YW5uOnB3`, false for `Bearer Bonds` and `Basic Plan`.
fn is_authorization(name: &str) -> bool {
    let mut words = name.split_whitespace();
    let (Some(scheme), Some(value)) = (words.next(), words.next()) else { return false };
    if scheme.eq_ignore_ascii_case("basic") {
        let pair = BASE64_NOPAD.decode(value.trim_end_matches('=').as_bytes()).unwrap_or_default();
        let is_text = !pair.iter().any(u8::is_ascii_control);
        return is_text && pair.contains(&b':') && (pair[0] != b':' || pair.len() > 3);
    }
    let starts_word = value.starts_with(char::is_uppercase) || words.next().is_some();
    let is_word = starts_word && value.chars().skip(1).all(char::is_lowercase) && value.len() <= 16;
    scheme.eq_ignore_ascii_case("bearer") && !is_word
}

/// Removes a URL's user information, its query, and a fragment that holds parameters. For a bare
/// path, removes a query or fragment only if it holds parameters.
fn without_url_secrets(name: &str) -> String {
    let Some((scheme, rest)) = name.split_once("://") else {
        let (path, tail) = split_before(name, &['?', '#']);
        return if path.contains('/') && tail.contains('=') { path } else { name }.to_owned();
    };
    let (rest, fragment) = split_before(without_user(rest), &['#']);
    let fragment = if fragment.contains('=') { "" } else { fragment };
    format!("{scheme}://{}{fragment}", split_before(rest, &['?']).0)
}

/// Removes the `user:password@` prefix from `rest`, the part of a URL after `://`.
fn without_user(rest: &str) -> &str {
    let (authority, _) = split_before(rest, &['/', '?', '#']);
    let host = authority.rsplit('@').next().unwrap_or_default();
    // A non-numeric port is really the start of a password that contains an unescaped `/`, `?` or
    // `#`.
    let is_cut_short = !host.starts_with('[')
        && host.split_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    let at = if is_cut_short { rest } else { authority }.rfind('@');
    at.map_or(rest, |at| &rest[at + 1..])
}

/// Hides the value in `news?token=…` and in `host=db;password=…`.
fn without_secret_parameters(name: &str) -> String {
    const SEPARATORS: [char; 4] = ['?', '#', '&', ';'];
    let is_secret = |key: &str| SECRET_KEYS.iter().any(|it| key.to_lowercase().ends_with(it));
    let mut parts = name.split_inclusive(SEPARATORS);
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |kept, part| {
        let (parameter, separator) = split_before(part, &SEPARATORS);
        match parameter.split_once('=') {
            Some((key, _)) if is_secret(key) => kept + key + "=" + HIDDEN + separator,
            _ => kept + part,
        }
    })
}

fn without_jwts(name: &str) -> String {
    let is_in_token = |it: char| it.is_ascii_alphanumeric() || "-_.".contains(it);
    let (mut kept, mut rest) = (String::new(), name);
    while let Some(start) = rest.find(JWT_START) {
        kept.push_str(&rest[..start]);
        rest = &rest[start..];
        // Inside a word, as in `HarveyJones`, `eyJ` starts a token only if a valid header follows.
        if kept.ends_with(char::is_alphanumeric) && !has_jwt_header(rest) {
            kept.push_str(JWT_START);
            rest = &rest[JWT_START.len()..];
        } else {
            kept.push_str(HIDDEN);
            rest = rest.trim_start_matches(is_in_token);
        }
    }
    kept + rest
}

fn has_jwt_header(text: &str) -> bool {
    let end = text.bytes().take(LONGEST_JWT_HEADER).position(|byte| byte == b'.');
    let header = end.map(|end| BASE64URL_NOPAD.decode(&text.as_bytes()[..end]));
    header.and_then(Result::ok).is_some_and(|json| json.ends_with(b"}") && json.contains(&b':'))
}

/// Splits `text` before the first occurrence of any of `marks`. The second part is empty if there
/// is none.
fn split_before<'t>(text: &'t str, marks: &[char]) -> (&'t str, &'t str) {
    text.split_at(text.find(marks).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::without_secrets;

    #[test]
    fn a_token_is_hidden_wherever_it_stands() {
        let token = "eyJhbGciOiJIUzI1NiJ9.e30.SIGNED";
        let parts =
            ["", "a", "é", "eyJ", ".", "://", "/", ":", "@", "?", "#", "key=", "Basic ", "bearer "];
        for first in parts {
            for second in parts {
                for last in parts {
                    let kept = without_secrets(&format!("{first}{second}{token}{last}"));
                    assert!(!kept.contains("SIGNED"), "{kept}");
                }
            }
        }
    }
}
