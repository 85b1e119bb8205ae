"""Which peers meet which problem, and how many CPU seconds a run may take."""

import math

LIBRARY = "lwmcmc"

_EMCEE = {"emcee-stretch": 5, "emcee-de": 5}
_WEIGHTED = {"nautilus": 300, "pocomc": 300, "dynesty": 300}

# Chains that have converged by their cap are extended to the goal, so they need no more.
CAPS: dict[str, dict[str, int]] = {
    "gfp": {"emcee-stretch": 10, "emcee-de": 30, "stan": 40, "nuts-rs": 20} | _WEIGHTED,
    "cell_1": _EMCEE | {"stan": 15} | _WEIGHTED,
    "cell_2": _EMCEE | {"stan": 60},
    "cell_3": _EMCEE | {"stan": 15},
    "sound": {"emcee-stretch": 10, "emcee-de": 30, "stan": 5},
    "filament": _EMCEE | {"stan": 5},
    "ridge": _EMCEE | {"stan": 30, "nuts-rs": 20},
    "lynx_hare": _EMCEE | {"stan": 60} | _WEIGHTED,
    "schools": {"emcee-stretch": 10, "emcee-de": 10, "stan": 10, "nuts-rs": 10},
    "theoph": {"stan": 30},
    "phenobarb": {"stan": 60},
    "population_100": {"stan": 300},
    "bruno": {"pypesto": 600, "nutpie": 300},
    "rahman": {"pypesto": 300, "nutpie": 300},
}
SAMPLERS = list(dict.fromkeys(peer for peers in CAPS.values() for peer in peers))

LIKELIHOODS = [
    "rahman",
    "oliveira",
    "crauste",
    "fiedler",
    "brannmark",
    "fujita",
    "elowitz",
    "bachmann",
]
SIMULATORS = ["roadrunner", "amici"]


def caps(problem: str, instead: float | None = None) -> dict[str, float]:
    """Each peer's, unless one is given for all instead. The library stops by itself."""
    peers = {peer: instead or cap for peer, cap in CAPS[problem].items()}
    return {LIBRARY: math.inf, **peers}
