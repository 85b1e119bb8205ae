"""How the figures were measured."""

from bench import chains, judge
from bench.likelihood import ladder

SAMPLING = f"""\
- Figures are medians over the seeds. A ratio rests on the seeds that converged, and there \
is none unless most did on both sides. Above 1, lwmcmc is ahead.
- The ESS of chains is ArviZ's least bulk ESS over the parameters, which in a population \
are the shared ones. Converged means R-hat < {judge.MOST_RHAT}, ESS ≥ {judge.LEAST_ESS} and, \
where there is a reference, every z < {judge.MOST_Z}. A z is the error of a mean, standard \
deviation or quantile, in standard errors. R-hat is always that of {judge.CHAINS} chains: \
walkers are joined end to end, and a lone chain is cut.
- The ESS of weighted points is Kish's, (Σw)² / Σw². It ignores their correlation and the \
noise in their weights, which favours the peer. The table's z takes it at its word, but \
to have converged the sample need only pass the z test as if its ESS were {judge.LEAST_ESS}.
- A peer's chains run until they have the goal's ESS and have converged, and then on to the next \
goal. A capped run was stopped first, and might converge with more time. If it had \
converged, its costs are extended to the goal at its pace after the warm-up. A sampler that \
overshoots the goal is credited for it in ESS per CPU second, and not in the other ratios.
- lwmcmc is charged from the start of tuning to the end of sampling, its own ESS checks \
included: the wall time of its one thread, or its whole process's CPU time if that is less.
- A peer is charged its process's CPU time in warm-up and sampling, and not for compiling, \
starting, loading data, the judge's checks or saving. A gradient is one evaluation, and so \
is one pass over all groups of a population.
- Memory is the process's peak resident size with its draws. That includes Python for the \
peers that use it, and reading the data and saving the fit for lwmcmc.
- emcee: {chains.WALKERS} walkers, vectorised, {chains.BURN_IN:,} steps of burn-in, every \
{chains.THIN}th step kept. Stan and nuts-rs: {chains.CHAINS} chains, {chains.WARMUP:,} warm-up \
iterations, a diagonal metric and default settings. They start from the prior, or around \
the origin on the filament.
- nautilus and pocoMC (both vectorised) and dynesty's dynamic sampler have their default \
settings, and are told the goal. pocoMC skips its evidence, and dynesty puts all weight on \
the posterior.
- nutpie: one chain of NUTS with AMICI's forward sensitivities, from the nominal values.
- pyPESTO: adaptive parallel tempering of adaptive Metropolis chains, with AMICI, \
{chains.TEMPERATURES} temperatures and {chains.TEMPERED_WARMUP:,} steps of burn-in. It is given \
the published nominal values to start from, in place of the optimisation that users run \
first. Its proposals adapt more slowly than by default, at a rate chosen for each problem, \
since the default's draws fail the z test. lwmcmc starts from the prior."""

LIKELIHOOD = f"""\
- A log-likelihood is timed at {ladder.POINTS} draws of the posterior, which lwmcmc takes in \
one call. Its time is the least of several rounds. Its error is the 95% quantile of the difference from \
the same simulator's solve at a relative tolerance of {ladder.TIGHT:.0e}, and the simulators' \
tight solves must agree within the error allowed.
- Each simulator tries a ladder of tolerances, and its fastest within the error allowed counts.
- lwmcmc is charged for the whole log-likelihood. libRoadRunner and AMICI are charged for \
integrating alone, and not for setting parameters, observables or noise. Conditions that \
differ only in what is observed are solved once for all three."""
