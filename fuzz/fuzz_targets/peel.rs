//! A `.peel` file or a JSON catalog, and requests for it.

#![no_main]

use lictor::Loader;

/// So that what loads is run even where the input brings no request of its own.
const REQUEST: &str = r#"{"subject":{"name":"ann","roles":["a","b"]},"data":{"k":{"n":1}},
    "request":{"a":1.5,"s":"x","d":"2030-06-01","j":"{\"a\":2}","xs":[1,{"k":[]},null]}}"#;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, mut requests) = lictor_fuzz::split(input);
    requests.push(REQUEST);
    let name = if text.trim_start().starts_with('{') { "fuzz.json" } else { "fuzz.peel" };
    let _ = lictor_fuzz::load_and_run(Loader::new().text(name, text), &requests);
});
