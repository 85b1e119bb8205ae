"""The speed targets, and the CPU time their peers get."""

# The problem, the peers whose best counts, and lwmcmc's least ratio to it, if one is set.
TARGETS: list[tuple[str, list[str], int | None]] = [
    ("gfp", ["emcee-de"], 100),
    ("gfp", ["nuts-rs"], 30),
    ("sound", ["emcee-de"], 100),
    ("cell_2", ["stan"], 30),
    ("lynx_hare", ["emcee-stretch", "emcee-de"], 10),
    ("lynx_hare", ["stan"], 100),
    ("schools", ["emcee-de"], 20),
    ("schools", ["stan"], 2),
    ("schools", ["nuts-rs"], None),
    ("ridge", ["stan"], 1),
    ("ridge", ["nuts-rs"], None),
]
# Stan's warm-up alone outlasts the usual cap on these.
SLOW = {("cell_2", "stan"): 5, ("ridge", "stan"): 5, ("lynx_hare", "stan"): 20}


def cap_factor(problem: str, sampler: str) -> float:
    """How many times the usual cap a pair gets, so that no ratio rests on a short run."""
    named = any(problem == name and sampler in peers for name, peers, _ in TARGETS)
    return SLOW.get((problem, sampler), 2.5 if named else 1)
