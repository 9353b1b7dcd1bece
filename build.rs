//! Gives the library a fingerprint of its own source, as `LICTOR_BUILD`.
//!
//! A bundle's bytecode is used only by a build with the fingerprint that wrote it, and any other
//! compiles the bundle's sources again. A version number would do the same only for as long as
//! nobody forgot to raise it.
//!
//! Also sets the cfg `all_languages` when every language's feature is on. A module that languages
//! share, each using a part, is checked for dead code only then.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-check-cfg=cfg(all_languages)");
    let has = |language| env::var_os(format!("CARGO_FEATURE_{language}")).is_some();
    if ["SPDL", "ABAC", "SAPL", "PEEL"].into_iter().all(has) {
        println!("cargo::rustc-cfg=all_languages");
    }
    let mut files = Vec::new();
    list(Path::new("src"), &mut files)?;
    files.sort();
    // FNV-1a, which unlike the standard library's hash is the same with every compiler.
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for file in files {
        for byte in fs::read(file)?.into_iter().filter(|byte| *byte != b'\r') {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
    println!("cargo::rustc-env=LICTOR_BUILD={hash:016x}");
    Ok(())
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            list(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    Ok(())
}
