"""The results as Markdown: one section a suite."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import chain
from statistics import mean, median

from . import text
from .results import OURS, NotMeasured, Results

ABSENT = "–"
PERCENTILES = ("p50", "p99", "p99.9", "p99.99")
STAMPEDE_COLUMNS = {"computations": "computations", "cpu_ms": "CPU ms",
                    "wake_median_us": "median wake-up µs", "wake_last_us": "last wake-up µs"}


def cell(results: Results, row: str, design: str, figure: str,
         show: Callable[[float], str] = text.number) -> str:
    return show(results.value(row, design, figure)) if results.has(row, design, figure) else ABSENT


def captioned(caption: str, table: str) -> str:
    return f"{caption}\n\n{table}" if table else ""


def joined(parts: Iterable[str]) -> str:
    return "\n\n".join(part for part in parts if part)


def hits_cell(results: Results, row: str, design: str, threads: int) -> str:
    """The hit ratio during the timed samples."""
    return cell(results, row, design, f"misses_{threads}t", lambda share: f"{100 - share:.1f}%")


def speed_cell(results: Results, row: str, design: str, threads: int) -> str:
    rounds = results.rounds(row, design, f"mops_{threads}t")
    spread = f" ({text.number(min(rounds))}–{text.number(max(rounds))})" if len(rounds) > 1 else ""
    return cell(results, row, design, f"mops_{threads}t") + spread


def speed_table(results: Results, row: str) -> str:
    counts = results.thread_counts(row)
    missing = counts[:2] if row.endswith("/churn") else []
    lines = [[design, results.family(row, design).replace("other", ""),
              *(speed_cell(results, row, design, count) for count in counts),
              *(hits_cell(results, row, design, count) for count in missing)]
             for design in results.designs(row)]
    return text.markdown(["design", "family", *map(text.threads, counts),
                          *(f"hits, {text.threads(count)}" for count in missing)], lines)


def throughput(results: Results) -> str:
    return captioned("Millions of requests a second: the median, then the least and the most.",
                     joined(f"### {text.title(row)}\n\n{speed_table(results, row)}"
                            for row in results.rows("throughput")))


def side_by_side(suite: str, results: Results) -> str:
    """A whole suite in one table, with a column for each workload."""
    rows = results.rows(suite)

    def speeds(row: str, design: str) -> str:
        if design not in results.designs(row):
            return ""
        both = " / ".join(cell(results, row, design, f"mops_{count}t") for count in (1, 2))
        return f"{both} ({hits_cell(results, row, design, 1)})" if row.endswith("/churn") else both

    lines = [[design, *(speeds(row, design) for row in rows)] for design in results.designs(*rows)]
    return captioned("Millions of requests a second, on one thread / on two. In brackets, the hit "
                     "ratio on one.", text.markdown(["design", *map(text.title, rows)], lines))


def front_cell(results: Results, row: str, design: str) -> str:
    return cell(results, row, design, "mops_1t", lambda mops: text.number(1e3 / mops))


def fronts(results: Results) -> str:
    rows = results.rows("front")
    lines = [[design, *(front_cell(results, row, design) for row in rows)]
             for design in results.designs(*rows)]
    return captioned("Nanoseconds a hit, for ten hot keys out of 100,000.",
                     text.markdown(["design", *map(text.title, rows)], lines))


def by_design(results: Results, row: str, caption: str, columns: dict[str, str]) -> str:
    lines = [[design, *(cell(results, row, design, figure) for figure in columns)]
             for design in results.designs(row)]
    return captioned(caption, text.markdown(["design", *columns.values()], lines))


def latency(results: Results) -> str:
    return joined(
        by_design(results, "latency/churn", caption,
                  {f"{start}_{name}_us": name for name in PERCENTILES})
        for start, caption in (("due", "Microseconds from when a request fell due; 16 threads."),
                               ("call", "Microseconds inside the call alone.")))


def stampede(results: Results) -> str:
    return by_design(results, "stampede/64", "64 callers of one key that takes 50 ms to compute.",
                     STAMPEDE_COLUMNS)


def growth(suite: str, results: Results) -> str:
    columns = {"bytes_filled": "bytes, filled", "bytes_turned": "after turnover",
               "hit_ns": "hit ns", "insert_ns": "insert ns", "miss_ns": "evicting miss ns",
               "worst_insert_us": "worst insert µs"}
    return joined(by_design(results, row, f"At {int(text.title(row)):,} entries. Bytes are for "
                            "each entry, beyond its key and value.", columns)
                  for row in results.rows(suite))


# A heading, and the suite, design and figure under it.
TRACE_COLUMNS = {
    OURS: ("hit_ratio", OURS, "hits"),
    "on two threads": ("two_threads", OURS, "hits"),
    "fixed queues": ("hit_ratio", "fixed_queues", "hits"),
    "LRU": ("hit_ratio", "locked_lru", "hits"),
    "HyperClock": ("hit_ratio", "rocksdb_hyper_clock", "hits"),
    "Caffeine": ("hit_ratio", OURS, "caffeine"),
    "best listed": ("hit_ratio", OURS, "best_policy"),
    "optimum": ("hit_ratio", OURS, "optimum"),
}


def trace_hits(results: Results, heading: str, names: Iterable[str]) -> list[float]:
    """One column's values, for names such as web07:204."""
    suite, design, figure = TRACE_COLUMNS[heading]
    return [results.value(f"{suite}/{name}", design, figure) for name in names]


def hit_ratio(results: Results) -> str:
    names = list(map(text.title, results.rows("hit_ratio") or results.rows("two_threads")))
    shown = {}
    for heading in TRACE_COLUMNS if names else ():
        with suppress(NotMeasured):
            values = trace_hits(results, heading, names)
            shown[heading] = [f"{value:.2f}" for value in (*values, mean(values))]
    lines = zip([*names, "mean"], *shown.values()) if shown else []
    return captioned("Percent of requests. Caffeine, the best listed policy and the offline "
                     "optimum are the reference tables' figures; the others ran here.",
                     text.markdown(["trace:capacity", *shown], lines))


def shapes(results: Results) -> str:
    """In three blocks, side by side."""
    cells = [[text.title(row), *(cell(results, row, design, "hits", "{:.1f}".format)
                                 for design in (OURS, "locked_lru"))]
             for row in results.rows("shapes")]
    height = -(-len(cells) // 3)
    cells += [["", "", ""]] * (3 * height - len(cells))
    return text.markdown(["shape", OURS, "LRU"] * 3,
                         [list(chain(*cells[line::height])) for line in range(height)])


# A name, a row, and today's design. The release's has the same name behind "release_".
RELEASE_SPEEDS = (
    ("every request a miss", "misses", OURS),
    ("churn", "churn", OURS),
    ("churn with a weigher", "churn", "weigher"),
    ("churn with a time to live", "churn", "time_to_live"),
    ("Zipf hits with a time to live", "zipf", "time_to_live"),
    ("Zipf hits", "zipf", OURS),
    ("25% assignments", "assign", OURS),
)
RELEASE_COSTS = (
    ("instructions of a request that misses and evicts", "instructions", OURS, "instructions"),
    ("bytes an entry", "1000000", OURS, "bytes"),
    ("bytes an entry with a time to live", "1000000", "time_to_live", "bytes"),
    ("worst insert while growing, µs", "1000000", OURS, "worst_insert_us"),
)


def with_release(design: str) -> tuple[str, str]:
    return design, "release" if design == OURS else f"release_{design}"


def release(results: Results) -> str:
    def speed(row: str, design: str, threads: int) -> str:
        pick: Callable[[list[float]], float] = median
        if threads == 1:
            pick = max
        now, then = (pick(results.rounds(row, each, f"mops_{threads}t"))
                     for each in with_release(design))
        return f"{text.ratio(now / then)} ({text.number(now)} / {text.number(then)})"

    lines = []
    for name, workload, design in RELEASE_SPEEDS:
        row = f"release/{workload}"
        hits = " / ".join(hits_cell(results, row, each, 1) for each in with_release(design))
        with suppress(NotMeasured):
            lines.append([name, speed(row, design, 1), speed(row, design, 2),
                          hits if workload == "churn" else ""])
    for name, workload, design, figure in RELEASE_COSTS:
        with suppress(NotMeasured):
            lines.append([name, " / ".join(
                text.number(results.value(f"release/{workload}", each, figure))
                for each in with_release(design)), "", ""])
    with suppress(NotMeasured):
        worst = results.value("release/1000000", "small_pages", "worst_insert_us")
        lines.append(["the same, with huge pages turned off", f"{text.number(worst)} / –", "", ""])
    if not lines:
        return ""
    version = results.version("release", results.rows("release")[0])
    return text.markdown([f"today / release `{version}`", "1 thread", "2 threads", "hits"], lines)


SECTIONS: dict[str, Callable[[Results], str]] = {
    "Throughput": throughput,
    "Release": release,
    "Ablations": partial(side_by_side, "ablation"),
    "Ladder": partial(side_by_side, "ladder"),
    "Hash tables": partial(side_by_side, "tables"),
    "Features": partial(side_by_side, "features"),
    "Memory of features": partial(growth, "feature_memory"),
    "Fronts": fronts,
    "Tail latency": latency,
    "Stampede": stampede,
    "Growth": partial(growth, "growth"),
    "Hit ratio": hit_ratio,
    "Shapes": shapes,
}


def document(results: Results) -> str:
    heading = ("# Benchmark results\n\nWritten by `scripts/bench.sh` from `results.json`; "
               "`bench/README.md` gives the method.\n{cores} cores of {processor}; {compiler}; "
               "{fence} fences; commit {commit}; {date}.").format(**results.runs[-1])
    return joined([heading, *(captioned(f"## {name}", section(results))
                              for name, section in SECTIONS.items())])
