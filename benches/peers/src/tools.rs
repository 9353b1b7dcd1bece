//! The two other programs that a run needs, and where its files go.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub struct Tools {
    /// The package `baseline`.
    pub baseline: PathBuf,
    pub lictor: PathBuf,
}

impl Tools {
    pub fn build(lictor: Option<&Path>) -> Result<Self> {
        let baseline = build("baseline/Cargo.toml", "baseline")?;
        let lictor = match lictor {
            Some(path) => {
                path.canonicalize().with_context(|| format!("no `{}`", path.display()))?
            }
            None => build("../../Cargo.toml", "lictor")?,
        };
        Ok(Self { baseline, lictor })
    }
}

/// Builds one package alone, so that it gets no features from any other.
fn build(manifest: &str, binary: &str) -> Result<PathBuf> {
    eprintln!("building {binary}");
    let target = target_folder()?;
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(["build", "--quiet", "--release", "--bin", binary]);
    cargo.arg("--manifest-path").arg(in_package(manifest)).arg("--target-dir").arg(&target);
    run(&mut cargo)?;
    Ok(target.join("release").join(binary))
}

pub fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Cargo's target folder, in which this program was built.
pub fn target_folder() -> Result<PathBuf> {
    let program = env::current_exe()?;
    Ok(program.ancestors().nth(2).context("this program is in no target folder")?.to_owned())
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed: {status}");
    Ok(())
}
