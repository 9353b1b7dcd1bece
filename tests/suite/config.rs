//! One configuration serves the library, the command and bundles.

use lictor::{Config, Format, Limits, Loader, Program};

const EVERYTHING: &str = concat!(
    r#"{"format":"authzen","combine":"permit-overrides","caller-enforces":true,"mixed":false,"#,
    r#""service":"shop","algorithm":"highest-priority","swap-not-in":true,"entry":"main","#,
    r#""now":"2030-06-01T08:00:00+02:00","limits":{"nesting":50,"request-bytes":2097152}}"#
);

const POLICY: &str = "[service.shop]\n[policy]\ngrant user ann read doc if request_year == 2030";

fn loader() -> Loader {
    Loader::new().text("a.spdl", POLICY)
}

fn names(config: &Config) -> Vec<&'static str> {
    config.options().map(|(name, _)| name).collect()
}

#[test]
fn every_option_reads_back_from_json_and_from_its_words() {
    let config = Config::from_json(EVERYTHING).unwrap();
    assert_eq!(serde_json::to_string(&config).unwrap(), EVERYTHING);
    let mut again = Config::new();
    config.options().for_each(|(name, value)| again.set(name, &value).unwrap());
    assert_eq!(again, config);
    let utf16 = format!("\u{feff}{EVERYTHING}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    assert_eq!(Config::from_json(utf16), Ok(config));
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    for (json, code, words) in [
        (r#"{"combin":"x"}"#, "unknown-name", "there is no option `combin`"),
        (r#"{"combine":"x"}"#, "invalid-value", "cannot be `x`; expected `deny-overrides`"),
        (r#"{"caller-enforces":"yes"}"#, "wrong-type", "expected a boolean"),
        (r#"{"entry":"a","entry":"b"}"#, "duplicate", "`entry` is given twice"),
        (r#"{"now":"noon"}"#, "invalid-value", "expected a time like"),
        (r#"{"limits":{"nesting":201}}"#, "invalid-value", "`nesting` cannot be 201"),
        (r#"{"limits":{"steps":-1}}"#, "wrong-type", "expected a whole number"),
        (r#"{"limits":{"speed":1}}"#, "unknown-name", "there is no limit `speed`"),
        ("[]", "wrong-type", "expected an object of options"),
        ("{} {}", "syntax", "trailing characters"),
    ] {
        let error = Config::from_json(json).unwrap_err();
        let message = error.to_string();
        assert!(message.contains(words) && message.contains("line 1"), "{message}");
        assert_eq!(error.kind().code(), code, "{message}");
    }
}

#[test]
fn a_loader_takes_what_is_chosen_and_keeps_the_rest() {
    let config = Config::from_json(r#"{"now":"2030-06-01T08:00:00Z","limits":{"steps":"1MiB"}}"#);
    let loader = loader().format(Format::AuthZen).limits(Limits::default().nesting(9));
    let program = loader.config(&config.unwrap()).load().unwrap();
    assert_eq!(names(&program.config()), ["format", "now", "limit", "limit"]);
    let request = br#"{"subject":{"type":"user","id":"ann"},"action":{"name":"read"},"resource":{"type":"t","id":"doc"}}"#;
    assert!(program.decide_json(request, &mut lictor::Scratch::new()).unwrap().is_allowed());
}

#[test]
fn a_bundle_keeps_the_options_but_not_the_clock_or_the_limits() {
    let bundle =
        loader().config(&Config::from_json(EVERYTHING).unwrap()).load().unwrap().to_bundle();
    let saved =
        ["format", "combine", "caller-enforces", "service", "algorithm", "swap-not-in", "entry"];
    assert_eq!(names(&Program::from_bundle(bundle.clone()).unwrap().config()), saved);
    let default = Config::from_json(r#"{"combine":"deny-overrides"}"#).unwrap();
    let overruled = Loader::new().bundle(bundle).config(&default).load().unwrap();
    assert!(!names(&overruled.config()).contains(&"combine"));
}

#[test]
fn a_limit_that_is_set_to_its_default_overrides_a_looser_one() {
    let config = Config::from_json(r#"{"limits":{"steps":50000000,"nesting":null}}"#).unwrap();
    let loose = loader().limits(Limits::default().steps(usize::MAX).nesting(9));
    let options = Vec::from_iter(loose.config(&config).load().unwrap().config().options());
    assert_eq!(options, [("limit", "nesting=9".to_owned())]);
}

#[test]
#[cfg(feature = "sapl")]
fn a_store_that_is_said_to_be_mixed_takes_the_common_request_and_keeps_its_denials() {
    let loader =
        Loader::new().text("p.sapl", "policy 'p' permit").text("d.sapl", "policy 'd' deny");
    let loader = loader.config(&Config::from_json(r#"{"mixed":true}"#).unwrap());
    let request = lictor::Request::authzen().subject("user", "a").action("b").resource("c", "d");
    let program = loader.clone().load().unwrap();
    for program in [Program::from_bundle(program.to_bundle()).unwrap(), program] {
        let mut scratch = lictor::Scratch::new();
        let outcome = program.decide(&request.clone().build().unwrap(), &mut scratch).outcome();
        assert_eq!(outcome, lictor::Outcome::Deny);
    }
    assert!(loader.format(Format::Sapl).load().is_err());
}
