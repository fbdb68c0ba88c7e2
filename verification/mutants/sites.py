"""Finds the library's mutants, and writes a copy of its sources with a run-time switch for each."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
NOTES: dict[str, Any] = tomllib.loads(Path(__file__).with_name("mutants.toml").read_text())

# No model runs these: the checker stands in for the first two, and libcds is compiled code.
NOT_MODELLED = re.compile(r"lib/base/platform.cpp|detail/base/atomics.hpp|libcds|redis")
FIRST_STEP = 500

ORDERING = re.compile(
    r"(?<!std::)memory_order::(acquire|release|acq_rel|seq_cst)|(?:full|compiler)_fence\(\)")
COMMENT = re.compile(r"(?:^ *//.*\n)+", re.MULTILINE)
NAME = re.compile(r"// \[([^]]+)\]")


@dataclass(frozen=True)
class Mutant:
    number: int
    name: str  # its key in mutants.toml
    change: str
    where: str


@dataclass(frozen=True)
class Edit:
    start: int
    end: int
    text: str


class Source:
    """One file, and the edits that put its mutants in. They keep its line numbers."""

    def __init__(self, path: Path) -> None:
        self.path = path.relative_to(ROOT).as_posix()
        self.text = path.read_text()
        self.code = re.sub(r"//.*", lambda comment: " " * len(comment[0]), self.text)
        self.edits: list[Edit] = []

    def where(self, offset: int) -> str:
        line = self.text.count("\n", 0, offset) + 1
        return f"{self.path.removeprefix('include/onceflight/')}:{line}"

    def name_at(self, offset: int) -> str:
        """The [name] on its line, or in a comment above it; else the file and the call."""
        line_end = self.text.index("\n", offset)
        above = "\n".join(self.text[:offset].split("\n")[-7:])
        comments = [self.text[offset:line_end], *reversed(COMMENT.findall(above))]
        names = [name for comment in comments for name in NAME.findall(comment)]
        return str(names[0]) if names else f"{Path(self.path).stem} {self.call_around(offset)}"

    def call_around(self, offset: int) -> str:
        """The name of the function whose argument is at `offset`."""
        depth = 0
        while depth >= 0 and offset > 0:
            offset -= 1
            depth += {")": 1, "(": -1}.get(self.code[offset], 0)
        return str(re.findall(r"\w+", "fence " + self.code[:offset])[-1])

    def weaker_orders(self, found: re.Match[str]) -> list[str]:
        if found[1] == "acq_rel":
            return ["acquire", "release"]
        if found[1] == "seq_cst":
            call = self.call_around(found.start())
            return [{"load": "acquire", "store": "release"}.get(call, "acq_rel")]
        return ["relaxed"]

    def weaken_orderings(self, numbers: Iterator[int]) -> Iterator[Mutant]:
        for found in ORDERING.finditer(self.code):
            name, text = self.name_at(found.start()), found[0]
            if re.search(r"memory_order::\w+,\s*$", self.code[:found.start()][-100:]):
                name += ", on failure"
            weaker = self.weaker_orders(found) if found[1] else ["nothing"]
            for each in weaker:
                number = next(numbers)
                instead = f"::onceflight::detail::memory_order::{each}" if found[1] else "void()"
                text = f"({switch(number)} ? {instead} : {text})"
                part = each if len(weaker) > 1 else "" if found[1] else found[0][:-2]
                yield Mutant(number, f"{name}: {part}" if part else name,
                             f"{found[1] or 'fence'} to {each}", self.where(found.start()))
            self.edits.append(Edit(found.start(), found.end(), text))

    def drop_step(self, number: int, step: dict[str, str]) -> Mutant:
        pattern = r"\s+".join(map(re.escape, step["find"].split()))
        found = list(re.finditer(pattern, self.code))
        if len(found) != 1:
            raise SystemExit(f"mutants.toml: the text of '{step['name']}' is {len(found)} times in "
                             f"{self.path}; it must be there once")
        text = step["replace"].replace("MUTATED", switch(number))
        text = text.replace("FOUND", " ".join(found[0][0].split()))
        self.edits.append(Edit(*found[0].span(), text + "\n" * found[0][0].count("\n")))
        return Mutant(number, step["name"], "step", self.where(found[0].start()))

    def mutated_text(self) -> str:
        text, edited_from = self.text, len(self.text)
        for edit in sorted(self.edits, key=lambda each: -each.start):
            if edit.end > edited_from:
                raise SystemExit(f"{self.where(edit.start)}: two mutants overlap")
            text, edited_from = text[:edit.start] + edit.text + text[edit.end:], edit.start
        return text


def switch(number: int) -> str:
    return f"::onceflight::verification::mutated({number})"


def write_mutated_copy(folder: Path) -> list[Mutant]:
    """Leaves unchanged files alone, so that they are not compiled again."""
    paths = sorted([*ROOT.glob("include/**/*.hpp"), *ROOT.glob("lib/**/*.[ch]pp")])
    sources = {source.path: source for source in map(Source, paths)}
    numbers = iter(range(1, FIRST_STEP))
    mutants = [mutant for source in sources.values() if not NOT_MODELLED.search(source.path)
               for mutant in source.weaken_orderings(numbers)]
    for number, step in enumerate(NOTES["step"], FIRST_STEP):
        mutants.append(sources[step["file"]].drop_step(number, step))
    for name, count in Counter(each.name for each in mutants).items():
        if count > 1:
            raise SystemExit(f"{count} mutants are called [{name}]; give each a name of its own")

    for stale in folder.glob("**/*.[ch]pp"):
        if stale.relative_to(folder).as_posix() not in sources:
            stale.unlink()
    for source in sources.values():
        copy, text = folder / source.path, source.mutated_text()
        if not copy.exists() or copy.read_text() != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text)
    return mutants
