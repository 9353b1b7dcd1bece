//! Prints the public items in a file of rustdoc's JSON, one a line, each after rustdoc's id for it.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let json = std::env::args_os().nth(1).ok_or("usage: api-lister RUSTDOC_JSON")?;
    // A blanket impl, such as `Into<U> for T`, follows from the impls that are listed.
    let api = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build()?;
    for item in api.items() {
        println!("{} {item}", item.id().0);
    }
    Ok(())
}
