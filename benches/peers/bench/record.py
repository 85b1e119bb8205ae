"""All that a benchmark measured, and its JSON file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bench.run import Cost, Quality, Result, Setting, Timing


@dataclass
class Record:
    versions: dict[str, str] = field(default_factory=dict)
    # What could not be installed or run, and why.
    missing: dict[str, str] = field(default_factory=dict)
    results: list[Result] = field(default_factory=list)
    timings: list[Timing] = field(default_factory=list)

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(path.name + ".draft")
        draft.write_text(json.dumps(asdict(self), indent=1) + "\n")
        draft.replace(path)

    def over(self, earlier: "Record") -> "Record":
        """This record, with the earlier runs that it does not repeat."""
        ran = {(r.problem, r.sampler, r.goal, r.seed) for r in self.results}
        timed = {(t.problem, t.simulator) for t in self.timings}
        results = [
            r
            for r in earlier.results
            if (r.problem, r.sampler, r.goal, r.seed) not in ran
        ]
        timings = [t for t in earlier.timings if (t.problem, t.simulator) not in timed]
        versions = earlier.versions | self.versions
        return Record(
            versions, self.missing, self.results + results, self.timings + timings
        )

    def without(self, samplers: list[str]) -> "Record":
        results = [run for run in self.results if run.sampler not in samplers]
        timings = [run for run in self.timings if run.simulator not in samplers]
        return Record(self.versions, self.missing, results, timings)


def load(path: Path) -> Record:
    try:
        raw = json.loads(path.read_text())
        results = [
            Result(
                **run
                | {"cost": Cost(**run["cost"]), "quality": Quality(**run["quality"])}
            )
            for run in raw["results"]
        ]
        timings = [
            Timing(**run | {"settings": [Setting(**each) for each in run["settings"]]})
            for run in raw["timings"]
        ]
        return Record(raw["versions"], raw["missing"], results, timings)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} does not hold this benchmark's results") from error
