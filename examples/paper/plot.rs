//! Line plots as SVG.

const LEFT: f64 = 68.0;
const RIGHT: f64 = 540.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 320.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"];

#[derive(Clone, Copy)]
pub enum Axis {
    Linear(&'static str),
    Log(&'static str),
}

pub struct Line {
    pub name: String,
    pub points: Vec<[f64; 2]>,
    /// Drawn in grey dashes.
    pub is_guide: bool,
}

impl Line {
    pub fn new(name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { name: name.to_owned(), points: points.into_iter().collect(), is_guide: false }
    }

    /// A level guide across the whole of `lines`.
    pub fn level(name: &str, height: f64, lines: &[Line]) -> Self {
        let (least, most) = extent(lines.iter().flat_map(|line| &line.points).map(|point| point[0]));
        Self { is_guide: true, ..Self::new(name, [[least, height], [most, height]]) }
    }
}

pub struct Plot {
    pub title: String,
    pub axes: [Axis; 2],
    pub lines: Vec<Line>,
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| (least.min(x), most.max(x)))
}

impl Axis {
    fn name(self) -> &'static str {
        let (Self::Linear(name) | Self::Log(name)) = self;
        name
    }

    fn place(self, value: f64) -> f64 {
        if matches!(self, Self::Log(_)) { value.log10() } else { value }
    }

    /// Round places that enclose `places`, with their labels.
    fn ticks(self, places: impl Iterator<Item = f64>) -> Vec<(f64, String)> {
        let (least, most) = match extent(places) {
            (least, most) if least < most => (least, most),
            (only, _) if only.is_finite() => (only - 1.0, only + 1.0),
            _ => (0.0, 1.0),
        };
        let rough = (most - least) / 7.0;
        let power = 10f64.powf(rough.log10().floor());
        let step = power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0);
        let step = if matches!(self, Self::Log(_)) { step.max(1.0) } else { step };
        let label = |place: f64| match self {
            Self::Linear(_) => format!("{place:.*}", (-step.log10()).ceil().max(0.0) as usize),
            Self::Log(_) if (-2.0..=4.0).contains(&place) => {
                format!("{:.*}", -place as usize, 10f64.powf(place))
            }
            Self::Log(_) => format!("1e{place}"),
        };
        let counts = (least / step).floor() as i64..=(most / step).ceil() as i64;
        counts.map(|count| count as f64 * step).map(|place| (place, label(place))).collect()
    }
}

impl Plot {
    pub fn svg(&self) -> String {
        let placed = |line: &Line| -> Vec<[f64; 2]> {
            let points = line.points.iter().map(|point| [0, 1].map(|i| self.axes[i].place(point[i])));
            points.filter(|point| point.iter().all(|place| place.is_finite())).collect()
        };
        let lines: Vec<_> = self.lines.iter().map(placed).collect();
        let ticks = [0, 1].map(|i| self.axes[i].ticks(lines.iter().flatten().map(|point| point[i])));
        let pixel = |i: usize, place: f64| {
            let ((least, most), (from, to)) =
                (extent(ticks[i].iter().map(|tick| tick.0)), [(LEFT, RIGHT), (BOTTOM, TOP)][i]);
            from + (to - from) * (place - least) / (most - least)
        };
        let text = |x: f64, y: f64, anchor: &str, words: &str| {
            format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{words}</text>"#)
        };
        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 740 370" width="740" height="370""#
                .to_owned(),
            r##" font-family="sans-serif" font-size="13"><rect width="740" height="370" fill="#fff"/>"##
                .to_owned(),
            format!(r#"<text x="{LEFT}" y="22" font-size="15" font-weight="bold">{}</text>"#, self.title),
            text((LEFT + RIGHT) / 2.0, BOTTOM + 40.0, "middle", self.axes[0].name()),
            format!(
                r#"<g transform="rotate(-90)">{}</g>"#,
                text(-(TOP + BOTTOM) / 2.0, 18.0, "middle", self.axes[1].name())
            ),
        ];
        for (place, label) in &ticks[0] {
            let x = pixel(0, *place);
            parts.push(format!(r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>"##));
            parts.push(text(x, BOTTOM + 18.0, "middle", label));
        }
        for (place, label) in &ticks[1] {
            let y = pixel(1, *place);
            parts.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e4e4e4"/>"##));
            parts.push(text(LEFT - 8.0, y + 4.0, "end", label));
        }
        for (number, (line, points)) in self.lines.iter().zip(&lines).enumerate() {
            let stroke = match line.is_guide {
                true => r##"stroke="#666" stroke-dasharray="5 4" stroke-width="1.5""##.to_owned(),
                false => format!(r#"stroke="{}" stroke-width="2""#, COLOURS[number % COLOURS.len()]),
            };
            let path: String =
                points.iter().map(|&[x, y]| format!("{:.1},{:.1} ", pixel(0, x), pixel(1, y))).collect();
            let y = TOP + 8.0 + 20.0 * number as f64;
            parts.push(format!(r#"<polyline points="{}" fill="none" {stroke}/>"#, path.trim_end()));
            parts.push(format!(r#"<path d="M{} {y}h24" {stroke}/>"#, RIGHT + 16.0));
            parts.push(text(RIGHT + 46.0, y + 4.0, "start", &line.name));
        }
        parts.join("\n") + "\n</svg>\n"
    }
}
