"""Installs a peer's Python packages when it is first asked for."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

_PETAB = "petab==0.8.2"
_AMICI = ["amici[petab]==1.0.1", _PETAB]
# The arguments of `pip install`. The first names the peer's own package.
PACKAGES = {
    "emcee-stretch": ["emcee==3.1.6"],
    "emcee-de": ["emcee==3.1.6"],
    # Only its copy of Stan is used, not its server.
    "stan": ["httpstan==4.13.0", "--no-deps"],
    "nautilus": ["nautilus-sampler==1.0.6"],
    "pocomc": ["pocomc==1.2.6"],
    "dynesty": ["dynesty==3.1.0"],
    "pypesto": ["pypesto==0.7.0", *_AMICI],
    "nutpie": ["nutpie==0.16.8", "pypesto==0.7.0", *_AMICI],
    "roadrunner": ["libroadrunner==2.12.0", _PETAB],
    "amici": _AMICI,
}


def install(peer: str) -> dict[str, str]:
    """Returns the version of the peer's package, if it has one."""
    if not (arguments := PACKAGES.get(peer)):
        return {}
    stamp = Path(sys.prefix) / f"{peer}.installed"
    if not (stamp.exists() and stamp.read_text() == repr(arguments)):
        print(f"Installing {peer}", file=sys.stderr)
        command = [sys.executable, "-m", "pip", "install", "--quiet", *arguments]
        subprocess.run(command, stdout=sys.stderr, check=True)
        stamp.write_text(repr(arguments))
    package = arguments[0].split("==")[0].split("[")[0]
    return {package: version(package)}
