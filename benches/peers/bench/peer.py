"""Runs a peer toward the goal, under its cap.

Each peer is a process that takes DATA SEED WARMUP. To a line "ITERATIONS SECONDS" it
advances all chains in turn until either runs out, and answers in native doubles: the
iterations done, their CPU seconds and evaluations, then every chain's position after
each. So a peer's clock covers neither its start-up nor the ESS checks, made here.
"""

import math
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import build
from bench.density import Array, Density
from bench.judge import least_ess
from bench.problems import Problem
from bench.run import Cost, Job

CHAINS, WARMUP = 4, 1000
# More walkers spread Python's cost better, but 128 would fail R-hat at an ESS of 10,000.
WALKERS, BURN_IN = 64, 1000
# Well under emcee's autocorrelation times, so it costs no ESS and spares ArviZ much work.
THIN = 10


@dataclass(frozen=True)
class Peer:
    command: list[str]
    chains: int
    warmup: int


def _emcee(move: str) -> Peer:
    command = [sys.executable, "-m", "bench.ensemble", move, str(THIN)]
    return Peer(command, WALKERS, BURN_IN // THIN)


PEERS = {
    "emcee-stretch": _emcee("stretch"),
    "emcee-de": _emcee("de"),
    "stan": Peer([str(build.STAN)], CHAINS, WARMUP),
    "nuts-rs": Peer([str(build.NUTS)], CHAINS, WARMUP),
}


class Chains:
    """A running peer, and what it has spent."""

    def __init__(
        self, process: subprocess.Popen[bytes], shape: tuple[int, ...]
    ) -> None:
        self._process, self._shape = process, shape
        self.seconds, self.evaluations = 0.0, 0

    def _read(self, count: int) -> Array:
        assert self._process.stdout
        answer = self._process.stdout.read(8 * count)
        if len(answer) < 8 * count:
            raise RuntimeError(f"{self._process.args!r} ended early")
        return np.frombuffer(answer)

    def advance(self, iterations: int, cap: float) -> Array:
        assert self._process.stdin
        self._process.stdin.write(f"{iterations} {cap - self.seconds}\n".encode())
        self._process.stdin.flush()
        done, seconds, evaluations = self._read(3).tolist()
        self.seconds += seconds
        self.evaluations += int(evaluations)
        draws = self._read(int(done) * math.prod(self._shape))
        return draws.reshape(-1, *self._shape).swapaxes(0, 1)

    def megabytes(self) -> float:
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def _sample(job: Job, chains: Chains, warmup: int) -> tuple[Array, Cost]:
    draws = chains.advance(warmup, job.cap)[:, :0]
    warmup_seconds, ess, more = chains.seconds, 0.0, 1000
    while ess < job.ess and chains.seconds < job.cap:
        new = job.problem.constrain(chains.advance(more, job.cap))
        draws = np.concatenate([draws, new], axis=1)
        ess = least_ess(draws)
        # Aims just past the goal, but does not trust an early estimate far.
        growth = min(1.02 * job.ess / max(ess, 1), 8)
        more = max(int(draws.shape[1] * (growth - 1)), 1)
    spent = chains.seconds, warmup_seconds, chains.evaluations
    return draws, Cost(*spent, chains.megabytes(), capped=ess < job.ess)


def run(job: Job, scratch: Path) -> tuple[Array, Cost]:
    peer, problem, path = PEERS[job.sampler], job.problem, scratch / "data"
    starts = problem.starts(peer.chains, job.seed)
    is_stan = job.sampler == "stan"
    path.write_text(problem.for_stan(starts) if is_stan else problem.for_rust(starts))
    with subprocess.Popen(
        [*peer.command, str(path), str(job.seed), str(peer.warmup)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=build.stan_environment() if is_stan else None,
    ) as process:
        return _sample(job, Chains(process, starts.shape), peer.warmup)


def check_densities(problem: Problem, scratch: Path) -> None:
    """Stan's density and the Rust one must differ by a constant over the prior."""
    points, path = problem.starts(16, seed=0), scratch / "data"
    path.write_text(problem.for_stan(points))
    printed = subprocess.check_output([build.STAN, path], env=build.stan_environment())
    stan = np.array(printed.split(), dtype=float)
    rust = Density(problem.for_rust(points))(points)
    best = rust.argmax()
    # Two solvers of one ODE agree only to their accumulated error.
    tolerance = 1e-2 if problem.model == "lynx_hare" else 1e-7
    if not np.allclose(stan - stan[best], rust - rust[best], tolerance, tolerance):
        raise RuntimeError(f"{problem.name}: Stan's density is not the Rust one")
