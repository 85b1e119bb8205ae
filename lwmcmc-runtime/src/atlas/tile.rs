//! Covers a cloud with many small charts at once. Splitting one chart at a time cannot see the gain
//! where, as on a ring or a cross, two charts are no better than one but twenty are much better.

use super::basis::Form;

use super::cloud::{Cloud, effective_count, element, total};
use super::em::{Fitting, Parts};
use super::mixture::Atlas;
use super::revise::most_charts;
use crate::lanes::{Lanes, WIDTH};
use crate::random::Random;

/// Beyond this, nearness says too little about which points belong together.
const MOST_DIMENSIONS: usize = 12;
/// Points for each coefficient of a chart's thinnest axis.
const POINTS_FOR_A_FEATURE: f64 = 7.0;

impl Fitting<'_> {
    /// A fresh tiling of `train`, if it predicts `test` clearly better than `atlas`, and else `atlas`.
    pub fn tile(&self, atlas: Atlas, train: &Cloud, test: &Cloud, random: &mut Random) -> Atlas {
        let Some((form, basis)) = self.ladder.iter().rfind(|(form, _)| *form <= Form::Quadratic) else {
            return atlas;
        };
        let affordable = effective_count(&train.weights) / (POINTS_FOR_A_FEATURE * basis.len() as f64);
        let count =
            (affordable as usize).min(12 + 2 * atlas.charts().len()).min(most_charts(train.dimension()) / 2);
        if train.dimension() > MOST_DIMENSIONS || count <= atlas.charts().len() {
            return atlas;
        }
        let owners = self.owners(train, count, random);
        let tile = |number: usize| {
            let own = (0..train.len()).filter(|&point| element(&owners, point) == number as f64);
            let members = train.select(own.map(|point| (point, 1.0)));
            Some((total(&members.weights), self.chart(&members, &members.weights, Form::Flat)?))
        };
        let mut tiles: Parts = (0..count).filter_map(tile).collect();
        if tiles.is_empty() {
            return atlas;
        }
        for form in [Form::Flat, Form::Flat, *form, *form] {
            let expectation = self.expect(&tiles, train);
            tiles = self.maximise(tiles, &expectation, train, Some(form));
        }
        let tiled = Atlas::new(tiles);
        if self.score(&tiled, test) > self.score(&atlas, test) + 0.1 { tiled } else { atlas }
    }

    /// For each point, the number of the nearest of `count` centres. Each centre is drawn from the
    /// points in proportion to the squared distance from those before it, as in k-means++.
    fn owners(&self, cloud: &Cloud, count: usize, random: &mut Random) -> Vec<Lanes> {
        let mut owners = vec![Lanes::ZERO; cloud.weights.len()];
        let mut distances = vec![Lanes::splat(1e100); cloud.weights.len()];
        for number in 0..count {
            let odds: Vec<f64> =
                distances.iter().zip(&cloud.weights).flat_map(|(&far, &weight)| (far * weight).0).collect();
            let chosen = random.choose(&odds, odds.iter().sum());
            let Some(centre) = cloud.blocks().nth(chosen / WIDTH) else { break };
            for ((block, nearest), owner) in cloud.blocks().zip(&mut distances).zip(&mut owners) {
                let mut distance = Lanes::ZERO;
                for ((&x, centre), unit) in block.iter().zip(centre).zip(self.units()) {
                    distance += ((x - centre.0[chosen % WIDTH]) * (1.0 / unit)).map(|gap| gap * gap);
                }
                *owner = owner.zip(
                    distance - *nearest,
                    |owner, change| if change < 0.0 { number as f64 } else { owner },
                );
                *nearest = nearest.min(distance);
            }
        }
        owners
    }
}
