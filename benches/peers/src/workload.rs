//! The workloads on disk: policies and requests in each language, and the expected answers.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::tools;

pub const FEW_TENANTS: &str = "tenants-100";
pub const MANY_TENANTS: &str = "tenants-100k";

pub const WORKLOADS: [(&str, Option<Family>); 8] = [
    ("abac-10", Some(Family::Documents)),
    ("rbac-1k", Some(Family::Roles)),
    (FEW_TENANTS, Some(Family::Tenants)),
    ("tenants-10k", Some(Family::Tenants)),
    (MANY_TENANTS, Some(Family::Tenants)),
    ("paths-1k", Some(Family::Paths)),
    ("scan-1k", None),
    ("filter-sapl", None),
];

const LICTOR_LANGUAGES: [&str; 4] = ["spdl", "abac", "sapl", "peel"];

/// The shape of a workload's rules. The floor and Casbin's slices depend on it; Lictor is not told.
#[derive(Clone, Copy)]
pub enum Family {
    Documents,
    Roles,
    Tenants,
    Paths,
}

/// A folder of workloads.
pub struct Store {
    folder: PathBuf,
    seed: u64,
    /// Whether the folder is this program's own, and so follows changes to the generator.
    is_cache: bool,
}

impl Store {
    pub fn new(folder: Option<&Path>, seed: u64) -> Result<Self> {
        let cache = tools::target_folder()?.join(format!("workloads-{seed}"));
        Ok(Self { folder: folder.map_or(cache, Path::to_owned), seed, is_cache: folder.is_none() })
    }

    pub fn open(&self, name: &'static str, family: Option<Family>) -> Result<Workload> {
        let folder = self.folder.join(name);
        let (answers, script) = (folder.join("expected.txt"), tools::in_package("../workloads.py"));
        let modified = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
        let parts = fs::read_dir(script.with_file_name("generator"))?.flatten().map(|it| it.path());
        let parts = parts.filter(|path| path.is_file()).chain([script.clone()]);
        let changed = parts.filter_map(|path| modified(&path)).max();
        // The answers are written last, so they stand for the whole workload.
        if !answers.exists() || self.is_cache && modified(&answers) < changed {
            eprintln!("generating {name}");
            let options = ["--seed", &self.seed.to_string(), "--only", name];
            tools::run(Command::new("python3").arg(script).arg(&self.folder).args(options))?;
        }
        let expected: Vec<_> = read(&answers)?.lines().map(|answer| answer == "allow").collect();
        ensure!(!expected.is_empty(), "`{}` is empty", answers.display());
        Ok(Workload { name, family, folder, expected })
    }
}

pub struct Workload {
    pub name: &'static str,
    /// `None` for a workload that only Lictor runs.
    pub family: Option<Family>,
    pub folder: PathBuf,
    /// For each request, whether it is allowed.
    pub expected: Vec<bool>,
}

impl Workload {
    pub fn lictor_languages(&self) -> impl Iterator<Item = &'static str> {
        LICTOR_LANGUAGES.into_iter().filter(|language| self.policies(language).exists())
    }

    pub fn policies(&self, language: &str) -> PathBuf {
        self.folder.join(language).join("policies")
    }

    pub fn request_file(&self, language: &str) -> PathBuf {
        self.folder.join(language).join("requests.jsonl")
    }

    pub fn requests(&self, language: &str) -> Result<Vec<Vec<u8>>> {
        let file = self.request_file(language);
        let lines: Vec<_> = read(&file)?.lines().map(Vec::from).collect();
        let wanted = self.expected.len();
        ensure!(lines.len() == wanted, "`{}` should have {wanted} lines", file.display());
        Ok(lines)
    }
}

pub fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read `{}`", path.display()))
}
