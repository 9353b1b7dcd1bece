//! A configuration in JSON: whatever is accepted reads back the same, as JSON and as options.

#![no_main]

use lictor::Config;

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let Ok(config) = Config::from_json(json) else { return };
    let written = serde_json::to_string(&config).unwrap();
    assert_eq!(Config::from_json(&written).as_ref(), Ok(&config), "{written}");
    let mut again = Config::new();
    config.options().for_each(|(name, value)| again.set(name, &value).unwrap());
    assert_eq!(again, config);
});
