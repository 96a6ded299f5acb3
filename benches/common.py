"""What the benchmarks share: running mcview, and printing tables."""

import json
import os
import re
import resource
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

BINARY = os.environ.get("MCVIEW", "target/release/mcview")


def problem(formula: str, *declarations: str) -> list[str]:
    return [formula, *(word for each in declarations for word in ("-v", each))]


def mcview(*arguments: str) -> tuple[Any, float]:
    """The first result of a headless run, and the seconds from the process's start to its exit."""
    began = time.perf_counter()
    done = subprocess.run([BINARY, *arguments, "--json"], check=True, capture_output=True)
    return json.loads(done.stdout)["results"][0], time.perf_counter() - began


def timed(arguments: Sequence[str]) -> tuple[Any, float]:
    """The first result of a run on one thread, and its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result, _ = mcview(*arguments, "--threads", "1")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return result, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def peak_megabytes(arguments: Sequence[str]) -> float:
    """From /proc, since the peak that `wait` reports includes this script's own, before exec."""
    peak = 0
    with subprocess.Popen([BINARY, *arguments, "--json"], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{run.pid}/status").read_text())
            peak = max(peak, int(found[1])) if found else peak
    return peak / 1024


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print()
