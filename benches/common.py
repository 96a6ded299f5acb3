"""What the benchmarks share: running mcview, and printing tables."""

import json
import os
import subprocess
import time
from collections.abc import Sequence
from typing import Any

BINARY = os.environ.get("MCVIEW", "target/release/mcview")


def problem(formula: str, *declarations: str) -> list[str]:
    return [formula, *(word for each in declarations for word in ("-v", each))]


def mcview(*arguments: str) -> tuple[Any, float]:
    """The first result of a headless run, and the seconds from the process's start to its exit."""
    began = time.perf_counter()
    done = subprocess.run([BINARY, *arguments, "--json"], check=True, capture_output=True)
    return json.loads(done.stdout)["results"][0], time.perf_counter() - began


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print()
