//! Writes coverage as a self-contained HTML page, with no scripts or external resources.

use std::io::{self, Write};

use super::lines::Line;
use super::{Coverage, File, Kind, Ratio};
use crate::testing::markup::Escaped;

const HEAD: &str = include_str!("head.html");

impl Coverage {
    /// Writes a page that shows each file with its lines coloured.
    ///
    /// # Errors
    ///
    /// If writing to `output` fails.
    pub fn write_html(&self, mut output: impl Write) -> io::Result<()> {
        output.write_all(HEAD.as_bytes())?;
        writeln!(output, r#"<table class="summary">"#)?;
        writeln!(output, "<tr><th>File<th>Sets<th>Policies<th>Conditions, both ways")?;
        for (number, (name, file)) in self.files.iter().enumerate() {
            write!(output, r##"<tr><td><a href="#file-{number}">{}</a>"##, Escaped(name))?;
            write_ratios(Kind::ALL.map(|kind| file.ratio(kind)), &mut output)?;
        }
        write!(output, r#"<tr class="total"><td>Total"#)?;
        write_ratios(Kind::ALL.map(|kind| self.ratio(kind)), &mut output)?;
        writeln!(output, "</table>")?;
        for (number, (name, file)) in self.files.iter().enumerate() {
            writeln!(output, r#"<h2 id="file-{number}">{}</h2>"#, Escaped(name))?;
            write_source(file, &mut output)?;
        }
        writeln!(output, "</html>")
    }
}

fn write_ratios(ratios: [Ratio; 3], output: &mut impl Write) -> io::Result<()> {
    ratios.iter().try_for_each(|it| write!(output, r#"<td class="{}">{it}"#, style(*it).0))?;
    writeln!(output)
}

/// Returns the CSS class for a ratio, and a symbol that conveys the same without colour.
fn style(ratio: Ratio) -> (&'static str, &'static str) {
    match ratio {
        Ratio { total: 0, .. } => ("plain", ""),
        Ratio { covered: 0, .. } => ("missed", "✗"),
        Ratio { covered, total } if covered < total => ("partial", "~"),
        _ => ("covered", "✓"),
    }
}

fn write_source(file: &File, output: &mut impl Write) -> io::Result<()> {
    let (lines, mut ratios) = (file.lines(), spread(file));
    lines.iter().for_each(|(number, line)| ratios[*number] = line.ratio());
    writeln!(output, r#"<table class="source">"#)?;
    for (text, number) in file.source.text.lines().zip(1..) {
        let (line, (class, sign)) = (lines.get(&number), style(ratios[number]));
        let sign = line.map_or("", |_| sign);
        write!(output, r#"<tr class="{class}"><td>{number}<td>{sign}<td>{}<td>"#, Escaped(text))?;
        line.map_or(Ok(()), |line| write_notes(line, output))?;
        writeln!(output)?;
    }
    writeln!(output, "</table>")
}

/// By line number, the ratio of the innermost policy or condition that spans the line.
fn spread(file: &File) -> Vec<Ratio> {
    let last_line = file.source.line(file.source.text.len()).0;
    let mut ratios = vec![Ratio::default(); last_line + 1];
    for (place, item) in file.items.iter().filter(|(place, _)| place.kind != Kind::Set) {
        let last = file.line_of(place.end.saturating_sub(1).max(place.start));
        ratios[file.line_of(place.start)..=last].fill(item.ratio(place.kind));
    }
    ratios
}

fn write_notes(line: &Line<'_>, output: &mut impl Write) -> io::Result<()> {
    let notes = line.items.iter().map(|(place, item)| match place.kind {
        Kind::Set => format!("matched {}×", item.held),
        Kind::Policy => format!("applied {}×", item.held),
        Kind::Condition => format!("true {}×, false {}×", item.held, item.failed),
    });
    output.write_all(Vec::from_iter(notes).join("<br>").as_bytes())
}
