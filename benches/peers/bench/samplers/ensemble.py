"""emcee, stepped on request (see chains.py): ensemble.py MOVE THIN DATA SEED WARMUP."""

import sys
import time
from itertools import islice
from pathlib import Path

import emcee
import numpy as np

from bench.density import Array, Density


def main() -> None:
    # The burn-in is no different from the rest; the caller drops it.
    move, thin, path, seed, _warmup = sys.argv[1:]
    text = Path(path).read_text()
    density = Density(text)
    starts = np.loadtxt(text.splitlines()[4:])
    moves = {"stretch": emcee.moves.StretchMove, "de": emcee.moves.DEMove}[move]()
    sampler = emcee.EnsembleSampler(*starts.shape, density, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(int(seed)).get_state()
    states = sampler.sample(starts, iterations=None, thin_by=int(thin), store=False)
    draws: list[Array] = []
    for request in sys.stdin:
        wanted, limit = request.split()
        began, sent, density.evaluations = time.process_time(), len(draws), 0
        for state in islice(states, int(wanted)):
            draws.append(state.coords.copy())
            if time.process_time() - began > float(limit):
                break
        head = [len(draws) - sent, time.process_time() - began, density.evaluations]
        sys.stdout.buffer.write(np.append(head, draws[sent:]).tobytes())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
