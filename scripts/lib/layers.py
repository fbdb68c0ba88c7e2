"""Checks that the library's includes run one way: a layer uses only itself and those below it."""

import re
import sys
from pathlib import Path

# From the bottom. The folders of one row do not use each other.
LAYERS = [["base"], ["memory"], ["table"], ["eviction", "expiry"], ["cache"],
          ["async", "front", "redis"]]
HEIGHT = {name: height for height, row in enumerate(LAYERS) for name in row}

# The public headers that stand below `cache`, each in the layer of what it needs.
PUBLIC = {"duration": "base", "errors": "base", "fence": "base", "hash": "base",
          "status": "base", "version": "base", "concepts": "base", "handle": "memory",
          "pages": "base", "ticket": "cache", "update": "cache", "options": "cache",
          "cache": "cache"}

INCLUDE = re.compile(r'^#include (?:<(onceflight/[^>]+)>|"([^"]+)")', re.MULTILINE)


def layer_of(path: str) -> str | None:
    """None for the other public headers, which may use anything and which no layer may use."""
    if inner := re.match(r"(?:include/onceflight/detail|lib)/([^/]+)", path):
        return inner[1]
    if path == "include/onceflight/redis.hpp":
        return "redis"
    return PUBLIC.get(path.removeprefix("include/onceflight/").removesuffix(".hpp"))


def findings(path: str) -> list[str]:
    own = layer_of(path)
    if own is None:
        return []
    if own not in HEIGHT:
        return [f"{path}: is in no layer's folder"]
    found = []
    for installed, private in INCLUDE.findall(Path(path).read_text()):
        target = f"include/{installed}" if installed else f"lib/{private}"
        if private and "/" not in private:
            continue  # in the same folder
        used = layer_of(target)
        if used != own and HEIGHT.get(used or "", len(LAYERS)) >= HEIGHT[own]:
            found.append(f"{path}: the layer {own} includes {target}, which is not below it")
    return found


def main() -> int:
    found = [each for path in sys.argv[1:] for each in findings(path)]
    print(*found, sep="\n", end="\n" if found else "", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
