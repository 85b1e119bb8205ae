"""What is asked of one run, and what comes of it."""

from dataclasses import dataclass

from bench.problems import Problem


@dataclass(frozen=True)
class Job:
    problem: Problem
    sampler: str
    seed: int
    # In rising order. A peer's one run passes through them all.
    goals: list[float]
    cap: float
    """The CPU seconds that a peer may take. lwmcmc stops by itself."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    warmup_seconds: float
    evaluations: int
    warmup_evaluations: int
    megabytes: float
    capped: bool


@dataclass(frozen=True)
class Quality:
    ess: float = 0.0
    rhat: float | None = None
    largest_z: float | None = None
    converged: bool = False


@dataclass(frozen=True)
class Effort:
    ess: float
    seconds: float
    evaluations: float


@dataclass(frozen=True)
class Result:
    problem: str
    sampler: str
    seed: int
    goal: float
    cost: Cost
    quality: Quality

    @property
    def extended(self) -> bool:
        """Whether it converged, but was stopped short of the goal."""
        short = self.cost.capped and self.quality.ess < self.goal
        return short and self.quality.converged

    def effort(self) -> Effort:
        """What it spent, or if extended what it would, at its pace after the warm-up."""
        cost, ess = self.cost, self.quality.ess
        if not self.extended:
            return Effort(ess, cost.seconds, cost.evaluations)

        def extend(whole: float, warmup: float) -> float:
            return warmup + (whole - warmup) * self.goal / ess

        seconds = extend(cost.seconds, cost.warmup_seconds)
        evaluations = extend(cost.evaluations, cost.warmup_evaluations)
        return Effort(self.goal, seconds, evaluations)


@dataclass(frozen=True)
class Setting:
    """A simulator's tolerances, with the error and the time of a log-likelihood."""

    relative: float
    absolute: float | None
    error: float
    seconds: float


@dataclass(frozen=True)
class Timing:
    problem: str
    simulator: str
    # The log-likelihood at each point, from a tight solve.
    tight: list[float]
    settings: list[Setting]
