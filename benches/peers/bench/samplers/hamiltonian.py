"""nutpie's NUTS with AMICI's sensitivities, stepped on request (see chains.py).

hamiltonian.py PROBLEM.yaml SEED WARMUP
"""

import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from queue import Queue
from typing import Any

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc
from scipy.special import expit, log_expit, logit

from bench.density import Array
from bench.pipe import private_stdout
from bench.samplers.through_amici import load, serve

MOST_DRAWS = 200_000
# A nominal value on a bound is moved this share of the range inside.
INSIDE = 0.01


class Unbounded:
    """The posterior in the logits of the logarithms' places between their bounds."""

    def __init__(self, problem: Any) -> None:
        self._objective = problem.objective
        self._low = problem.lb
        self._width = problem.ub - problem.lb
        self.calls = 0

    def logarithms(self, logits: Array) -> Array:
        return np.asarray(self._low + self._width * expit(logits))

    def logits(self, logarithms: Array) -> Array:
        places = (logarithms - self._low) / self._width
        return np.asarray(logit(np.clip(places, INSIDE, 1 - INSIDE)))

    def __call__(self, logits: Array) -> tuple[float, Array]:
        self.calls += 1
        misfit, slopes = self._objective(self.logarithms(logits), sensi_orders=(0, 1))
        places = expit(logits)
        log_jacobian = np.sum(log_expit(logits) + log_expit(-logits))
        gradient = 1 - 2 * places - slopes * self._width * places * (1 - places)
        return float(log_jacobian - misfit), gradient


def _steps(density: Unbounded, start: Array, seed: int, warmup: int) -> Iterator[Array]:
    """nutpie runs on a thread of its own, which waits until each draw has been taken."""
    draws: Queue[Array] = Queue(maxsize=1)

    def hand_over(logits: Array) -> dict[str, Array]:
        draws.put(density.logarithms(logits))
        return {"logits": np.array(logits)}

    model = from_pyfunc(
        len(start),
        lambda: density,
        lambda *_: hand_over,
        [np.dtype(float)],
        [start.shape],
        ["logits"],
        make_initial_point_fn=lambda _: density.logits(start),
    )
    # It stops when this is dropped.
    _running = nutpie.sample(
        model,
        draws=MOST_DRAWS,
        tune=warmup,
        chains=1,
        seed=seed,
        progress_bar=False,
        blocking=False,
    )
    while True:
        yield draws.get()


def main() -> None:
    index, seed, warmup = sys.argv[1:]
    answers = private_stdout()
    logging.disable()
    problem, start = load(Path(index), has_gradient=True)
    density = Unbounded(problem)
    steps = _steps(density, start, int(seed), int(warmup))
    serve(steps, lambda: density.calls, answers)
    # The sampler's thread is still waiting.
    os._exit(0)


if __name__ == "__main__":
    main()
