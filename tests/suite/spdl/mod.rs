mod api;
mod limits;
mod queries;
mod roles;

use lictor::Program;

fn program(text: &str) -> Program {
    crate::support::loader(&[("test.spdl", text)]).load().unwrap()
}
