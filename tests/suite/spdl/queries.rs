//! The queries for granted roles and granted permissions.

use lictor::{Program, Request};

use super::program;

fn permissions(program: &Program, user: &str) -> Vec<String> {
    let request =
        Request::spdl().service("app").user(user).attribute("open", true).build().unwrap();
    let granted = program.granted_permissions(&request).unwrap();
    granted.iter().map(|it| format!("{} {}", it.actions().join(","), it.resource())).collect()
}

#[test]
fn granted_roles_count_the_resource_and_leave_out_built_in_ones() {
    let program = program(
        "[service.app]\n[rolepolicy]\ngrant role everyone_role guest\ngrant role admin owner on doc
         [service.global]\n[rolepolicy]\ngrant user ann admin\ngrant user bob admin if nope()",
    );
    let roles = |service, user, resource| {
        let request =
            Request::spdl().service(service).user(user).resource(resource).build().unwrap();
        program
            .granted_roles(&request)
            .map(|roles| roles.join(" "))
            .map_err(|error| error.to_string())
    };
    assert_eq!(roles("app", "ann", "doc").unwrap(), "admin guest owner");
    assert_eq!(roles("app", "ann", "log").unwrap(), "admin guest");
    assert_eq!(roles("app", "bob", "doc").unwrap_err(), "there is no function `nope`");
    assert_eq!(roles("bank", "ann", "doc").unwrap_err(), "no service is named `bank`");
}

#[test]
fn granted_permissions_are_literal_grants_less_what_is_denied() {
    let program = program(
        "grant user ann role dev
         grant role dev read,write,drop doc, run job, read expr:.*
         grant user ann read doc if open
         grant user ann read vault if !open
         grant user ann read,write key
         deny user ann drop doc
         deny user ann write expr:^k
         deny role dev run job if missing
         deny user bob read doc",
    );
    assert_eq!(permissions(&program, "ann"), ["read,write doc", "read doc", "read key"]);
    assert_eq!(permissions(&program, "bob"), [""; 0]);
}

#[test]
fn a_denial_with_parts_left_out_takes_all_that_they_stand_for() {
    let store = r#"{"services":[{"name":"app","policies":[
        {"effect":"grant","permissions":[{"resource":"doc","actions":["read","put"]},{"resource":"log"}]},
        {"effect":"deny","principals":[["user:no-actions"]],"permissions":[{"resource":"doc"}]},
        {"effect":"deny","principals":[["user:no-resource"]],"permissions":[{"actions":["put"]}]},
        {"effect":"deny","principals":[["user:no-permissions"]]}
    ]}]}"#;
    let program = Program::from_text("store.json", store).unwrap();
    assert_eq!(permissions(&program, "ann"), ["read,put doc", " log"]);
    assert_eq!(permissions(&program, "no-actions"), [" log"]);
    assert_eq!(permissions(&program, "no-resource"), ["read doc"]);
    assert_eq!(permissions(&program, "no-permissions"), [""; 0]);
}
