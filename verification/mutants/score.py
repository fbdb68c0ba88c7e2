"""Runs a seeded sample of generate.py's mutants against the checks, and prints the score.

A survivor is a finding, not a failure: many change only speed, or nothing. It exits non-zero if a
check fails with no mutant.
"""

import argparse
import hashlib
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from killers import KINDS, Killer, all_killers

MANIFEST = "generated.json"


@dataclass(frozen=True)
class Mutant:
    number: int
    file: str
    line: int
    change: str
    text: str

    @property
    def where(self) -> str:
        return f"{self.file}:{self.line}"


def sample(mutants: list[Mutant], seed: int, count: int) -> list[Mutant]:
    """Each is drawn by its text, not its line, so an edit elsewhere leaves it in the sample."""
    seen: Counter[str] = Counter()

    def draw(mutant: Mutant) -> bytes:
        name = f"{seed} {mutant.file} {mutant.change} {mutant.text}"
        seen[name] += 1
        return hashlib.sha256(f"{name} {seen[name]}".encode()).digest()

    return sorted(sorted(mutants, key=draw)[:count], key=lambda each: each.number)


def judge(mutant: Mutant, killers: list[Killer]) -> tuple[str, str]:
    """The kind of the first check that fails, and why. Those that never reach it are not run."""
    reaching = [each for each in killers if mutant.number in each.reaches]
    for killer in reaching:
        failure, _ = killer.run(ONCEFLIGHT_MUTANT=str(mutant.number))
        if failure and "suffice" not in failure:  # a limit of the checker is no kill
            return killer.kind, f"{killer.name}: {failure}"
    counts = Counter(each.kind for each in reaching)
    return "survived", "reached by " + (
        ", ".join(f"{count} of the {kind}" for kind, count in counts.items()) or "nothing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what generate.py wrote")
    parser.add_argument("build", type=Path)
    for option in ("--jobs", "--effort", "--seed", "--sample"):
        parser.add_argument(option, type=int, required=True)
    parser.add_argument("places", nargs="*", help="FILE:LINE, in place of a sample")
    given = parser.parse_intermixed_args()

    mutants = [Mutant(**each) for each in json.loads((given.folder / MANIFEST).read_text())]
    if unknown := {*given.places} - {each.where for each in mutants}:
        raise SystemExit(f"There is no mutant at: {', '.join(sorted(unknown))}")
    chosen = ([each for each in mutants if each.where in given.places]
              or sample(mutants, given.seed, given.sample))

    killers = all_killers(given.build, given.effort)
    verdicts: Counter[str] = Counter()
    with ThreadPoolExecutor(given.jobs) as pool:
        list(pool.map(Killer.learn, killers))
        # A quick check that reaches little is the likeliest to be about the mutant, for its cost.
        killers.sort(key=lambda each: (KINDS.index(each.kind), each.seconds * len(each.reaches)))
        for mutant, (verdict, grounds) in zip(
                chosen, pool.map(lambda each: judge(each, killers), chosen)):
            verdicts[verdict] += 1
            print(f"{verdict:8} {mutant.where:34} {mutant.change} `{mutant.text[:70]}`: {grounds}",
                  flush=True)
    print(f"{len(chosen)} of {len(mutants)} mutants"
          + (": " if given.places else f", with seed {given.seed}: ")
          + ", ".join(f"{verdicts[kind]} killed by the {kind}" for kind in KINDS)
          + f", {verdicts['survived']} survived")
    print(f"No check reaches {len(mutants) - len(set().union(*(each.reaches for each in killers)))}"
          f" of the {len(mutants)}")


if __name__ == "__main__":
    main()
