use std::sync::{Arc, Mutex};

use lictor::stream::Enforcer;
use lictor::{Loader, Scratch};

/// What is handed out or why not, and the duties that were tried.
fn enforce(policies: &[&str]) -> (Result<String, String>, String) {
    let named = policies.iter().enumerate();
    let loader = named.fold(Loader::new(), |it, (at, text)| {
        it.text(format!("{at}.sapl"), format!("policy \"{at}\" {text}"))
    });
    let answer = loader.load().unwrap().decide_json(b"{}", &mut Scratch::new()).unwrap().into();
    let tried = Arc::new(Mutex::new(String::new()));
    let noted = Arc::clone(&tried);
    let enforcer = Enforcer::new().handler(
        |duty| duty.as_str() != Some("unknown"),
        move |duty| {
            *noted.lock().unwrap() += duty.as_str().unwrap();
            match duty.as_str() {
                Some("fail") => Err("no disk".into()),
                Some("panic") => panic!("on purpose"),
                _ => Ok(()),
            }
        },
    );
    let result = enforcer.enforce(&answer, "original".into());
    let result = result.map(|it| it.inspect(|it| it.to_string())).map_err(|it| it.to_string());
    (result, tried.lock().unwrap().clone())
}

#[test]
fn access_needs_a_permit_and_all_its_obligations() {
    let original = Ok(r#""original""#);
    let cases: [(&[&str], Result<&str, &str>, &str); 8] = [
        (&[r#"permit obligation "a" advice "b""#], original, "ab"),
        (&[r#"permit advice "fail""#, r#"permit advice "unknown""#], original, "fail"),
        (&["permit transform null"], Ok("null"), ""),
        (
            &[r#"permit obligation "a""#, r#"permit obligation "unknown""#],
            Err(r#"the obligation "unknown" has no handler"#),
            "",
        ),
        (
            &[r#"permit obligation "fail" advice "b""#],
            Err(r#"the obligation "fail" failed: no disk"#),
            "fail",
        ),
        (
            &[r#"permit obligation "panic""#],
            Err(r#"the obligation "panic" failed: it panicked"#),
            "panic",
        ),
        (&[r#"deny obligation "a""#], Err("a policy denies access"), "a"),
        (&["permit false"], Err("a policy denies access"), ""),
    ];
    for (policies, result, tried) in cases {
        let expected = (result.map(str::to_owned).map_err(str::to_owned), tried.to_owned());
        assert_eq!(enforce(policies), expected, "{policies:?}");
    }
}
