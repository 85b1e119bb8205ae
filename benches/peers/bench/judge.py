"""One judge for every sampler's draws, which are arrays of chains by draws by parameters."""

import json
import warnings
from collections.abc import Callable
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


def least_ess(draws: Array) -> float:
    if draws.shape[1] < LEAST_DRAWS:
        return 0.0
    each = [_ess(x, method="bulk") for x in np.moveaxis(draws, -1, 0)]
    return float(np.nan_to_num(each).min())


def _z_scores(x: Array, truth: dict[str, float], reference_draws: float) -> list[float]:
    """How many standard errors each statistic is off. Quantiles count as probabilities."""

    def score(values: Array, expected: float, variance: float) -> float:
        share = 1 / _ess(values, method="mean") + 1 / reference_draws
        return float(abs(values.mean() - expected) / np.sqrt(variance * share))

    scores = [
        score((x <= truth[key]).astype(float), p, p * (1 - p))
        for key, p in LEVELS.items()
        if key in truth
    ]
    if "mean" in truth:
        standard = (x - truth["mean"]) / truth["sd"]
        for values, expected in [(standard, 0.0), (standard**2, 1.0)]:
            scores.append(score(values, expected, float(values.var())))
    return scores


def _largest_z(columns: dict[str, Array], path: Path) -> float | None:
    if not path.exists():
        return None
    reference = json.loads(path.read_text())
    count = reference.get("reference_draws", 1e6)
    truths = reference["parameters"].items()
    scores = [z for key, truth in truths for z in _z_scores(columns[key], truth, count)]
    return float(np.max(scores))


def judge(problem: Problem, draws: Array, references: Path) -> Quality:
    if not (ess := least_ess(draws)):
        return Quality()
    columns = dict(zip(problem.parameters, np.moveaxis(draws, -1, 0), strict=True))
    rhat = float(np.max([_rhat(x) for x in columns.values()]))
    z = _largest_z(columns, references / f"{problem.name}.json")
    converged = rhat < MOST_RHAT and ess >= LEAST_ESS and (z is None or z < MOST_Z)
    return Quality(ess, rhat, z, converged)
