//! Between the working types and the newest format. A field that is added to either side, or
//! renamed, does not compile until it is given a place here.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use lwmcmc_formats::format_3 as plain;

use crate::atlas::{Atlas, Chart, Hinge, Straightening, Student, Tails};
use crate::codec::decode;
use crate::diagnostics::{BridgeSums, Circle, RunningBridge};
use crate::error::Result;
use crate::evaluate::{Failure, Ledger};
use crate::fit::{
    Band, BandPoint, Bin, Bound, ChainRecord, Covariate, Ending, Judgement, Origin, Pooled, PooledField,
    PooledPoint, Preview, Record, Remark, WarningKind,
};
use crate::frozen::{
    Choices, Concern, Evidence, Findings, Frozen, KernelUse, LadderPlan, Mode, Options, RoundReport, Scheme,
    Trial,
};
use crate::moves::{
    BuiltIn, Combination, Flattening, Follower, Followers, Group, Heat, Marginal, Plan, Role, Shape, Slide,
    Tangent,
};
use crate::proposal::GaussianStep;
use crate::random::Random;
use crate::search::Handover;
use crate::sweep::{
    Carry, Crossing, Frame, GroupPlan, Knot, ModePlan, ParentMove, ParentStep, Regions, Response, Stretch,
    SweepPlan, UnevenPull, Whitening,
};
use crate::target::{
    Block, Evaluation, GroupSpan, Interruption, Labels, Layout, Move, Periodic, Scale, Weights,
};

/// A working type that has a stored form.
pub(crate) trait Stored: Sized {
    type Plain;

    fn store(&self) -> Self::Plain;

    fn restore(plain: Self::Plain) -> Result<Self>;
}

macro_rules! as_they_are {
    ($($type:ty),+) => {$(
        impl Stored for $type {
            type Plain = Self;

            fn store(&self) -> Self {
                self.clone()
            }

            fn restore(plain: Self) -> Result<Self> {
                Ok(plain)
            }
        }
    )+};
}
as_they_are!(bool, u32, u64, usize, f64, [f64; 3], String, Range<usize>, BTreeMap<String, Vec<String>>);

impl<T: Stored> Stored for Vec<T> {
    type Plain = Vec<T::Plain>;

    fn store(&self) -> Self::Plain {
        self.iter().map(T::store).collect()
    }

    fn restore(plain: Self::Plain) -> Result<Self> {
        plain.into_iter().map(T::restore).collect()
    }
}

impl<T: Stored> Stored for Box<T> {
    type Plain = Box<T::Plain>;

    fn store(&self) -> Self::Plain {
        Box::new(T::store(self))
    }

    fn restore(plain: Self::Plain) -> Result<Self> {
        T::restore(*plain).map(Box::new)
    }
}

impl<T: Stored> Stored for Option<T> {
    type Plain = Option<T::Plain>;

    fn store(&self) -> Self::Plain {
        self.as_ref().map(T::store)
    }

    fn restore(plain: Self::Plain) -> Result<Self> {
        plain.map(T::restore).transpose()
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    type Plain = (A::Plain, B::Plain);

    fn store(&self) -> Self::Plain {
        (self.0.store(), self.1.store())
    }

    fn restore((first, second): Self::Plain) -> Result<Self> {
        Ok((A::restore(first)?, B::restore(second)?))
    }
}

macro_rules! structs {
    ($($name:ident { $($field:ident),+ })+) => {$(
        impl Stored for $name {
            type Plain = plain::$name;

            fn store(&self) -> plain::$name {
                plain::$name { $($field: self.$field.store()),+ }
            }

            fn restore(plain: plain::$name) -> Result<Self> {
                Ok(Self { $($field: Stored::restore(plain.$field)?),+ })
            }
        }
    )+};
}

structs! {
    Band { name, title, against, len, points }
    BandPoint { index, place, observed, predicted }
    Block { name, values, coordinates, scale, is_flat, is_binary, matrix, fixed }
    ChainRecord { number, ledger, moves, longest_stall, bridge }
    RunningBridge { batches }
    BridgeSums { proposed, proposals, sampled, steps }
    Choices { populations, temperatures, charts, bent_charts, weights, counts_planes, trials, kernels, favourites, rounds, returns, redrawn, stop }
    Circle { low, high }
    Combination { coordinates, atlas }
    Evidence { value, error }
    Failure { field, message, count, point, examples }
    Ledger { evaluations, causes, best, interruption }
    Findings { evidence, modes, mode_of_chart, outside_above, spreads, combinations, concerns, solves_odes, dropped_init, prior_draws, missed }
    Frame { axes, anchor, slope, root, responses, home, home_mass }
    Frozen { scheme, starts, findings, choices, ledger }
    GroupPlan { index, plan, frame, steps }
    GroupSpan { field, index, blocks, coordinates, values, derived }
    ParentMove { step, carry, scale, rate }
    Response { coordinate, knots }
    Knot { value, log_likelihood, shift, slope, root }
    SweepPlan { modes, crossing }
    ModePlan { groups, moves }
    Crossing { regions, draws, rate }
    Regions { shares, atlases }
    UnevenPull { atlas, stretches }
    Stretch { direction, length }
    Whitening { mean, factor, log_determinant }
    Group { label, shape, scale, share, affinity, is_followed }
    Handover { positions, atlases }
    Judgement { converged, warnings, kinds, least_ess, evidence }
    KernelUse { name, scale, share, acceptance_rate }
    Heat { betas, flattening }
    Flattening { marginals }
    Marginal { coordinate, low, bin_width, factors }
    Followers { members, is_of_logarithm }
    Follower { coordinate, is_logarithm, reference, role, means, scales }
    LadderPlan { plan, heat, spacing, step_cost, starts }
    Layout { model, blocks, names, periodic, groups }
    Mode { share, peak }
    Options { weights, floor }
    Periodic { value, coordinate, circle, seam }
    Preview { prior, bands, outside, pooled }
    Pooled { fields, covariates, typical }
    PooledField { name, against, len, points, bins }
    PooledPoint { place, observed, population, individual, residual }
    Bin { place, observed, simulated }
    Covariate { field, name, values }
    Record {
        layout, extra_names, seed, tuning_id, steps, thin, stride, wanted_ess, ending, findings, choices, warmup,
        chains, warmup_seconds, sampling_seconds, preview, remarks, audit_evaluations, is_part, origin,
        has_no_data, bounds, plan, logarithms, labels
    }
    Labels { fields }
    Bound { scalar, value, is_upper }
    Remark { kind, subject, text, denies_verdict }
    RoundReport { evaluations, size, climbs, modes, jump_acceptance, steps_for_a_draw }
    Slide { units, floor, regions, tangents }
    Tangent { solved, steps }
    Trial { n, esjd, error, chosen }
}

macro_rules! enums {
    ($($name:ident { $($variant:ident $(($inner:ident))? $({ $($field:ident),+ })?),+ })+) => {$(
        impl Stored for $name {
            type Plain = plain::$name;

            fn store(&self) -> plain::$name {
                match self {$(
                    Self::$variant $(($inner))? $({ $($field),+ })? =>
                        plain::$name::$variant $(($inner.store()))? $({ $($field: $field.store()),+ })?,
                )+}
            }

            fn restore(plain: plain::$name) -> Result<Self> {
                Ok(match plain {$(
                    plain::$name::$variant $(($inner))? $({ $($field),+ })? =>
                        Self::$variant $((Stored::restore($inner)?))? $({ $($field: Stored::restore($field)?),+ })?,
                )+})
            }
        }
    )+};
}

enums! {
    Concern { Improper(names), Disagreement { finders, populations, share }, Rushed, Unreached(share), Unfinished(share),
        Groups(names), OtherMode(values), Unmixed(name)
    }
    Role { Gain, Unit, Offset, Noise }
    Carry { Free, Centred, NonCentred, Joint }
    ParentStep { Along(direction), Charted(charted), Uneven(pull) }
    Scheme { Steps(plan), Ladders(plan), Sweeps(plan) }
    Ending { Finished, OutOfDraws, Interrupted(cause) }
    Interruption { Cancelled, TimeLimit, EvaluationLimit }
    Scale { Plain, Log, Logit, Rounded, Simplex, CorrelationFactor }
    Weights { Uniform, Particles(count), Learned, Declared }
    Origin { Charts, DeclaredKernels, GivenChains }
    WarningKind {
        CutShort, OutOfDraws, TooFewDraws, ChainsDisagree, LowEss, Stuck, ModeNotVisited, UnknownRegion,
        SearchUnfinished, RidgeUnreached, Improper, Rounding, SolverError, ModelFailed, PriorConflict, InitUnused,
        AfterSampling
    }
}

// Only the warm-up's own points need the split of the prior, and they are evaluated again.
impl Stored for Evaluation {
    type Plain = plain::Evaluation;

    fn store(&self) -> plain::Evaluation {
        let Self { log_prior, log_reweighting: _, log_likelihood, log_jacobian } = *self;
        plain::Evaluation { log_prior, log_likelihood, log_jacobian }
    }

    fn restore(
        plain::Evaluation { log_prior, log_likelihood, log_jacobian }: plain::Evaluation,
    ) -> Result<Self> {
        Ok(Self { log_prior, log_reweighting: 0.0, log_likelihood, log_jacobian })
    }
}

macro_rules! labels {
    ($($variant:ident $({ $($field:ident),+ })?),+) => {
        impl Stored for Move {
            type Plain = Option<plain::Move>;

            fn store(&self) -> Self::Plain {
                match *self {
                    $(Self::$variant $({ $($field),+ })? => Some(plain::Move::$variant $({ $($field),+ })?),)+
                    Self::Other => None,
                }
            }

            fn restore(plain: Self::Plain) -> Result<Self> {
                Ok(match plain {
                    $(Some(plain::Move::$variant $({ $($field),+ })?) => Self::$variant $({ $($field),+ })?,)+
                    None => Self::Other,
                })
            }
        }
    };
}

labels! {
    Walk, Axis { index }, Block { index }, Plane { index, n }, Direction { index }, Discrete { index }, Jump,
    ChartPull { index }, ChartWalk { index }, Nudge, ChartRedraw { index }, Difference, Added { index },
    Combination { index }, Slide, NonCentred
}

// A move whose fields are plain data is stored as it is. These three hold working types.
impl Stored for Shape {
    type Plain = plain::Shape;

    fn store(&self) -> plain::Shape {
        match self {
            Self::Gaussian(step) => plain::Shape::of(self.name(), &step.vectors()),
            Self::Combination(combination) => plain::Shape::of(self.name(), &combination.store()),
            Self::Slide(slide) => plain::Shape::of(self.name(), &slide.store()),
            _ => plain::Shape::of(self.name(), &self.fields()),
        }
    }

    fn restore(plain::Shape { name, bytes }: plain::Shape) -> Result<Self> {
        match name.as_str() {
            GaussianStep::NAME => Ok(GaussianStep::sparse(decode(&bytes)?).into()),
            Combination::NAME => Ok(Combination::restore(decode(&bytes)?)?.into()),
            Slide::NAME => Ok(Slide::restore(decode(&bytes)?)?.into()),
            name => Self::from_bytes(name, &bytes),
        }
    }
}

impl Stored for Plan {
    type Plain = plain::Plan;

    fn store(&self) -> plain::Plan {
        let Self { atlas, groups, followers, weights, floor, log_mass, tilt: _ } = self;
        plain::Plan {
            atlas: atlas.store(),
            groups: groups.store(),
            followers: followers.store(),
            weights: weights.store(),
            floor: *floor,
            log_mass: *log_mass,
        }
    }

    fn restore(plan: plain::Plan) -> Result<Self> {
        let plain::Plan { atlas, groups, followers, weights, floor, log_mass } = plan;
        let atlas = Stored::restore(atlas)?;
        let groups = Stored::restore(groups)?;
        let followers = Stored::restore(followers)?;
        let weights = Stored::restore(weights)?;
        Ok(Self { atlas, groups, followers, weights, floor, log_mass, tilt: 0.0 })
    }
}

impl Stored for Atlas {
    type Plain = plain::Atlas;

    fn store(&self) -> plain::Atlas {
        let mut bases = Vec::new();
        let chart = |(share, chart): (f64, &Chart)| {
            let (terms, is_sparse, numbers, unrotation) = chart.written_out();
            let basis = bases.iter().position(|known| *known == terms).unwrap_or(bases.len());
            bases.extend((basis == bases.len()).then(|| terms.to_vec()));
            let numbers = numbers.to_vec();
            let unrotation = unrotation.to_vec();
            (share, plain::Chart { basis, is_sparse, numbers, unrotation, log_jacobian: -chart.log_volume() })
        };
        let charts = self.parts().map(chart).collect();
        let tails = self.tails();
        let student = |it: &Student| plain::Student { freedom: it.freedom(), variance: it.variance() };
        let tails = plain::Tails {
            core: student(&tails.core),
            heavy: student(&tails.heavy),
            heavy_share: tails.heavy_share,
        };
        let hinge = |Hinge { normal, offset, shift }| plain::Hinge { normal, offset, shift };
        let hinges = self.straightening().0.iter().cloned().map(hinge).collect();
        plain::Atlas { charts, bases, tails, reach: self.reach(), hinges }
    }

    fn restore(plain::Atlas { charts, bases, tails, reach, hinges }: plain::Atlas) -> Result<Self> {
        let hinge = |plain::Hinge { normal, offset, shift }| Hinge { normal, offset, shift };
        let straightening = Arc::new(Straightening(hinges.into_iter().map(hinge).collect()));
        let chart = |(share, it): (f64, plain::Chart)| {
            let terms = bases.get(it.basis).map_or(&[][..], Vec::as_slice);
            let chart = Chart::written(terms, it.is_sparse, it.numbers, it.unrotation, it.log_jacobian)?;
            Ok((share, chart.behind(&straightening)))
        };
        let parts: Vec<(f64, Chart)> = charts.into_iter().map(chart).collect::<Result<_>>()?;
        let dimension = parts.first().map_or(1, |(_, chart)| chart.centre().len());
        let [core, heavy] =
            [tails.core, tails.heavy].map(|it| Student::new(it.freedom, it.variance, dimension));
        Ok(Self::assemble(parts, Tails::of(core, heavy, tails.heavy_share), reach))
    }
}

impl Stored for Random {
    type Plain = plain::Xoshiro;

    fn store(&self) -> plain::Xoshiro {
        plain::Xoshiro { s: self.state() }
    }

    fn restore(plain: plain::Xoshiro) -> Result<Self> {
        Ok(Self::from_state(plain.s))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::encode;

    #[test]
    fn a_straightened_atlas_is_stored_whole() {
        let hinge = Hinge { normal: vec![1.0, -1.0], offset: 0.3, shift: vec![-0.7, -0.7] };
        let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&[0.1, 0.2], &[1.0, 3.0]))]);
        let atlas = atlas.behind(&Arc::new(Straightening(vec![hinge])));
        assert_eq!(Atlas::restore(decode(&encode(&atlas.store()).unwrap()).unwrap()).unwrap(), atlas);
        assert_eq!(decode::<Atlas>(&encode(&atlas).unwrap()).unwrap(), atlas);
    }
}
