"""Builds the programs under test, all into target/."""

import hashlib
import os
import subprocess
import sys
from importlib.metadata import distribution, version
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
TARGET = HERE / "target"
DENSITIES = TARGET / "release/libpeers.so"
NUTS = TARGET / "release/nuts"
STAN = TARGET / "stan/problems/sampler"
AMICI_MODELS = TARGET / "amici"
# CmdStan's defaults. Threads stay off, since they slow its automatic differentiation.
STAN_FLAGS = [
    "-O3",
    "-std=c++17",
    "-w",
    "-pthread",
    "-D_REENTRANT",
    "-DBOOST_DISABLE_ASSERTS",
]


def _workspace(*what: str) -> Path:
    root = HERE.parents[1]
    subprocess.run(["cargo", "build", "--release", *what], cwd=root, check=True)
    return root / os.environ.get("CARGO_TARGET_DIR", "target") / "release"


def gallery() -> Path:
    return _workspace("--example", "gallery") / "examples/gallery"


def petab() -> Path:
    return _workspace("--package", "lwmcmc-petab") / "lwmcmc-petab"


def likelihood() -> Path:
    """Links with the workspace's own build, so that the library is not compiled twice."""
    release, program = petab().parent, TARGET / "likelihood"
    library = f"--extern=lwmcmc_petab={release / 'liblwmcmc_petab.rlib'}"
    flags = ["--edition=2024", "-O", f"-Ldependency={release / 'deps'}", library]
    command = ["rustc", *flags, "petab/likelihood.rs", "-o", str(program)]
    subprocess.run(command, cwd=HERE, check=True)
    return program


def densities() -> None:
    command = ["cargo", "build", "--release", "--locked", "--target-dir", str(TARGET)]
    subprocess.run(command, cwd=HERE, check=True)


def httpstan() -> Path:
    return Path(str(distribution("httpstan").locate_file("httpstan")))


def stan_environment() -> dict[str, str]:
    """Names Stan's libraries at run time, so that a built target/ can be moved."""
    return {**os.environ, "LD_LIBRARY_PATH": str(httpstan() / "lib")}


def stan(name: str = "problems") -> Path:
    """Compiles only when the content changes: a checkout resets the files' times."""
    program, driver = HERE / f"stan/{name}.stan", HERE / "stan/main.cpp"
    sources = [file.read_text() for file in sorted(program.parent.iterdir())]
    recipe = [sources, version("httpstan"), STAN_FLAGS]
    digest = hashlib.sha256(repr(recipe).encode()).hexdigest()
    sampler = TARGET / f"stan/{name}/sampler"
    folder, home = sampler.parent, httpstan()
    stamp = folder / "digest"
    if sampler.exists() and stamp.exists() and stamp.read_text() == digest:
        return sampler
    print("Compiling the Stan program, which takes minutes", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    flags = [
        "--include-paths=.",
        "--name=problems_model",
        f"--o={folder / 'problems.hpp'}",
    ]
    translate = [str(home / "stanc"), *flags, program.name]
    subprocess.run(translate, cwd=program.parent, check=True)
    paths = [f"-I{folder}", f"-I{home / 'include'}", f"-L{home / 'lib'}"]
    command = ["g++", *STAN_FLAGS, *paths, str(driver), "-ltbb", "-o", str(sampler)]
    subprocess.run(command, check=True)
    stamp.write_text(digest)
    return sampler
