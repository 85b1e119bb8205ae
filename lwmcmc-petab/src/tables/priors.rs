//! PEtab's priors, as normalised distributions on the linear scale.

use std::f64::consts::{LN_10, SQRT_2};

use lwmcmc::dist::*;
use lwmcmc::{Error, Random};

use super::index::Version;
use super::sheet::{Cell, Row};
use crate::noise::LogLaplace;
use crate::source::{Result, Warnings, quoted};

/// Bounds that leave less of a prior than this were probably meant for another scale.
const SUSPICIOUS_MASS: f64 = 1e-3;

/// An error says why it cannot be sampled. Such a problem can still be simulated.
pub type Prior = Result<Box<dyn Distribution + Send + Sync>, Error>;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Uniform,
    Normal,
    Laplace,
    LogUniform,
    LogNormal,
    LogLaplace,
    Cauchy,
    ChiSquare,
    Exponential,
    Gamma,
    Rayleigh,
}

/// The flag says that the family is one of the parameter's own scale.
const FIRST: [(&str, (Family, bool)); 9] = [
    ("", (Family::Uniform, true)),
    ("uniform", (Family::Uniform, false)),
    ("normal", (Family::Normal, false)),
    ("laplace", (Family::Laplace, false)),
    ("logNormal", (Family::LogNormal, false)),
    ("logLaplace", (Family::LogLaplace, false)),
    ("parameterScaleUniform", (Family::Uniform, true)),
    ("parameterScaleNormal", (Family::Normal, true)),
    ("parameterScaleLaplace", (Family::Laplace, true)),
];
const SECOND: [(&str, Family); 12] = [
    ("", Family::Uniform),
    ("uniform", Family::Uniform),
    ("normal", Family::Normal),
    ("laplace", Family::Laplace),
    ("log-uniform", Family::LogUniform),
    ("log-normal", Family::LogNormal),
    ("log-laplace", Family::LogLaplace),
    ("cauchy", Family::Cauchy),
    ("chisquare", Family::ChiSquare),
    ("exponential", Family::Exponential),
    ("gamma", Family::Gamma),
    ("rayleigh", Family::Rayleigh),
];

pub fn read(row: Row, version: Version, warnings: &mut Warnings) -> Result<Prior> {
    let (lower, upper) = (row.cell("lowerBound").number()?, row.cell("upperBound").number()?);
    if lower > upper {
        return Err(row
            .place()
            .error(format_args!("the lower bound {lower} is above the upper bound {upper}")));
    }
    let ((family, is_scaled), cell, ln_base) = match version {
        Version::One => (
            row.cell("objectivePriorType").choice(&FIRST)?,
            row.cell("objectivePriorParameters"),
            row.cell("parameterScale").choice(&[
                ("lin", None),
                ("log", Some(1.0)),
                ("log10", Some(LN_10)),
            ])?,
        ),
        Version::Two => {
            ((row.cell("priorDistribution").choice(&SECOND)?, false), row.cell("priorParameters"), None)
        }
    };
    if ln_base.is_some() && lower < 0.0 {
        return Err(row
            .cell("lowerBound")
            .is_not("positive; bounds are on the linear scale, whatever the parameter's"));
    }
    let given = arguments(family, cell)?;
    let (family, given) = match ln_base.filter(|_| is_scaled) {
        None => (family, given),
        Some(ln_base) => {
            let scaled = given.map(|pair| pair.map(|x| x * ln_base));
            match family {
                Family::Uniform => {
                    (Family::LogUniform, scaled.map(|[low, high]| [unscaled(low, -1.0), unscaled(high, 1.0)]))
                }
                Family::Normal => (Family::LogNormal, scaled),
                _ => (Family::LogLaplace, scaled),
            }
        }
    };
    if lower == upper {
        return Ok(Err(row
            .place()
            .error("the bounds are equal; fix the parameter by `estimate`, or widen them")));
    }
    let mut bounded = Bounded { row, cell, lower, upper, is_logarithmic: ln_base.is_some(), warnings };
    let [a, b] = given.unwrap_or([lower, upper]);
    match family {
        Family::Uniform | Family::LogUniform => bounded.flat(family == Family::LogUniform, a, b),
        Family::Normal => bounded.truncate(Normal(a, b)),
        Family::Laplace => bounded.truncate(Laplace(a, b)),
        Family::LogNormal => bounded.truncate(LogNormal(a, b)),
        Family::LogLaplace => bounded.truncate(LogLaplace(a, b)),
        Family::Cauchy => bounded.truncate(Cauchy(a, b)),
        Family::ChiSquare => bounded.truncate(Gamma(0.5 * a, 0.5)),
        Family::Exponential => bounded.truncate(Exponential(1.0 / a)),
        Family::Gamma => bounded.truncate(Gamma(a, 1.0 / b)),
        Family::Rayleigh => bounded.truncate(Weibull(2.0, SQRT_2 * a)),
    }
}

/// An end of a flat prior from its natural logarithm, moved outward by as much as it may have been rounded.
fn unscaled(logarithm: f64, outward: f64) -> f64 {
    logarithm.exp() * (1.0 + outward * 4.0 * f64::EPSILON * (1.0 + logarithm.abs()))
}

/// A family of one argument gets it twice. A flat one may go without, and then spans the bounds.
fn arguments(family: Family, cell: Cell) -> Result<Option<[f64; 2]>> {
    let is_flat = matches!(family, Family::Uniform | Family::LogUniform);
    let takes_one = matches!(family, Family::ChiSquare | Family::Exponential | Family::Rayleigh);
    match cell.list().map(Cell::number).collect::<Result<Vec<f64>>>()?[..] {
        [] if is_flat => Ok(None),
        [a] if takes_one && a > 0.0 => Ok(Some([a, a])),
        _ if takes_one => Err(cell.is_not("one positive number")),
        [a, b] if is_flat && a >= b => Err(cell.is_not("a lower end and a greater upper end")),
        [a, b] => Ok(Some([a, b])),
        _ => Err(cell.is_not("two numbers with a semicolon between them")),
    }
}

struct Bounded<'a> {
    row: Row<'a>,
    /// That of the prior's arguments.
    cell: Cell<'a>,
    lower: f64,
    upper: f64,
    is_logarithmic: bool,
    warnings: &'a mut Warnings,
}

impl Bounded<'_> {
    fn excluded(&self) -> Error {
        let (lower, upper, arguments) = (self.lower, self.upper, quoted(self.cell.text));
        self.row
            .place()
            .error(format_args!("the bounds {lower} and {upper} exclude the prior with {arguments}"))
    }

    fn walked(&self, prior: impl Distribution + Send + Sync + 'static) -> Prior {
        match self.is_logarithmic && prior.support() != Support::Positive {
            true => Ok(Box::new(OnLogScale(prior))),
            false => Ok(Box::new(prior)),
        }
    }

    fn flat(&self, is_in_logarithm: bool, low: f64, high: f64) -> Result<Prior> {
        let (low, high) = (low.max(self.lower), high.min(self.upper));
        if low >= high {
            return Err(self.excluded());
        }
        if !(high - low).is_finite() || (is_in_logarithm && low <= 0.0) {
            return Ok(Err(self.row.place().error(format_args!(
                "a flat prior{} from {low} to {high} is improper; narrow the bounds, or choose another prior",
                if is_in_logarithm { " on the log scale" } else { "" }
            ))));
        }
        Ok(if is_in_logarithm {
            self.walked(FlatInLogarithm::new(low, high))
        } else {
            self.walked(Uniform(low, high))
        })
    }

    fn truncate(&mut self, whole: impl Distribution + Copy + Send + Sync + 'static) -> Result<Prior> {
        if whole.log_density(1.0).is_nan() {
            return Err(self
                .cell
                .is_not("valid for this prior, whose numbers must be finite and its scale positive"));
        }
        let (lower, upper) = (self.lower, self.upper);
        // Each difference is accurate in one tail, and cancels in the other.
        let from_above = whole.log_survival(lower).exp() - whole.log_survival(upper).exp();
        let mass = from_above.max(whole.cdf(upper) - whole.cdf(lower));
        if mass <= 0.0 {
            return Err(self.excluded());
        }
        if mass < SUSPICIOUS_MASS {
            self.warnings
                .add(&self.row.place(), format_args!("the bounds hold only {mass:.1e} of the prior"));
        }
        let least = if whole.support() == Support::Positive { 0.0 } else { f64::NEG_INFINITY };
        let is_whole = lower <= least && upper == f64::INFINITY;
        Ok(if is_whole { self.walked(whole) } else { self.walked(Truncated(whole, lower, upper)) })
    }
}

/// [`LogUniform`] with its constant worked out, since most parameters have it and a fit asks millions of times.
struct FlatInLogarithm {
    whole: LogUniform,
    log_constant: f64,
}

impl FlatInLogarithm {
    fn new(low: f64, high: f64) -> Self {
        let whole = LogUniform(low, high);
        Self { whole, log_constant: whole.log_density(low) + low.ln() }
    }
}

impl Distribution for FlatInLogarithm {
    fn log_density(&self, x: f64) -> f64 {
        let LogUniform(low, high) = self.whole;
        if x < low || x > high { f64::NEG_INFINITY } else { self.log_constant - x.ln() }
    }

    fn draw(&self, random: &mut Random) -> f64 {
        self.whole.draw(random)
    }

    fn support(&self) -> Support {
        Support::Positive
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.whole.log_cdf(x)
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.whole.log_survival(x)
    }
}

/// A distribution of positive numbers, which says so to the sampler.
struct OnLogScale<D>(D);

impl<D: Distribution> Distribution for OnLogScale<D> {
    fn log_density(&self, x: f64) -> f64 {
        self.0.log_density(x)
    }

    fn draw(&self, random: &mut Random) -> f64 {
        self.0.draw(random)
    }

    fn support(&self) -> Support {
        Support::Positive
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.0.log_cdf(x)
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.0.log_survival(x)
    }
}
