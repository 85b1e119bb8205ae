"""Takes a simulator down a ladder of tolerances.

Each simulator is a process that takes a problem's YAML file, and prints the ids of the
estimated parameters. To a line "RTOL ATOL VALUES..." with the values of all points, it
answers "SECONDS LOG_LIKELIHOODS...". An ATOL of NaN is lwmcmc's default.
"""

import math
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import pairs, published
from bench.density import Array
from bench.library import read_draws
from bench.run import Setting, Timing

POINTS = 64
# The errors of the log-likelihood at which the simulators are compared, as a fit judges them.
ACCURACIES = [2e-2]
TIGHT = 1e-9
RELATIVE = [10 ** (-step / 2) for step in range(4, 18)]
# Absolute tolerances, as shares of the relative one. NaN stands for lwmcmc's default.
SHARES = [1, 1e-2, 1e-4]
ROUNDS = 3


def error(values: Sequence[float], tight: Sequence[float]) -> float:
    """That of 95% of the points. A failed solve is wrong."""
    gaps = np.nan_to_num(np.abs(np.subtract(values, tight)), nan=np.inf)
    return float(np.quantile(gaps, 0.95, method="lower"))


def _points(fits: Path, problem: str, names: list[str]) -> Array:
    draws = read_draws(fits / f"own_{problem.title()}_1", names).reshape(-1, len(names))
    return draws[np.arange(POINTS) * len(draws) // POINTS]


class Simulator:
    def __init__(
        self, process: subprocess.Popen[str], names: list[str], points: Array
    ) -> None:
        self._process = process
        self._values = points.ravel().tolist()
        if self._read() != names:
            raise RuntimeError("the simulator estimates other parameters")

    def _read(self) -> list[str]:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise RuntimeError("the simulator ended early; see the log")
        return line.split()

    def solve(self, relative: float, absolute: float) -> tuple[list[float], float]:
        """The log-likelihood at each point, and the mean time of one."""
        print(relative, absolute, *self._values, file=self._process.stdin, flush=True)
        seconds, *values = map(float, self._read())
        return values, seconds / POINTS


def _climb(
    simulator: Simulator, tight: list[float], share: float
) -> list[tuple[float, float, float]]:
    """For each accuracy, the loosest tolerances that give it, and their error."""
    found, wanted = [], max(ACCURACIES)
    for relative in RELATIVE:
        missed = error(simulator.solve(relative, relative * share)[0], tight)
        if missed <= wanted:
            found.append((relative, relative * share, missed))
            wanted = max((each for each in ACCURACIES if each < missed), default=0)
        if not wanted:
            break
    return found


def measure(
    problem: str, name: str, data: Path, fits: Path, program: Path | None
) -> Timing:
    index, ours = published.index(problem, data), name == pairs.LIBRARY
    peer = [sys.executable, "-m", "bench.likelihood.peer", name]
    command = [*([str(program)] if ours else peer), str(index)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        names = [row["parameterId"] for row in published.estimated(index)]
        simulator = Simulator(process, names, _points(fits, problem, names))
        tight = simulator.solve(TIGHT, TIGHT * 1e-2)[0]
        shares = SHARES + [math.nan] * ours
        found = [each for share in shares for each in _climb(simulator, tight, share)]
        # The settings take turns, so that a busy spell slows them alike.
        rounds = [
            [simulator.solve(*each[:2])[1] for each in found] for _ in range(ROUNDS)
        ]
    settings = [
        Setting(relative, absolute if absolute > 0 else None, missed, float(seconds))
        for (relative, absolute, missed), seconds in zip(
            found, np.min(rounds, axis=0), strict=True
        )
    ]
    return Timing(problem, name, tight, settings)
