//! The host's function libraries and attribute finders.

use lictor::{Loader, Program, Scratch, Value};

use super::{PERMIT, error, store};
use crate::support::answer;

/// `echo.all` gives its left-hand value and its parameters.
fn hosted(document: &str) -> Program {
    let finders = |loader: Loader| {
        loader.finder("echo.broken", |_, _| Err("no directory".into())).finder(
            "echo.all",
            |left, parameters| {
                Ok(left.into_iter().chain(parameters.iter().copied()).map(Value::from).collect())
            },
        )
    };
    let loader = store(document).function("acme.math.double", |arguments| match arguments {
        [number] => Ok((number.as_i64().ok_or("expected an integer")? * 2).into()),
        _ => Err("expected one argument".into()),
    });
    finders(loader).load().unwrap()
}

fn readings(document: &str) -> Vec<String> {
    let (program, mut scratch) = (hosted(document), Scratch::new());
    let decision = program.decide_json(br#"{"subject": "ann"}"#, &mut scratch).unwrap();
    decision.readings().map(|reading| format!("{reading:?}")).collect()
}

#[test]
fn every_kind_of_import_reaches_the_functions_and_finders_of_the_host() {
    for (imports, function, finder) in [
        ("", "acme.math.double", "echo.all"),
        ("import acme.math.double import echo.all", "double", "all"),
        ("import acme.math.* import echo", "double", "all"),
        ("import acme.math as m import echo as e", "m.double", "e.all"),
    ] {
        let program = hosted(&format!(
            "{imports} policy 'p' permit where {function}(2) == 4; (1).<{finder}> |- each {function} == [2];"
        ));
        assert!(program.warnings().is_empty());
        assert_eq!(answer(&program, "{}"), PERMIT, "{imports}");
    }
}

#[test]
fn the_host_hides_what_is_built_in() {
    let loader = store("policy 'p' permit where standard.length('a') == <time.now>;")
        .function("standard.length", |_| Ok(7.into()))
        .finder("time.now", |_, _| Ok(7.into()));
    assert_eq!(answer(&loader.load().unwrap(), "{}"), PERMIT);
}

#[test]
fn a_failure_of_the_host_is_an_error_in_the_policy() {
    for (test, message) in [
        ("acme.math.double('x')", "`acme.math.double` failed: expected an integer"),
        ("<echo.broken>", "`<echo.broken>` failed: no directory"),
        ("subject.missing.<echo.all>", "a finder's left-hand value is undefined"),
    ] {
        let program = hosted(&format!("policy 'p' permit where {test} != 1;"));
        assert_eq!(error(&program, "{}"), message);
    }
}

#[test]
fn a_finder_gets_its_left_value_and_its_parameters() {
    for (finder, value) in [
        ("<echo.all>", "[]"),
        ("null.<echo.all>", "[null]"),
        ("|<echo.all(1, 'a')>", "[1, 'a']"),
        ("subject.<echo.all(<echo.all(2)>)>", "['ann', [2]]"),
        ("subject.<echo.all>.|<echo.all(3)>[0]", "['ann']"),
    ] {
        let program = hosted(&format!("policy 'p' permit where {finder}=={value};"));
        assert_eq!(answer(&program, r#"{"subject": "ann"}"#), PERMIT, "{finder}");
    }
}

#[test]
fn a_reading_has_the_parts_of_its_finder() {
    let program = hosted("import echo.* policy 'p' permit where subject.|<all(1 + 1)> != 0;");
    let mut scratch = Scratch::new();
    let decision = program.decide_json(br#"{"subject": "ann"}"#, &mut scratch).unwrap();
    let reading = decision.readings().next().unwrap();
    assert_eq!((reading.name(), reading.is_head()), ("echo.all", true));
    assert_eq!(reading.left().unwrap().as_str(), Some("ann"));
    assert_eq!(Vec::from_iter(reading.parameters().map(|it| it.as_i64())), [Some(2)]);
}

#[test]
fn the_readings_are_the_finders_that_evaluation_came_to() {
    for (body, expected) in [
        ("<echo.all(<echo.all(1)>)> == 0;", &["<echo.all(1)>", "<echo.all([1])>"][..]),
        ("false & <time.now> == 0;", &["<time.now()>"]),
        ("false && <time.now> == 0;", &[]),
        ("subject == 'bob'; <time.now> == 0;", &[]),
        ("var unused = <time.now>; subject == 'bob';", &["<time.now()>"]),
        ("<echo.broken>; <time.now> == 0;", &["<echo.broken()>"]),
        ("[1, 2] :: @.<echo.all> == 0;", &["1.<echo.all()>", "2.<echo.all()>"]),
    ] {
        assert_eq!(readings(&format!("policy 'p' permit where {body}")), expected, "{body}");
    }
    let set = "set 's' first-applicable policy 'a' permit policy 'b' deny where <echo.broken>;";
    assert_eq!(readings(set), [""; 0]);
}
