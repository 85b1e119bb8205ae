"""libRoadRunner or AMICI, on request (see ladder.py): peer.py SIMULATOR PROBLEM.yaml."""

import hashlib
import logging
import math
import sys
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from bench.build import AMICI_MODELS
from bench.density import Array
from bench.likelihood.study import Integrate, Study, Values
from bench.pipe import private_stdout

MOST_STEPS = 100_000


class RoadRunner:
    def __init__(self, sbml: str) -> None:
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        self._runner = roadrunner.RoadRunner(sbml)
        self._runner.integrator.maximum_num_steps = MOST_STEPS
        model = self._runner.model
        by_rate_rule = set(model.getBoundarySpeciesIds()) & set(
            self._runner.getRateRuleIds()
        )
        self._species = model.getFloatingSpeciesIds() + sorted(by_rate_rule)
        self._runner.timeCourseSelections = [f"[{name}]" for name in self._species]
        ruled = self._runner.getAssignmentRuleIds()
        self._parameters = set(model.getGlobalParameterIds()) - set(ruled)

    def integrate(
        self,
        relative: float,
        absolute: float,
        values: Values,
        times: list[float],
        start: Values,
    ) -> tuple[dict[str, Array], float]:
        runner = self._runner
        for name in self._parameters & values.keys():
            runner[name] = values[name]
        runner.reset()
        for name, value in start.items():
            runner[f"[{name}]"] = value
        runner.integrator.relative_tolerance = relative
        runner.integrator.absolute_tolerance = absolute
        began = time.perf_counter()
        paths = runner.simulate(times=times)
        seconds = time.perf_counter() - began
        return {name: paths[:, k] for k, name in enumerate(self._species)}, seconds


class Amici:
    def __init__(self, sbml: str) -> None:
        import amici
        from amici.sim import sundials

        name = "m" + hashlib.sha256((sbml + version("amici")).encode()).hexdigest()[:16]
        folder = AMICI_MODELS / name
        if not (stamp := folder / "compiled").exists():
            amici.SbmlImporter(sbml, from_file=False).sbml2amici(
                name, folder, observation_model=[], generate_sensitivity_code=False
            )
            stamp.touch()
        self._model = amici.import_model_module(name, folder).get_model()
        self._solver, self._run = self._model.create_solver(), sundials.run_simulation
        self._solver.set_max_steps(MOST_STEPS)

    def integrate(
        self,
        relative: float,
        absolute: float,
        values: Values,
        times: list[float],
        start: Values,
    ) -> tuple[dict[str, Array], float]:
        model = self._model
        for name in values.keys() & model.get_free_parameter_ids():
            model.set_free_parameter_by_id(name, values[name])
        model.set_initial_state(
            [start[name] for name in model.get_state_ids() if start]
        )
        model.set_timepoints(times)
        self._solver.set_relative_tolerance(relative)
        self._solver.set_absolute_tolerance(absolute)
        solved = self._run(model, self._solver)
        species = dict(zip(model.get_state_ids(), solved.x.T, strict=True))
        # Its own count, in milliseconds, of the time in its solver.
        return species, solved.cpu_time / 1000


def _attempt(
    study: Study, point: list[float], integrate: Integrate
) -> tuple[float, float]:
    try:
        return study.log_likelihood(point, integrate)
    except (ArithmeticError, RuntimeError, ValueError):
        # A loose solve can fail, or leave a species below 0 that is seen on a log scale.
        return math.nan, 0.0


def main() -> None:
    name, index = sys.argv[1:]
    answers = private_stdout()
    # Solves are expected to fail at the loosest tolerances.
    logging.disable()
    study = Study(Path(index))
    simulator = RoadRunner(study.sbml) if name == "roadrunner" else Amici(study.sbml)
    answers.write(f"{' '.join(study.estimated)}\n".encode())
    answers.flush()
    for request in sys.stdin:
        relative, absolute, *values = map(float, request.split())
        integrate = partial(simulator.integrate, relative, absolute)
        points = np.reshape(values, (-1, len(study.estimated))).tolist()
        results = [_attempt(study, point, integrate) for point in points]
        numbers = [
            sum(seconds for _, seconds in results),
            *(value for value, _ in results),
        ]
        answers.write(f"{' '.join(map(str, numbers))}\n".encode())
        answers.flush()


if __name__ == "__main__":
    main()
