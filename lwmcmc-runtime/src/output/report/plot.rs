//! Draws panels with axes as inline SVG.

use std::fmt::Write;

use super::axis::Axis;
use super::html::clipped;

pub(super) const BLUE: &str = "#1f6fb5";
pub(super) const ORANGE: &str = "#e0701a";
pub(super) const GREY: &str = "#98a2b0";
pub(super) const INK: &str = "#1c2430";
/// The first few stay apart under the common kinds of colour blindness.
pub(super) const COLOURS: [&str; 8] =
    [BLUE, ORANGE, "#14967a", "#b8479b", "#d4b000", "#56b4e9", "#7a4a21", "#4b3a9e"];

/// The page's width, less the gaps, shared among `count` figures.
pub(super) fn width_among(count: usize) -> f64 {
    (1_050 / count.max(1) - 10) as f64
}

/// Room for the labels and the name of an axis.
pub(super) const LEFT: f64 = 70.0;
pub(super) const BELOW: f64 = 42.0;
/// Room for a heading.
pub(super) const TOP: f64 = 24.0;
pub(super) const RIGHT: f64 = 16.0;
const LETTER_WIDTH: f64 = 7.5;
/// Figures of half a row shrink to fit a phone, where the style sheet sets their text larger by this factor.
const ENLARGEMENT: f64 = 1.25;

fn is_half_row(width: f64) -> bool {
    (400.0..600.0).contains(&width)
}

pub(super) type Point = (f64, f64);

/// The name of an axis that has room for so many `letters`, escaped.
fn title(name: &str, letters: f64, axis: &Axis) -> String {
    let suffix = axis.suffix();
    let name = if name.is_empty() && !suffix.is_empty() { "value" } else { name };
    clipped(name, (letters as usize).saturating_sub(suffix.chars().count()).max(8)) + &suffix
}

pub(super) struct Figure {
    svg: String,
    width: f64,
    height: f64,
}

impl Figure {
    /// `description` is for screen readers.
    pub fn new(width: f64, height: f64, description: &str) -> Self {
        let svg = format!(
            "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             aria-label=\"{}\" style=\"--width:{width}px\"{}>",
            clipped(description, 120),
            if is_half_row(width) { " class=\"half\"" } else { "" }
        );
        Self { svg, width, height }
    }

    pub fn panel(&mut self, (left, top): Point, (width, height): Point, x: Axis, y: Axis) -> Panel<'_> {
        let letter_width = LETTER_WIDTH * if is_half_row(self.width) { ENLARGEMENT } else { 1.0 };
        let mut panel = Panel { svg: &mut self.svg, left, top, width, height, letter_width, x, y };
        let mut grid = String::new();
        panel.x_ticks().iter().for_each(|(at, _)| grid += &format!("M{at:.1} {top}v{height}"));
        panel.y_ticks().iter().for_each(|(at, _)| grid += &format!("M{left} {at:.1}h{width}"));
        panel.path("class=\"grid\"", &grid);
        panel.path("class=\"frame\"", &format!("M{left} {top}h{width}v{height}h-{width}z"));
        panel
    }

    /// One panel that fills the figure, with room for a heading, and `left` for its y axis.
    pub fn whole(&mut self, left: f64, x: Axis, y: Axis) -> Panel<'_> {
        let size = (self.width - left - RIGHT, self.height - TOP - BELOW);
        self.panel((left, TOP), size, x, y)
    }

    pub fn finish(self) -> String {
        self.svg + "</svg>\n"
    }
}

/// Its marks take points in the units of its axes.
pub(super) struct Panel<'a> {
    svg: &'a mut String,
    left: f64,
    top: f64,
    width: f64,
    height: f64,
    letter_width: f64,
    x: Axis,
    y: Axis,
}

impl Panel<'_> {
    /// What lies beyond an axis is pinned to its end.
    fn pixel(&self, (x, y): Point) -> Point {
        let x = self.x.place(x).clamp(0.0, 1.0);
        let y = self.y.place(y).clamp(0.0, 1.0);
        (self.left + x * self.width, self.top + (1.0 - y) * self.height)
    }

    fn x_ticks(&self) -> Vec<(f64, String)> {
        let ticks = self.x.ticks((self.width / 48.0).min(9.0) as usize).into_iter();
        ticks.map(|(value, label)| (self.pixel((value, 0.0)).0, label)).collect()
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        let ticks = self.y.ticks((self.height / 21.0).min(7.0) as usize).into_iter();
        ticks.map(|(value, label)| (self.pixel((0.0, value)).1, label)).collect()
    }

    fn path(&mut self, attributes: &str, steps: &str) {
        if !steps.is_empty() {
            let _ = write!(self.svg, "<path {attributes} d=\"{steps}\"/>");
        }
    }

    fn text(&mut self, (x, y): Point, anchor: &str, attributes: &str, escaped: &str) {
        let _ = write!(
            self.svg,
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{attributes}>{escaped}</text>"
        );
    }

    /// Appends a step to `point`, and says whether it has a place.
    fn step(&self, steps: &mut String, command: char, point: Point) -> bool {
        let (x, y) = self.pixel(point);
        let has_place = !(x.is_nan() || y.is_nan());
        if has_place {
            // Printing whole numbers is several times faster than rounding decimals.
            let x = (10.0 * x + 0.5) as u32;
            let y = (10.0 * y + 0.5) as u32;
            let _ = write!(steps, "{command}{}.{} {}.{}", x / 10, x % 10, y / 10, y % 10);
        }
        has_place
    }

    /// A name at the top left, and a remark at the top right.
    pub fn heading(&mut self, name: &str, remark: &str) {
        let room = self.width / self.letter_width - 0.8 * remark.chars().count() as f64;
        let name = clipped(name, room.max(8.0) as usize);
        self.text((self.left, self.top - 7.0), "start", " class=\"title\"", &name);
        self.text((self.left + self.width, self.top - 7.0), "end", "", &clipped(remark, 80));
    }

    pub fn x_axis(&mut self, name: &str) {
        let bottom = self.top + self.height;
        let mut marks = String::new();
        for (at, label) in self.x_ticks() {
            marks += &format!("M{at:.1} {bottom}v4");
            // A label at an end moves inward, clear of the next panel's.
            let inset = 3.5 * label.chars().count() as f64 - 3.0;
            let at = at.max(self.left + inset).min(self.left + self.width - inset);
            self.text((at, bottom + 16.0), "middle", "", &label);
        }
        self.path("class=\"frame\"", &marks);
        let name = title(name, self.width / self.letter_width, &self.x);
        self.text((self.left + 0.5 * self.width, bottom + 34.0), "middle", " class=\"title\"", &name);
    }

    pub fn y_axis(&mut self, name: &str) {
        let mut marks = String::new();
        for (at, label) in self.y_ticks() {
            marks += &format!("M{} {at:.1}h-4", self.left);
            self.text((self.left - 7.0, at + 4.0), "end", "", &label);
        }
        self.path("class=\"frame\"", &marks);
        let name = title(name, self.height / self.letter_width, &self.y);
        let turned = (-self.top - 0.5 * self.height, self.left - LEFT + 13.0);
        self.text(turned, "middle", " class=\"title\" transform=\"rotate(-90)\"", &name);
    }

    /// A label left of the frame, for a panel whose rows are not numbers.
    pub fn row_label(&mut self, y: f64, label: &str) {
        self.text((self.left - 7.0, self.pixel((0.0, y)).1 + 4.0), "end", "", &clipped(label, 12));
    }

    /// Points beyond the axes are left out.
    pub fn dots(&mut self, points: &[Point], colour: &str, diameter: f64, opacity: f64) {
        let style = format!(
            "stroke=\"{colour}\" stroke-width=\"{diameter}\" stroke-linecap=\"round\" stroke-opacity=\"{opacity}\""
        );
        // The dots of one path do not darken each other, so density shows only across several.
        const LAYERS: usize = 8;
        for layer in 0..LAYERS {
            let mut steps = String::new();
            for &(x, y) in points.iter().skip(layer).step_by(LAYERS) {
                if self.x.holds(x) && self.y.holds(y) && self.step(&mut steps, 'M', (x, y)) {
                    steps += "h0";
                }
            }
            self.path(&style, &steps);
        }
    }

    /// A NaN breaks the line.
    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, colour: &str, width: f64, opacity: f64) {
        let mut steps = String::new();
        let mut is_joined = false;
        for point in points {
            is_joined = self.step(&mut steps, if is_joined { 'L' } else { 'M' }, point);
        }
        self.path(
            &format!("stroke=\"{colour}\" stroke-width=\"{width:.1}\" stroke-opacity=\"{opacity}\""),
            &steps,
        );
    }

    /// An upright stroke for each x, low and high.
    pub fn intervals(
        &mut self,
        intervals: impl Iterator<Item = [f64; 3]>,
        colour: &str,
        width: f64,
        opacity: f64,
    ) {
        let ends = intervals.flat_map(|[x, low, high]| [(x, low), (x, high), (f64::NAN, f64::NAN)]);
        self.line(ends, colour, width, opacity);
    }

    /// A filled outline. Its thin edge keeps a shape in sight that is narrower than a pixel.
    pub fn area(&mut self, outline: impl IntoIterator<Item = Point>, colour: &str, opacity: f64) {
        let mut steps = String::new();
        for point in outline {
            let command = if steps.is_empty() { 'M' } else { 'L' };
            self.step(&mut steps, command, point);
        }
        let edge = (2.0 * opacity).min(1.0);
        let style = format!(
            "style=\"fill:{colour}\" fill-opacity=\"{opacity}\" stroke=\"{colour}\" stroke-opacity=\"{edge}\""
        );
        self.path(&style, &steps);
    }

    /// Bars, each with its left, right and top, that stand on `base`.
    pub fn bars(&mut self, bars: &[[f64; 3]], base: f64, colour: &str, opacity: f64) {
        for run in bars.split(|bar| bar[2] <= base).filter(|run| !run.is_empty()) {
            let tops = run.iter().flat_map(|&[left, right, top]| [(left, top), (right, top)]);
            let ends = [(run[run.len() - 1][1], base), (run[0][0], base)];
            self.area([ends[1]].into_iter().chain(tops).chain(ends), colour, opacity);
        }
    }
}
