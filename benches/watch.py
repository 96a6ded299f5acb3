"""Measures `mcview watch`: speed beside pandas, agreement with ArviZ, and peak memory.

Usage: python3 benches/watch.py [--rows N] [--draws N]

It needs `pip install arviz pandas`, and exits with 1 if a target is missed. Times are wall times,
and a recent pandas reads on several cores as mcview does, so run it on an idle machine.
"""

import argparse
import importlib
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import BINARY
from numpy.typing import NDArray

Draws = NDArray[np.float64]

REPEATS = 3
BLOCK = 100_000
MOST_TIME_RATIO = 0.5
# A wide table costs a sort, two tail fits and three autocorrelation sums for each short column.
MOST_WIDE_TIME_RATIO = 1.0
MOST_DISAGREEMENT = 0.02
MOST_MEGABYTES = 100


def load(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module(name)


def watch(*arguments: str | Path) -> Any:
    command = [BINARY, "watch", "--json", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def fastest(work: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def as_text(table: Draws, style: str) -> bytes:
    return "".join(
        ",".join(style % value for value in row) + "\n" for row in table.tolist()
    ).encode()


def write_table(path: Path, rows: int, columns: int, style: str) -> None:
    """Normal draws. Formatting is slow, so one block of lines is written in many orders."""
    chance = np.random.default_rng(1)
    block = chance.normal(size=(min(rows, 10 * BLOCK // columns), columns))
    lines = as_text(block, style).splitlines(keepends=True)
    with path.open("wb") as file:
        file.write(",".join(f"c{column}" for column in range(columns)).encode() + b"\n")
        for start in range(0, rows, len(lines)):
            picks = chance.permutation(len(lines))[: rows - start]
            file.write(b"".join(lines[pick] for pick in picks.tolist()))


def speed(folder: Path, rows: int) -> bool:
    pandas, path, is_met = load("pandas"), folder / "table.csv", True
    print(f"\n| table | pandas {pandas.__version__} reads it | mcview summarises it | ratio |")
    print("|---|---|---|---|")
    long = [(rows, 1, 17), (rows, 4, 6), (rows, 4, 17)]
    for length, columns, digits in [*long, (1000, 5000, 6), (4000, 1000, 6)]:
        write_table(path, length, columns, f"%.{digits}g")
        theirs, ours = fastest(pandas.read_csv, path), fastest(watch, path)
        shape = f"{length:,} x {columns:,}, {digits} digits"
        print(f"| {shape} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.2f} |", flush=True)
        is_met &= ours <= (MOST_TIME_RATIO if length == rows else MOST_WIDE_TIME_RATIO) * theirs
    return is_met


def autoregression(phi: float, chains: int, length: int) -> Draws:
    draws = np.random.default_rng(2).normal(size=(chains, length))
    for step in range(1, length):
        draws[:, step] += phi * draws[:, step - 1]
    return draws


def agreement(folder: Path) -> bool:
    arviz, is_met = load("arviz"), True
    cases: dict[str, Draws] = {
        "independent, 4 x 1,000": autoregression(0, 4, 1000),
        "antithetic, 4 x 1,000": autoregression(-0.7, 4, 1000),
        "correlated, 4 x 25,000": autoregression(0.99, 4, 25_000),
        "skewed, 2 x 4,999": np.exp(autoregression(0.8, 2, 4999)),
        "tied, 4 x 500": np.round(autoregression(0.5, 4, 500) / 2),
        "apart, 3 x 2,000": autoregression(0.5, 3, 2000) + np.arange(3)[:, None],
    }
    print(f"\n| chains | ESS against ArviZ {arviz.__version__} | R-hat | standard error |")
    print("|---|---|---|---|")
    for name, draws in cases.items():
        paths = [folder / f"chain-{chain}.txt" for chain in range(len(draws))]
        for path, chain in zip(paths, draws, strict=True):
            np.savetxt(path, chain)
        ours = watch(*paths)["results"][0]
        theirs = {"ess": arviz.ess, "rhat": arviz.rhat, "std_error": arviz.mcse}
        gaps = [abs(ours[key] / np.ravel(peer(draws))[0] - 1) for key, peer in theirs.items()]
        print(f"| {name} | " + " | ".join(f"{gap:.0e}" for gap in gaps) + " |")
        is_met &= max(gaps) <= MOST_DISAGREEMENT
    return is_met


def peak_megabytes(process: int) -> float:
    """From /proc, since a child's `ru_maxrss` starts at the size of its parent."""
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def memory(draws: int) -> bool:
    is_met = True
    print("\n| through a pipe | peak memory | error of the mean | error of the sd |")
    print("|---|---|---|---|")
    for columns in (1, 10):
        block = np.random.default_rng(3).normal(5, 1, size=(BLOCK // columns + 1, columns)).round(5)
        text, repeats, peak = as_text(block, "%.5f"), draws // BLOCK, 0.0
        command = [BINARY, "watch", "--json"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdin and process.stdout
            for _ in range(repeats):
                process.stdin.write(text)
            process.stdin.close()
            try:
                while True:
                    peak = peak_megabytes(process.pid)
                    time.sleep(0.001)
            except (StopIteration, ProcessLookupError):
                ours = json.load(process.stdout)["results"][0]
        count = repeats * len(block)
        mean, sd = block[:, 0].mean(), block[:, 0].std() * np.sqrt(count / (count - 1))
        errors = abs(ours["estimate"] / mean - 1), abs(ours["sd"] / sd - 1)
        print(f"| {count:,} x {columns} | {peak:.0f} MB | {errors[0]:.0e} | {errors[1]:.0e} |")
        is_met &= peak < MOST_MEGABYTES and max(errors) < 1e-12 and ours["samples"] == count
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--draws", type=int, default=100_000_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        targets = {
            "agreement": agreement(Path(folder)),
            "memory": memory(options.draws),
            "speed": speed(Path(folder), options.rows),
        }
    missed = [name for name, is_met in targets.items() if not is_met]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
