"""Keeps the figures in Markdown pages equal to the record.

A page shows a table between the lines `<!-- figures: NAME -->` and `<!-- end figures -->`. NAME is
a digest, a table of the sharing counts, or a section of tables.py in lower case with hyphens.
Several names of sentences, with spaces between them, make one paragraph.
"""

import re
import textwrap
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from . import digests, results, sharing, tables

OPENING = re.compile(r"^<!-- figures: (.+) -->$", re.MULTILINE)
CLOSING = "<!-- end figures -->"
NOT_RECORDED = "*Not recorded yet.*"

Makers = dict[str, Callable[[], str]]


class BadRegion(Exception):
    """A region cannot be filled."""


def makers_for(record: Path) -> Makers:
    run = results.load(record)
    sections = {name.lower().replace(" ", "-"): make for name, make in tables.SECTIONS.items()}
    return {**{name: partial(make, run) for name, make in (sections | digests.DIGESTS).items()},
            **{name: partial(make, record.with_name("sharing.json"))
               for name, make in sharing.TABLES.items()}}


def made_by(name: str, makers: Makers) -> str:
    if name not in makers:
        raise BadRegion(f"no table is called '{name}'; there are: {', '.join(sorted(makers))}")
    made = makers[name]()
    if not made:
        raise results.NotMeasured("its suite")
    return made


def content(names: str, makers: Makers) -> str:
    """Raises `NotMeasured` if the record lacks a figure that the table needs."""
    made = " ".join(made_by(name, makers) for name in names.split())
    return "\n\n".join(part if part.startswith("|") else
                       textwrap.fill(part, 100, break_on_hyphens=False)
                       for part in made.split("\n\n"))


def filled(page: str, makers: Makers, faults: list[str]) -> str:
    start, *rest = OPENING.split(page)
    for name, after in zip(rest[::2], rest[1::2]):
        _, closing, prose = after.partition(CLOSING)
        if not closing:
            raise BadRegion(f"'{name}' does not end with {CLOSING}")
        try:
            figures = content(name, makers)
        except results.NotMeasured as missing:
            figures = NOT_RECORDED
            faults.append(f"'{name}' needs a measurement that is not recorded: {missing}")
        start += f"<!-- figures: {name} -->\n{figures}\n{closing}{prose}"
    return start


def fill(record: Path, pages: Iterable[Path], write: bool) -> list[str]:
    """Returns what is still amiss: tables that lack data, and pages that are stale."""
    makers = makers_for(record)
    faults: list[str] = []
    for page in pages:
        before = page.read_text()
        try:
            after = filled(before, makers, faults)
        except BadRegion as error:
            raise BadRegion(f"{page}: {error}") from None
        if after != before and write:
            page.write_text(after)
        elif after != before:
            faults.append(f"{page} does not show the record; run scripts/paper.sh --tables")
    return faults
