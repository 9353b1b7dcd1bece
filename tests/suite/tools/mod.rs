//! The tools that serve every language: explain, check, bench, test and coverage.

mod api;
mod check;
mod coverage;
mod explain;
mod fixture;
mod repeated_keys;
mod saved;
mod test_files;

use lictor::testing::Fixture;
use tempfile::TempDir;

use crate::command::lictor;

fn fixture(files: &[(&str, &str)]) -> Fixture {
    Fixture::new(crate::support::loader(files)).unwrap()
}

struct Folder(TempDir);

impl Folder {
    fn of(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            let path = folder.0.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap().replace(&self.path(""), "")
    }

    /// The exit code, and all that the command printed, with paths from the folder.
    fn run(&self, command: &str, options: &[&str]) -> (i32, String) {
        let (code, output, errors) = lictor(&[&[command, &self.path("")], options].concat(), "");
        (code, (output + &errors).replace(&self.path(""), ""))
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}
