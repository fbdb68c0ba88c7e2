"""Short tables for the manual and the report. The full ones are in tables.py."""

from collections.abc import Callable, Iterator
from statistics import mean, median

from . import tables, text
from .results import OURS, Results

PEER_FAMILIES = ("bounded", "unbounded")
CHURN, MILLION = "throughput/churn", "growth/1000000"
HEADLINE_SHAPES = ("twice-20", "write-read-33", "sessions", "moving-set", "scan-and-hot",
                   "loop-150")


def machine(results: Results) -> str:
    def each(name: str) -> str:
        return " and ".join(dict.fromkeys(run[name] for run in results.runs))

    rounds = len(results.rounds("throughput/zipf", OURS, "mops_1t"))
    length = 1e3 * float(results.run_of("throughput/zipf")["sample_seconds"])
    return (f"Measured on {each('date')}, at commit {each('commit')}, on {each('cores')} cores of "
            f"a shared {each('processor')} machine, with {each('compiler')} and {each('fence')} "
            f"fences. A throughput figure is the median of {rounds} samples of {length:g} ms.")


def noise(results: Results) -> str:
    samples = (results.rounds(row, design, f"mops_{count}t")
               for row in results.required("throughput") for design in results.designs(row)
               for count in (1, 2))
    spreads = [max(rounds) / min(rounds) for rounds in samples]
    return (f"Read ratios, and distrust small differences: a figure's best sample was typically "
            f"{median(spreads):.2f} times its worst, and at most {max(spreads):.1f} times.")


def bounded_peers(results: Results) -> str:
    rocksdb, tbb = (results.version(name, CHURN) for name in ("RocksDB", "oneTBB"))
    return (f"The bounded peers are HyperClockCache and LRUCache of RocksDB {rocksdb}, "
            f"`concurrent_lru_cache` of oneTBB {tbb}, and three LRUs with locks that we wrote.")


def unbounded_peers(results: Results) -> str:
    cds, cuckoo, tbb = (results.version(name, "throughput/zipf")
                        for name in ("libcds", "libcuckoo", "oneTBB"))
    return (f"The unbounded peers are maps of libcds {cds}, libcuckoo {cuckoo} and oneTBB {tbb}, "
            "and a map of futures.")


def lead(results: Results, row: str, threads: int) -> tuple[str, str, str]:
    """Our speed, its ratio to the fastest bounded peer's, and that peer."""
    ours = results.value(row, OURS, f"mops_{threads}t")
    theirs, name = results.ranked(row, "bounded", f"mops_{threads}t")[-1]
    return text.number(ours), text.ratio(ours / theirs), name


def headline(results: Results) -> str:
    def cells(row: str, threads: int) -> list[str]:
        ours, ratio, peer = lead(results, row, threads)
        if row != CHURN:
            return [ours, ratio]
        return [f"{ours}, {tables.hits_cell(results, row, OURS, threads)} hits",
                f"{ratio} a peer with {tables.hits_cell(results, row, peer, threads)}"]

    lines = [[text.title(row), *cells(row, 1), *cells(row, 2)]
             for row in results.required("throughput")]
    return tables.captioned(
        "Millions of requests a second, and the ratio to the fastest bounded peer.",
        text.markdown(["workload", "1 thread", "ratio", "2 threads", "ratio"], lines))


def headline_hits(results: Results) -> str:
    def hits(row: str) -> list[float]:
        return [results.value(row, design, "hits") for design in (OURS, "locked_lru")]

    rows = results.required("shapes")
    worst = min(rows, key=lambda row: hits(row)[0] - hits(row)[1])
    columns = {name: hits(f"shapes/{name}") for name in HEADLINE_SHAPES}
    columns[text.title(worst)] = hits(worst)
    return tables.captioned(
        f"Percent of hits on some of {len(rows)} [access shapes](docs/performance.md#hit-ratio). "
        f"Of them all, onceflight does worst against LRU on {text.title(worst)}.",
        text.markdown(["", *columns], [
            [name, *(f"{pair[index]:.0f}" for pair in columns.values())]
            for index, name in enumerate((OURS, "LRU"))]))


def headline_costs(results: Results) -> str:
    names = list(map(text.title, results.required("hit_ratio")))
    ours, caffeine, lru = (mean(tables.trace_hits(results, heading, names))
                           for heading in (OURS, "Caffeine", "LRU"))
    traces = len({name.rpartition(":")[0] for name in names})
    least, name = results.ranked(MILLION, "bounded", "bytes")[0]
    return (f"At a million entries, each takes {results.value(MILLION, OURS, 'bytes'):.0f} "
            f"bytes beyond its key and value; the leanest bounded peer, `{name}`, takes "
            f"{least:.0f}. The mean hit ratio on {traces} public traces, which the policy was "
            f"tuned on, is {ours:.1f}%, against {caffeine:.1f}% for Caffeine and {lru:.1f}% for "
            "LRU.")


def speed(results: Results) -> str:
    rows = results.required("throughput")
    counts = results.thread_counts(rows[0])
    lines = [[text.title(row), *("{}, {} {}".format(*lead(results, row, count))
                                 for count in counts)] for row in rows]
    return text.markdown(["workload", *map(text.threads, counts)], lines)


def by_peer(results: Results) -> str:
    """What else tells the bounded designs apart."""
    others = {"p99.9, µs": ("latency/churn", "due_p99.9_us"),
              "stampede computations": ("stampede/64", "computations"),
              "bytes an entry": (MILLION, "bytes"),
              "worst insert, µs": (MILLION, "worst_insert_us")}
    lines = [[design, *(f"{text.number(results.value(CHURN, design, f'mops_{count}t'))}, "
                        f"{tables.hits_cell(results, CHURN, design, count)} hits"
                        for count in (1, 2)),
              *(f"{results.value(row, design, figure):,.0f}" for row, figure in others.values())]
             for design in results.designs(CHURN)]
    return text.markdown(["design", "churn, 1 thread", "churn, 2 threads", *others], lines)


def traces(results: Results) -> str:
    """A line for each trace, with its capacities side by side."""
    headings = (OURS, "on two threads", "LRU", "Caffeine")
    names = list(map(text.title, results.required("hit_ratio")))
    by_trace: dict[str, list[str]] = {}
    for name in names:
        by_trace.setdefault(name.rpartition(":")[0], []).append(name)
    lines = [[trace, " / ".join(name.rpartition(":")[2] for name in rows),
              *(" / ".join(f"{hits:.1f}" for hits in tables.trace_hits(results, heading, rows))
                for heading in headings)] for trace, rows in by_trace.items()]
    lines.append([f"mean of {len(names)}", "",
                  *(f"{mean(tables.trace_hits(results, heading, names)):.2f}"
                    for heading in headings)])
    return text.markdown(["trace", "capacities", *headings], lines)


def options(results: Results) -> str:
    """Each option's speed over that of the defaults in the same suite, in two blocks."""
    def share(row: str, design: str) -> str:
        return " / ".join(f"{results.value(row, design, name) / results.value(row, OURS, name):.2f}"
                          for name in ("mops_1t", "mops_2t"))

    cells = [[design, share(f"{suite}/zipf", design), share(f"{suite}/churn", design),
              tables.hits_cell(results, f"{suite}/churn", design, 1)]
             for suite in ("ablation", "features")
             for design in results.designs(f"{suite}/zipf") if design != OURS]
    cells += [["", "", "", ""]] * (len(cells) % 2)
    half = len(cells) // 2
    return text.markdown(["with", "Zipf", "churn", "hits"] * 2,
                         [left + right for left, right in zip(cells[:half], cells[half:])])


def front_times(results: Results) -> str:
    rows = results.required("front")
    designs = results.designs(*rows)
    return text.markdown(["keys", *designs], [
        [text.title(row), *(tables.front_cell(results, row, design) for design in designs)]
        for row in rows])


def contests(results: Results) -> Iterator[tuple[str, str, str, Callable[..., tuple[float, str]]]]:
    """A name, a row and a figure on which peers compete, and whether `max` or `min` wins."""
    for row in (*results.rows("throughput"), "tables/insert_erase"):
        for count in results.thread_counts(row):
            yield (f"{text.title(row)}, {text.threads(count)}, millions a second", row,
                   f"mops_{count}t", max)
    for start, since in (("due", "from when due"), ("call", "inside the call")):
        for name in tables.PERCENTILES:
            yield f"latency {since}, {name}, µs", "latency/churn", f"{start}_{name}_us", min
    for figure, name in tables.STAMPEDE_COLUMNS.items():
        yield f"stampede, {name}", "stampede/64", figure, min
    for row in results.rows("growth"):
        for figure, name in (("bytes", "bytes an entry"), ("hit_ns", "hit ns"),
                             ("insert_ns", "insert ns"), ("miss_ns", "evicting miss ns"),
                             ("worst_insert_us", "worst insert µs")):
            yield f"{int(text.title(row)) // 10**6}M entries, {name}", row, figure, min


def losses(results: Results) -> str:
    lines = []
    for name, row, figure, best in contests(results):
        ours = (results.value(row, OURS, figure), OURS)
        winners = []
        for family in PEER_FAMILIES:
            field = [(results.value(row, peer, figure), peer)
                     for peer in results.designs(row, family=family)
                     if results.has(row, peer, figure)]
            value, winner = best([ours, *field], key=lambda each: each[0])
            winners.append("" if winner == OURS else f"{text.number(value)} ({winner})")
        if any(winners):
            lines.append([name, text.number(ours[0]), *winners])
    return text.markdown(["figure", OURS, *(f"best {each} peer" for each in PEER_FAMILIES)],
                         lines) or "No peer did better."


def measured_scaling(results: Results) -> str:
    rows = results.required("throughput")
    gains = [results.value(row, OURS, "mops_2t") / results.value(row, OURS, "mops_1t")
             for row in rows]
    return tables.captioned(
        "**Measured**: the throughput of two threads over that of one.",
        text.markdown(list(map(text.title, rows)), [[f"{gain:.2f}×" for gain in gains]]))


DIGESTS: dict[str, Callable[[Results], str]] = {
    "machine": machine,
    "noise": noise,
    "bounded-peers": bounded_peers,
    "unbounded-peers": unbounded_peers,
    "headline": headline,
    "headline-hits": headline_hits,
    "headline-costs": headline_costs,
    "speed": speed,
    "by-peer": by_peer,
    "traces": traces,
    "options": options,
    "front-times": front_times,
    "losses": losses,
    "measured-scaling": measured_scaling,
}
