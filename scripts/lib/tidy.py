"""Runs clang-tidy on C++ files, all those of one CMake folder as a single translation unit.

clang-tidy spends most of its time in the standard library's headers, which it then reads once a
folder. Files that cannot share a unit, for they define the same name, are split until they can.

Usage: tidy.py BUILD_FOLDER JOBS FILE...
"""

import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile

SETTINGS = Path(__file__).resolve().parents[2] / ".clang-tidy"

# The most states that the static analyser explores from one function. The first is its default.
LIBRARY_STATES = 225_000
OTHER_STATES = 10_000

# The analyser's findings inside two dependencies, where no comment of ours can answer them: it
# misses that Google Benchmark keeps what it registers, and that Asio sets up a coroutine's frame.
FOREIGN = re.compile(r"\S+/(benchmark/benchmark\.h|asio/impl/awaitable\.hpp):.*\[clang-analyzer-")


@dataclass(frozen=True)
class Source:
    path: Path
    folder: str  # where CMake builds it
    flags: tuple[str, ...]


def read_sources(build: Path) -> dict[Path, Source]:
    """A file that several targets compile has the flags of the first."""
    sources: dict[Path, Source] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace(" -isystem ", " -isystem"))
        output = words.index("-o")
        path = Path(entry["file"]).resolve()
        folder = words[output + 1].partition("CMakeFiles/")[0]
        sources.setdefault(path, Source(path, folder, tuple(words[1:output])))
    return sources


def unit_of(sources: list[Source]) -> str:
    """Each main() but the first goes in a namespace, with the rest of its file."""
    lines: list[str] = []
    programs = 0
    for source in sources:
        text = source.path.read_text()
        include = f'#include "{source.path}"  // NOLINT(bugprone-suspicious-include)'
        is_program = re.search(r"^int main\(", text, re.M) is not None
        if is_program and programs > 0:
            for header in re.findall(r'^#include (<.+>|".+")', text, re.M):
                beside = source.path.parent / header[1:-1]
                header = f'"{beside}"' if beside.is_file() else header
                lines.append(f"#include {header}  // NOLINT")
            lines += [
                "#pragma clang diagnostic push",
                '#pragma clang diagnostic ignored "-Wreturn-type"',
                f"namespace program_{programs} {{", include, "}",
                "#pragma clang diagnostic pop",
            ]
        else:
            lines.append(include)
        programs += is_program
    return "\n".join(lines) + "\n"


def without_foreign(findings: str) -> str:
    each = re.split(r"^(?=\S+: error: )", findings, flags=re.M)
    return "".join(finding for finding in each if not FOREIGN.match(finding))


def findings_in(sources: list[Source]) -> str:
    flags = dict.fromkeys(flag for source in sources for flag in source.flags)
    states = LIBRARY_STATES if sources[0].folder.startswith("lib/") else OTHER_STATES
    config = f"max-nodes={states}"
    if sources[0].folder.startswith("verification/"):
        # Relacy replaces operator delete. Followed into that, each delete looks like two.
        config += ",c++-allocator-inlining=false"
    depth = ["-Xclang", "-analyzer-config", "-Xclang", config]
    # Only by this prefix does the analyser start from the functions of included .cpp files.
    with NamedTemporaryFile("w", prefix="UnifiedSource", suffix=".cpp") as unit:
        unit.write(unit_of(sources))
        unit.flush()
        tidy = subprocess.run(
            ["clang-tidy-19", "--quiet", f"--config-file={SETTINGS}", unit.name, "--",
             "-fno-caret-diagnostics", "-ferror-limit=0", *depth, *flags],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    if tidy.returncode == 0:
        return ""
    errors = re.findall(r"^(.+?):(.*)\[clang-diagnostic-error\]", tidy.stdout, re.M)
    blamed = {Path(file) for file, _ in errors}
    apart = [source for source in sources[1:] if source.path in blamed]
    if not apart:
        if tidy.returncode != 1 or not tidy.stdout:
            return f"{tidy.stdout}clang-tidy ended with {tidy.returncode} in {sources[0].folder}\n"
        return without_foreign(tidy.stdout)
    print(f"Splitting a unit, which is slow, for {':'.join(errors[0])}", file=sys.stderr)
    return findings_in([source for source in sources if source not in apart]) + findings_in(apart)


def main() -> None:
    build, jobs, *files = sys.argv[1:]
    sources = read_sources(Path(build))
    folders: dict[str, list[Source]] = defaultdict(list)
    for file in sorted(files):
        source = sources.get(Path(file).resolve())
        if source is None:
            sys.exit(f"{file} is in no CMake target")
        folders[source.folder].append(source)

    clean = True
    with ThreadPoolExecutor(int(jobs)) as pool:
        for findings in pool.map(findings_in, sorted(folders.values(), key=len, reverse=True)):
            print(findings, end="", flush=True)
            clean = clean and not findings
    sys.exit(0 if clean else 1)


if __name__ == "__main__":
    main()
