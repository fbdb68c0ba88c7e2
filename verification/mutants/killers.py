"""The checks that may kill a generated mutant: the models, the tests and the two step programs."""

import json
import os
import re
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

MOST_MUTANTS = 4096  # as in switch.hpp
KINDS = ("models", "tests", "steps")  # in the order in which they are tried

# A check hangs if it sleeps this long, or takes this much more processor time than with no mutant.
LONGEST_SLEEP, SLOWDOWN, SPARE_SECONDS = 15, 4, 2
MOST_BYTES = 4 << 30

CAUSE = re.compile(r"^  Expected: (.*) \(|^\[  FAILED  \] (\w+\.\S+)|^FAILED: (.*)", re.MULTILINE)
LAST_TEST = re.compile(r".*^\[ RUN      \] (\S+)", re.MULTILINE | re.DOTALL)


@dataclass
class Killer:
    kind: str
    name: str
    command: list[str]
    # With no mutant:
    seconds: float = float("inf")
    reaches: set[int] = field(default_factory=set)

    def run(self, **variables: str) -> tuple[str, float]:
        """Why it failed, which is nothing if it passed, and its processor time."""
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            child = subprocess.Popen(
                self.command, stdout=output, stderr=output, stdin=subprocess.DEVNULL,
                start_new_session=True, env=os.environ | {"GTEST_FAIL_FAST": "1"} | variables)
            failure, seconds = watch(child, SLOWDOWN * self.seconds + SPARE_SECONDS)
            output.seek(0)
            report = output.read() if failure else ""
        if cause := CAUSE.search(report):
            return str(cause[cause.lastindex or 0]), seconds
        last = LAST_TEST.match(report)
        return failure + (f" in {last[1]}" if last else ""), seconds

    def learn(self) -> None:
        """Runs it with no mutant, since a kill counts only if that passes."""
        with tempfile.NamedTemporaryFile() as reached:
            reached.truncate(MOST_MUTANTS)
            failure, self.seconds = self.run(ONCEFLIGHT_REACHED=reached.name)
            if failure:
                raise SystemExit(f"{self.name} fails with no mutant: {failure}")
            self.reaches = {number for number, mark in enumerate(reached.read()) if mark}


def watch(child: "subprocess.Popen[bytes]", most_seconds: float) -> tuple[str, float]:
    """Waits for it, and ends it if it runs away. A busy machine is not taken for a hang."""
    seconds, moved, nap, failure = 0.0, time.monotonic(), 0.002, ""
    try:
        while not failure:
            ended, status, usage = os.wait4(child.pid, os.WNOHANG)
            if ended:
                child.returncode = code = os.waitstatus_to_exitcode(status)
                failure = "" if code == 0 else "fails" if code > 0 else signal.Signals(-code).name
                return failure, usage.ru_utime + usage.ru_stime
            time.sleep(nap := min(2 * nap, 0.1))
            stat = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
            used = sum(map(int, stat[11:15])) / os.sysconf("SC_CLK_TCK")
            if used != seconds or stat[0] == "R":
                seconds, moved = used, time.monotonic()
            if seconds > most_seconds or time.monotonic() - moved > LONGEST_SLEEP:
                failure = "hangs"
            if int(stat[21]) * os.sysconf("SC_PAGE_SIZE") > MOST_BYTES:
                failure = "takes all memory"
        return failure, seconds
    finally:
        try:
            os.killpg(child.pid, signal.SIGKILL)  # with whatever it has forked
        except ProcessLookupError:
            pass
        child.wait()


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def all_killers(build: Path, effort: int) -> list[Killer]:
    checker, steps = build / "verification/onceflight-verify", build / "verification/steps"
    models = [line.split()[0] for line in output_of(checker, "--list").splitlines()]
    tests = json.loads(output_of("ctest", "--test-dir", build, "--show-only=json-v1"))["tests"]
    return [*(Killer("models", name, [str(checker), "--effort", str(effort), name])
              for name in models),
            *(Killer("tests", each["name"], each["command"]) for each in tests),
            *(Killer("steps", name, [str(steps / name), "--quick"])
              for name in ("onceflight-freeze", "onceflight-sharing"))]
