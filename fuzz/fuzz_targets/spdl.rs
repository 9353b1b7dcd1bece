//! SPDL text or a JSON store, and requests for it.

#![no_main]

use lictor::{Format, Loader, Request};

/// So that what loads is run even where the input brings no request of its own.
const REQUEST: &str = r#"{"serviceName":"app","action":"read","resource":"doc",
    "subject":{"principals":[{"type":"user","name":"ann"},{"type":"group","name":"eng"}]},
    "attributes":[{"name":"a","value":1},{"name":"s","value":"x"},{"name":"l","value":[1,2]}]}"#;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (policies, mut requests) = lictor_fuzz::split(input);
    requests.push(REQUEST);
    let name = if policies.trim_start().starts_with('{') { "fuzz.json" } else { "fuzz.spdl" };
    if let Ok(program) = lictor_fuzz::load_and_run(Loader::new().text(name, policies), &requests) {
        for request in
            requests.iter().filter_map(|json| Request::from_json(Format::Spdl, json).ok())
        {
            let _ = (program.granted_roles(&request), program.granted_permissions(&request));
        }
    }
});
