"""The population models as Stan sees them (see stan/problems.stan)."""

import csv
from dataclasses import asdict, dataclass, field
from itertools import accumulate
from pathlib import Path

import numpy as np

from bench.density import Array


@dataclass(frozen=True)
class Population:
    """The point q holds mu, the logarithms of omega and sigma, then each effect's values."""

    # The gallery's names for the groups and their effects.
    groups: str
    effects: list[str]
    mu_mean: list[float]
    mu_sd: list[float]
    # The scales of the half-normal priors of omega and, if it is shared, of sigma.
    spreads: list[float]
    # Whether an effect is sampled as its logarithm, or else as a standard normal.
    centred: list[int]
    # Each observation's, from 1.
    group: list[int]
    doses: list[float] = field(default_factory=list)
    minus_hours: list[float] = field(default_factory=list)
    first: list[int] = field(default_factory=list)

    @property
    def count(self) -> int:
        return max(self.group)

    def shared(self) -> list[str]:
        size = len(self.effects)
        names = [f"{name}[{k}]" for name in ["mu", "omega"] for k in range(size)]
        return names + ["sigma"] * (len(self.spreads) - size)

    def columns(self) -> list[str]:
        """The gallery's name for each coordinate of q."""
        return self.shared() + [
            f"{self.groups}_{effect}[{number}]"
            for effect in self.effects
            for number in range(self.count)
        ]

    def draw(self, random: np.random.Generator) -> Array:
        """From the prior, in the order of `columns`."""
        mu = random.normal(self.mu_mean, self.mu_sd)
        spreads = np.abs(random.normal(0, self.spreads))
        effects = random.lognormal(mu, spreads[: len(mu)], (self.count, len(mu)))
        return np.concatenate([mu, spreads, effects.T.ravel()])

    def unconstrain(self, named: Array) -> tuple[Array, float]:
        """The point q, and the log Jacobian of the way back."""
        size = len(self.effects)
        q = np.concatenate([named[:size], np.log(named[size:])])
        jacobian = q[size:].sum()
        for k, effect in enumerate(q[len(self.shared()) :].reshape(size, -1)):
            if not self.centred[k]:
                effect[:] = (effect - q[k]) / named[size + k]
                jacobian += self.count * q[size + k]
        return q, float(jacobian)

    def constrain(self, q: Array) -> Array:
        """The shared parameters, along the last axis."""
        size, shared = len(self.effects), len(self.shared())
        return np.concatenate([q[..., :size], np.exp(q[..., size:shared])], axis=-1)

    def for_stan(self) -> dict[str, object]:
        numbers = asdict(self)
        del numbers["groups"], numbers["effects"]
        count = self.count if self.group else 0
        return numbers | {"G": count, "K": len(self.effects), "P": len(self.doses)}


NONE = Population("", [], [], [], [], [], [])
# A population, with its times and observed values.
Loaded = tuple[Population, list[float], list[float]]


def _read(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def _numbered(rows: list[dict[str, str]]) -> list[int]:
    subjects = list(dict.fromkeys(row["Subject"] for row in rows))
    return [subjects.index(row["Subject"]) + 1 for row in rows]


def theoph(data: Path) -> Loaded:
    rows = _read(data / "populations/Theoph.csv")
    population = Population(
        "subjects",
        ["ka", "cl", "v"],
        mu_mean=[0.5, -3, -1],
        mu_sd=[0.5] * 3,
        spreads=[0.5, 0.5, 0.5, 1],
        centred=[1, 1, 1],
        group=_numbered(rows),
        doses=[float(row["Dose"]) for row in rows],
        minus_hours=[-float(row["Time"]) for row in rows],
    )
    hours, values = ([float(row[key]) for row in rows] for key in ["Time", "conc"])
    return population, hours, values


def phenobarb(data: Path) -> Loaded:
    rows = _read(data / "populations/Phenobarb.csv")
    seen = [row for row in rows if row["conc"]]
    earlier = [
        [
            (float(row["dose"]) / float(row["Wt"]), before)
            for row in rows
            if row["dose"] and row["Subject"] == sample["Subject"]
            if (before := float(row["time"]) - float(sample["time"])) <= 0
        ]
        for sample in seen
    ]
    population = Population(
        "infants",
        ["clearance", "volume"],
        mu_mean=[-5, 0],
        mu_sd=[1, 1],
        spreads=[0.5, 0.5, 5],
        centred=[0, 1],
        group=_numbered(seen),
        doses=[dose for doses in earlier for dose, _ in doses],
        minus_hours=[before for doses in earlier for _, before in doses],
        first=list(accumulate(map(len, earlier), initial=1)),
    )
    return population, [], [float(row["conc"]) for row in seen]


def cells(hours: Array, signals: Array) -> Loaded:
    """`signals` has a column for each cell."""
    population = Population(
        "cells",
        ["onset", "gain", "beta", "delta", "offset", "sigma"],
        mu_mean=[0, 6, -3.5, -1, 2, -2],
        mu_sd=[1, 2, 0.5, 0.5, 1, 1],
        spreads=[1] * 6,
        centred=[1] * 6,
        group=[cell + 1 for cell in range(signals.shape[1]) for _ in hours],
    )
    return population, hours.tolist(), np.log(signals).T.ravel().tolist()
