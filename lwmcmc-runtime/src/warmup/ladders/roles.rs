//! Finds the [followers](crate::moves::Followers), by what a long step of each parameter does to the terms of the
//! likelihood. A parameter that is wrongly taken for one would cost time, and change no answer.

use crate::diagnostics::median;
use crate::dist::terms::Term;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::evaluate::{Probe, Wanted};
use crate::moves::{Executor, Follower, Followers, Role};
use crate::target::{Layout, Scale};

/// The points at which a parameter must act alike.
const POINTS: usize = 4;
/// In spreads. It is toward the middle, so that it stays within the prior.
const STEP: f64 = 0.3;
/// The part of a change by which it may depart from that of a role.
const TOLERANCE: f64 = 1e-6;

/// A coordinate that stands for a value, or for its logarithm.
#[derive(Clone, Copy)]
struct Candidate {
    coordinate: usize,
    is_logarithm: bool,
}

/// What a step of one candidate did at one point.
struct Change<'a> {
    from: f64,
    to: f64,
    before: &'a [Term],
    after: Vec<Term>,
}

fn is_close(value: f64, wanted: f64, size: f64) -> bool {
    (value - wanted).abs() <= TOLERANCE * wanted.abs() + 1e-12 * size.abs()
}

impl Change<'_> {
    /// Whether it has moved a mean of Gaussian observations, and left their information.
    fn is_of_a_mean(&self, term: usize) -> bool {
        let [before, after] = [self.before[term], self.after[term]];
        let change = (before.argument - after.argument) * before.information;
        !before.is_logarithm
            && is_close(after.information, before.information, 0.0)
            && is_close(
                after.score - before.score,
                change,
                before.score.abs() + before.argument.abs() * before.information,
            )
    }

    /// Whether a mean, or its exponential, has moved as under a gain or an offset. `offset` is what it holds of another.
    fn fits(&self, role: Role, term: usize, is_of_logarithm: bool, offset: f64) -> bool {
        let linear = |term: Term| if is_of_logarithm { term.argument.exp() } else { term.argument };
        let before = linear(self.before[term]);
        let wanted = match role {
            Role::Gain => (self.to / self.from - 1.0) * (before - offset),
            _ => self.to - self.from,
        };
        is_close(linear(self.after[term]) - before, wanted, before)
    }

    /// Whether a mean of Gaussian observations and their standard deviation have both moved with the value.
    fn fits_unit(&self, term: usize) -> bool {
        let [before, after] = [self.before[term], self.after[term]];
        let ratio = self.to / self.from;
        let observed = |term: Term| term.argument + term.score / term.information;
        is_close(after.argument, ratio * before.argument, 0.0)
            && is_close(after.information * ratio * ratio, before.information, 0.0)
            && is_close(observed(after), observed(before), before.argument)
    }

    /// Whether the logarithm of a standard deviation has moved by that of the value.
    fn fits_noise(&self, term: usize) -> bool {
        let [before, after] = [self.before[term], self.after[term]];
        let squares = |term: Term| term.score + 0.5 * term.information;
        before.is_logarithm
            && is_close(after.argument - before.argument, (self.to / self.from).ln(), before.argument)
            && is_close(squares(after), squares(before) * (self.from / self.to).powi(2), before.information)
    }
}

/// The followers so far, with what each term has of them.
struct Assignment {
    followers: Followers,
    /// For each term, the place among the candidates of its offset.
    offsets: Vec<Option<usize>>,
    has_gain: Vec<bool>,
    has_noise: Vec<bool>,
}

impl Assignment {
    /// The means and the scales on which candidate number `own` acts in this `role`, if it does nothing else. `changes` has
    /// those of each candidate at each point.
    fn try_role(&mut self, role: Role, own: usize, changes: &[Vec<Change>]) -> Option<[Vec<usize>; 2]> {
        let moved = changed_terms(&changes[own], |term| term.argument);
        match role {
            _ if moved.is_empty() => None,
            Role::Noise => Some([self.try_noise(&moved, &changes[own])?, moved]),
            Role::Unit => Some([self.try_unit(&moved, &changes[own])?, Vec::new()]),
            Role::Gain | Role::Offset => {
                self.try_linear(role, own, &moved, changes).map(|()| [moved, Vec::new()])
            }
        }
    }

    fn is_fitted(&self, term: usize) -> bool {
        self.has_gain[term] || self.offsets[term].is_some()
    }

    /// Returns its means, as far as another follower moves them.
    fn try_noise(&mut self, moved: &[usize], changes: &[Change]) -> Option<Vec<usize>> {
        let fits = |&term: &usize| !self.has_noise[term] && changes.iter().all(|it| it.fits_noise(term));
        moved.iter().all(fits).then_some(())?;
        moved.iter().for_each(|&term| self.has_noise[term] = true);
        let means = changed_terms(changes, |term| term.information);
        Some(means.into_iter().filter(|&term| self.is_fitted(term)).collect())
    }

    /// Returns its means.
    fn try_unit(&mut self, moved: &[usize], changes: &[Change]) -> Option<Vec<usize>> {
        let means = changed_terms(changes, |term| term.information);
        let is_own = |term: &usize| means.contains(term) || changes[0].before[*term].is_logarithm;
        let fits = |&term: &usize| !self.is_fitted(term) && changes.iter().all(|it| it.fits_unit(term));
        let has_signal = moved.iter().any(|term| means.contains(term));
        (has_signal && moved.iter().all(is_own) && means.iter().all(fits)).then_some(())?;
        means.iter().for_each(|&term| self.has_gain[term] = true);
        Some(means)
    }

    fn try_linear(&mut self, role: Role, own: usize, moved: &[usize], changes: &[Vec<Change>]) -> Option<()> {
        let link = |&term: &usize| {
            let is_taken =
                if role == Role::Gain { self.has_gain[term] } else { self.offsets[term].is_some() };
            let fits = |&is_of_logarithm: &bool| {
                changes[own].iter().enumerate().all(|(point, change)| {
                    let offset = self.offsets[term].map_or(0.0, |offset| changes[offset][point].from);
                    change.is_of_a_mean(term) && change.fits(role, term, is_of_logarithm, offset)
                })
            };
            [self.followers.is_of_logarithm[term], true].into_iter().find(fits).filter(|_| !is_taken)
        };
        let links: Vec<bool> = moved.iter().map(link).collect::<Option<_>>()?;
        for (&term, is_of_logarithm) in moved.iter().zip(links) {
            self.followers.is_of_logarithm[term] = is_of_logarithm;
            match role {
                Role::Gain => self.has_gain[term] = true,
                _ => self.offsets[term] = Some(own),
            }
        }
        Some(())
    }
}

/// Those in which any of `changes` has changed that `part`.
fn changed_terms(changes: &[Change], part: fn(&Term) -> f64) -> Vec<usize> {
    let count = changes.first().map_or(0, |first| first.after.len());
    (0..count)
        .filter(|&term| changes.iter().any(|it| part(&it.before[term]) != part(&it.after[term])))
        .collect()
}

fn candidates(layout: &Layout) -> Vec<Candidate> {
    let is_periodic = |coordinate: usize| layout.periodic.iter().any(|it| it.coordinate == coordinate);
    let candidate = |coordinate: usize| match layout.block_of(coordinate).scale {
        Scale::Log => Some(Candidate { coordinate, is_logarithm: true }),
        Scale::Plain if !is_periodic(coordinate) => Some(Candidate { coordinate, is_logarithm: false }),
        _ => None,
    };
    (0..layout.dimension()).filter_map(candidate).collect()
}

/// The terms at each of `positions`. There are none where there is no density.
fn score_all(positions: &[Vec<f64>], probe: &mut Probe) -> Result<Vec<Vec<Term>>> {
    probe.request_all(positions.iter().cloned(), Wanted::Terms)?;
    let score = |position: &Vec<f64>| {
        let mut terms = Vec::new();
        let has_density = probe.score(position, &mut terms)?.total().is_finite();
        Ok(if has_density { terms } else { Vec::new() })
    };
    positions.iter().map(score).collect()
}

/// There are none without a gain or an offset, since noise levels alone gain too little by following, and none without
/// a leader. `walkers` are points of the posterior, and `units` its spreads.
pub(super) fn find_followers(
    walkers: &[Particle],
    units: &[f64],
    executor: &mut Executor,
) -> Result<Option<Followers>> {
    let candidates = candidates(executor.layout());
    let middle =
        |candidate: &Candidate| median(walkers.iter().map(|it| it.position[candidate.coordinate]).collect());
    let middles = Vec::from_iter(candidates.iter().map(middle));
    // At each point: that itself, and then the step of each candidate.
    let around = |point: usize| {
        let position = &walkers[point * walkers.len() / POINTS].position;
        let step = |(&Candidate { coordinate, .. }, middle): (&Candidate, &f64)| {
            let mut moved = position.clone();
            moved[coordinate] += (STEP * units[coordinate]).copysign(middle - position[coordinate]);
            moved
        };
        Vec::from_iter([position.clone()].into_iter().chain(candidates.iter().zip(&middles).map(step)))
    };
    let positions = Vec::from_iter((0..POINTS).map(around));
    let terms = executor.probing(POINTS, |point, probe, _| score_all(&positions[point], probe))?;
    let term_count = terms[0][0].len();
    let changes_of = |(own, &Candidate { coordinate, is_logarithm }): (usize, &Candidate)| {
        let value = |position: &Vec<f64>| {
            if is_logarithm { position[coordinate].exp() } else { position[coordinate] }
        };
        let change = |point: usize| {
            let before = &terms[point][0];
            let after = terms[point][1 + own].clone();
            let from = value(&positions[point][0]);
            let to = value(&positions[point][1 + own]);
            (before.len() == term_count && after.len() == term_count).then_some(Change {
                from,
                to,
                before,
                after,
            })
        };
        (0..POINTS).map(change).collect::<Option<Vec<_>>>().unwrap_or_default()
    };
    let changes = Vec::from_iter(candidates.iter().enumerate().map(changes_of));

    let mut assignment = Assignment {
        followers: Followers { members: Vec::new(), is_of_logarithm: vec![false; term_count] },
        offsets: vec![None; term_count],
        has_gain: vec![false; term_count],
        has_noise: vec![false; term_count],
    };
    // A gain does not act on an offset, so those come first.
    for role in [Role::Offset, Role::Gain, Role::Unit, Role::Noise] {
        for (own, &Candidate { coordinate, is_logarithm }) in candidates.iter().enumerate() {
            if assignment.followers.contains(coordinate) {
                continue;
            }
            if let Some([means, scales]) = assignment.try_role(role, own, &changes) {
                let follower =
                    Follower { coordinate, is_logarithm, reference: middles[own], role, means, scales };
                assignment.followers.members.push(follower);
            }
        }
    }
    let mut followers = assignment.followers;
    followers.members.sort_by_key(|member| member.role as u8);
    let has_leader =
        followers.members.len() < executor.layout().coordinates_where(|block| !block.is_discrete()).len();
    let has_gain_or_offset = followers.members.first().is_some_and(|first| first.role != Role::Noise);
    Ok((has_leader && has_gain_or_offset).then_some(followers))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dist::{LogNormal, Normal};
    use crate::random::Random;
    use crate::target::{FnModel, Observed, Posterior};
    use crate::workers::Workers;

    const NAMES: [&str; 7] = ["rate", "gain", "offset", "noise", "log_gain", "unit", "bend"];
    const TRUTH: [f64; 7] = [0.7, 30.0, 2.0, 0.01, 0.2, 5.0, 1.0];
    const TIMES: [f64; 6] = [0.0, 0.5, 1.0, 2.0, 4.0, 8.0];

    /// For each series and time, the mean and the standard deviation. The second series is log-normal.
    fn predictions(p: &[f64]) -> [[(f64, f64); 6]; 3] {
        let signal = TIMES.map(|time| (-p[0] * time).exp());
        [
            signal.map(|y| (p[1] * y + p[2], p[3])),
            signal.map(|y| ((p[4] * y).ln(), 1e-3)),
            signal.map(|y| (p[5] * (y + 1.0).powf(p[6]), 1e-3 * p[5])),
        ]
    }

    #[test]
    fn each_role_is_found_and_its_best_value_is_near_the_truth() {
        let mut random = Random::new(1);
        let mut data = predictions(&TRUTH).map(|series| series.map(|(mean, sd)| mean + sd * random.normal()));
        data[1] = data[1].map(f64::exp);
        let priors =
            NAMES.iter().fold(FnModel::new(), |model, name| model.parameter(*name, LogNormal(0.0, 3.0)));
        let model = priors.observe(Observed::new("y", data.as_flattened())).distributions(|p, each| {
            for (series, all) in predictions(p).into_iter().enumerate() {
                for (mean, sd) in all {
                    if series == 1 { each.push(LogNormal(mean, sd)) } else { each.push(Normal(mean, sd)) }
                }
            }
        });
        let posterior = Posterior::new(&model).unwrap();
        let near =
            |_| Particle::new(TRUTH.map(|value| value.ln() + 0.02 * random.normal()).to_vec(), (0.0, 0.0));
        let walkers = Vec::from_iter((0..8).map(near));
        let mut executor = Executor::new(&posterior, Workers::serial(), 1);
        let followers = find_followers(&walkers, &[0.1; 7], &mut executor).unwrap().unwrap();
        let roles = Vec::from_iter(followers.members.iter().map(|it| (NAMES[it.coordinate], it.role)));
        let wanted = [
            ("gain", Role::Gain),
            ("log_gain", Role::Gain),
            ("unit", Role::Unit),
            ("offset", Role::Offset),
            ("noise", Role::Noise),
        ];
        assert_eq!(roles, wanted);

        let mut terms = Vec::new();
        posterior.probe().score(&followers.at_reference(&TRUTH.map(f64::ln)), &mut terms).unwrap();
        for (member, best) in followers.members.iter().zip(followers.best(&terms).unwrap()) {
            // Six observations say little of their noise.
            let allowed = if member.role == Role::Noise { 1.0 } else { 0.01 };
            assert!((best - TRUTH[member.coordinate].ln()).abs() < allowed, "{member:?}: {best}");
        }
    }
}
