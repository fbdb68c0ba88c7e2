"""Finds each statement of lib/ that can be dropped and each condition that can be negated, and
writes a copy of lib/ with a run-time switch for each. Nobody chooses these mutants.

scripts/verify.sh --generated runs this, builds the checks on that copy, and then runs score.py.
"""

import argparse
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from clang.cindex import CursorKind, Diagnostic, Index

from killers import MOST_MUTANTS
from score import MANIFEST, Mutant

ROOT = Path(__file__).resolve().parents[2]
SWITCH = Path(__file__).resolve().with_name("switch.hpp")
SOURCES = sorted(path for path in ROOT.glob("lib/*/*.[ch]pp") if path.parent.name != "redis")
JUMPS = (CursorKind.BREAK_STMT, CursorKind.CONTINUE_STMT)
LOOPS = (CursorKind.FOR_STMT, CursorKind.CXX_FOR_RANGE_STMT, CursorKind.WHILE_STMT)
# What the compiler decides, and what does nothing that a check could see.
LEFT_OUT = re.compile(rb"(static )?constexpr |limits::tiny|assert\(|[\w.]*prefetch"
                      rb"|ONCEFLIGHT_\w*POISON|if \([^;{]*\)\s+__builtin_unreachable")


@dataclass(frozen=True, order=True)
class Site:
    path: Path
    start: int
    end: int
    change: str


def conditions_of(node: Any, text: bytes) -> list[Any]:
    """Its condition, unless that declares a variable or is decided by the compiler."""
    parts = list(node.get_children())
    if node.kind == CursorKind.CONDITIONAL_OPERATOR:
        return parts[:1]
    if node.kind == CursorKind.DO_STMT:
        return parts[-1:]
    if (node.kind not in (CursorKind.IF_STMT, CursorKind.FOR_STMT, CursorKind.WHILE_STMT)
            or text.startswith(b"if constexpr", node.extent.start.offset)
            or any(part.kind == CursorKind.VAR_DECL for part in parts)):
        return []
    openers, closer = (b";", b";") if node.kind == CursorKind.FOR_STMT else (b"(;", b")")
    return [part for part in parts if part.kind.is_expression()
            and text[:part.extent.start.offset].rstrip()[-1] in openers
            and text[part.extent.end.offset:].lstrip().startswith(closer)][:1]


def statements_of(node: Any, text: bytes) -> list[Any]:
    """Those directly in it that are an expression, `break`, `continue` or a bare `return`."""
    parts = list(node.get_children())
    if node.kind in LOOPS:
        parts = parts[-1:]
    elif node.kind == CursorKind.IF_STMT:
        parts = [part for part in parts
                 if text[:part.extent.start.offset].rstrip().endswith((b")", b"else"))]
    elif node.kind != CursorKind.COMPOUND_STMT:
        return []
    return [part for part in parts if part.kind.is_expression() or part.kind in JUMPS
            or text.startswith(b"return;", part.extent.start.offset)]


def sites_under(top: Any, texts: dict[Path, bytes]) -> Iterator[Site]:
    for node in top.get_children():
        path = Path(node.location.file.name) if node.location.file else ROOT
        if path not in texts:
            continue
        text = texts[path]
        if LEFT_OUT.match(text, node.extent.start.offset):
            continue
        for change, parts in (("negate", conditions_of(node, text)),
                              ("drop", statements_of(node, text))):
            for part in parts:
                start, end = part.extent.start.offset, part.extent.end.offset
                if not LEFT_OUT.match(text, start):
                    yield Site(path, start, end, change)
        yield from sites_under(node, texts)


def find_sites(texts: dict[Path, bytes]) -> list[Site]:
    whole = "".join(f'#include "{path}"\n' for path in texts if path.suffix == ".cpp")
    unit = Index.create().parse(
        "library.cpp", ["-std=c++20", f"-I{ROOT / 'include'}", f"-I{ROOT / 'lib'}"],
        [("library.cpp", whole)])
    if errors := [str(each) for each in unit.diagnostics if each.severity >= Diagnostic.Error]:
        raise SystemExit("\n".join(["libclang cannot parse lib/:", *errors]))
    return sorted(set(sites_under(unit.cursor, texts)))


def with_switches(path: Path, text: bytes, sites: list[Site]) -> bytes:
    """It keeps the line numbers."""
    inserted: defaultdict[int, list[str]] = defaultdict(list)
    for number, site in enumerate(sites):
        if site.path != path:
            continue
        switch = f"::onceflight::mutants::is_on({number})"
        if site.change == "drop":
            inserted[site.start].insert(0, f"if ({switch}) {{}} else ")
        else:
            inserted[site.start].append(f"({switch} != static_cast<bool>(")
            inserted[site.end].insert(0, "))")
    for offset in sorted(inserted, reverse=True):
        text = text[:offset] + "".join(inserted[offset]).encode() + text[offset:]
    return f'#include "{SWITCH}"\n#line 1\n'.encode() + text


def write_copy(folder: Path) -> None:
    """Leaves unchanged files alone, so that they are not compiled again."""
    texts = {path: path.read_bytes() for path in SOURCES}
    sites = find_sites(texts)
    if len(sites) > MOST_MUTANTS:
        raise SystemExit(f"lib/ has {len(sites)} mutants; raise the limit in switch.hpp")
    for stale in folder.glob("lib/*/*"):
        if ROOT / stale.relative_to(folder) not in texts:
            stale.unlink()
    for path, text in texts.items():
        copy, mutated = folder / path.relative_to(ROOT), with_switches(path, text, sites)
        if not copy.exists() or copy.read_bytes() != mutated:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(mutated)
    (folder / "include").unlink(missing_ok=True)
    (folder / "include").symlink_to(ROOT / "include")

    mutants = [Mutant(number, site.path.relative_to(ROOT).as_posix(),
                      texts[site.path].count(b"\n", 0, site.start) + 1, site.change,
                      " ".join(texts[site.path][site.start:site.end].decode().split()))
               for number, site in enumerate(sites)]
    (folder / MANIFEST).write_text(json.dumps([asdict(each) for each in mutants], indent=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_copy(parser.parse_args().folder)
