"""Samples a second of `plain` on one thread, beside NumPy, Numba and GSL.

Usage: python3 benches/throughput.py

Every peer computes a mean and a sum of squares, in the fastest of the forms tried here. Peers are
timed after their start-up and compilation; mcview from its start to its exit, with its warnings
on. Each figure is the best of a few runs. mcview is also timed with AVX2 alone, though the peers
keep every instruction set. If MCVIEW_BEFORE names the binary of release 0.1.0, that is timed too.
The exit code is 1 if a target is missed.
"""

import json
import math
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from common import BINARY, problem, table
from inline_random import normal, seeded, uniform
from numpy.random import PCG64, SFC64, Generator
from numpy.typing import NDArray

Values = NDArray[np.float64]
Sums = tuple[float, float]

REPEATS = 3
LEAST_OVER_PEERS = 2.0
LEAST_OVER_RELEASE = 1.5
DISCOUNT = math.exp(-0.05)
KEISTER = math.pi**4.5


@dataclass
class Case:
    name: str
    arguments: list[str]
    truth: float
    samples: int
    # A chunk of values from a generator, and Python that sets one `value` from UNIFORM or NORMAL.
    chunk: Callable[[Generator, int], Values]
    source: str


def circle(chance: Generator, size: int) -> Values:
    x, y = chance.random(size), chance.random(size)
    return np.asarray(4.0 * (x * x + y * y <= 1))


def damped(chance: Generator, size: int) -> Values:
    x = chance.random(size)
    return np.exp(-10 * x) * np.cos(x)


def call(chance: Generator, size: int) -> Values:
    price = 100 * np.exp(0.03 + 0.2 * chance.standard_normal(size))
    return np.asarray(DISCOUNT * np.maximum(price - 100, 0))


def keister(chance: Generator, size: int) -> Values:
    z = chance.standard_normal((9, size))
    return np.asarray(KEISTER * np.cos(np.sqrt(np.einsum("ij,ij->j", z, z) / 2)))


CASES = [
    Case(
        "quarter circle",
        problem("4*(x^2 + y^2 <= 1)", "x in 0..1", "y in 0..1"),
        math.pi,
        20_000_000,
        circle,
        "value = 4.0 * (UNIFORM**2 + UNIFORM**2 <= 1)",
    ),
    Case(
        "exp(-10x) cos x",
        problem("exp(-10*x)*cos(x)", "x in 0..1"),
        0.09900785055303206,
        10_000_000,
        damped,
        "x = UNIFORM; value = math.exp(-10 * x) * math.cos(x)",
    ),
    Case(
        "call option",
        problem("exp(-0.05)*max(100*exp(0.03 + 0.2*z) - 100, 0)", "z ~ normal(0, 1)"),
        10.45058357218557,
        10_000_000,
        call,
        "value = DISCOUNT * max(100 * math.exp(0.03 + 0.2 * NORMAL) - 100, 0.0)",
    ),
    Case(
        "Keister, d = 9",
        problem("pi^4.5*cos(sqrt(sum(z^2)/2))", "z[9] ~ normal(0, 1)"),
        -71.63323428022508,
        2_000_000,
        keister,
        f"value = KEISTER * math.cos(math.sqrt(({' + '.join(['NORMAL**2'] * 9)}) / 2))",
    ),
]

LOOP = """
def loop(chance, samples):
    state = seeded()
    total = squares = 0.0
    for _ in range(samples):
        {value}
        total += value
        squares += value * value
    return total, squares
"""


def check(case: Case, estimate: float) -> None:
    if abs(estimate / case.truth - 1) > 0.01:
        sys.exit(f"{case.name}: {estimate} is not {case.truth}")


def best_rate(case: Case, forms: list[Callable[[int], Sums]]) -> float:
    times = []
    for form in forms:
        form(100_000)
        for _ in range(REPEATS):
            began = time.perf_counter()
            total, _ = form(case.samples)
            times.append(time.perf_counter() - began)
            check(case, total / case.samples)
    return case.samples / min(times)


def numpy_rate(case: Case) -> float:
    def chunked(size: int, samples: int) -> Sums:
        chance, total, squares = Generator(SFC64(1)), 0.0, 0.0
        for _ in range(samples // size):
            values = case.chunk(chance, size)
            total += values.sum()
            squares += np.einsum("i,i", values, values)
        return total, squares

    return best_rate(case, [partial(chunked, size) for size in (2000, 8000, 25_000)])


def numba_rate(case: Case) -> float:
    def compiled(body: str) -> Any:
        names = globals() | {"seeded": seeded, "uniform": uniform, "normal": normal}
        exec(LOOP.format(value=body), names)
        return numba.njit(fastmath=True)(names["loop"])

    def calling(generator: str) -> str:
        body = case.source.replace("UNIFORM", f"{generator}.random()")
        return body.replace("NORMAL", f"{generator}.standard_normal()")

    inline = case.source
    for word in ("UNIFORM", "NORMAL"):
        for index in range(inline.count(word)):
            name = f"{word.lower()}{index}"
            inline = f"{name}, state = {word.lower()}(state); {inline.replace(word, name, 1)}"
    passed = compiled(calling("chance"))
    forms = [
        partial(passed, Generator(SFC64(1))),
        partial(passed, Generator(PCG64(1))),
        partial(compiled(calling("np.random")), None),
        partial(compiled(inline), None),
    ]
    return best_rate(case, [*forms])


def gsl_rate(program: Path, case: Case) -> float:
    command = [str(program), str(CASES.index(case)), str(case.samples)]
    estimate, seconds = map(float, subprocess.check_output(command).split())
    check(case, estimate)
    return case.samples / seconds


def mcview_rates(case: Case, builds: list[tuple[str, str]]) -> list[float]:
    """The rate of each binary with its instruction set. They take turns, since speed drifts."""
    samples = 10 * case.samples
    options = ["-m", "plain", "-n", str(samples), "--threads", "1", "--json"]
    times = [math.inf] * len(builds)
    for _ in range(3 * REPEATS):
        for index, (binary, instructions) in enumerate(builds):
            environment = os.environ | {"MCVIEW_SIMD": instructions}
            began = time.perf_counter()
            report = subprocess.check_output([binary, *case.arguments, *options], env=environment)
            times[index] = min(times[index], time.perf_counter() - began)
            check(case, json.loads(report)["results"][0]["estimate"])
    return [samples / seconds for seconds in times]


def main() -> int:
    before = os.environ.get("MCVIEW_BEFORE")
    builds = [(BINARY, ""), (BINARY, "avx2"), *([(before, "")] if before else [])]
    rows, over_peers, over_release = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "gsl_plain"), Path(__file__).with_name("gsl_plain.c")
        flags = shlex.split(
            subprocess.check_output(["gsl-config", "--cflags", "--libs"], text=True)
        )
        tuning = ["-O3", "-march=native", "-ffast-math"]
        subprocess.run(["cc", *tuning, str(source), "-o", str(program), *flags], check=True)
        for case in CASES:
            peers = [numpy_rate(case), numba_rate(case), gsl_rate(program, case)]
            ours = mcview_rates(case, builds)
            over_peers.append(ours[0] / max(peers))
            row = [case.name, *(f"{rate / 1e6:.0f}" for rate in (*peers, *ours[:2]))]
            row.append(f"{over_peers[-1]:.1f}")
            if before:
                over_release.append(ours[0] / ours[2])
                row.append(f"{over_release[-1]:.2f}")
            rows.append(row)
    header = ["million samples a second", "NumPy", "Numba", "GSL", "mcview", "with AVX2 alone"]
    table([*header, "over the best peer", *(["over 0.1.0"] if before else [])], rows)
    print(f"The geometric mean over the best peer is {statistics.geometric_mean(over_peers):.1f}.")
    is_behind = any(ratio < LEAST_OVER_RELEASE for ratio in over_release)
    return int(is_behind or min(over_peers) < LEAST_OVER_PEERS)


if __name__ == "__main__":
    sys.exit(main())
