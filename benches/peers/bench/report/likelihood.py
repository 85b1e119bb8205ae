"""The simulators' table."""

from bench import pairs
from bench.likelihood.ladder import ACCURACIES, error
from bench.report.table import NONE, Row, figure, table
from bench.run import Setting, Timing


def _fastest(timing: Timing, accuracy: float) -> Setting | None:
    good = [setting for setting in timing.settings if setting.error <= accuracy]
    return min(good, key=lambda setting: setting.seconds, default=None)


def _tolerances(setting: Setting) -> str:
    absolute = f"{setting.absolute:.0e}" if setting.absolute else "default"
    return f"{setting.relative:.0e}, {absolute}"


def _row(timing: Timing, library: Timing | None, accuracy: float) -> Row:
    setting = _fastest(timing, accuracy)
    ratio = NONE if setting else "never that accurate"
    if setting and library and library is not timing:
        if not (gap := error(timing.tight, library.tight)) <= accuracy:
            ratio = f"the tight solves differ by {gap:.1e}"
        elif ours := _fastest(library, accuracy):
            ratio = figure(setting.seconds / ours.seconds)
    return {
        "Problem": timing.problem,
        "Error allowed": f"{accuracy:.0e}",
        "Simulator": timing.simulator,
        "Time over lwmcmc's": ratio,
        "µs": figure(1e6 * setting.seconds) if setting else NONE,
        "Error": f"{setting.error:.1e}" if setting else NONE,
        "Tolerances: relative, absolute": _tolerances(setting) if setting else NONE,
    }


def sections(timings: list[Timing], problems: list[str]) -> list[str]:
    found = {(timing.problem, timing.simulator): timing for timing in timings}
    rows = [
        _row(timing, found.get((problem, pairs.LIBRARY)), accuracy)
        for problem in problems
        for accuracy in ACCURACIES
        for simulator in [pairs.LIBRARY, *pairs.SIMULATORS]
        if (timing := found.get((problem, simulator)))
    ]
    return ["## One PEtab log-likelihood", table(rows)] if rows else []
