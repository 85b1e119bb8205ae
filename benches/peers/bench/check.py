"""Holds Stan's density against another of the same model: they may differ by a constant."""

import math
import subprocess
from pathlib import Path

import numpy as np

from bench import build, pairs
from bench.density import Array, Density
from bench.library import Library, read_draws
from bench.populations import Population
from bench.problems import Problem
from bench.run import Job

POINTS = 16


def _from_rust(problem: Problem) -> tuple[Array, Array]:
    points = problem.starts(POINTS, seed=0)
    return points, Density(problem.for_rust(points))(points)


def _from_library(
    problem: Problem, population: Population, library: Library, scratch: Path
) -> tuple[Array, Array]:
    """Some of the gallery's draws, with their `lp__`."""
    library.fit(Job(problem, pairs.LIBRARY, 0, [], math.inf), 400, scratch)
    draws = np.concatenate(read_draws(scratch, ["lp__", *population.columns()]))
    draws = draws[:: len(draws) // POINTS]
    points, jacobians = zip(
        *(population.unconstrain(row[1:]) for row in draws), strict=True
    )
    return np.array(points), draws[:, 0] + np.array(jacobians)


def stan_density(problem: Problem, library: Library, scratch: Path) -> None:
    if problem.population:
        points, other = _from_library(problem, problem.population, library, scratch)
    else:
        points, other = _from_rust(problem)
    path = scratch / "data"
    path.write_text(problem.for_stan(points))
    printed = subprocess.check_output([build.STAN, path], env=build.stan_environment())
    stan, best = np.array(printed.split(), dtype=float), other.argmax()
    # Two solvers of one ODE agree only to their accumulated error.
    tolerance = 1e-2 if problem.model == "lynx_hare" else 1e-7
    if not np.allclose(stan - stan[best], other - other[best], tolerance, tolerance):
        raise RuntimeError(f"{problem.name}: Stan's density is not the model's")
