"""Runs a peer that returns weighted points (see samplers/importance.py)."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.judge import Weighted
from bench.run import Cost, Job

PEERS = ["nautilus", "pocomc", "dynesty"]


def run(job: Job, scratch: Path) -> Iterator[tuple[Weighted, Cost]]:
    """The sample and its cost at each goal. A run that the cap ended has no points."""
    path = scratch / "data"
    path.write_text(job.problem.for_rust(np.empty(0)) + "\n")
    command = [sys.executable, "-m", "bench.samplers.importance", job.sampler]
    command += map(str, [path, job.seed, job.cap, *job.goals])
    subprocess.run(command, stdout=sys.stderr, check=True)
    for number in range(len(job.goals)):
        with np.load(scratch / f"{number}.npz") as saved:
            sample = Weighted(saved["points"], saved["weights"])
            seconds, evaluations, megabytes = saved["spent"].tolist()
        capped = not len(sample.points)
        yield sample, Cost(seconds, 0, int(evaluations), 0, megabytes, capped)
