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
STAN = TARGET / "stan/sampler"
# CmdStan's defaults. Threads stay off, since they slow its automatic differentiation.
STAN_FLAGS = [
    "-O3",
    "-std=c++17",
    "-w",
    "-pthread",
    "-D_REENTRANT",
    "-DBOOST_DISABLE_ASSERTS",
]


def gallery() -> Path:
    root = HERE.parents[1]
    command = ["cargo", "build", "--release", "--example", "gallery"]
    subprocess.run(command, cwd=root, check=True)
    target = root / os.environ.get("CARGO_TARGET_DIR", "target")
    return target / "release/examples/gallery"


def densities() -> None:
    command = ["cargo", "build", "--release", "--locked", "--target-dir", str(TARGET)]
    subprocess.run(command, cwd=HERE, check=True)


def httpstan() -> Path:
    return Path(str(distribution("httpstan").locate_file("httpstan")))


def stan_environment() -> dict[str, str]:
    """Names Stan's libraries at run time, so that a built target/ can be moved."""
    return {**os.environ, "LD_LIBRARY_PATH": str(httpstan() / "lib")}


def stan() -> None:
    """Compiles only when the content changes: a checkout resets the files' times."""
    program, driver = HERE / "stan/problems.stan", HERE / "stan/main.cpp"
    recipe = [program.read_text(), driver.read_text(), version("httpstan"), STAN_FLAGS]
    digest = hashlib.sha256(repr(recipe).encode()).hexdigest()
    folder, home = STAN.parent, httpstan()
    stamp = folder / "digest"
    if STAN.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print("Compiling the Stan program, which takes minutes", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    translate = [str(home / "stanc"), f"--o={folder / 'problems.hpp'}", program.name]
    subprocess.run(translate, cwd=program.parent, check=True)
    paths = [f"-I{folder}", f"-I{home / 'include'}", f"-L{home / 'lib'}"]
    command = ["g++", *STAN_FLAGS, *paths, str(driver), "-ltbb", "-o", str(STAN)]
    subprocess.run(command, check=True)
    stamp.write_text(digest)
