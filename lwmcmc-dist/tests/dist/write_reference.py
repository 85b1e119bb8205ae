"""Writes reference.csv: log densities, log CDFs and log survivals of the distributions.

The values are SciPy's. SciPy underflows in many far tails and loses digits for large arguments,
so each is also computed with mpmath, which is used where the two differ by more than 1e-12.
The last column marks the source of each of the three values: s for SciPy, m for mpmath.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import mpmath as mp  # type: ignore[import-untyped]
from scipy import special, stats  # type: ignore[import-untyped]

mp.mp.dps = 360
Real = Any
Tails = tuple[Real, Real]
Exact = tuple[Real, Real, Real]  # the density, the CDF and the survival
HALF = mp.mpf(0.5)
RESOLVED = mp.mpf(10) ** -320
PATIENCE = {"maxterms": 10**7, "maxprec": 10**5}


def gamma_tails(a: Real, x: Real) -> Tails:
    if x > 2 * a + 50:
        upper = mp.gammainc(a, x, regularized=True)
        return 1 - upper, upper
    lower = x**a * mp.exp(-x) / mp.gamma(a + 1) * mp.hyp1f1(1, a + 1, x, **PATIENCE)
    return lower, 1 - lower


def beta_tails(a: Real, b: Real, x: Real, y: Real) -> Tails:
    if x > y:
        return beta_tails(b, a, y, x)[::-1]
    front = x**a * y**b / mp.beta(a, b)
    if front > RESOLVED or x < a / (a + b):
        lower = front / a * mp.hyp2f1(a + b, 1, a + 1, x, **PATIENCE)
        return lower, 1 - lower
    upper = front / b * mp.hyp2f1(a + b, 1, b + 1, y, **PATIENCE)
    return 1 - upper, upper


def normal(x: Real, mean: Real, sd: Real) -> Exact:
    return mp.npdf(x, mean, sd), mp.ncdf(x, mean, sd), mp.ncdf(-x, -mean, sd)


def student(x: Real, nu: Real, location: Real, scale: Real) -> Exact:
    square = ((x - location) / scale) ** 2
    near = nu / (nu + square)
    beyond = beta_tails(nu / 2, HALF, near, square / (nu + square))[0] / 2
    density = near ** ((nu + 1) / 2) / (mp.sqrt(nu) * mp.beta(nu / 2, HALF) * scale)
    return (
        (density, beyond, 1 - beyond) if x < location else (density, 1 - beyond, beyond)
    )


def folded(whole: Exact) -> Exact:
    return 2 * whole[0], 1 - 2 * whole[2], 2 * whole[2]


def log_normal(x: Real, mean: Real, sd: Real) -> Exact:
    density, lower, upper = normal(mp.log(x), mean, sd)
    return density / x, lower, upper


def laplace(x: Real, location: Real, scale: Real) -> Exact:
    beyond = mp.exp(-abs(x - location) / scale) / 2
    tails = (beyond, 1 - beyond) if x < location else (1 - beyond, beyond)
    return beyond / scale, *tails


def logistic(x: Real, location: Real, scale: Real) -> Exact:
    odds = mp.exp((x - location) / scale)
    return odds / (1 + odds) ** 2 / scale, odds / (1 + odds), 1 / (1 + odds)


def gamma(x: Real, shape: Real, rate: Real) -> Exact:
    density = (rate * x) ** shape * mp.exp(-rate * x) / (x * mp.gamma(shape))
    return density, *gamma_tails(shape, rate * x)


def inverse_gamma(x: Real, shape: Real, scale: Real) -> Exact:
    density, lower, upper = gamma(1 / x, shape, scale)
    return density / x**2, upper, lower


def beta(x: Real, a: Real, b: Real) -> Exact:
    return x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b), *beta_tails(
        a, b, x, 1 - x
    )


def weibull(x: Real, shape: Real, scale: Real) -> Exact:
    hazard = (x / scale) ** shape
    return shape / x * hazard * mp.exp(-hazard), -mp.expm1(-hazard), mp.exp(-hazard)


def uniform(x: Real, low: Real, high: Real) -> Exact:
    return 1 / (high - low), (x - low) / (high - low), (high - x) / (high - low)


def log_uniform(x: Real, low: Real, high: Real) -> Exact:
    density, lower, upper = uniform(mp.log(x), mp.log(low), mp.log(high))
    return density / x, lower, upper


def binomial(k: Real, n: Real, p: Real) -> Exact:
    return mp.binomial(n, k) * p**k * (1 - p) ** (n - k), *beta_tails(
        n - k, k + 1, 1 - p, p
    )


def poisson(k: Real, rate: Real) -> Exact:
    return rate**k * mp.exp(-rate) / mp.factorial(k), *gamma_tails(k + 1, rate)[::-1]


def negative_binomial(k: Real, alpha: Real, rate: Real) -> Exact:
    p, q = rate / (1 + rate), 1 / (1 + rate)
    return mp.binomial(k + alpha - 1, k) * p**alpha * q**k, *beta_tails(
        alpha, k + 1, p, q
    )


def binomial_logit(k: Real, n: Real, x: Real) -> Exact:
    p, q = 1 / (1 + mp.exp(-x)), 1 / (1 + mp.exp(x))
    return summed(
        k, [mp.binomial(n, j) * p**j * q ** (n - j) for j in mp.arange(n + 1)]
    )


def summed(k: Real, masses: list[Real]) -> Exact:
    return masses[int(k)], sum(masses[: int(k) + 1]), sum(masses[int(k) + 1 :])


def beta_binomial(k: Real, n: Real, a: Real, b: Real) -> Exact:
    ways = [mp.binomial(n, j) * mp.beta(j + a, n - j + b) for j in mp.arange(n + 1)]
    return summed(k, [way / mp.beta(a, b) for way in ways])


def ordered_logistic(k: Real, x: Real, *cuts: Real) -> Exact:
    below = [0, *(1 / (1 + mp.exp(x - cut)) for cut in cuts), 1]
    return summed(k, [high - low for low, high in pairwise(below)])


def scipy_ordered_logistic(x: float, *cuts: float) -> Any:
    below = stats.logistic(x).cdf([-math.inf, *cuts, math.inf])
    return stats.rv_discrete(values=(range(len(cuts) + 1), below[1:] - below[:-1]))


def von_mises(x: Real, mean: Real, kappa: Real) -> Exact:
    """By its Fourier series. SciPy's CDF counts from half a turn below the mean."""
    ratios = [mp.besseli(j, kappa) / mp.besseli(0, kappa) for j in range(1, 600)]
    waves = sum(
        ratio * (mp.sin(j * (x - mean)) + mp.sin(j * (mp.pi + mean))) / j
        for j, ratio in enumerate(ratios, 1)
    )
    lower = (x + mp.pi + 2 * waves) / (2 * mp.pi)
    density = mp.exp(kappa * mp.cos(x - mean)) / (2 * mp.pi * mp.besseli(0, kappa))
    return density, lower, 1 - lower


def truncated_normal(x: Real, low: Real, high: Real) -> Exact:
    def mass(a: Real, b: Real) -> Real:
        return mp.ncdf(b) - mp.ncdf(a) if a < 0 else mp.ncdf(-a) - mp.ncdf(-b)

    total = mass(low, high)
    return mp.npdf(x) / total, mass(low, x) / total, mass(x, high) / total


@dataclass(frozen=True)
class Family:
    scipy: Callable[..., Any]
    exact: Callable[..., Exact]
    points: dict[tuple[float, ...], list[float]]


LINE = [-1e6, -300, -75, -9, -0.4, 1.001, 2.5, 14, 70, 2000]
SIZES = [1e-200, 1e-9, 0.02, 0.9, 3, 25, 700, 1e5]
FAMILIES = {
    "Normal": Family(stats.norm, normal, {(1, 2): LINE}),
    "HalfNormal": Family(
        lambda sd: stats.halfnorm(0, sd),
        lambda x, sd: folded(normal(x, 0, sd)),
        {(2,): SIZES},
    ),
    "LogNormal": Family(
        lambda mean, sd: stats.lognorm(sd, 0, math.exp(mean)),
        log_normal,
        {(0.5, 0.7): SIZES},
    ),
    "StudentT": Family(
        stats.t,
        student,
        {
            (3, 1, 2): [*LINE, -1e200],
            (0.1, 0, 1): [-1e30, -2, 0.1, 50],
            (200, 0, 1): [-1e4, -30, -1, 2, 9],
            (1e9, 0, 1): [-20, -2, 0.5, 6],
        },
    ),
    "HalfStudentT": Family(
        lambda nu, scale: abs(stats.make_distribution(stats.t)(df=nu) * scale),
        lambda x, nu, scale: folded(student(x, nu, 0, scale)),
        {(4, 2): SIZES},
    ),
    "Cauchy": Family(
        stats.cauchy,
        lambda x, *rest: student(x, mp.mpf(1), *rest),
        {(1, 2): [*LINE, 1e200]},
    ),
    "HalfCauchy": Family(
        lambda scale: stats.halfcauchy(0, scale),
        lambda x, scale: folded(student(x, mp.mpf(1), 0, scale)),
        {(5,): [*SIZES, 1e200]},
    ),
    "Laplace": Family(stats.laplace, laplace, {(1, 2): LINE}),
    "Logistic": Family(stats.logistic, logistic, {(1, 2): LINE}),
    "Exponential": Family(
        lambda rate: stats.expon(0, 1 / rate),
        lambda x, rate: gamma(x, 1, rate),
        {(0.3,): SIZES},
    ),
    "Gamma": Family(
        lambda shape, rate: stats.gamma(shape, 0, 1 / rate),
        gamma,
        {
            (2.5, 3): SIZES,
            (0.001, 1): SIZES,
            (900, 1): [10, 850, 900.5, 902, 1100, 1e4],
            (9e5, 1): [8.9e5, 9e5, 900002, 9.05e5],
            (4e6, 1): [3.9e6, 3.97e6, 3.999e6, 4e6, 4.003e6, 4.039e6, 4.05e6],
        },
    ),
    "InverseGamma": Family(
        lambda shape, scale: stats.invgamma(shape, 0, scale),
        inverse_gamma,
        {(3, 2): [*SIZES[1:], 1e200], (5000, 2): [3e-4, 4e-4, 5e-4]},
    ),
    "Beta": Family(
        stats.beta,
        beta,
        {
            (2, 5): [1e-200, 0.01, 0.3, 0.7, 1 - 1e-12],
            (0.01, 0.02): [1e-200, 0.3, 0.7, 1 - 1e-12],
            (0.5, 1e8): [1e-12, 1e-8, 1e-6],
            (3e4, 5e4): [0.01, 0.37, 0.375, 0.38, 0.9],
        },
    ),
    "Weibull": Family(
        lambda k, scale: stats.weibull_min(k, 0, scale), weibull, {(1.7, 2): SIZES}
    ),
    "Uniform": Family(
        lambda low, high: stats.uniform(low, high - low),
        uniform,
        {(-1, 3): [-0.999, 2, 3 - 1e-12]},
    ),
    "LogUniform": Family(
        stats.loguniform, log_uniform, {(1e-5, 1e5): [1.001e-5, 2, 99999.999]}
    ),
    "Bernoulli": Family(
        stats.bernoulli,
        lambda k, p: binomial(k, mp.mpf(1), p),
        {(0.3,): [0], (1e-30,): [0]},
    ),
    "Binomial": Family(
        stats.binom,
        binomial,
        {
            (20, 0.3): [0, 1, 6, 19],
            (1e5, 0.4): [0, 39000, 40000, 40300, 99999],
            (1e12, 1e-11): [0, 3, 10, 60],
        },
    ),
    "Poisson": Family(
        stats.poisson,
        poisson,
        {
            (3.5,): [0, 1, 4, 30, 2000],
            (2000,): [0, 1900, 2000, 3000],
            (1e7,): [9.99e6, 1.0002e7],
        },
    ),
    "NegativeBinomial": Family(
        lambda alpha, rate: stats.nbinom(alpha, rate / (1 + rate)),
        negative_binomial,
        {
            (2.5, 0.4): [0, 1, 6, 80, 5000],
            (0.01, 1e-4): [0, 7, 1e5],
            (1e9, 1e8): [0, 10, 50],
        },
    ),
    "DiscreteUniform": Family(
        lambda low, high: stats.randint(low, high + 1),
        lambda k, low, high: uniform(k, low - 1, high),
        {(-3, 3): [-3, 0, 2]},
    ),
    "BernoulliLogit": Family(
        lambda x: stats.bernoulli(special.expit(x)),
        lambda k, x: binomial_logit(k, mp.mpf(1), x),
        {(0.8,): [0], (-50,): [0], (800,): [0]},
    ),
    "BinomialLogit": Family(
        lambda n, x: stats.binom(n, special.expit(x)),
        binomial_logit,
        {
            (20, -0.7): [0, 1, 6, 19],
            (2000, 1.5): [0, 1500, 1640, 1999],
            (2000, 45): [3, 1999],
            (5, -750): [2],
            (5, 750): [2],
        },
    ),
    "PoissonLog": Family(
        lambda x: stats.poisson(math.exp(x)),
        lambda k, x: poisson(k, mp.exp(x)),
        {(1.2,): [0, 1, 4, 30, 2000], (8,): [0, 2900, 3100], (-800,): [1, 2000]},
    ),
    "NegativeBinomial2": Family(
        lambda mean, phi: stats.nbinom(phi, phi / (phi + mean)),
        lambda k, mean, phi: negative_binomial(k, phi, phi / mean),
        {
            (6, 2.5): [0, 1, 6, 80, 5000],
            (100, 0.01): [0, 7, 1e5],
            (10, 1e9): [0, 10, 50],
        },
    ),
    "BetaBinomial": Family(
        stats.betabinom,
        beta_binomial,
        {
            (20, 2, 5): [0, 1, 6, 19],
            (12, 0.01, 0.02): [0, 5, 11],
            (1500, 30, 8): [0, 700, 1200, 1499],
            (10, 3e12, 1e12): [0, 7, 9],
        },
    ),
    "OrderedLogistic": Family(
        scipy_ordered_logistic,
        ordered_logistic,
        {
            (0.3, -1, 0.5, 2): [0, 1, 2],
            (60, -1, 0.5, 2): [0, 2],
            (-60, 0, 1e-9): [0, 1],
        },
    ),
    "VonMises": Family(
        lambda mean, kappa: stats.vonmises(kappa, mean),
        von_mises,
        {
            (0, 2): [-3.1, -1, 0.2, 3],
            (2.5, 24): [-3, -0.6, 2, 3.1],
            (-7, 26): [-3, -0.7, 1, 2.5],
            (1, 200): [-2, 0.5, 1.01, 2],
            (1, 0): [-2, 2],
        },
    ),
    "TruncatedNormal": Family(
        stats.truncnorm,
        truncated_normal,
        {
            (-1, 2): [-0.99, 0.3, 1.9],
            (40, math.inf): [40.001, 40.1, 60],
            (-math.inf, 0.5): [-50, 0],
            (-51, -50): [-50.9, -50.01],
            (50, 51): [50.01, 50.9],
        },
    ),
}


def from_scipy(law: Any, x: float) -> list[float]:
    log_density = law.logpdf if hasattr(law, "logpdf") else law.logpmf
    log_survival = law.logsf if hasattr(law, "logsf") else law.logccdf
    return [float(function(x)) for function in (log_density, law.logcdf, log_survival)]


def row(name: str, family: Family, arguments: tuple[float, ...], x: float) -> str:
    exact = [
        float(mp.log(value)) for value in family.exact(*map(mp.mpf, (x, *arguments)))
    ]
    chosen = [
        (theirs, "s")
        if math.isclose(theirs, precise, rel_tol=1e-12)
        else (precise, "m")
        for theirs, precise in zip(
            from_scipy(family.scipy(*arguments), x), exact, strict=True
        )
    ]
    values = [repr(value) for value, _ in chosen]
    sources = "".join(source for _, source in chosen)
    return ",".join([name, " ".join(map(repr, arguments)), repr(x), *values, sources])


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    lines = ["name,arguments,x,log_density,log_cdf,log_survival,sources"]
    for name, family in FAMILIES.items():
        for arguments, points in family.points.items():
            lines += [row(name, family, arguments, x) for x in points]
    Path(__file__).with_name("reference.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
