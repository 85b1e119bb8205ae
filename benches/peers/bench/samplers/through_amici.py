"""What the peers that solve by AMICI share: the problem, and answering requests (see chains.py)."""

import sys
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import petab.v1 as petab
from pypesto.petab import PetabImporter

from bench.build import AMICI_MODELS
from bench.density import Array


def load(index: Path, has_gradient: bool) -> tuple[Any, Array]:
    """pyPESTO's problem, and the nominal values as logarithms."""
    tables = petab.Problem.from_yaml(index)
    if set(tables.parameter_df["parameterScale"]) != {"log10"}:
        raise ValueError("every parameter has to be on the log10 scale")
    name = index.stem + "_gradient" * has_gradient
    creator = PetabImporter(
        tables, str(AMICI_MODELS / f"{name}-{version('amici')}"), name
    )
    model = creator.create_objective_creator().create_model(
        verbose=False, generate_sensitivity_code=has_gradient
    )
    return creator.create_problem(model=model), np.array(tables.x_nominal_free_scaled)


def serve(steps: Iterator[Array], calls: Callable[[], int], answers: IO[bytes]) -> None:
    """`steps` gives the logarithms, and `calls` the evaluations so far."""
    reported = 0
    for request in sys.stdin:
        wanted, limit = request.split()
        began, draws = time.process_time(), []
        for draw in islice(steps, int(wanted)):
            draws.append(draw)
            if time.process_time() - began > float(limit):
                break
        head = [len(draws), time.process_time() - began, calls() - reported]
        reported += int(head[-1])
        answers.write(np.append(head, 10 ** np.array(draws)).tobytes())
        answers.flush()
