"""Runs lwmcmc and its peers, and prints how they compare."""

import argparse
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import build, chains, options, pairs, prepare, problems, weighted
from bench.judge import Sample, judge
from bench.library import Library
from bench.likelihood import ladder
from bench.record import Record, load
from bench.report.page import markdown
from bench.run import Cost, Job, Result


def _run(
    job: Job, scratch: Path, library: Library, references: Path
) -> Iterator[tuple[Sample, Cost]]:
    if job.sampler == pairs.LIBRARY:
        return library.run(job, scratch)
    if job.sampler in weighted.PEERS:
        return weighted.run(job, scratch)
    return chains.run(job, scratch, references)


def measure(job: Job, library: Library, references: Path) -> list[Result]:
    results = []
    with TemporaryDirectory() as scratch:
        samples = _run(job, Path(scratch), library, references)
        for goal, (sample, cost) in zip(job.goals, samples, strict=True):
            quality = judge(job.problem, sample, references)
            results.append(
                Result(job.problem.name, job.sampler, job.seed, goal, cost, quality)
            )
    return results


def sample_all(
    jobs: list[Job], library: Library, given: argparse.Namespace, record: Record
) -> None:
    with ProcessPoolExecutor(given.workers) as pool:
        futures = {
            pool.submit(measure, job, library, given.reference): job for job in jobs
        }
        try:
            for done, future in enumerate(as_completed(futures), 1):
                job = futures[future]
                label = f"{job.problem.name}, {job.sampler}, seed {job.seed}"
                if failure := future.exception():
                    record.missing[label] = prepare.brief(failure)
                else:
                    record.results += future.result()
                record.save(given.json)
                state = record.missing.get(label, "done")
                print(f"{done}/{len(jobs)} {label}: {state}", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)


def time_all(samplers: list[str], given: argparse.Namespace, record: Record) -> None:
    for problem in given.timed:
        for simulator in [pairs.LIBRARY, *pairs.SIMULATORS]:
            if simulator not in samplers:
                continue
            label = f"{problem}, {simulator}"
            try:
                timing = ladder.measure(
                    problem, simulator, given.data, given.fits, given.likelihood
                )
                record.timings.append(timing)
            except prepare.FAILURES as error:
                record.missing[label] = prepare.brief(error)
            record.save(given.json)
            print(f"{label}: {record.missing.get(label, 'done')}", file=sys.stderr)


def main() -> None:
    given = options.parse()
    given.json = given.json or build.TARGET / time.strftime(
        "results/%Y%m%d-%H%M%S.json"
    )
    earlier, record = Record(), Record({"arviz": version("arviz")})
    try:
        chosen = [problems.load(name, given.data) for name in given.sampled]
        for path in given.reuse:
            earlier = load(path).without(given.samplers).over(earlier)
        library = prepare.library(given, chosen)
    except prepare.FAILURES as error:
        sys.exit(str(error))
    prepare.peers(given, chosen, library, record)
    samplers = [name for name in given.samplers if name not in record.missing]
    print(f"The results are saved as they come, to {given.json}", file=sys.stderr)
    time_all(samplers, given, record)
    # Seed by seed, so that a benchmark that is broken off has some of every pair.
    jobs = [
        Job(problem, sampler, seed, given.ess, cap)
        for seed in given.seeds
        for problem in chosen
        for sampler, cap in pairs.caps(problem.name, given.cap).items()
        if sampler in samplers
    ]
    sample_all(jobs, library, given, record)
    print(markdown(record.over(earlier), given))
    if record.missing:
        sys.exit(f"Missing from the tables: {'; '.join(record.missing)}")


if __name__ == "__main__":
    main()
