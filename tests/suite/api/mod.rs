//! The parts of the library's API that serve every language.

mod answers;
mod attribute_paths;
mod builders;
mod codes;

use lictor::{Format, Program};

use crate::support::loader;

fn program(name: &str, text: &str) -> Program {
    loader(&[(name, text)]).load().unwrap()
}

fn authzen(files: &[(&str, &str)]) -> Program {
    loader(files).format(Format::AuthZen).load().unwrap()
}
