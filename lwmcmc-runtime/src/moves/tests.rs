//! The moves that the warm-up brings in only on hard posteriors, held to invariance on an easy one.

use std::sync::Arc;

use super::*;
use crate::atlas::{Atlas, Chart, Hinge, Straightening};
use crate::dist::{Distribution, Flat, Normal};
use crate::kernel::Chance;
use crate::random::Random;
use crate::target::{FnModel, Move, Observed, Posterior, Weights};

const CHAINS: usize = 6_000;

/// The middle and the width of a bent ridge in the second coordinate.
fn crest(x: f64) -> Normal {
    Normal(x * x, 0.02 * (0.7 * x).exp())
}

/// The largest z score of chains that start from exact draws, and the share of them that moved.
fn largest_miss(shape: Shape, added: &Added, atlas: Atlas) -> (f64, f64) {
    let model = FnModel::new()
        .parameter("x", Normal(0.0, 1.0))
        .parameter("y", Flat)
        .observe(Observed::new("zero", [0.0]))
        .distributions(|p, each| each.push(Normal(p[1] - crest(p[0]).0, crest(p[0]).1)));
    let posterior = Posterior::new(&model).unwrap();
    let groups = vec![Group::new(Move::Slide, shape, 0.7)];
    let plan = Plan::new(atlas, groups, Weights::Uniform, 0.0);
    let mut engine = Engine::new((&posterior).into(), &plan, added, Temperature::POSTERIOR, false).unwrap();
    let mut chance = Chance::new(1);
    let mut probe = posterior.probe();
    let mut below = [0.0; 3];
    let mut moved = 0.0;
    for _ in 0..CHAINS {
        let x = chance.random().normal();
        let start = [x, crest(x).draw(chance.random())];
        engine.place(&start, probe.evaluate(&start).unwrap().total(), &mut chance).unwrap();
        (0..10).for_each(|_| _ = engine.advance(&mut chance).unwrap());
        let end = engine.ends()[0].0.position();
        below[0] += f64::from(end[0] < 0.0);
        below[1] += f64::from((crest(end[0]).cdf(end[1]) - 0.5).abs() < 0.25);
        below[2] += f64::from((Normal(0.0, 1.0).cdf(end[0]) - 0.5).abs() < 0.25);
        moved += f64::from(end != start);
    }
    let z = |count: f64| (2.0 * count - CHAINS as f64).abs() / (CHAINS as f64).sqrt();
    (below.map(z).into_iter().fold(0.0, f64::max), moved / CHAINS as f64)
}

/// Two straight charts that touch the ridge.
fn tangents() -> Atlas {
    let chart = |x: f64| {
        let covariance = nalgebra::dmatrix![0.3, 0.6 * x; 0.6 * x, 1.2 * x * x + 0.003];
        (1.5 + x, Chart::gaussian(&[x, x * x], covariance, &[1.0, 1.0]).unwrap())
    };
    Atlas::new(vec![chart(-0.7), chart(0.7)])
}

/// A move without its Hastings term.
struct Uncorrected<P>(P);

impl<P: Proposer> Proposer for Uncorrected<P> {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        if self.0.propose(from, to, setting, random).is_finite() { 0.0 } else { f64::NEG_INFINITY }
    }
}

#[track_caller]
fn assert_needs_its_hastings_term<P: Proposer + Clone + 'static>(proposer: P, shape: fn(Box<P>) -> Shape) {
    let (z, moved) = largest_miss(shape(Box::new(proposer.clone())), &[], tangents());
    assert!(z < 4.0 && moved > 0.3, "it misses by {z:.1} standard errors, and moved {moved}");
    let broken = Shape::Added(super::shape::AddedMove { index: 0, name: String::new() });
    assert!(largest_miss(broken, &[Arc::new(Uncorrected(proposer))], tangents()).0 > 6.0);
}

#[test]
fn a_slide_keeps_the_posterior() {
    assert_needs_its_hastings_term(
        Slide::along(&tangents(), &[1.0, 1.0], &[0, 1], -50.0).unwrap(),
        Shape::Slide,
    );
}

#[test]
fn a_move_in_a_combination_keeps_the_posterior() {
    assert_needs_its_hastings_term(
        Combination { coordinates: vec![0, 1], atlas: tangents() },
        Shape::Combination,
    );
}

#[test]
fn the_moves_of_a_straightened_atlas_keep_the_posterior() {
    let hinge = |side: f64| Hinge { normal: vec![2.0 * side, 0.0], offset: -2.0, shift: vec![0.0, 2.0] };
    let straightening = Arc::new(Straightening(vec![hinge(1.0), hinge(-1.0)]));
    let charts = [-0.5, 0.5].map(|x| (1.0, Chart::diagonal(&[x, -0.5], &[0.9, 0.08])));
    let atlas = Atlas::new(charts.to_vec()).behind(&straightening);
    for shape in [
        Shape::from(super::jump::Jump),
        super::pull::Pull.into(),
        super::walk::Walk.into(),
        super::redraw::Redraw.into(),
    ] {
        let (z, moved) = largest_miss(shape.clone(), &[], atlas.clone());
        assert!(z < 4.0 && moved > 0.3, "{shape:?} misses by {z:.1} standard errors, and moved {moved}");
    }
    let broken = Shape::Added(super::shape::AddedMove { index: 0, name: String::new() });
    assert!(largest_miss(broken, &[Arc::new(Uncorrected(jump::Jump))], atlas).0 > 6.0);
}
