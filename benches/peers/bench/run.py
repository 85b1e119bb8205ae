"""What is asked of one run, and what comes of it."""

from dataclasses import dataclass

from bench.problems import Problem


@dataclass(frozen=True)
class Job:
    problem: Problem
    sampler: str
    seed: int
    ess: float
    cap: float


@dataclass(frozen=True)
class Cost:
    seconds: float
    warmup_seconds: float
    evaluations: int
    megabytes: float
    capped: bool


@dataclass(frozen=True)
class Quality:
    ess: float = 0.0
    rhat: float | None = None
    largest_z: float | None = None
    converged: bool = False


@dataclass(frozen=True)
class Result:
    problem: str
    sampler: str
    seed: int
    cost: Cost
    quality: Quality

    @property
    def rate(self) -> float:
        return self.quality.ess / self.cost.seconds

    def uncapped_rate(self, goal: float) -> float:
        """The rate if a capped run had gone on to the goal at its pace after the warm-up."""
        cost, ess = self.cost, self.quality.ess
        if not (cost.capped and 0 < ess < goal):
            return self.rate
        sampling = (cost.seconds - cost.warmup_seconds) * goal / ess
        return goal / (cost.warmup_seconds + sampling)
