//! The moves that the warm-up brings in only on hard posteriors, held to invariance on an easy one.

use std::sync::Arc;

use super::*;
use crate::atlas::{Atlas, Chart, Hinge, Straightening};
use crate::dist::{Distribution, Flat, LogNormal, Normal};
use crate::kernel::Chance;
use crate::optimise::{Ends, information};
use crate::random::Random;
use crate::target::{FnModel, Move, Observed, Posterior, Weights};

const CHAINS: usize = 6_000;

/// The middle and the width of a bent ridge in the second coordinate.
fn crest(x: f64) -> Normal {
    Normal(x * x, 0.02 * (0.7 * x).exp())
}

fn bent_ridge() -> FnModel<'static> {
    FnModel::new()
        .parameter("x", Normal(0.0, 1.0))
        .parameter("y", Flat)
        .observe(Observed::new("zero", [0.0]))
        .distributions(|p, each| each.push(Normal(p[1] - crest(p[0]).0, crest(p[0]).1)))
}

/// A posterior that can be drawn from exactly.
struct Case {
    model: FnModel<'static>,
    draw: fn(&mut Random) -> [f64; 2],
    /// Three events, each of which has half of the mass.
    halves: fn(&[f64]) -> [bool; 3],
}

fn is_central(law: Normal, x: f64) -> bool {
    (law.cdf(x) - 0.5).abs() < 0.25
}

fn on_the_ridge() -> Case {
    let draw = |random: &mut Random| {
        let x = random.normal();
        [x, crest(x).draw(random)]
    };
    let halves = |p: &[f64]| [p[0] < 0.0, is_central(crest(p[0]), p[1]), is_central(Normal(0.0, 1.0), p[0])];
    Case { model: bent_ridge(), draw, halves }
}

const TOTAL: Normal = Normal(0.0, 0.01);
const RATIO: Normal = Normal(1.0, 3.0);

/// Two logarithms. The change to those of their sum and their ratio keeps volumes.
fn round_a_corner() -> Case {
    fn total(p: &[f64]) -> f64 {
        (p[0].exp() + p[1].exp()).ln()
    }
    let model = FnModel::new()
        .parameter("a", Flat)
        .parameter("b", Flat)
        .log_likelihood(|p| TOTAL.log_density(total(p)) + RATIO.log_density(p[0] - p[1]));
    let draw = |random: &mut Random| {
        let ratio = RATIO.draw(random);
        let second = TOTAL.draw(random) - ratio.exp().ln_1p();
        [second + ratio, second]
    };
    let halves =
        |p: &[f64]| [p[0] - p[1] < RATIO.0, is_central(TOTAL, total(p)), is_central(RATIO, p[0] - p[1])];
    Case { model, draw, halves }
}

/// The largest z score of chains that start from exact draws, and the share of them that moved.
fn miss_of_plan(Case { model, draw, halves }: &Case, plan: &Plan, added: &Added) -> (f64, f64) {
    let posterior = Posterior::new(model).unwrap();
    let mut engine = Engine::new((&posterior).into(), plan, added, Temperature::POSTERIOR, false).unwrap();
    let mut chance = Chance::new(1);
    let mut probe = posterior.probe();
    let mut counts = [0.0; 3];
    let mut moved = 0.0;
    for _ in 0..CHAINS {
        let start = draw(chance.random());
        engine.place(&start, probe.evaluate(&start).unwrap().total(), &mut chance).unwrap();
        (0..10).for_each(|_| _ = engine.advance(&mut chance).unwrap());
        let end = engine.ends()[0].0.position();
        counts.iter_mut().zip(halves(end)).for_each(|(count, holds)| *count += f64::from(holds));
        moved += f64::from(end != start);
    }
    let z = |count: f64| (2.0 * count - CHAINS as f64).abs() / (CHAINS as f64).sqrt();
    (counts.map(z).into_iter().fold(0.0, f64::max), moved / CHAINS as f64)
}

fn plan_of(shape: Shape, scale: f64, atlas: Atlas) -> Plan {
    Plan::new(atlas, vec![Group::new(Move::Other, shape, scale)], Weights::Uniform, 0.0)
}

/// The same for one move on the ridge.
fn largest_miss(shape: Shape, added: &Added, atlas: Atlas) -> (f64, f64) {
    miss_of_plan(&on_the_ridge(), &plan_of(shape, 0.7, atlas), added)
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
fn assert_needs_its_hastings_term<P: Proposer + Clone + Into<Shape> + 'static>(
    proposer: P,
    scale: f64,
    case: &Case,
) {
    let (z, moved) = miss_of_plan(case, &plan_of(proposer.clone().into(), scale, tangents()), &[]);
    assert!(z < 4.0 && moved > 0.3, "it misses by {z:.1} standard errors, and moved {moved}");
    let broken = Shape::Added(super::shape::AddedMove { index: 0, name: String::new() });
    assert!(
        miss_of_plan(case, &plan_of(broken, scale, tangents()), &[Arc::new(Uncorrected(proposer))]).0 > 6.0
    );
}

#[test]
fn dynamics_keep_the_posterior() {
    let case = on_the_ridge();
    let posterior = Posterior::new(&case.model).unwrap();
    let mut random = Random::new(2);
    let mut scored = |_| {
        let position = (case.draw)(&mut random).to_vec();
        let mut terms = Vec::new();
        posterior.probe().score(&position, &mut terms).unwrap();
        Scored { position, terms }
    };
    let dynamics =
        Dynamics::new(&Vec::from_iter((0..50).map(&mut scored)), &[0, 1], &[Ends::NONE; 2]).unwrap();
    assert_needs_its_hastings_term(dynamics, 0.1, &case);
}

#[test]
fn an_exchange_keeps_the_posterior_and_turns_its_corner() {
    let position = [0.999f64.ln(), 0.001f64.ln()];
    let slopes = nalgebra::dvector![0.999, 0.001] / TOTAL.1;
    let exchange = Exchange::new(&position, &(&slopes * slopes.transpose()), &[0, 1], 1, 50.0, 1.0).unwrap();
    let mut random = Random::new(1);
    let has_turned = |_| {
        let mut end = position;
        exchange.step(&mut end, 6.0, &mut random);
        assert!((end[0].exp() + end[1].exp() - 1.0).abs() < TOTAL.1);
        end[1] > end[0]
    };
    assert!((0..200).map(has_turned).filter(|&has_turned| has_turned).count() > 5);
    // Between two parties that trade, the Hastings term is 0.
    let (z, moved) =
        miss_of_plan(&round_a_corner(), &plan_of(Exchanges(vec![exchange]).into(), 3.0, tangents()), &[]);
    assert!(z < 4.0 && moved > 0.9, "{z} {moved}");
}

#[test]
fn an_exchange_whose_parties_rise_together_keeps_the_posterior() {
    let case = Case {
        model: FnModel::new().parameter("a", Normal(0.0, 1.0)).parameter("b", Normal(0.0, 1.0)),
        draw: |random| [random.normal(), random.normal()],
        halves: |p| [p[0] < 0.0, p[1] < 0.0, is_central(Normal(0.0, 1.0), p[1])],
    };
    let slopes = nalgebra::dvector![30.0, -30.0];
    for power in [1.0, -1.0] {
        let exchange =
            Exchange::new(&[0.0, 0.0], &(&slopes * slopes.transpose()), &[0, 1], 0, 10.0, power).unwrap();
        assert_needs_its_hastings_term(Exchanges(vec![exchange]), 1.0, &case);
    }
}

#[test]
fn lines_keep_the_posterior_under_their_local_weights() {
    let case = on_the_ridge();
    let posterior = Posterior::new(&case.model).unwrap();
    let units = [1.0, 1.4];
    // More than are weighed together, and crowded at one end so that the weights matter.
    let anchor = |number: usize| {
        let x = 2.0 - 4.0 * (number as f64 / 40.0).powi(3);
        let information = information(&[x, x * x], &[0, 1], &units, &mut posterior.probe()).unwrap().unwrap();
        Anchor::new(&[x, x * x], &information, &[0, 1], &units).unwrap()
    };
    let lines = Lines::new((0..40).map(anchor).collect(), &[0, 1], &units).unwrap();
    let mut weights = [0.0; 40];
    lines.share_out(&[1.5, 2.25], 2.0, &mut weights);
    assert!(
        (weights.iter().sum::<f64>() - 2.0).abs() < 1e-12
            && weights.iter().all(|&weight| weight <= weights[20])
    );

    let plan = |weights| Plan { weights, ..plan_of(lines.clone().into(), 0.3, tangents()) };
    let (z, moved) = miss_of_plan(&case, &plan(Weights::Learned), &[]);
    assert!(z < 4.0 && moved > miss_of_plan(&case, &plan(Weights::Uniform), &[]).1, "{z} {moved}");
}

#[test]
fn a_slide_keeps_the_posterior() {
    assert_needs_its_hastings_term(
        Slide::along(&tangents(), &[1.0, 1.0], &[0, 1], -50.0).unwrap(),
        0.7,
        &on_the_ridge(),
    );
}

#[test]
fn a_move_in_a_combination_keeps_the_posterior() {
    assert_needs_its_hastings_term(
        Combination { coordinates: vec![0, 1], atlas: tangents() },
        0.7,
        &on_the_ridge(),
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

#[test]
fn a_followed_move_keeps_the_posterior_and_crosses_a_ridge_that_a_gain_makes() {
    const NOISE: Normal = Normal(0.0, 0.01);
    let case = Case {
        // The gain's prior is so wide as to be flat in its logarithm.
        model: FnModel::new()
            .parameter("x", Normal(0.0, 1.0))
            .parameter("gain", LogNormal(0.0, 1e4))
            .observe(Observed::new("y", [1.0]))
            .distributions(|p, each| each.push(LogNormal(p[1].ln() + 3.0 * p[0] * p[0], NOISE.1))),
        draw: |random| {
            let x = random.normal();
            [x, NOISE.draw(random) - 3.0 * x * x]
        },
        halves: |p| {
            [p[0] < 0.0, is_central(Normal(0.0, 1.0), p[0]), is_central(NOISE, p[1] + 3.0 * p[0] * p[0])]
        },
    };
    let gain = Follower {
        coordinate: 1,
        is_logarithm: true,
        reference: 0.3,
        role: Role::Gain,
        means: vec![0],
        scales: Vec::new(),
    };
    let mut plan = plan_of(nudge::Nudge(vec![(0, 1.0)]).into(), 1.0, tangents());
    plan.followers = Some(Followers { members: vec![gain], is_of_logarithm: vec![true, false] });
    let moved_alone = miss_of_plan(&case, &plan, &[]).1;
    plan.groups[0].is_followed = true;
    let (z, moved) = miss_of_plan(&case, &plan, &[]);
    assert!(z < 4.0 && moved > 0.99 && moved_alone < 0.3, "{z} {moved} {moved_alone}");
}
