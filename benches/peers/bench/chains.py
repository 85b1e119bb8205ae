"""Runs a peer's Markov chains toward the goals, under its cap.

Each peer is a process that takes DATA SEED WARMUP. To a line "ITERATIONS SECONDS" it
advances all chains in turn until either runs out, and answers in native doubles: the
iterations done, their CPU seconds and evaluations, then every chain's position after
each. So a peer's clock covers neither its start-up nor the ESS checks, made here.
"""

import math
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import build
from bench.density import Array
from bench.judge import judge, least_ess
from bench.run import Cost, Job

CHAINS, WARMUP = 4, 1000
# More walkers spread Python's cost better, but each has to be burnt in.
WALKERS, BURN_IN = 64, 1000
# Well under emcee's autocorrelation times, so it costs no ESS and spares ArviZ much work.
THIN = 10
TEMPERATURES, TEMPERED_WARMUP = 3, 2000
FIRST_DRAWS = 40


@dataclass(frozen=True)
class Peer:
    command: list[str]
    chains: int
    warmup: int


def _emcee(move: str) -> Peer:
    command = [sys.executable, "-m", "bench.samplers.ensemble", move, str(THIN)]
    return Peer(command, WALKERS, BURN_IN // THIN)


PEERS = {
    "emcee-stretch": _emcee("stretch"),
    "emcee-de": _emcee("de"),
    "stan": Peer([str(build.STAN)], CHAINS, WARMUP),
    "nuts-rs": Peer([str(build.NUTS)], CHAINS, WARMUP),
    "pypesto": Peer(
        [sys.executable, "-m", "bench.samplers.tempering", str(TEMPERATURES)],
        chains=1,
        warmup=TEMPERED_WARMUP,
    ),
    "nutpie": Peer([sys.executable, "-m", "bench.samplers.hamiltonian"], 1, WARMUP),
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


def _sample(
    job: Job, chains: Chains, warmup: int, references: Path
) -> Iterator[tuple[Array, Cost]]:
    draws = job.problem.constrain(chains.advance(warmup, job.cap)[:, :0])
    warmup_seconds, warmup_evaluations = chains.seconds, chains.evaluations
    ess, right = 0.0, False
    for goal in job.goals:
        while not (ess >= goal and right) and chains.seconds < job.cap:
            # Aims just past the goal, but does not trust an early estimate far.
            growth = min(1.02 * goal / max(ess, 1), 4) if ess < goal else 1.2
            more = math.ceil(draws.shape[1] * (growth - 1)) or FIRST_DRAWS
            new = job.problem.constrain(chains.advance(more, job.cap))
            draws = np.concatenate([draws, new], axis=1)
            ess = least_ess(draws)
            right = ess >= goal and judge(job.problem, draws, references).converged
        spent = chains.seconds, warmup_seconds, chains.evaluations, warmup_evaluations
        capped = not (ess >= goal and right)
        yield draws, Cost(*spent, chains.megabytes(), capped)


def run(job: Job, scratch: Path, references: Path) -> Iterator[tuple[Array, Cost]]:
    """The draws and their cost, as the run reaches each goal."""
    peer, problem = PEERS[job.sampler], job.problem
    path, starts = (
        problem.petab or scratch / "data",
        problem.starts(peer.chains, job.seed),
    )
    is_stan = job.sampler == "stan"
    if not problem.petab:
        path.write_text(
            problem.for_stan(starts) if is_stan else problem.for_rust(starts)
        )
    with subprocess.Popen(
        [*peer.command, str(path), str(job.seed), str(peer.warmup)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=build.stan_environment() if is_stan else None,
    ) as process:
        yield from _sample(job, Chains(process, starts.shape), peer.warmup, references)
