"""Stan on the three textbook populations (see stan/textbook.stan).

It runs four chains until the parent has the wanted ESS, and prints the cost beside the
gallery's. With --write it keeps the figures as the tests' references.
"""

import argparse
import csv
import json
import math
import re
import subprocess
import tempfile
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

import arviz
import numpy as np

from bench import build
from bench.chains import CHAINS, WARMUP, Chains
from bench.density import Array
from bench.install import install

NAMES = ["warfarin", "warfarin_pkpd", "quinidine"]
REFERENCES = build.HERE.parents[1] / "tests/fixtures/references"
LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
DRAWS_IN_A_TURN = 250
Row = dict[str, str]
Data = dict[str, Any]
# ArviZ has no types.
az: Any = arviz


def _groups(path: Path, key: str) -> list[list[Row]]:
    with path.open() as file:
        rows = groupby(csv.DictReader(file), lambda row: row[key])
        return [list(own) for _, own in rows]


def _column(groups: list[list[Row]], name: str) -> list[float]:
    return [float(row[name] or 0) for rows in groups for row in rows]


def _firsts(groups: list[list[Row]]) -> list[int]:
    return list(accumulate(map(len, groups), initial=1))


def _warfarin(folder: Path, has_effect: bool) -> Data:
    groups = _groups(folder / "Warfarin.csv", "id")

    def seen(kind: str) -> list[list[Row]]:
        return [
            [row for row in rows if row["dvid"] == kind and float(row["dv"]) > 0]
            for rows in groups
        ]

    conc = seen("cp")
    pca = seen("pca" if has_effect else "")
    count = sum(map(len, conc))
    effects = 7 if has_effect else 4
    # Only samples from the first hours say much of the absorption and the lag.
    is_early = [int(float(rows[0]["time"]) < 12) for rows in conc]
    return {
        "model_number": 1 + has_effect,
        "C": 2 + has_effect,
        "mu_mean": [-2, 2, 0, -0.3, 4.6, 0, -3][:effects],
        "omega_scale": 0.7,
        "eta": 1 + has_effect,
        "centred": [[1, 1, early, early, 0, 1, 0][:effects] for early in is_early],
        "b_mean": [] if has_effect else [0.75, 1],
        "noise_scale": [1, 0.3, 10][: 2 + has_effect],
        "body_size": [math.log(float(rows[0]["wt"]) / 70) for rows in groups],
        "amount": [float(rows[0]["amt"]) for rows in groups],
        "first": _firsts(conc),
        "time": _column(conc, "time"),
        "dose": [0] * count,
        "interval": [0] * count,
        "covariates": [[0, 0]] * count,
        "is_seen": [1] * count,
        "conc": _column(conc, "dv"),
        "first_pca": _firsts(pca),
        "pca_time": _column(pca, "time"),
        "pca": _column(pca, "dv"),
    }


def _quinidine(folder: Path) -> Data:
    groups = _groups(folder / "Quinidine.csv", "Subject")
    rows = [row for own in groups for row in own]
    return {
        "model_number": 3,
        "C": 2,
        "mu_mean": [2.5, 5.4, -0.2],
        "omega_scale": 0.5,
        "eta": 1,
        "centred": [[1, 0]] * len(groups),
        "b_mean": [0, 0],
        "noise_scale": [1, 0.3],
        "body_size": [0] * len(groups),
        "amount": [0] * len(groups),
        "first": _firsts(groups),
        "time": _column(groups, "time"),
        "dose": _column(groups, "dose"),
        "interval": _column(groups, "interval"),
        "covariates": [
            [float(row["glyco"]) - 1.3, int(row["Creatinine"] == "< 50")]
            for row in rows
        ],
        "is_seen": [int(bool(row["conc"])) for row in rows],
        "conc": [float(row["conc"]) for row in rows if row["conc"]],
        "first_pca": [1] * (len(groups) + 1),
        "pca_time": [],
        "pca": [],
    }


def _data(name: str, folder: Path, seed: int, tolerance: float) -> Data:
    data = (
        _quinidine(folder)
        if name == "quinidine"
        else _warfarin(folder, name == "warfarin_pkpd")
    )
    sized = {"G": "amount", "M": "mu_mean", "B": "b_mean", "R": "time"}
    sized |= {"S": "noise_scale", "N": "conc", "P": "pca"}
    data |= {size: len(data[key]) for size, key in sized.items()}
    data["K"] = len(data["centred"][0])
    for key, count in [("early", 16), ("late", 4)]:
        nodes, weights = np.polynomial.legendre.leggauss(count)
        data[key] = np.column_stack([(nodes + 1) / 2, weights / 2]).tolist()
    effects = np.multiply(data["centred"], data["mu_mean"][: data["K"]])
    centre = [
        *data["mu_mean"],
        *[-1] * data["K"],
        *[0] * math.comb(data["C"], 2),
        *data["b_mean"],
        *np.log(data["noise_scale"]) - 0.5,
        *effects.T.ravel(),
    ]
    starts = np.random.default_rng(seed).normal(centre, 0.2, (CHAINS, len(centre)))
    return data | {"tolerance": tolerance, "starts": starts.ravel().tolist()}


def _parent(name: str, data: Data, points: Array) -> dict[str, Array]:
    """The draws of each of the gallery's scalars, from Stan's unconstrained `points`."""
    columns = iter(np.moveaxis(points, -1, 0))
    draws = {f"mu[{k}]": next(columns) for k in range(data["M"])}
    draws |= {f"omega[{k}]": np.exp(next(columns)) for k in range(data["K"])}
    partial = [np.tanh(next(columns)) for _ in range(math.comb(data["C"], 2))]
    if name == "warfarin_pkpd":
        draws |= {"factor[1][0]": partial[0], "factor[2][0]": partial[1]}
        draws["factor[2][1]"] = partial[2] * np.sqrt(1 - partial[1] ** 2)
    else:
        draws["rho"] = partial[0]
        slopes = ["b_cl", "b_v"] if name == "warfarin" else ["b[0]", "b[1]"]
        draws |= {slope: next(columns) for slope in slopes}
    noises = ["add", "prop", "sd_pca"][: data["S"]]
    return draws | {noise: np.exp(next(columns)) for noise in noises}


def _least_ess(draws: dict[str, Array]) -> float:
    methods = ["bulk", "tail"]
    return min(float(az.ess(x, method=how)) for x in draws.values() for how in methods)


def _sample(name: str, given: argparse.Namespace) -> tuple[dict[str, Array], float]:
    """The parent's draws by chain, and Stan's CPU seconds."""
    data = _data(name, given.data / "populations", given.seed, given.tolerance)
    data["acceptance"] = given.acceptance
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(data, file)
        file.flush()
        command = [str(build.stan("textbook")), file.name, str(given.seed), str(WARMUP)]
        pipe = subprocess.PIPE
        environment = build.stan_environment()
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=environment
        ) as peer:
            chains = Chains(peer, (CHAINS, len(data["starts"]) // CHAINS))
            chains.advance(WARMUP, given.cap)
            turns = [chains.advance(DRAWS_IN_A_TURN, 2 * given.cap)]
            while True:
                draws = _parent(name, data, np.concatenate(turns, axis=1))
                if _least_ess(draws) >= given.ess or chains.seconds >= given.cap:
                    return draws, chains.seconds
                turns.append(chains.advance(DRAWS_IN_A_TURN, given.cap))


def _write(name: str, draws: dict[str, Array]) -> None:
    def figures(x: Array) -> dict[str, float]:
        own = {key: np.quantile(x, level) for key, level in LEVELS.items()}
        own |= {"mean": x.mean(), "sd": x.std()}
        return {key: float(f"{value:.5g}") for key, value in own.items()}

    chains, length = next(iter(draws.values())).shape
    r_hat = max(float(az.rhat(x)) for x in draws.values())
    reference = {
        "method": f"{chains} chains of {length} draws by Stan, with R-hat up to {r_hat:.3f}",
        "reference_draws": round(_least_ess(draws)),
        "parameters": {scalar: figures(x) for scalar, x in draws.items()},
    }
    REFERENCES.mkdir(exist_ok=True)
    (REFERENCES / f"{name}.json").write_text(json.dumps(reference, indent=1) + "\n")


def _own_rate(name: str, given: argparse.Namespace) -> float:
    """The ESS of a default fit for each second, on one thread."""
    command = [
        str(build.gallery()),
        name,
        f"--data={given.data}",
        f"--seed={given.seed}",
    ]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [*command, "--threads=1", f"--out={folder}"],
            check=True,
            capture_output=True,
        )
        summary = json.loads((Path(folder) / "summary.json").read_text())
    of_parent = [
        min(figures["ess_bulk"], figures["ess_tail"])
        for scalar, figures in summary["parameters"].items()
        if not re.search(r"\]\.", scalar) and figures["ess_bulk"]
    ]
    return float(min(of_parent) / summary["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("problems", nargs="*", default=NAMES, help=", ".join(NAMES))
    add("--data", type=Path, required=True, help="has populations/")
    add("--seed", type=int, default=1)
    add("--ess", type=float, default=1000)
    add("--cap", type=float, default=3600, help="Stan's CPU seconds")
    add("--tolerance", type=float, default=1e-6, help="0 takes quadrature, and no ODE")
    add("--acceptance", type=float, default=0.8, help="Stan's adapt_delta")
    add("--write", action="store_true")
    given = parser.parse_args()
    install("stan")
    for name in given.problems:
        draws, seconds = _sample(name, given)
        ess = _least_ess(draws)
        print(f"{name}: Stan has an ESS of {ess:.0f} after {seconds:.1f} s", flush=True)
        if given.write:
            _write(name, draws)
        else:
            ratio = _own_rate(name, given) * seconds / ess
            print(f"{name}: lwmcmc has {ratio:.1f} times its ESS per second")


if __name__ == "__main__":
    main()
