"""The results as Markdown."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median

from bench import judge, peer
from bench.run import Result
from bench.targets import TARGETS

Groups = dict[tuple[str, str], list[Result]]

NOTES = f"""\
- Figures are medians over the seeds. ESS is ArviZ's least bulk ESS over the parameters. \
Converged means R-hat < {judge.MOST_RHAT}, ESS ≥ {judge.LEAST_ESS} and, where there is a \
reference, every z < {judge.MOST_Z}. Without convergence, an ESS is not to be trusted.
- A capped run was stopped short of the goal, and might converge with more time. Its rate \
is what it reached; "if uncapped" extends its pace after the warm-up to the goal. \
Runs that end with too few draws to judge are left out of the rates.
- lwmcmc is charged from the start of tuning to the end of sampling, its own ESS checks \
included: the wall time of its one thread, or its whole process's CPU time if that is less.
- A peer is charged its process's CPU time in warm-up and sampling, and not for compiling, \
starting, loading data, checking ESS or saving. A gradient is one evaluation.
- Memory is the process's peak resident size with its draws. That includes Python for \
emcee, and reading the data and saving the fit for lwmcmc.
- emcee: {peer.WALKERS} walkers, each judged as a chain, vectorised, {peer.BURN_IN:,} steps \
of burn-in, every {peer.THIN}th step kept. Stan and nuts-rs: {peer.CHAINS} chains, \
{peer.WARMUP:,} warm-up iterations, a diagonal metric and default settings. Peers start \
from the prior, or around the origin on the filament."""


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _median(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    return _figure(median(known)) if known else "–"


def _judged(runs: list[Result]) -> list[Result]:
    """A run that the cap ended in its warm-up has no rate, rather than a rate of zero."""
    return [run for run in runs if run.quality.rhat is not None]


def _converged(runs: list[Result]) -> str:
    return f"{sum(run.quality.converged for run in runs)}/{len(runs)}"


def _capped(runs: list[Result]) -> str:
    capped = [run.cost for run in runs if run.cost.capped]
    early = sum(cost.warmup_seconds == cost.seconds for cost in capped)
    return f"{len(capped)}/{len(runs)}" + (f", {early} in warm-up" if early else "")


def _table(rows: list[dict[str, str]]) -> str:
    if not rows:
        return ""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _row(runs: list[Result], goal: float) -> dict[str, str]:
    costs = [run.cost for run in runs]
    capped = any(cost.capped for cost in costs)
    judged = _judged(runs)
    return {
        "Problem": runs[0].problem,
        "Sampler": runs[0].sampler,
        "Converged": _converged(runs),
        "Largest z": _median(run.quality.largest_z for run in runs),
        "ESS per CPU s": _median(run.rate for run in judged),
        "If uncapped": _median(run.uncapped_rate(goal) for run in judged if capped),
        "ESS": _median(run.quality.ess for run in runs),
        "CPU s": _median(cost.seconds for cost in costs),
        "Warm-up": f"{median(c.warmup_seconds / c.seconds for c in costs):.0%}",
        "Capped": _capped(runs),
        "Evaluations": _median(cost.evaluations for cost in costs),
        "Peak MB": _median(cost.megabytes for cost in costs),
    }


def _ratio_row(
    ours: list[Result], rivals: list[list[Result]], target: int | None, goal: float
) -> dict[str, str]:
    def uncapped(runs: list[Result]) -> float:
        return median([run.uncapped_rate(goal) for run in _judged(runs)] or [0])

    best = max(rivals, key=uncapped)
    rate = median(run.rate for run in ours)
    theirs = median([run.rate for run in _judged(best)] or [0])
    met = "–"
    if target and theirs:
        # Held to the ratio that is kinder to the peer, and only with right answers.
        right = all(run.quality.converged for run in ours)
        met = "yes" if right and rate >= target * uncapped(best) else "no"
    return {
        "Problem": ours[0].problem,
        "Peer": best[0].sampler,
        "Converged: lwmcmc, peer": f"{_converged(ours)}, {_converged(best)}",
        "Ratio": _figure(rate / theirs) if theirs else "–",
        "If uncapped": _figure(rate / uncapped(best)) if theirs else "–",
        "Target": str(target or "–"),
        "Met if uncapped": met,
    }


def markdown(results: list[Result], goal: float) -> str:
    groups: Groups = defaultdict(list)
    for result in results:
        groups[result.problem, result.sampler].append(result)
    ratios = []
    for problem, peers, target in TARGETS:
        ours, *rivals = (groups.get((problem, name), []) for name in ["lwmcmc", *peers])
        if ours and all(rivals):
            ratios.append(_ratio_row(ours, rivals, target, goal))
    rows = [_row(runs, goal) for runs in groups.values()]
    parts = [f"Runs toward an ESS of {goal:,.0f}.", _table(rows), _table(ratios), NOTES]
    return "\n\n".join(part for part in parts if part)
