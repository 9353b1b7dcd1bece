//! py-ABAC paths whose key comes from the request.

use super::{abac, allows, program, request};

#[test]
fn a_computed_key_takes_a_member_or_an_item() {
    let (name, text) = abac("$.acl[$.cur]", r#""Equals","value":"yes""#);
    for program in [false, true].map(|is_authzen| program(name, &text, is_authzen)) {
        for (acl, current, expected) in [
            (r#"{"k":"yes","l":"no"}"#, r#""k""#, true),
            (r#"{"k":"yes","l":"no"}"#, r#""l""#, false),
            (r#"{"k":"yes"}"#, "null", false),
            (r#"["no","yes"]"#, "1", true),
            (r#"["no","yes"]"#, "-2", false),
        ] {
            let json = request(&program, &[("acl", acl), ("cur", current)]);
            assert_eq!(allows(&program, &json), Ok(expected), "{json}");
        }
    }
}
