"""Fits the published PEtab problems with the defaults, and prints the table of docs/petab.md.

A fit that is already in the output folder is not made again, so a sweep can be taken up later.
"""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOT_CONVERGED = 3
LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
COLUMNS = [
    "Problem",
    "Parameters",
    "Seeds that converged",
    "Million evaluations",
    "CPU seconds",
    "Most MB",
    "Best point, from the known best",
    "Seeds differ by",
]


@dataclass(frozen=True)
class Job:
    command: Path
    index: Path
    seed: int
    time_limit: float
    folder: Path


@dataclass(frozen=True)
class Fit:
    folder: Path
    summary: dict[str, Any]
    seconds: float
    megabytes: float

    def draws(self) -> dict[str, list[float]]:
        columns: dict[str, list[float]] = {}
        for path in self.folder.glob("draws/*.csv"):
            lines = (line for line in path.read_text().splitlines() if line[:1] != "#")
            for row in csv.DictReader(lines):
                for name, value in row.items():
                    columns.setdefault(name, []).append(float(value))
        return columns


def fit(job: Job) -> Fit:
    cost = job.folder.with_suffix(".cost")
    if not cost.exists():
        arguments = [str(job.command), "fit", str(job.index), f"--out={job.folder}"]
        arguments += [
            f"--seed={job.seed}",
            "--threads=1",
            f"--time-limit={job.time_limit}",
        ]
        with job.folder.with_suffix(".log").open("w") as log:
            process = subprocess.Popen(arguments, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in [0, NOT_CONVERGED]:
            raise RuntimeError(f"the fit failed; see {log.name}")
        cost.write_text(f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss / 1024}")
        print(f"{job.folder.name} is done", file=sys.stderr)
    seconds, megabytes = map(float, cost.read_text().split())
    summary = json.loads((job.folder / "summary.json").read_text())
    return Fit(job.folder, summary, seconds, megabytes)


def disagreement(one: Fit, other: Fit) -> float:
    """The most by which the shares of their draws below a quantile differ, in standard errors."""
    largest = 0.0
    draws = other.draws()
    for name, first in one.summary["parameters"].items():
        second = other.summary["parameters"][name]
        for key, level in LEVELS.items():
            ess = "ess_bulk" if key == "q50" else "ess_tail"
            error = math.sqrt(level * (1 - level) * (1 / first[ess] + 1 / second[ess]))
            share = mean(value <= first[key] for value in draws[name])
            largest = max(largest, abs(share - level) / error)
    return largest


def figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys([figure(min(values)), figure(max(values))]))


def row(name: str, fits: list[Fit], known: float | None) -> list[str]:
    converged = [each for each in fits if each.summary["converged"]]
    best = [each.summary["best"] for each in fits if each.summary["best"]]
    lowest = min((each["log_likelihood"] for each in best), default=None)
    gaps = [disagreement(*pair) for pair in combinations(converged, 2)]
    return [
        name,
        str(len(fits[0].summary["parameters"])),
        f"{len(converged)} of {len(fits)}",
        span([sum(each.summary["evaluations"].values()) / 1e6 for each in fits]),
        span([each.seconds for each in fits]),
        figure(max(each.megabytes for each in fits)),
        "" if known is None or lowest is None else f"{lowest - known:+.1f}",
        f"{max(gaps):.1f}" if gaps else "",
    ]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("problems", nargs="*", help="by first author (default: all)")
    add(
        "--shared",
        type=Path,
        default=ROOT.parent / "shared",
        help="has data/ and reference/",
    )
    add("--out", type=Path, default=ROOT / "target/published")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], help="default: 1 2 3")
    add(
        "--time-limit",
        type=float,
        default=7200,
        help="for each fit (default: %(default)s s)",
    )
    add("--workers", type=int, default=2, help="fits at once (default: %(default)s)")
    add("--command", type=Path, help="a built `lwmcmc-petab` (default: build it)")
    add("--other", type=Path, help="another build, whose CPU time is set beside it")
    return parser.parse_args()


def main() -> None:
    given = parse()
    folders = sorted(given.shared.glob("data/petab/problems/*"))
    indices = {each.name.split("_")[0]: each / f"{each.name}.yaml" for each in folders}
    names = given.problems or list(indices)
    if not names or not set(names) <= set(indices):
        sys.exit(f"{given.shared} has these problems: {', '.join(indices) or 'none'}")
    if not given.command:
        subprocess.run(
            ["cargo", "build", "--release", "-p", "lwmcmc-petab"], cwd=ROOT, check=True
        )
    builds = {"own": given.command or ROOT / "target/release/lwmcmc-petab"}
    builds |= {"other": given.other} if given.other else {}
    given.out.mkdir(parents=True, exist_ok=True)
    jobs = {
        (build, name, seed): Job(
            command,
            indices[name],
            seed,
            given.time_limit,
            given.out / f"{build}_{name}_{seed}",
        )
        for name in names
        for seed in given.seeds
        for build, command in builds.items()
    }
    with ThreadPoolExecutor(given.workers) as pool:
        fits = dict(zip(jobs, pool.map(fit, jobs.values()), strict=True))

    known = json.loads((given.shared / "reference/petab_best.json").read_text())[
        "log_likelihood"
    ]
    rows = [
        row(name, [fits["own", name, seed] for seed in given.seeds], known.get(name))
        for name in names
    ]
    for cells in [COLUMNS, ["---"] * len(COLUMNS), *rows]:
        print("|", " | ".join(cells), "|")
    for name in names if given.other else []:
        ratios = [
            fits["other", name, seed].seconds / fits["own", name, seed].seconds
            for seed in given.seeds
        ]
        print(
            f"{name}: the other build takes {figure(geometric_mean(ratios))} times as long"
        )


if __name__ == "__main__":
    main()
