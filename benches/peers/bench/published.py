"""The published PEtab problems: where each lies, and what it estimates."""

import csv
from pathlib import Path

FOLDERS = {
    "bachmann": "Bachmann_MSB2011",
    "boehm": "Boehm_JProteomeRes2014",
    "brannmark": "Brannmark_JBC2010",
    "bruno": "Bruno_JExpBot2016",
    "crauste": "Crauste_CellSystems2017",
    "elowitz": "Elowitz_Nature2000",
    "fiedler": "Fiedler_BMCSystBiol2016",
    "fujita": "Fujita_SciSignal2010",
    "oliveira": "Oliveira_NatCommun2021",
    "rahman": "Rahman_MBS2016",
    "sneyd": "Sneyd_PNAS2002",
}


def index(name: str, data: Path) -> Path:
    """The problem's YAML file."""
    return data / "petab/problems" / FOLDERS[name] / f"{FOLDERS[name]}.yaml"


def estimated(index: Path) -> list[dict[str, str]]:
    """The rows of the parameter table that are to be estimated."""
    with index.with_name(f"parameters_{index.stem}.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [row for row in rows if row["estimate"] == "1"]
