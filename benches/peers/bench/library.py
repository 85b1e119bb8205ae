"""Runs lwmcmc, as the `gallery` example."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from bench.density import Array
from bench.run import Cost, Job


def _read_chain(path: Path, parameters: list[str]) -> Array:
    header, *rows = (row for row in path.read_text().splitlines() if row[:1] != "#")
    names = re.sub(r"\.(\d+)", lambda m: f"[{int(m[1]) - 1}]", header).split(",")
    columns = [names.index(name) for name in parameters]
    return np.loadtxt(rows, delimiter=",", usecols=columns, ndmin=2)


def run(job: Job, scratch: Path, gallery: Path, data: Path) -> tuple[Array, Cost]:
    meter = [sys.executable, "-I", "-S", str(Path(__file__).with_name("meter.py"))]
    flags = {
        "data": data,
        "seed": job.seed,
        "threads": 1,
        "ess": job.ess,
        "out": scratch,
    }
    command = [
        str(gallery),
        job.problem.name,
        *(f"--{k}={v}" for k, v in flags.items()),
    ]
    ended = subprocess.run(meter + command, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{ended.stderr}")
    process_seconds, kilobytes = map(float, ended.stdout.split())

    summary = json.loads((scratch / "summary.json").read_text())
    files = sorted(scratch.glob("draws/*.csv"))
    draws = np.stack([_read_chain(file, job.problem.parameters) for file in files])
    # Both bound the CPU time of tuning and sampling from above.
    seconds = min(summary["seconds"], process_seconds)
    warmup = float(re.findall(r"(\S+) seconds \(Warm-up\)", files[0].read_text())[0])
    return draws, Cost(
        seconds,
        warmup_seconds=seconds * warmup / summary["seconds"],
        evaluations=sum(summary["evaluations"].values()),
        megabytes=kilobytes / 1024,
        capped=summary["cut_short"],
    )
