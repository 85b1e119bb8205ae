"""The samplers' tables, for one goal."""

from collections.abc import Callable
from statistics import median

from bench import pairs
from bench.report.table import NONE, Row, figure, middle, table
from bench.run import Effort, Result

# Each is a cost, so that the peer's over ours is above 1 where lwmcmc is ahead.
COSTS: dict[str, Callable[[Effort], float]] = {
    "ESS per CPU s": lambda effort: effort.seconds / effort.ess,
    "CPU s": lambda effort: effort.seconds,
    "Evaluations": lambda effort: effort.evaluations,
}


def _right(runs: list[Result]) -> list[Result]:
    return [run for run in runs if run.quality.converged]


def _converged(runs: list[Result]) -> str:
    return f"{len(_right(runs))}/{len(runs)}"


def _capped(runs: list[Result]) -> str:
    capped = [run.cost for run in runs if run.cost.capped]
    early = sum(cost.warmup_seconds == cost.seconds for cost in capped)
    return f"{len(capped)}/{len(runs)}" + (f", {early} in warm-up" if early else "")


def _row(runs: list[Result]) -> Row:
    costs = [run.cost for run in runs]
    warmup = median(cost.warmup_seconds / cost.seconds for cost in costs)
    return {
        "Problem": runs[0].problem,
        "Sampler": runs[0].sampler,
        "Converged": _converged(runs),
        "Largest z": middle(run.quality.largest_z for run in runs),
        "ESS": middle(run.quality.ess or None for run in runs),
        "CPU s": middle(cost.seconds for cost in costs),
        "ESS per CPU s": middle(r.quality.ess / r.cost.seconds for r in _right(runs)),
        "Evaluations": middle(cost.evaluations for cost in costs),
        "Warm-up": f"{warmup:.0%}" if warmup else NONE,
        "Capped": _capped(runs),
        "Peak MB": middle(cost.megabytes for cost in costs),
    }


def _failure(runs: list[Result]) -> str | None:
    """Why a sampler gets no ratio: it has to converge on most of its seeds."""
    if 2 * len(_right(runs)) > len(runs):
        return None
    after = middle(run.cost.seconds for run in runs if not run.quality.converged)
    return f"{runs[0].sampler} did not converge, after {after} s"


def _ratio_row(ours: list[Result], theirs: list[Result]) -> Row:
    def ratio(cost: Callable[[Effort], float]) -> str:
        peer, library = (
            median(cost(run.effort()) for run in _right(runs))
            for runs in [theirs, ours]
        )
        return figure(peer / library)

    failures = [failure for runs in [ours, theirs] if (failure := _failure(runs))]
    extended = [
        f"{runs[0].sampler} extended from an ESS of {middle(short)}"
        for runs in [ours, theirs]
        if (short := [run.quality.ess for run in runs if run.extended])
    ]
    return {
        "Problem": ours[0].problem,
        "Peer": theirs[0].sampler,
        "Converged: lwmcmc, peer": f"{_converged(ours)}, {_converged(theirs)}",
        **{name: NONE if failures else ratio(cost) for name, cost in COSTS.items()},
        "Note": "; ".join(failures or extended),
    }


def sections(results: list[Result], problems: list[str], goal: float) -> list[str]:
    rows, ratios = [], []
    for problem in problems:
        ours, *peers = (
            [
                r
                for r in results
                if (r.problem, r.sampler, r.goal) == (problem, name, goal)
            ]
            for name in pairs.caps(problem)
        )
        rows += [_row(runs) for runs in [ours, *peers] if runs]
        ratios += [_ratio_row(ours, theirs) for theirs in peers if ours and theirs]
    if not rows:
        return []
    lead = "lwmcmc's ESS per CPU second over the peer's, and the peer's costs over lwmcmc's:"
    compared = [lead, table(ratios)] if ratios else []
    return [f"## Toward an ESS of {goal:,.0f}", *compared, table(rows)]
