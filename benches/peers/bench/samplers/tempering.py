"""pyPESTO's adaptive parallel tempering, stepped on request (see chains.py).

tempering.py TEMPERATURES PROBLEM.yaml SEED WARMUP
"""

import logging
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from pypesto.sample import AdaptiveMetropolisSampler, AdaptiveParallelTemperingSampler

from bench.density import Array
from bench.pipe import private_stdout
from bench.samplers.through_amici import load, serve

# How fast the proposal's adaptation dies away. At pyPESTO's default of 0.51 the draws fail
# the z test on both problems. These did best of the few values that were tried.
DECAY = {"Bruno_JExpBot2016": 0.9, "Rahman_MBS2016": 0.7}
# Slower adaptation needs a first proposal that is narrower than the default of a decade.
FIRST_VARIANCE = 1e-4


class Counted:
    def __init__(self, objective: Any) -> None:
        self._objective, self.calls = objective, 0

    def __call__(self, point: Array) -> float:
        self.calls += 1
        return float(self._objective(point))


def _steps(sampler: Any) -> Iterator[Array]:
    """The cold chain. Calls of `sampler.sample` would each restart the ladder's adaptation."""
    for step in count():
        for chain, beta in zip(sampler.samplers, sampler.betas, strict=True):
            chain.sample(n_samples=1, beta=beta)
        sampler.adjust_betas(step, sampler.swap_samples())
        yield sampler.samplers[0].trace_x[-1]


def main() -> None:
    # The burn-in is no different from the rest; the caller drops it.
    temperatures, index, seed, _warmup = sys.argv[1:]
    answers = private_stdout()
    # AMICI reports each failed solve, and the peer would be charged for the printing.
    logging.disable()
    problem, start = load(Path(index), has_gradient=False)
    np.random.seed(int(seed))
    name = Path(index).stem
    adaptation = {"decay_constant": DECAY[name], "cov0": FIRST_VARIANCE}
    sampler = AdaptiveParallelTemperingSampler(
        AdaptiveMetropolisSampler({"show_progress": False, **adaptation}),
        n_chains=int(temperatures),
        options={"warm_start_parallel_chains": 1.0},
    )
    sampler.initialize(problem, start)
    objectives = [Counted(chain.neglogpost) for chain in sampler.samplers]
    for chain, objective in zip(sampler.samplers, objectives, strict=True):
        chain.neglogpost = objective
    serve(_steps(sampler), lambda: sum(each.calls for each in objectives), answers)


if __name__ == "__main__":
    main()
