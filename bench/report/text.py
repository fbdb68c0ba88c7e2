"""Names and numbers as the tables and plots show them."""

from collections.abc import Iterable, Sequence

WORKLOADS = {
    "hot_key": "one hot key",
    "zipf": "16K keys, Zipf",
    "uniform": "4M keys, uniform",
    "churn": "churn",
    "misses": "every request a miss",
    "strings": "32-byte strings",
    "assign": "25% assignments",
    "ageing": "16K keys that age",
    "insert_erase": "insert and erase",
    "hot_integers": "integer keys",
    "hot_strings": "64-byte strings",
}


def title(row: str) -> str:
    suite, _, name = row.partition("/")
    return name if suite == "shapes" else WORKLOADS.get(name, name)


def threads(count: int) -> str:
    return "1 thread" if count == 1 else f"{count} threads"


def number(value: float) -> str:
    """Three significant digits, or all before the point."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def ratio(value: float) -> str:
    return f"{value:.2f}×" if value < 9.995 else f"{value:.1f}×"


def markdown(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """A table that also lines up in a terminal; nothing if it has no lines."""
    cells = [headings, *lines]
    if len(cells) == 1:
        return ""
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)
