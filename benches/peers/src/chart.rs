//! The time of a decision as an SVG: a band for each workload, and a labelled dot for each engine.
//!
//! It has no background, and its colours are mid-tones, so it reads on light and on dark pages.

use anyhow::{Result, ensure};

use crate::figures::{Figures, Times, WorkloadFigures};
use crate::tables::whole;

const TITLE: &str =
    "Nanoseconds a decision, on a log scale. Lictor is shown in its slowest language.";

const WIDTH: f64 = 800.0;
const PLOT_LEFT: f64 = 100.0;
/// Leaves room for the label of the slowest dot.
const PLOT_RIGHT: f64 = WIDTH - 130.0;
const PLOT_TOP: f64 = 50.0;
const LANE_HEIGHT: f64 = 16.0;
const BAND_PADDING: f64 = 6.0;
/// A generous mean, as the reader's font is unknown.
const CHARACTER_WIDTH: f64 = 7.5;
const LABEL_OFFSET: f64 = 8.0;

const GREY: &str = "#747d87";
const ORANGE: &str = "#d9530f";
const BLUE: &str = "#3080d0";

pub fn draw(figures: &Figures) -> Result<String> {
    let compared = figures.workloads.iter().filter(|workload| !workload.peers.is_empty());
    let bands: Vec<_> = compared.map(|workload| (workload.name, dots(workload))).collect();
    ensure!(!bands.is_empty(), "a chart needs a workload that the peers run");
    let scale = Scale::over(bands.iter().flat_map(|(_, dots)| dots).map(|dot| dot.nanoseconds));
    let (mut body, mut bottom) = (String::new(), PLOT_TOP);
    for (name, dots) in &bands {
        let (band, height) = draw_band(name, dots, &scale, bottom);
        body += &band;
        bottom += height;
    }
    let (height, grid) = (bottom + 1.0, scale.draw(bottom));
    Ok(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{GREY}">
<title>{TITLE}</title>
<text y="15" font-size="14">{TITLE}</text>
{grid}{body}</svg>
"#
    ))
}

struct Dot {
    label: String,
    nanoseconds: f64,
    colour: &'static str,
}

/// From left to right.
fn dots(workload: &WorkloadFigures) -> Vec<Dot> {
    let dot = |name: &str, times: &Times, colour| Dot {
        label: format!("{name} {}", whole(to_three_digits(times.built_ns))),
        nanoseconds: times.built_ns,
        colour,
    };
    let mut dots = Vec::from_iter(workload.floor.iter().map(|times| dot(times.name, times, GREY)));
    dots.extend(workload.slowest_language().map(|times| dot("Lictor", times, ORANGE)));
    dots.extend(workload.peers.iter().map(|times| dot(times.name, times, BLUE)));
    dots.sort_by(|a, b| a.nanoseconds.total_cmp(&b.nanoseconds));
    dots
}

fn to_three_digits(number: f64) -> f64 {
    let unit = 10_f64.powf(number.log10().floor() - 2.0);
    (number / unit).round() * unit
}

/// Gives the band and its height. Each dot takes the first lane in which it covers no label.
fn draw_band(name: &str, dots: &[Dot], scale: &Scale, top: f64) -> (String, f64) {
    let (mut band, mut lane_ends) = (String::new(), Vec::new());
    for dot in dots {
        let x = scale.position(dot.nanoseconds.log10());
        let lane = lane_ends.iter().position(|end| *end < x).unwrap_or(lane_ends.len());
        lane_ends.resize(lane_ends.len().max(lane + 1), 0.0);
        lane_ends[lane] = x + 2.0 * LABEL_OFFSET + dot.label.len() as f64 * CHARACTER_WIDTH;
        band += &draw_dot(dot, x, top + BAND_PADDING + (lane as f64 + 0.5) * LANE_HEIGHT);
    }
    let height = lane_ends.len() as f64 * LANE_HEIGHT + 2.0 * BAND_PADDING;
    let baseline = top + height / 2.0 + 4.0;
    band += &format!("<text y=\"{baseline}\" font-weight=\"bold\">{name}</text>\n");
    band += &draw_line(&format!("M0 {top}H{WIDTH}"), 0.4);
    (band, height)
}

fn draw_dot(Dot { label, colour, .. }: &Dot, x: f64, y: f64) -> String {
    let weight = if *colour == ORANGE { "bold" } else { "normal" };
    let (left, baseline) = (x + LABEL_OFFSET, y + 4.0);
    format!(
        "<g fill=\"{colour}\"><circle cx=\"{x:.1}\" cy=\"{y}\" r=\"4\"/>\
         <text x=\"{left:.1}\" y=\"{baseline}\" font-weight=\"{weight}\">{label}</text></g>\n"
    )
}

fn draw_line(path: &str, opacity: f64) -> String {
    format!("<path d=\"{path}\" stroke=\"{GREY}\" stroke-opacity=\"{opacity}\"/>\n")
}

/// The powers of ten at the two ends of the plot.
struct Scale {
    lowest: f64,
    highest: f64,
}

impl Scale {
    fn over(nanoseconds: impl Iterator<Item = f64> + Clone) -> Self {
        let powers = nanoseconds.map(f64::log10);
        let lowest = powers.clone().fold(f64::INFINITY, f64::min).floor();
        Self { lowest, highest: powers.fold(lowest + 1.0, f64::max) }
    }

    fn position(&self, power: f64) -> f64 {
        PLOT_LEFT + (PLOT_RIGHT - PLOT_LEFT) * (power - self.lowest) / (self.highest - self.lowest)
    }

    fn draw(&self, bottom: f64) -> String {
        let tick = |power: i32| {
            let (x, y) = (self.position(power.into()), PLOT_TOP - 7.0);
            let label = whole(10_f64.powi(power));
            let line = draw_line(&format!("M{x:.1} {PLOT_TOP}V{bottom}"), 0.15);
            format!("{line}<text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"middle\">{label}</text>\n")
        };
        (self.lowest as i32..=self.highest as i32).map(tick).collect()
    }
}
