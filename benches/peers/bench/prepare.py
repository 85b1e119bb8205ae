"""Installs, builds and checks what is to be run."""

import argparse
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import build, check, pairs
from bench.install import install
from bench.library import Library
from bench.problems import Problem
from bench.record import Record

FAILURES = OSError, RuntimeError, ValueError, subprocess.SubprocessError
_WITHOUT_DENSITIES = ["pypesto", "nutpie", *pairs.SIMULATORS]


def library(given: argparse.Namespace, problems: list[Problem]) -> Library:
    runs = pairs.LIBRARY in given.samplers
    # Stan's population models are checked against the gallery's.
    checks = "stan" in given.samplers and any(each.population for each in problems)
    gallery, petab = given.gallery, given.petab
    if checks or (runs and any(not each.petab for each in problems)):
        gallery = gallery or build.gallery()
    if runs and any(each.petab for each in problems):
        petab = petab or build.petab()
    if runs and given.timed:
        given.likelihood = given.likelihood or build.likelihood()
    return Library(given.data, gallery, petab)


def _peer(peer: str, problems: list[Problem], library: Library, record: Record) -> None:
    record.versions |= install(peer)
    if peer not in _WITHOUT_DENSITIES:
        build.densities()
    if peer == "stan":
        build.stan()
        for problem in problems:
            with TemporaryDirectory() as scratch:
                check.stan_density(problem, library, Path(scratch))


def peers(
    given: argparse.Namespace, problems: list[Problem], library: Library, record: Record
) -> None:
    """A peer that fails is recorded as missing, and spoils no other."""
    for peer in given.samplers:
        met = [problem for problem in problems if peer in pairs.CAPS[problem.name]]
        if met or (given.timed and peer in pairs.SIMULATORS):
            try:
                _peer(peer, met, library, record)
            except FAILURES as error:
                record.missing[peer] = f"it could not be set up. {brief(error)}"


def brief(error: BaseException) -> str:
    if isinstance(error, subprocess.CalledProcessError):
        return f"A command ended with status {error.returncode}; see the log."
    return " ".join(str(error).split())
