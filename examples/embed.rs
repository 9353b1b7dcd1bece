//! Decides requests inside a Rust program: `cargo run --example embed`.

use lictor::{Program, Request, Scratch};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = Program::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/library"))?;
    let mut scratch = Scratch::new();
    let ben = Request::spdl().service("library").user("ben").attribute("open_loans", 2);

    for book in ["books/dune", "books/rare/atlas"] {
        let request = ben.clone().action("borrow").resource(book).build()?;
        let decision = program.decide(&request, &mut scratch);
        println!("ben may borrow {book}: {} ({:?})", decision.is_allowed(), decision.outcome());
        for policy in decision.policies() {
            println!("  line {}: {}", policy.line(), policy.text());
        }
        if let Some(error) = decision.error() {
            println!("  {error}");
        }
    }
    println!("ben's roles: {:?}", program.granted_roles(&ben.build()?)?);
    Ok(())
}
