"""Runs lwmcmc and its peers, and prints how they compare."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import build, library, peer, problems, report, targets
from bench.judge import judge
from bench.run import Job, Result

SAMPLERS = ["lwmcmc", *peer.PEERS]
WITH_GRADIENT = ["gfp", "ridge", "schools"]


def folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("benches/peers/run", description=__doc__)
    add = parser.add_argument
    add("--data", type=folder, required=True, help="holds egfp/ and posteriordb/")
    add("--reference", type=folder, required=True, help="holds PROBLEM.json")
    add("--problems", nargs="+", choices=problems.NAMES, default=problems.NAMES)
    add("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], help="default: 1 2 3")
    add("--ess", type=positive, default=10_000, help="the goal (default: %(default)s)")
    add(
        "--cap",
        type=positive,
        default=3,
        help="CPU seconds for a peer's run (default: %(default)s); "
        "the pairs that have a target get 2.5 to 20 times as much",
    )
    add("--workers", type=int, default=2, help="runs at once (default: %(default)s)")
    add("--gallery", type=Path, help="a built `gallery` example (default: build it)")
    add("--json", type=Path, default=build.TARGET / "results.json", help="raw results")
    return parser.parse_args()


def measure(job: Job, given: argparse.Namespace) -> Result:
    with TemporaryDirectory() as scratch:
        if job.sampler == "lwmcmc":
            draws, cost = library.run(job, Path(scratch), given.gallery, given.data)
        else:
            draws, cost = peer.run(job, Path(scratch))
    quality = judge(job.problem, draws, given.reference)
    return Result(job.problem.name, job.sampler, job.seed, cost, quality)


def prepare(given: argparse.Namespace, chosen: list[problems.Problem]) -> None:
    if "lwmcmc" in given.samplers:
        given.gallery = given.gallery or build.gallery()
    if given.samplers != ["lwmcmc"]:
        build.densities()
    if "stan" in given.samplers:
        build.stan()
        with TemporaryDirectory() as scratch:
            for problem in chosen:
                peer.check_densities(problem, Path(scratch))


def measure_all(jobs: list[Job], given: argparse.Namespace) -> dict[int, Result]:
    """The results by job number. A run that fails is reported, and spoils no other."""
    results = {}
    with ProcessPoolExecutor(given.workers) as pool:
        # The longest go first, so that the workers end together.
        order = sorted(enumerate(jobs), key=lambda pair: -pair[1].cap)
        numbers = {pool.submit(measure, job, given): number for number, job in order}
        try:
            for done, future in enumerate(as_completed(numbers), 1):
                number = numbers[future]
                if not (failure := future.exception()):
                    results[number] = future.result()
                job, state = jobs[number], f"FAILED: {failure}" if failure else "done"
                label = f"{job.problem.name}, {job.sampler}, seed {job.seed}"
                print(f"{done}/{len(jobs)} {label}: {state}", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)
    return results


def main() -> None:
    given = arguments()
    try:
        chosen = [problems.load(name, given.data) for name in given.problems]
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    prepare(given, chosen)
    jobs = [
        Job(problem, sampler, seed, given.ess, cap)
        for problem in chosen
        for sampler in given.samplers
        if sampler != "nuts-rs" or problem.name in WITH_GRADIENT
        for cap in [given.cap * targets.cap_factor(problem.name, sampler)]
        for seed in given.seeds
    ]
    results = [result for _, result in sorted(measure_all(jobs, given).items())]
    print(report.markdown(results, given.ess))
    raw = {
        "ess": given.ess,
        "cap": given.cap,
        "versions": {name: version(name) for name in ["arviz", "emcee", "httpstan"]},
        "runs": [asdict(result) for result in results],
    }
    given.json.parent.mkdir(parents=True, exist_ok=True)
    given.json.write_text(json.dumps(raw, indent=1) + "\n")
    if failed := len(jobs) - len(results):
        sys.exit(f"{failed} runs failed, and are missing from the tables")


if __name__ == "__main__":
    main()
