"""The command line."""

import argparse
from pathlib import Path

from bench import build, pairs

PARTS = ["sampling", "likelihood"]


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text).resolve()


def _file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a file")
    return Path(text).resolve()


def _positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def parse() -> argparse.Namespace:
    problems = list(dict.fromkeys([*pairs.CAPS, *pairs.LIKELIHOODS]))
    samplers = [pairs.LIBRARY, *pairs.SAMPLERS, *pairs.SIMULATORS]
    about = "Runs lwmcmc and its peers, and prints how they compare."
    parser = argparse.ArgumentParser("benches/peers/run", description=about)
    add = parser.add_argument
    add(
        "--data",
        type=_folder,
        required=True,
        help="holds egfp/, posteriordb/, populations/ and petab/problems/",
    )
    add("--reference", type=_folder, required=True, help="holds PROBLEM.json")
    add(
        "--fits",
        type=Path,
        default=build.HERE.parents[1] / "target/published",
        help="from benches/published.py, for the draws at which likelihoods are timed",
    )
    add("--parts", nargs="+", choices=PARTS, default=PARTS)
    add("--problems", nargs="+", choices=problems, default=problems)
    add(
        "--samplers",
        nargs="+",
        choices=samplers,
        help="default: all, or with --reuse lwmcmc alone",
    )
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], help="default: 1 2 3")
    add(
        "--ess",
        nargs="+",
        type=_positive,
        default=[1000, 10_000],
        help="the goals (default: 1000 10000)",
    )
    add(
        "--cap",
        type=_positive,
        help="CPU seconds for each peer's run (default: each pair's, in bench/pairs.py)",
    )
    add("--workers", type=int, default=2, help="runs at once (default: %(default)s)")
    add("--gallery", type=_file, help="a built `gallery` example (default: build it)")
    add("--petab", type=_file, help="a built `lwmcmc-petab` (default: build it)")
    add(
        "--likelihood",
        type=_file,
        help="a built petab/likelihood.rs (default: build it)",
    )
    add("--json", type=Path, help="for the raw results (default: under target/results)")
    add(
        "--reuse",
        nargs="+",
        type=_file,
        default=[],
        metavar="JSON",
        help="takes the samplers that are not run now from earlier results; later files win",
    )
    given = parser.parse_args()
    given.samplers = given.samplers or ([pairs.LIBRARY] if given.reuse else samplers)
    given.ess = sorted(set(given.ess))
    given.sampled, given.timed = (
        [name for name in names if name in given.problems and part in given.parts]
        for part, names in zip(
            PARTS, [list(pairs.CAPS), pairs.LIKELIHOODS], strict=True
        )
    )
    return given
