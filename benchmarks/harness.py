"""What the benchmarks share: timing, tables, and their places in docs/benchmarks."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import loky

from qamc.worker import ONE_THREAD
from tests.shared import ROOT, flags

DOCS = ROOT / "docs"
QAMC = [sys.executable, "-m", "qamc"]


def in_turn(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    return [statistics.median(laps) for laps in laps_in_turn(works, repeats)]


def spread(values: Sequence[float], unit: str = "") -> str:
    """The median, and the range."""
    middle, least, most = (f"{float(f'{f(values):.2g}'):,g}" for f in (statistics.median, min, max))
    return f"{middle}{unit} ({least} to {most})"


def laps_in_turn(works: Sequence[Callable[[], object]], repeats: int) -> list[list[float]]:
    """Each one's times. They take turns, so that a slow spell falls on all alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, laps in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            laps.append(time.perf_counter() - start)
    return times


def peak_megabytes(process: int | str) -> float:
    """From Linux's own record, which unlike getrusage starts afresh when a program does."""
    status = Path(f"/proc/{process}/status").read_text()
    return max(map(int, re.findall(r"VmHWM:\s*(\d+)", status)), default=0) / 1024


def command(arguments: Sequence[object]) -> tuple[float, float]:
    """(seconds, peak MB) of one process, not counting its children."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, cwd=ROOT)
    while process.poll() is None:
        peak = max(peak, peak_megabytes(process.pid))
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{arguments} exited with {process.returncode}")
    return time.perf_counter() - start, peak


def timed_command(name: str, options: dict) -> tuple[dict, float, float]:
    """(what it prints as JSON, seconds, peak MB) of one whole command."""
    start, peak = time.perf_counter(), 0
    arguments = [*QAMC, name, *flags(options), "--json"]
    with tempfile.TemporaryFile() as out:
        process = subprocess.Popen(arguments, stdout=out, stderr=subprocess.DEVNULL, cwd=ROOT)
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.02)
        out.seek(0)
        return json.load(out), time.perf_counter() - start, peak


def in_parallel(function: Callable, jobs: Iterable[tuple]) -> list:
    pool = loky.get_reusable_executor(env=ONE_THREAD)
    done = list(pool.map(partial(_with_misses, function), jobs))
    MISSED.extend(miss for _, misses in done for miss in misses)
    return [result for result, _ in done]


def _with_misses(function: Callable, job: tuple) -> tuple[object, list[str]]:
    """A worker's floors must reach the process that ends the run."""
    MISSED.clear()
    return function(*job), list(MISSED)


MISSED: list[str] = []


def floor(holds: bool, wanted: str) -> None:
    """A figure that falls short is still published, and fails the run at its end."""
    if not holds:
        print(f"missed: {wanted}", file=sys.stderr, flush=True)
        MISSED.append(wanted)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def show(name: str, text: str) -> None:
    """Print a check that no page holds."""
    print(f"\n{name}\n{text}", flush=True)


def publish(name: str, text: str) -> None:
    """Print a result, and put it between its two markers on the page that has them."""
    show(name, text)
    pattern = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    (path,) = (page for page in DOCS.glob("benchmarks/*.md") if pattern.search(page.read_text()))
    path.write_text(pattern.sub(lambda m: f"{m[1]}\n{text}\n\n{m[2]}", path.read_text()))
