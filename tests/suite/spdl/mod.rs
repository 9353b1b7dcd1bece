mod api;
mod limits;
mod properties;
mod queries;
mod roles;

use lictor::Program;

fn program(text: &str) -> Program {
    crate::support::loader(&[("test.spdl", text)]).load().unwrap()
}
