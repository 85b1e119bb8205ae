//! How each quantity of a population's groups varies from group to group.

use std::collections::HashMap;

use super::digits::significant;
use super::result::Fit;
use crate::diagnostics::quantile;
use crate::target::Scale;

/// Enough for a shrinkage to within a point or two.
const MOST_DRAWS: usize = 1_000;

/// One scalar of a group, such as `subjects.ka`, in all the groups that have it.
pub(crate) struct Effect {
    pub name: String,
    /// The same for people.
    pub title: String,
    pub scalars: Vec<usize>,
}

impl Effect {
    pub const HEADINGS: [&str; 7] = ["groups", "least", "5%", "50%", "95%", "most", "shrinkage"];

    /// What must be added to a value of it to bring that within half a period of the groups' mean. It is 0 on a line.
    pub fn turn(&self, fit: &Fit) -> impl Fn(f64) -> f64 + use<> {
        let medians = Vec::from_iter(self.scalars.iter().map(|&at| fit.summaries[at].q50));
        let circle = fit.record.layout.circle_of(self.scalars[0]);
        let middle = circle.map(|circle| (circle, circle.summarise(&medians, 1).mean));
        move |value| middle.map_or(0.0, |(circle, mean)| mean + circle.difference(value, mean) - value)
    }

    /// The posterior medians of its groups, in order of size.
    pub fn medians(&self, fit: &Fit) -> Vec<f64> {
        let turn = self.turn(fit);
        let medians = self.scalars.iter().map(|&at| fit.summaries[at].q50).filter(|it| !it.is_nan());
        let mut medians: Vec<f64> = medians.map(|median| median + turn(median)).collect();
        medians.sort_unstable_by(f64::total_cmp);
        medians
    }

    /// One less the ratio of two spreads over the groups: that of their posterior means, and that of their values
    /// in a draw. It is 0 where each group's data fixes its value, and 1 where the data cannot tell groups apart.
    pub fn shrinkage(&self, fit: &Fit) -> f64 {
        let layout = &fit.record.layout;
        let len = fit.columns.len();
        let unbound: fn(f64) -> f64 = match layout.block_with(self.scalars[0]).map(|block| block.scale) {
            Some(Scale::Log) => f64::ln,
            Some(Scale::Logit) => |p| (p / (1.0 - p)).ln(),
            _ => |value| value,
        };
        let turn = self.turn(fit);
        let squares = |values: &[f64]| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
        };
        let mut sums = vec![0.0; self.scalars.len()];
        let mut in_draws = 0.0;
        let mut count = 0.0;
        for draw in (0..len).step_by(len.div_ceil(MOST_DRAWS).max(1)) {
            let values = self.scalars.iter().map(|&at| fit.columns.scalars()[at][draw]);
            let values: Vec<f64> = values.map(|value| unbound(value + turn(value))).collect();
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value);
            (in_draws, count) = (in_draws + squares(&values), count + 1.0);
        }
        (1.0 - (squares(&sums) / (count * in_draws)).sqrt()).clamp(0.0, 1.0)
    }

    /// The figures under [`HEADINGS`](Self::HEADINGS).
    pub fn cells(&self, fit: &Fit) -> Vec<String> {
        let medians = self.medians(fit);
        let shrinkage = self.shrinkage(fit);
        let levels = [0.0, 0.05, 0.5, 0.95, 1.0].map(|level| significant(quantile(&medians, level), 4));
        let shrinkage =
            if shrinkage.is_nan() { "-".to_owned() } else { format!("{:.0}%", 100.0 * shrinkage) };
        [self.scalars.len().to_string()].into_iter().chain(levels).chain([shrinkage]).collect()
    }
}

impl Fit {
    /// In the model's order, parameters first.
    pub(crate) fn effects(&self) -> Vec<Effect> {
        let layout = &self.record.layout;
        let mut places = HashMap::new();
        let mut effects = Vec::new();
        for (at, name) in layout.names.iter().enumerate() {
            let Some((group, (_, own))) = layout.group_of(at).zip(name.split_once("].")) else { continue };
            let field = &layout.groups[group].field;
            let place = *places.entry((field, own)).or_insert_with(|| {
                let name = format!("{field}.{own}");
                effects.push(Effect { title: self.record.labels.readable(&name), name, scalars: Vec::new() });
                effects.len() - 1
            });
            effects[place].scalars.push(at);
        }
        effects
    }
}
