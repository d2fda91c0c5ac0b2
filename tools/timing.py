"""What the measuring tools share: building, running and timing in turns."""
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COMMAND, TIMER = ROOT / "target/release/topostore", ROOT / "target/release/examples/stopwatch"

Times = dict[str, float]


class Usage(NamedTuple):
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.mebibytes:5.0f} MiB"


def build() -> None:
    subprocess.run(["cargo", "build", "-q", "--release", "--all-features", "--bins", "--example=stopwatch"], cwd=ROOT, check=True)


def run(*arguments: str | Path, program: Path = COMMAND) -> Usage:
    start = time.monotonic()
    with tempfile.TemporaryFile("w+") as messages:
        child = subprocess.Popen([program, *arguments], stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(child.pid, 0)
        if os.waitstatus_to_exitcode(status) not in ((0, 1) if program == COMMAND else (0,)):
            messages.seek(0)
            raise SystemExit(f"{arguments[0]} failed: {messages.read()}")
    return Usage(time.monotonic() - start, usage.ru_maxrss / 1024)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def in_turns(rounds: int, arguments: list[str | Path], peer: Callable[[], Times]) -> Times:
    runs = [json.loads(subprocess.check_output([TIMER, *arguments])) | peer() for _ in range(rounds)]
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}
