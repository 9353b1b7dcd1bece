//! What callers really send, in every language and format: long numbers, odd identities, and
//! strings that were cut inside a character.

mod half_pairs;
mod identities;
mod numbers;
mod paths;

use lictor::{Format, Program, Request, Scratch};

use crate::support::loader;

/// A store of one file, for the language's own request or for AuthZEN's.
fn program(name: &str, text: &str, is_authzen: bool) -> Program {
    let loader = loader(&[(name, text)]);
    let loader = if is_authzen { loader.format(Format::AuthZen) } else { loader };
    loader.load().unwrap_or_else(|error| panic!("{error}"))
}

/// Whether the request is allowed, or why it is malformed. A built request must fare the same.
fn allows(program: &Program, json: &str) -> Result<bool, String> {
    let mut scratch = Scratch::new();
    let direct = program.decide_json(json.as_bytes(), &mut scratch).map(|it| it.is_allowed());
    let built = Request::from_json(program.format(), json).is_ok_and(|it| program.is_allowed(&it));
    assert_eq!(built, direct == Ok(true), "{json}");
    direct.map_err(|error| error.to_string())
}

/// A request in the program's format, whose context has these members. Each value is JSON.
fn request(program: &Program, members: &[(&str, &str)]) -> String {
    let list =
        |item: fn(&(&str, &str)) -> String| Vec::from_iter(members.iter().map(item)).join(",");
    let object = format!("{{{}}}", list(|(key, value)| format!(r#""{key}":{value}"#)));
    match program.format() {
        Format::Spdl => {
            let attributes = list(|(key, value)| format!(r#"{{"name":"{key}","value":{value}}}"#));
            format!(r#"{{"action":"read","resource":"doc","attributes":[{attributes}]}}"#)
        }
        Format::Abac => format!(
            r#"{{"subject":{{"id":"ann"}},"action":{{"id":"read"}},"resource":{{"id":"doc"}},"context":{object}}}"#
        ),
        Format::Sapl | Format::Peel => format!(r#"{{"environment":{object}}}"#),
        _ => format!(
            r#"{{"subject":{{"type":"user","id":"ann"}},"action":{{"name":"read"}},"resource":{{"type":"page","id":"doc"}},"context":{object}}}"#
        ),
    }
}

/// Each of these gives the name and the text of a file that permits if a test of the context holds.
fn spdl(test: &str) -> (&'static str, String) {
    ("a.spdl", format!("grant role everyone_role read doc if {test}"))
}

fn sapl(test: &str) -> (&'static str, String) {
    ("a.sapl", format!(r#"policy "p" permit {test}"#))
}

fn abac(path: &str, condition: &str) -> (&'static str, String) {
    let rules = format!(r#"{{"context":{{"{path}":{{"condition":{condition}}}}}}}"#);
    ("a.json", format!(r#"{{"uid":"1","effect":"allow","rules":{rules}}}"#))
}

/// `ENV` stands for the option that reads the context.
fn peel(test: &str) -> (&'static str, String) {
    ("a.peel", format!("*permit({})", test.replace("ENV", "#opts(source=environment)")))
}
