"""The problems as the peers see them: data, starts, and the way back to named parameters."""

import json
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl

from bench import populations, published
from bench.density import Array
from bench.populations import Population

# In the order of the Stan program's `model_number`.
MODELS = [
    *["gfp", "cell", "sound", "filament", "ridge", "lynx_hare", "schools"],
    *["theoph", "phenobarb", "population"],
]
GFP_CELLS, POPULATION_CELLS = 20, 100


def indexed(name: str, length: int) -> list[str]:
    return [f"{name}[{k}]" for k in range(length)]


@dataclass(frozen=True)
class Problem:
    name: str
    model: str
    parameters: list[str]
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    scales: list[float] = field(default_factory=list)
    population: Population | None = None
    # The YAML file of a PEtab problem, which each sampler reads for itself.
    petab: Path | None = None

    def starts(self, count: int, seed: int) -> Array:
        """Draws from the prior, unconstrained."""
        random = np.random.default_rng(seed)
        return np.array([self._start(random) for _ in range(count)])

    def _start(self, random: np.random.Generator) -> Array:
        def positive(mean: float, sd: float) -> float:
            while (draw := random.normal(mean, sd)) <= 0:
                pass
            return draw

        if self.population:
            return self.population.unconstrain(self.population.draw(random))[0]
        match self.model:
            case "gfp":
                return np.log([positive(-2, 10**0.5) for _ in range(3)])
            case "cell":
                return random.normal([0, 6, -2, -2, 2, -2], [1, 2, 2, 2, 1, 1])
            case "sound":
                return random.logistic(size=2)
            case "lynx_hare":
                theta = [positive(*prior) for prior in [(1, 0.5), (0.05, 0.05)] * 2]
                rest = random.normal([np.log(10), np.log(10), -1, -1])
                return np.concatenate([np.log(theta), rest])
            case "schools":
                shared = [random.normal(0, 5), np.log(abs(5 * random.standard_t(1)))]
                return np.concatenate([shared, random.normal(size=len(self.values))])
        # The ridge's prior. The filament's is flat, and it starts around the origin.
        return random.normal(size=len(self.parameters))

    def constrain(self, q: Array) -> Array:
        """The named parameters, along the last axis."""
        if self.population:
            return self.population.constrain(q)
        match self.model:
            case "gfp":
                return -np.exp(q)
            case "cell" | "lynx_hare":
                return np.exp(q)
            case "sound":
                return np.tanh(q / 2)
            case "schools":
                mu, tau = q[..., :1], np.exp(q[..., 1:2])
                return np.concatenate([mu, tau, mu + tau * q[..., 2:]], axis=-1)
        return q

    def for_rust(self, starts: Array) -> str:
        rows = [self.times, self.values, self.scales, *starts.tolist()]
        return "\n".join([self.model, *(" ".join(map(repr, row)) for row in rows)])

    def for_stan(self, starts: Array) -> str:
        return json.dumps(
            {
                "model_number": MODELS.index(self.model) + 1,
                "D": starts.shape[1],
                "T": len(self.times),
                "N": len(self.values),
                "S": len(self.scales),
                "times": self.times,
                "values": self.values,
                "scales": self.scales,
                "starts": starts.ravel().tolist(),
                **(self.population or populations.NONE).for_stan(),
            }
        )


@cache
def _workbook(data: Path) -> tuple[Array, Array]:
    """The hours, and a column for each of the first cells."""
    path = data / "egfp/20160427_mean_eGFP.xlsx"
    sheet = openpyxl.load_workbook(path, read_only=True).worksheets[0]
    rows = sheet.iter_rows(max_col=POPULATION_CELLS + 1, values_only=True)
    table = np.array(list(rows), dtype=float)
    hours = table[:, 0] / 3600
    even = np.allclose(np.diff(hours, prepend=0), hours[0])
    if not (even and np.isfinite(table).all()):
        raise ValueError(f"{path}: the peers need even times and no missing values")
    return hours, table[:, 1:]


def _population(name: str, model: str, loaded: populations.Loaded) -> Problem:
    population, times, values = loaded
    return Problem(name, model, population.shared(), times, values, [], population)


def load(name: str, data: Path) -> Problem:
    if name in published.FOLDERS:
        index = published.index(name, data)
        names = [row["parameterId"] for row in published.estimated(index)]
        return Problem(name, "petab", names, petab=index)
    match name:
        case "theoph":
            return _population(name, name, populations.theoph(data))
        case "phenobarb":
            return _population(name, name, populations.phenobarb(data))
        case "population_100":
            return _population(name, "population", populations.cells(*_workbook(data)))
        case "sound":
            return Problem(name, name, indexed("position", 2), [], [0.132], [1e-5**0.5])
        case "filament":
            return Problem(name, name, indexed("x", 10), scales=[0.001**0.5])
        case "ridge":
            return Problem(name, name, indexed("x", 5), [], [5.0], [0.01])
        case "schools":
            file = json.loads((data / "posteriordb/schools.json").read_text())
            names = ["mu", "tau", *indexed("theta", len(file["y"]))]
            return Problem(name, name, names, [], file["y"], file["sigma"])
        case "lynx_hare":
            file = json.loads((data / "posteriordb/lynx_hare.json").read_text())
            names = indexed("theta", 4) + indexed("z_init", 2) + indexed("sigma", 2)
            logs = np.log([file["y_init"], *file["y"]]).T.ravel()
            return Problem(name, name, names, file["ts"], logs.tolist())
    hours, cells = _workbook(data)
    if name == "gfp":
        cells = cells[:, :GFP_CELLS]
        # The mean over the cells is sufficient, as the noise is known.
        means = ((cells - cells.min(axis=0)) / np.ptp(cells, axis=0)).mean(axis=1)
        names = ["log_beta", "log_delta", "log_kappa"]
        errors = [5 / GFP_CELLS**0.5] * len(hours)
        return Problem(name, name, names, hours.tolist(), means.tolist(), errors)
    logs = np.log(cells[:, int(name.removeprefix("cell_")) - 1])
    names = ["onset", "gain", "beta", "delta", "offset", "sigma"]
    return Problem(name, "cell", names, hours.tolist(), logs.tolist())
