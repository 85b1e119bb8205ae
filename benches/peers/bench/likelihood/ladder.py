"""Takes a simulator down a ladder of tolerances.

Each simulator is a process that takes a problem's YAML file, and prints the ids of the
estimated parameters. To a line "RTOL ATOL VALUES..." it answers "LOG_LIKELIHOOD SECONDS".
"""

import math
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import pairs, published
from bench.density import Array
from bench.run import Setting, Timing

POINTS, SPREAD = 10, 0.05
# The errors of the log-likelihood at which the simulators are compared.
ACCURACIES = [1e-2, 1e-4]
TIGHT = 1e-12
RELATIVE = [10 ** (-step / 2) for step in range(4, 22)]
# Absolute tolerances, as shares of the relative one. NaN stands for lwmcmc's default.
SHARES = [1, 1e-2, 1e-4]
ROUNDS = 5


def error(values: Sequence[float], tight: Sequence[float]) -> float:
    return float(np.sqrt(np.mean(np.subtract(values, tight) ** 2)))


def _points(rows: list[dict[str, str]]) -> Array:
    nominal, lower, upper = (
        np.array([float(row[key]) for row in rows])
        for key in ["nominalValue", "lowerBound", "upperBound"]
    )
    shifts = np.random.default_rng(0).normal(0, SPREAD, (POINTS, len(rows)))
    shifts[0] = 0
    return np.asarray(np.clip(nominal * 10**shifts, lower, upper))


class Simulator:
    def __init__(
        self, process: subprocess.Popen[str], rows: list[dict[str, str]]
    ) -> None:
        self._process, self._points = process, _points(rows).tolist()
        if self._read() != [row["parameterId"] for row in rows]:
            raise RuntimeError("the simulator estimates other parameters")

    def _read(self) -> list[str]:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise RuntimeError("the simulator ended early; see the log")
        return line.split()

    def solve(
        self, relative: float, absolute: float
    ) -> tuple[list[float], list[float]]:
        """The log-likelihood at each point, and its time."""
        answers = []
        for point in self._points:
            print(relative, absolute, *point, file=self._process.stdin, flush=True)
            answers.append([float(word) for word in self._read()])
        return [value for value, _ in answers], [seconds for _, seconds in answers]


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


def measure(problem: str, name: str, data: Path, program: Path | None) -> Timing:
    index, ours = published.index(problem, data), name == pairs.LIBRARY
    peer = [sys.executable, "-m", "bench.likelihood.peer", name]
    command = [*([str(program)] if ours else peer), str(index)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        simulator = Simulator(process, published.estimated(index))
        tight = simulator.solve(TIGHT, TIGHT * 1e-2)[0]
        shares = SHARES + [math.nan] * ours
        found = [each for share in shares for each in _climb(simulator, tight, share)]
        # The settings take turns, so that a busy spell slows them alike.
        rounds = [
            [simulator.solve(*each[:2])[1] for each in found] for _ in range(ROUNDS)
        ]
    settings = [
        Setting(
            relative, absolute if absolute > 0 else None, missed, float(seconds.mean())
        )
        for (relative, absolute, missed), seconds in zip(
            found, np.min(rounds, axis=0), strict=True
        )
    ]
    return Timing(problem, name, tight, settings)
