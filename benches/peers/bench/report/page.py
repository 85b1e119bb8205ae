"""The whole report."""

import argparse

from bench.record import Record
from bench.report import likelihood, notes, sampling


def markdown(record: Record, given: argparse.Namespace) -> str:
    parts = []
    if given.reuse:
        files = ", ".join(path.name for path in given.reuse)
        parts.append(
            f"**Not from one run.** Only {', '.join(given.samplers)} ran now, and the rest "
            f"is from {files}. Ratios of time hold only if the machine was as fast then."
        )
    parts += [f"**Missing: {what}:** {why}" for what, why in record.missing.items()]
    sampled = [
        section
        for goal in given.ess
        for section in sampling.sections(record.results, given.sampled, goal)
    ]
    timed = likelihood.sections(record.timings, given.timed)
    parts += [*sampled, *timed, "## Method"]
    parts += [notes.SAMPLING] * bool(sampled) + [notes.LIKELIHOOD] * bool(timed)
    versions = ", ".join(" ".join(pair) for pair in sorted(record.versions.items()))
    return "\n\n".join([*parts, f"Versions: {versions}."])
