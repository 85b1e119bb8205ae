//! What the three continuous studies measure: variance, cost, and convergence from a poor start.

use lwmcmc::analysis::{Estimate, Replicas, Variances};
use lwmcmc::kernel::Kernel;
use lwmcmc::{Error, Random};
use serde_json::{Value, json};

use crate::flags::Flags;
use crate::plot::{Axis, Line, Plot};
use crate::report::{Report, or_dash};

const DIVERGENCE_CHAINS: usize = 1000;
/// A sampler has arrived when its divergence is this close to that of draws from the target.
const ARRIVED: f64 = 0.25;
/// Divergences above this are left off the plots, or they would flatten the approach to zero.
const PLOTTED: f64 = 8.0;
const TIMING_ROUNDS: u64 = 7;

type Draw<'a> = &'a (dyn Fn(&mut Random) -> Vec<f64> + Sync);
type Build<'a> = Box<dyn Fn() -> Result<Box<dyn Kernel<Vec<f64>> + 'a>, Error> + Sync + 'a>;

pub struct Contender<'a> {
    name: String,
    build: Build<'a>,
    /// The steps that it gets over all its chains. Counting steps, and not seconds, keeps runs repeatable.
    budget: f64,
}

impl<'a> Contender<'a> {
    pub fn new<K: Kernel<Vec<f64>> + 'a>(
        name: &str,
        budget: f64,
        build: impl Fn() -> Result<K, Error> + Sync + 'a,
    ) -> Self {
        Self { name: name.to_owned(), build: Box::new(move || Ok(Box::new(build()?))), budget }
    }

    /// A stream of its own, whichever other samplers run. The hash is FNV-1a.
    fn seed(&self, seed: u64) -> u64 {
        self.name.bytes().fold(seed, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
    }
}

pub struct Comparison<'a, const N: usize> {
    pub title: String,
    /// Tells this setting's plots from those of other settings.
    pub prefix: String,
    pub log_density: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    pub draw: Draw<'a>,
    pub poor_start: Draw<'a>,
    pub functions: fn(&[f64]) -> [f64; N],
    /// The most steps for which convergence is followed.
    pub horizon: usize,
    /// The first is random scan.
    pub contenders: Vec<Contender<'a>>,
}

/// The paper's figures, as it prints them.
#[derive(Default)]
pub struct Published {
    /// A sampler, the baseline that its variances are divided by, and the ratios.
    pub ratios: Vec<(String, &'static str, Option<&'static str>)>,
    /// A sampler's ratios to random scan, for equal time.
    pub equal_time: Vec<(&'static str, &'static str)>,
    /// A sampler's time for one step, over random scan's.
    pub costs: Vec<(&'static str, &'static str)>,
}

fn look_up<'a>(figures: &[(&str, &'a str)], name: &str) -> Option<&'a str> {
    figures.iter().find(|figure| figure.0 == name).map(|figure| figure.1)
}

impl<const N: usize> Comparison<'_, N> {
    pub fn run(
        &self,
        paper: &Published,
        flags: &Flags,
        report: &Report,
        figures: &mut Value,
    ) -> Result<(), Error> {
        let measure = |contender: &Contender| {
            // A costly sampler gets fewer chains, so that they can outlast its correlations.
            let total = (flags.effort() * contender.budget) as usize;
            let chains = (total / 20_000).clamp(12, 48);
            let steps = flags.draws.map_or((total / chains).max(16), |draws| draws as usize);
            let replicas = Replicas::new(chains).seed(contender.seed(flags.seed));
            replicas.variances(steps, &contender.build, self.draw, |x| (self.functions)(x))
        };
        let mut measured = self.contenders.iter().map(measure).collect::<Result<Vec<_>, _>>()?;
        // A busy machine changes pace over seconds, so the samplers take turns and keep their best time.
        for round in 0..TIMING_ROUNDS {
            for (contender, own) in self.contenders.iter().zip(&mut measured) {
                let steps = ((contender.budget / 4000.0) as usize).max(16);
                let brief =
                    Replicas::new(8).seed(round).variances(steps, &contender.build, self.draw, |_| [])?;
                own.seconds_per_step = own.seconds_per_step.min(brief.seconds_per_step);
            }
        }
        figures["seed"] = json!(flags.seed);
        self.show_ratios(&measured, paper, report, figures);
        self.show_convergence(&measured, paper, flags, report, figures)
    }

    fn show_ratios(
        &self,
        measured: &[Variances<N>],
        paper: &Published,
        report: &Report,
        figures: &mut Value,
    ) {
        let named = || self.contenders.iter().map(|contender| contender.name.as_str()).zip(measured);
        let find = |name: &str| named().find(|own| own.0 == name).map(|own| own.1);
        let values = |ratios: [Estimate; N]| json!(ratios.map(|ratio| ratio.value).to_vec());
        let row = |name: &str, baseline: &str, ratios: [Estimate; N], published: Option<&str>| {
            let cell =
                |ratio: Estimate| if ratio.value.is_finite() { ratio.to_string() } else { "-".to_owned() };
            let names = [name, baseline].map(str::to_owned);
            names.into_iter().chain(ratios.map(cell)).chain([or_dash(published)]).collect::<Vec<_>>()
        };
        let mut rows = Vec::new();
        for &(ref name, over, published) in &paper.ratios {
            let (Some(own), Some(baseline)) = (find(name), find(over)) else { continue };
            let ratios = own.ratios(baseline);
            let key = if over == "scan" { name.clone() } else { format!("{name}_over_{over}") };
            figures["variance_ratio"][&key] = values(ratios);
            figures["variance_ratio_error"][&key] = json!(ratios.map(|ratio| ratio.error).to_vec());
            rows.push(row(name, over, ratios, published));
        }
        let heads: String = (1..=N).map(|function| format!("f{function},")).collect();
        report.say("Ratios of asymptotic variance, for equal steps:");
        report.table(&format!("sampler, over, {heads} paper"), rows);

        let mut rows = Vec::new();
        for (name, own) in named().filter(|(name, _)| paper.ratios.iter().any(|it| it.0 == *name)) {
            let ratios = own.ratios_for_equal_time(&measured[0]);
            figures["variance_ratio_equal_time"][name] = values(ratios);
            rows.push(row(name, "scan", ratios, look_up(&paper.equal_time, name)));
        }
        report.say("For equal time on one thread:");
        report.table(&format!("sampler, over, {heads} paper"), rows);

        let short: Vec<&str> = named().filter(|(_, own)| !own.long_enough).map(|(name, _)| name).collect();
        if !short.is_empty() {
            eprintln!(
                "The chains were too short for {}, so those variances are too low. Raise --effort or --draws.\n",
                short.join(", ")
            );
        }
        figures["too_short"] = json!(short);
    }

    fn show_convergence(
        &self,
        measured: &[Variances<N>],
        paper: &Published,
        flags: &Flags,
        report: &Report,
        figures: &mut Value,
    ) -> Result<(), Error> {
        // The paper has 3,000 chains.
        let chains = DIVERGENCE_CHAINS * if flags.full { 3 } else { 1 };
        let follow = |contender: &Contender, start: Draw, steps: &[usize]| {
            let replicas = Replicas::new(chains).seed(contender.seed(!flags.seed));
            replicas.divergences(steps, &contender.build, start, |x| (self.log_density)(x))
        };
        // The estimator's bias. The steps part any starts that coincide.
        let settled = follow(&self.contenders[0], self.draw, &[200, 400, 600, 800])?;
        let settled = settled.iter().map(|estimate| estimate.value).sum::<f64>() / settled.len() as f64;
        figures["divergence_of_target"] = json!(settled);

        let (mut rows, mut by_step, mut by_time) = (Vec::new(), Vec::new(), Vec::new());
        for (contender, own) in self.contenders.iter().zip(measured) {
            let affordable = (0.3 * flags.effort() * contender.budget) as usize / DIVERGENCE_CHAINS;
            let last = affordable.max(20).min(self.horizon);
            let mut steps: Vec<usize> =
                (0..=40).map(|at| (last as f64).powf(f64::from(at) / 40.0).round() as usize).collect();
            steps.dedup();
            let divergences = follow(contender, self.poor_start, &steps)?;
            let curve: Vec<[f64; 2]> = steps
                .iter()
                .zip(divergences)
                .map(|(&step, estimate)| [step as f64, estimate.value])
                .collect();
            let (name, micros) = (contender.name.as_str(), 1e6 * own.seconds_per_step);
            let cost = own.seconds_per_step / measured[0].seconds_per_step;
            let arrival = crossing(&curve, settled + ARRIVED);
            figures["cost_ratio"][name] = json!(cost);
            figures["steps_to_arrive"][name] = json!(arrival);
            rows.push(vec![
                name.to_owned(),
                format!("{micros:.3}"),
                format!("{cost:.2}"),
                or_dash(look_up(&paper.costs, name)),
                arrival.map_or(format!("over {last}"), |steps| format!("{steps:.0}")),
                or_dash(arrival.map(|steps| format!("{:.0}", steps * micros))),
            ]);
            let plotted = curve.into_iter().filter(|point| point[1] < PLOTTED);
            by_time.push(Line::new(name, plotted.clone().map(|[step, value]| [step * micros, value])));
            by_step.push(Line::new(name, plotted));
        }
        report.say(format_args!(
            "Cost, and convergence. The KL estimate for {chains} draws of the target is {settled:.2}, and a\n\
             sampler arrives when its own comes within {ARRIVED} of that:"
        ));
        report.table("sampler, µs a step, over scan's, paper, steps to arrive, µs to arrive", rows);
        for (name, axis, mut lines) in
            [("steps", "step", by_step), ("time", "microseconds for one chain", by_time)]
        {
            lines.push(Line::level("draws of the target", settled, &lines));
            let axes = [Axis::Log(axis), Axis::Linear("estimated KL divergence")];
            report.plot(
                &format!("{}kl_{name}", self.prefix),
                &Plot { title: self.title.clone(), axes, lines },
            )?;
        }
        Ok(())
    }
}

/// Where `curve` first falls to `level`.
fn crossing(curve: &[[f64; 2]], level: f64) -> Option<f64> {
    let at = curve.iter().position(|point| point[1] <= level)?;
    let [step, value] = curve[at];
    Some(match curve[..at].last() {
        Some(&[earlier, above]) => step - (step - earlier) * (level - value) / (above - value),
        None => step,
    })
}
