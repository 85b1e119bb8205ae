"""One judge for every sampler's draws."""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.density import Array
from bench.problems import Problem
from bench.run import Quality

with warnings.catch_warnings(action="ignore"):
    import arviz as az

# ArviZ has no type hints.
_ess: Callable[..., float] = az.ess
_rhat: Callable[[Array], float] = az.rhat

LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_Z = 4.5
# Fewer draws in a chain say nothing of its autocorrelation.
LEAST_DRAWS = 20
CHAINS = 4


@dataclass(frozen=True)
class Weighted:
    points: Array
    # They sum to 1.
    weights: Array


# An array is of chains by draws by parameters.
Sample = Array | Weighted


def least_ess(draws: Array) -> float:
    if draws.shape[1] < LEAST_DRAWS:
        return 0.0
    each = [_ess(x, method="bulk") for x in np.moveaxis(draws, -1, 0)]
    return float(np.nan_to_num(each).min())


def _largest_rhat(draws: Array) -> float:
    """Of `CHAINS` chains: many walkers are joined end to end, and one chain is cut.

    At a given ESS, R-hat grows with the number of chains, which is no fault of a sampler.
    """
    rows = draws.reshape(-1, draws.shape[-1])
    rows = rows[len(rows) % CHAINS :]
    return float(np.max([_rhat(x.reshape(CHAINS, -1)) for x in rows.T]))


def _statistics(
    x: Array, truth: dict[str, float]
) -> Iterator[tuple[Array, float, float | None]]:
    """Functions of x, with their true means and any variances that are known."""
    for key, p in LEVELS.items():
        if key in truth:
            yield (x <= truth[key]).astype(float), p, p * (1 - p)
    if "mean" in truth:
        standard = (x - truth["mean"]) / truth["sd"]
        yield standard, 0.0, None
        yield standard**2, 1.0, None


def _largest_z(
    problem: Problem,
    references: Path,
    draws: Array,
    worth: Callable[[Array], float],
    weights: Array | None = None,
) -> float | None:
    """The most standard errors by which a statistic is off, given the ESS of its mean."""
    if not (path := references / f"{problem.name}.json").exists():
        return None
    reference, scores = json.loads(path.read_text()), []
    for name, truth in reference["parameters"].items():
        x = draws[..., problem.parameters.index(name)]
        for values, expected, known in _statistics(x, truth):
            mean = np.average(values, weights=weights)
            variance = known or np.average((values - mean) ** 2, weights=weights)
            share = 1 / worth(values) + 1 / reference.get("reference_draws", 1e6)
            scores.append(abs(mean - expected) / np.sqrt(variance * share))
    return float(np.max(scores))


def _judge_chains(problem: Problem, draws: Array, references: Path) -> Quality:
    if not (ess := least_ess(draws)):
        return Quality()
    rhat = _largest_rhat(draws)
    z = _largest_z(problem, references, draws, lambda x: _ess(x, method="mean"))
    converged = rhat < MOST_RHAT and ess >= LEAST_ESS and (z is None or z < MOST_Z)
    return Quality(ess, rhat, z, converged)


def _judge_weighted(problem: Problem, sample: Weighted, references: Path) -> Quality:
    """Kish's ESS knows nothing of correlated points or noisy weights, and so flatters.

    The sample is credited with it, but need only be as right as the shortest chain that
    would pass. With no R-hat, it cannot be judged without a reference.
    """
    if not len(sample.points):
        return Quality()
    ess = 1 / float(np.sum(sample.weights**2))

    def z(worth: float) -> float | None:
        points, weights = sample.points, sample.weights
        return _largest_z(problem, references, points, lambda _: worth, weights)

    lenient = z(LEAST_ESS)
    converged = ess >= LEAST_ESS and lenient is not None and lenient < MOST_Z
    return Quality(ess, None, z(ess), converged)


def judge(problem: Problem, sample: Sample, references: Path) -> Quality:
    if isinstance(sample, Weighted):
        return _judge_weighted(problem, sample, references)
    return _judge_chains(problem, sample, references)
