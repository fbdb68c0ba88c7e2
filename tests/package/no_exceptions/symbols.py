"""Finds the functions that lack ONCEFLIGHT_UNWINDS.

Usage: symbols.py WITHOUT.o WITH.o, two unoptimised builds of one source.

The linker keeps one copy of a function that both define. So the two copies must make the same
calls, or one half would lose its clean-ups, or end the process where it should throw.
"""
import re
import subprocess
import sys
from collections import Counter

TAG = "no_exceptions"
OURS = re.compile(r"_ZZ*NK?[RO]?10onceflight")
# Calls that clean nothing up: of placement delete, for a noexcept function, and of ~allocator.
IDLE = re.compile(r"_Unwind_Resume|_ZdlPvS_|_ZSt9terminatev|__clang_call_terminate|_ZNSaIcED")
# Members that the compiler writes. Like a standard container's, they only copy or move.
IMPLICIT = re.compile(r"_ZN10onceflight7optionsI.*C[12]E")


def calls_in(path: str) -> dict[str, Counter[str]]:
    """Each function of the object file, with the functions that it refers to."""
    listing = subprocess.run(["readelf", "--relocs", "--wide", path],
                             check=True, capture_output=True, text=True).stdout
    symbols = subprocess.run(["nm", "--defined-only", "--extern-only", "--just-symbols", path],
                             check=True, capture_output=True, text=True).stdout.split()
    functions: dict[str, Counter[str]] = {name: Counter() for name in symbols}
    calls: Counter[str] = Counter()
    pattern = r"^Relocation section '(.+)'| R_\w+ +[0-9a-f]+ (\w+)"
    for section, target in re.findall(pattern, listing, re.M):
        if section:  # each inline function has one of its own
            calls = functions.get(section.removeprefix(".rela.text."), Counter())
        elif not IDLE.match(target):
            calls[target] += 1
    return functions


def unmarked(without: dict[str, Counter[str]], with_them: dict[str, Counter[str]]) -> list[str]:
    def is_ours(name: str) -> bool:
        if any(TAG in callee for callee in without[name]):
            return "10onceflight" in name
        return bool(OURS.match(name)) and not IMPLICIT.match(name)

    shared = without.keys() & with_them.keys()
    if not any(OURS.match(name) for name in shared):
        sys.exit("the two files share no function of the library's")
    return sorted(name for name in shared if is_ours(name) and without[name] != with_them[name])


def main() -> None:
    names = unmarked(calls_in(sys.argv[1]), calls_in(sys.argv[2]))
    if names:
        subprocess.run(["c++filt", *names], check=True)
        sys.exit("these functions differ without exceptions, and need ONCEFLIGHT_UNWINDS")


if __name__ == "__main__":
    main()
