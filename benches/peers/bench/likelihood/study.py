"""All of a PEtab log-likelihood but the integration, which is the simulator's to do.

It covers what the timed problems need: conditions that set parameters, a pre-equilibration,
observables of species and of assignment rules, and normal noise on a linear or log10 scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import libsbml
import petab.v1 as petab
import sympy
from petab.v1.math import sympify_petab

from bench.density import Array

Values = dict[str, float]
# The species' concentrations at the times, and the seconds it took. It is given the
# parameters, the times, and the concentrations to start from unless they are the model's.
Integrate = Callable[[Values, list[float], Values], tuple[dict[str, Array], float]]
# A pre-equilibration is one solve of this length.
SETTLING_TIME = 1e8


def _formula(text: object, model: Any) -> Callable[[Values], float]:
    expression = sympify_petab(text)
    while ruled := [
        each for each in expression.free_symbols if model.getAssignmentRule(each.name)
    ]:
        rule = model.getAssignmentRule(ruled[0].name)
        expression = expression.subs(
            ruled[0], sympify_petab(libsbml.formulaToL3String(rule.getMath()))
        )
    symbols = list(expression.free_symbols)
    function = sympy.lambdify(symbols, expression, "math")
    return lambda values: float(function(*(values[each.name] for each in symbols)))


def _value(entry: str | float, values: Values) -> float:
    return values[entry] if isinstance(entry, str) else entry


@dataclass
class Experiment:
    """The measurements of all conditions that set the same values."""

    settings: dict[str, str | float]
    rows: list[dict[str, Any]] = field(default_factory=list)

    def times(self) -> list[float]:
        return sorted({0.0, *(float(row["time"]) for row in self.rows)})


class Study:
    def __init__(self, index: Path) -> None:
        problem = petab.Problem.from_yaml(index)
        self.sbml: str = problem.model.to_sbml_str()
        self.estimated: list[str] = problem.x_free_ids
        self._nominal = {
            parameter.getId(): parameter.getValue()
            for parameter in problem.model.sbml_model.getListOfParameters()
            if parameter.getConstant()
        } | problem.parameter_df["nominalValue"].to_dict()
        self._observables = {
            name: (
                _formula(row["observableFormula"], problem.model.sbml_model),
                _formula(row["noiseFormula"], problem.model.sbml_model),
                row.get("observableTransformation") == "log10",
            )
            for name, row in problem.observable_df.iterrows()
        }
        conditions = problem.condition_df.drop(columns="conditionName")
        self._experiments: dict[str, Experiment] = {}
        resting = problem.measurement_df.get("preequilibrationConditionId")
        names = [] if resting is None else resting.dropna().unique()
        if len(names) > 1:
            raise ValueError("there may be only one pre-equilibration")
        self._resting = [dict(conditions.loc[name]) for name in names]
        for row in problem.measurement_df.to_dict("records"):
            entries = conditions.loc[row["simulationConditionId"]].items()
            settings = {name: petab.to_float_if_float(entry) for name, entry in entries}
            self._experiments.setdefault(
                repr(settings), Experiment(settings)
            ).rows.append(row)

    def _term(self, row: dict[str, Any], values: Values) -> float:
        name = row["observableId"]
        for kind in ["observable", "noise"]:
            entries = petab.split_parameter_replacement_list(
                row.get(f"{kind}Parameters")
            )
            for number, entry in enumerate(entries, 1):
                values[f"{kind}Parameter{number}_{name}"] = _value(entry, values)
        observable, noise, in_log10 = self._observables[name]
        seen, expected, sd = row["measurement"], observable(values), noise(values)
        miss = math.log10(seen / expected) if in_log10 else seen - expected
        width = sd * seen * math.log(10) if in_log10 else sd
        return float(-0.5 * (miss / sd) ** 2 - math.log(width * math.sqrt(math.tau)))

    def log_likelihood(
        self, point: list[float], integrate: Integrate
    ) -> tuple[float, float]:
        """Also returns the seconds that the integrations took."""
        given = self._nominal | dict(zip(self.estimated, point, strict=True))
        total, spent = 0.0, 0.0
        start: Values = {}
        for resting in self._resting:
            species, spent = integrate(given | resting, [0.0, SETTLING_TIME], {})
            start = {name: float(path[-1]) for name, path in species.items()}
        for experiment in self._experiments.values():
            settings, times = experiment.settings.items(), experiment.times()
            values = given | {name: _value(entry, given) for name, entry in settings}
            species, seconds = integrate(values, times, start)
            spent += seconds
            for row in experiment.rows:
                at = times.index(row["time"])
                values |= {name: float(path[at]) for name, path in species.items()}
                total += self._term(row, values)
        return total, spent
