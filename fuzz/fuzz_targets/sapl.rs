//! A SAPL document or `pdp.json`, and subscriptions for it.

#![no_main]

use lictor::{Loader, Value};

/// So that what loads is run even where the input brings no request of its own.
const REQUEST: &str = r#"{"subject":{"name":"ann","roles":["a","b"]},"action":"read",
    "resource":{"a":1.5,"s":"x","xs":[1,{"k":[]},null]}}"#;

/// The default algorithm would turn every error into a denial, and so hide a difference.
const CONFIGURATION: &str = r#"{"algorithm":"DENY_OVERRIDES","variables":{"limit":5}}"#;
const POLICY: &str = r#"policy "p" permit where limit > 1;"#;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, mut requests) = lictor_fuzz::split(input);
    requests.push(REQUEST);
    let (configuration, document) =
        if text.trim_start().starts_with('{') { (text, POLICY) } else { (CONFIGURATION, text) };
    let loader = Loader::new()
        .text("pdp.json", configuration)
        .text("fuzz.sapl", document)
        .finder("user.profile", |left, _| Ok(left.map_or(Value::NULL, Value::from)));
    let _ = lictor_fuzz::load_and_run(loader, &requests);
});
