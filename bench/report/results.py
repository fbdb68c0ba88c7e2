"""Results: how they are collected from Google Benchmark, merged, stored and looked up."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

OURS = "onceflight"

# What Google Benchmark writes about a run besides its counters.
NOT_FIGURES = {"family_index", "per_family_instance_index", "repetitions", "repetition_index",
               "threads", "iterations", "real_time", "cpu_time"}
# Its other context names the host and a path, which do not belong in a record.
CONTEXT = ("commit", "compiler", "cores", "fence", "sample_seconds", "schedule_seconds")
VERSION = "version of "
# Runs may share a record only if they agree on these.
MACHINE = ("processor", "cores", "compiler", "fence")


class NotMeasured(LookupError):
    """The run did not include a figure."""


@dataclass
class Measurement:
    """One design on one row. Each figure has a value for each round."""

    row: str
    design: str
    family: str
    figures: dict[str, list[float]]
    run: int = 0  # an index into `Results.runs`


class Results:
    def __init__(self, runs: list[dict[str, str]], measurements: list[Measurement]) -> None:
        self.runs = runs
        self.measurements = measurements
        self._rows: dict[str, dict[str, Measurement]] = {}
        for one in measurements:
            self._rows.setdefault(one.row, {})[one.design] = one

    def run_of(self, row: str) -> dict[str, str]:
        if OURS not in self._rows.get(row, {}):
            raise NotMeasured(row)
        return self.runs[self._rows[row][OURS].run]

    def version(self, library: str, row: str) -> str:
        """The one that this row was measured with."""
        try:
            return self.run_of(row)[VERSION + library]
        except KeyError:
            raise NotMeasured(VERSION + library) from None

    def required(self, suite: str) -> list[str]:
        if not self.rows(suite):
            raise NotMeasured(suite)
        return self.rows(suite)

    def rows(self, suite: str) -> list[str]:
        return [row for row in self._rows if row.startswith(suite + "/")]

    def designs(self, *rows: str, family: str = "") -> list[str]:
        """Those on any of the rows, onceflight first."""
        found = {name: None for row in rows for name, one in self._rows.get(row, {}).items()
                 if family in ("", one.family)}
        return sorted(found, key=lambda name: name != OURS)

    def family(self, row: str, design: str) -> str:
        return self._rows[row][design].family

    def has(self, row: str, design: str, figure: str) -> bool:
        return design in self._rows.get(row, {}) and figure in self._rows[row][design].figures

    def rounds(self, row: str, design: str, figure: str) -> list[float]:
        try:
            return self._rows[row][design].figures[figure]
        except KeyError:
            raise NotMeasured(f"{row}/{design}: {figure}") from None

    def value(self, row: str, design: str, figure: str) -> float:
        """The median over the rounds."""
        return median(self.rounds(row, design, figure))

    def ranked(self, row: str, family: str, figure: str) -> list[tuple[float, str]]:
        """A family's values and designs, the least first."""
        found = sorted((self.value(row, name, figure), name)
                       for name in self.designs(row, family=family))
        if not found:
            raise NotMeasured(f"{row}: no {family} design")
        return found

    def numbered(self, row: str, pattern: str) -> list[int]:
        """The numbers in the names of the row's figures, such as its thread counts."""
        names = (name for one in self._rows.get(row, {}).values() for name in one.figures)
        return sorted({int(found[1]) for name in names if (found := re.fullmatch(pattern, name))})

    def thread_counts(self, row: str) -> list[int]:
        return self.numbered(row, r"mops_(\d+)t")

    def to_json(self) -> str:
        """One measurement a line, so that two records can be compared line by line."""
        lines = ",\n".join(json.dumps(vars(one), separators=(",", ":"))
                           for one in self.measurements)
        return f'{{"runs": {json.dumps(self.runs)},\n"measurements": [\n{lines}\n]}}\n'


def load(path: Path) -> Results:
    stored = json.loads(path.read_text())
    return Results(stored["runs"], [Measurement(**one) for one in stored["measurements"]])


def merged(old: Results, new: Results) -> Results:
    """The rows of `new`, each in the place of its namesake, with the other rows of `old`."""
    rows: dict[str, list[tuple[dict[str, str], Measurement]]] = {}
    for source in (old, new):
        rows.update({one.row: [] for one in source.measurements})
        for one in source.measurements:
            rows[one.row].append((source.runs[one.run], one))
    kept = [pair for row in rows.values() for pair in row]
    runs: list[dict[str, str]] = []
    for run, _ in kept:
        if run not in runs:
            runs.append(run)
    for name in MACHINE:
        if len({run[name] for run in runs}) > 1:
            raise ValueError(f"it differs from the record in its {name}; record everything again")
    return Results(runs, [replace(one, run=runs.index(run)) for run, one in kept])


def processor() -> str:
    found = re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return found[1] if found else "an unnamed processor"


def describe(context: dict[str, Any]) -> dict[str, str]:
    return {"date": context["date"][:10], "processor": processor(),
            **{name: context.get(name, "unknown") for name in CONTEXT},
            **{name: value for name, value in context.items() if name.startswith(VERSION)}}


def collect(path: Path) -> Results:
    """Reads Google Benchmark's JSON, on the machine that wrote it."""
    raw = json.loads(path.read_text())
    found: dict[tuple[str, str], Measurement] = {}
    for run in raw["benchmarks"]:
        if run.get("error_occurred"):
            raise ValueError(f"{run['name']} failed: {run['error_message']}")
        row, design = run["name"].split("/round:")[0].rsplit("/", 1)
        one = found.setdefault((row, design), Measurement(row, design, run["label"], {}))
        for name, value in run.items():
            if isinstance(value, (int, float)) and name not in NOT_FIGURES:
                one.figures.setdefault(name, []).append(float(f"{value:.5g}"))
    return Results([describe(raw["context"])], list(found.values()))
