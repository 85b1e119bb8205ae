"""Runs lwmcmc, as the `gallery` example or the command `lwmcmc-petab`."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.density import Array
from bench.run import Cost, Job

NOT_CONVERGED = 3


@dataclass(frozen=True)
class Library:
    data: Path
    gallery: Path | None
    petab: Path | None

    def run(self, job: Job, scratch: Path) -> Iterator[tuple[Array, Cost]]:
        """A run of its own for each goal."""
        for goal in job.goals:
            out = scratch / str(goal)
            cost = self.fit(job, goal, out)
            yield read_draws(out, job.problem.parameters), cost

    def fit(self, job: Job, goal: float, out: Path) -> Cost:
        meter = [sys.executable, "-I", "-S", str(Path(__file__).with_name("meter.py"))]
        if job.problem.petab:
            command = [str(self.petab), "fit", str(job.problem.petab)]
        else:
            command = [str(self.gallery), job.problem.name, f"--data={self.data}"]
        command += [
            f"--seed={job.seed}",
            "--threads=1",
            f"--ess={goal}",
            f"--out={out}",
        ]
        ended = subprocess.run(
            meter + command, capture_output=True, text=True, check=False
        )
        if ended.returncode not in [0, NOT_CONVERGED]:
            raise RuntimeError(f"{' '.join(command)} failed:\n{ended.stderr}")
        process_seconds, kilobytes = map(float, ended.stdout.split())

        summary = json.loads((out / "summary.json").read_text())
        # Both bound the CPU time of tuning and sampling from above.
        seconds = min(summary["seconds"], process_seconds)
        chain = min(out.glob("draws/*.csv")).read_text()
        warmup = float(re.findall(r"Time: (\S+) seconds \(Warm-up\)", chain)[0])
        return Cost(
            seconds,
            warmup_seconds=seconds * warmup / summary["seconds"],
            evaluations=sum(summary["evaluations"].values()),
            warmup_evaluations=summary["evaluations"]["warmup"],
            megabytes=kilobytes / 1024,
            capped=summary["cut_short"],
        )


def _read_chain(path: Path, parameters: list[str]) -> Array:
    header, *rows = (row for row in path.read_text().splitlines() if row[:1] != "#")
    names = re.sub(r"\.(\d+)", lambda m: f"[{int(m[1]) - 1}]", header).split(",")
    columns = [names.index(name) for name in parameters]
    return np.loadtxt(rows, delimiter=",", usecols=columns, ndmin=2)


def read_draws(fit: Path, parameters: list[str]) -> Array:
    files = sorted(fit.glob("draws/*.csv"))
    return np.stack([_read_chain(file, parameters) for file in files])
