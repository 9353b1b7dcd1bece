//! Coverage for a terminal, and in the formats that other tools read.

use std::{fmt, io};

use super::{Coverage, File, Kind, Ratio};
use crate::testing::markup::Escaped;

/// A summary lists no more gaps than this.
const MAX_GAPS: usize = 20;

impl fmt::Display for Coverage {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width =
            self.files.keys().map(|name| name.chars().count()).fold("total".len(), usize::max);
        writeln!(output, "{:width$}{:>16}{:>16}{:>16}", "", "sets", "policies", "conditions")?;
        let files = (self.files.iter())
            .map(|(name, file)| (name.as_str(), Kind::ALL.map(|kind| file.ratio(kind))));
        let total = ("total", Kind::ALL.map(|kind| self.ratio(kind)));
        for (name, [sets, policies, conditions]) in files.chain([total]) {
            writeln!(output, "{name:width$} {sets:>15} {policies:>15} {conditions:>15}")?;
        }
        let mut gaps = self.files.iter().flat_map(|(name, file)| {
            file.items.iter().filter_map(move |(place, item)| {
                Some((name, file.line_of(place.start), file.gap(*place, item)?))
            })
        });
        for (position, (name, line, gap)) in gaps.by_ref().take(MAX_GAPS).enumerate() {
            output.write_str(if position == 0 { "\nnot covered\n" } else { "" })?;
            writeln!(output, "  {name}:{line}: {gap}")?;
        }
        match gaps.count() {
            0 => Ok(()),
            more => writeln!(output, "  and {more} more"),
        }
    }
}

impl Coverage {
    /// Writes an LCOV trace file. Sets and policies are its functions, and conditions its branches.
    ///
    /// # Errors
    ///
    /// If writing to `output` fails.
    pub fn write_lcov(&self, mut output: impl io::Write) -> io::Result<()> {
        for (name, file) in &self.files {
            writeln!(output, "TN:\nSF:{}", name.replace(char::is_control, " "))?;
            write_lcov_functions(file, &mut output)?;
            write_lcov_lines(file, &mut output)?;
            writeln!(output, "end_of_record")?;
        }
        Ok(())
    }

    /// Writes SonarQube's generic coverage XML.
    ///
    /// # Errors
    ///
    /// If writing to `output` fails.
    pub fn write_sonar(&self, mut output: impl io::Write) -> io::Result<()> {
        writeln!(output, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<coverage version=\"1\">")?;
        for (name, file) in &self.files {
            writeln!(output, r#"  <file path="{}">"#, Escaped(name))?;
            for (number, line) in file.lines() {
                let is_covered = line.hits() > 0;
                write!(output, r#"    <lineToCover lineNumber="{number}" covered="{is_covered}""#)?;
                if let Ratio { covered, total: total @ 1.. } = line.branches() {
                    write!(output, r#" branchesToCover="{total}" coveredBranches="{covered}""#)?;
                }
                writeln!(output, "/>")?;
            }
            writeln!(output, "  </file>")?;
        }
        writeln!(output, "</coverage>")
    }
}

fn write_lcov_functions(file: &File, output: &mut impl io::Write) -> io::Result<()> {
    let functions = file.items.iter().filter(|(place, _)| place.kind != Kind::Condition);
    for ((place, item), number) in functions.zip(1..) {
        // LCOV function names must be unique within a file, and cannot contain a comma or a line
        // break.
        let name = item.name.as_deref().unwrap_or("policy");
        let name = name.replace(|character: char| character == ',' || character.is_control(), " ");
        writeln!(output, "FN:{},{name} #{number}", file.line_of(place.start))?;
        writeln!(output, "FNDA:{},{name} #{number}", item.held)?;
    }
    let Ratio { covered, total } = file.ratio(Kind::Set).plus(file.ratio(Kind::Policy));
    writeln!(output, "FNF:{total}\nFNH:{covered}")
}

fn write_lcov_lines(file: &File, output: &mut impl io::Write) -> io::Result<()> {
    let lines = file.lines();
    for (number, line) in &lines {
        for (block, item) in line.conditions().enumerate() {
            for (branch, taken) in [item.held, item.failed].into_iter().enumerate() {
                let was_reached = item.held + item.failed > 0;
                let taken = if was_reached { taken.to_string() } else { "-".to_owned() };
                writeln!(output, "BRDA:{number},{block},{branch},{taken}")?;
            }
        }
    }
    let Ratio { covered, total } = file.ratio(Kind::Condition);
    writeln!(output, "BRF:{total}\nBRH:{covered}")?;
    lines.iter().try_for_each(|(number, line)| writeln!(output, "DA:{number},{}", line.hits()))?;
    let hit = lines.values().filter(|line| line.hits() > 0).count();
    writeln!(output, "LF:{}\nLH:{hit}", lines.len())
}
