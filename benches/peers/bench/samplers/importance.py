"""nautilus, pocoMC and dynesty: importance.py SAMPLER DATA SEED CAP GOALS...

Each goes on from one goal to the next. What it has at the nth is saved beside DATA.
"""

import importlib
import re
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import numpy as np

from bench.density import Array, Density
from bench.priors import Prior

# The points and their log weights, at each goal.
Samples = Iterator[tuple[Array, Array]]


def _nautilus(
    nautilus: ModuleType, prior: Prior, likelihood: Density, seed: int, goals: list[int]
) -> Samples:
    sampler = nautilus.Sampler(
        prior.from_cube, likelihood, prior.dimension, vectorized=True, seed=seed
    )
    for goal in goals:
        sampler.run(n_eff=goal)
        yield sampler.posterior()[:2]


def _pocomc(
    pocomc: ModuleType, prior: Prior, likelihood: Density, seed: int, goals: list[int]
) -> Samples:
    given = pocomc.Prior(prior.distributions())
    sampler = pocomc.Sampler(given, likelihood, vectorize=True, random_state=seed)
    for goal in goals:
        # Its estimate of the evidence would cost more evaluations, and is not asked for.
        sampler.run(n_total=goal, n_evidence=0, progress=False)
        yield sampler.posterior(trim_importance_weights=False, return_logw=True)[:2]


def _dynesty(
    dynesty: ModuleType, prior: Prior, likelihood: Density, seed: int, goals: list[int]
) -> Samples:
    sampler = dynesty.DynamicNestedSampler(
        lambda x: likelihood(x[None])[0],
        prior.from_cube,
        prior.dimension,
        rstate=np.random.default_rng(seed),
    )
    # Its setting for a posterior, as against an evidence.
    for_posterior = {"pfrac": 1.0}
    for goal in goals:
        sampler.run_nested(
            n_effective=goal, wt_kwargs=for_posterior, print_progress=False
        )
        results = sampler.results
        yield results.samples, results.logwt


SAMPLERS = {"nautilus": _nautilus, "pocomc": _pocomc, "dynesty": _dynesty}


class Capped(BaseException):
    """Not an `Exception`, which a peer might catch."""


def _stop(*_: object) -> None:
    raise Capped


def _megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def main() -> None:
    name, path, seed, cap, *rest = sys.argv[1:]
    text, goals = Path(path).read_text(), [round(float(goal)) for goal in rest]
    prior, likelihood = Prior(text.split()[0]), Density(text, with_prior=False)
    module = importlib.import_module(name)
    samples = SAMPLERS[name](module, prior, likelihood, int(seed), goals)
    signal.signal(signal.SIGPROF, _stop)
    seconds = 0.0
    for number in range(len(goals)):
        points, weights, began = np.empty(0), np.empty(0), time.process_time()
        try:
            signal.setitimer(signal.ITIMER_PROF, max(float(cap) - seconds, 1e-3))
            sample = next(samples, None)
            signal.setitimer(signal.ITIMER_PROF, 0)
        except Capped:
            sample = None
        seconds += time.process_time() - began
        if sample:
            # Points of no weight can lie so far out that their squares overflow.
            weights = np.exp(sample[1] - sample[1].max())
            points, weights = prior.named(sample[0][weights > 0]), weights[weights > 0]
            weights /= weights.sum()
        spent = [seconds, likelihood.evaluations, _megabytes()]
        out = Path(path).with_name(f"{number}.npz")
        np.savez(out, points=points, weights=weights, spent=spent)


if __name__ == "__main__":
    main()
