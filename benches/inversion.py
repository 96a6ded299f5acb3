"""Draws from typed densities: mcview's inversion beside SciPy's NumericalInversePolynomial.

Run: python3 benches/inversion.py [path to mcview]. Needs SciPy.

Both get one thread, build their table to a u-error of about 1e-10, and draw. mcview is timed as a
whole process, which also finds moments, quantiles and a test of fit; SciPy is timed after its
import, and only draws. Times are CPU seconds, the best of a few runs. The exit code is 1 unless
mcview is at least twice as fast on every density.
"""

import json
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from scipy.stats.sampling import NumericalInversePolynomial  # type: ignore[import-untyped]

DRAWS = 10_000_000
REPEATS = 5


@dataclass
class Density:
    """One density, in the words of each program."""

    formula: str
    pdf: Callable[[float], float]
    domain: tuple[float, float]
    center: float
    mean: float


DENSITIES = [
    Density("1/(1+x^4)", lambda x: 1 / (1 + x**4), (-math.inf, math.inf), 0, 0),
    Density("x^2*exp(-x)", lambda x: x * x * math.exp(-x), (0, math.inf), 2, 3),
    Density("sqrt(1-x^2)", lambda x: math.sqrt(1 - x * x), (-1, 1), 0, 0),
    Density(
        "exp(-(x+2)^2)+3*exp(-(x-2)^2)",
        lambda x: math.exp(-((x + 2) ** 2)) + 3 * math.exp(-((x - 2) ** 2)),
        (-math.inf, math.inf),
        2,
        1,
    ),
]


def children_seconds() -> float:
    """The CPU time of the processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def mcview(binary: str, density: Density) -> tuple[float, float]:
    """The seconds that mcview takes, and the mean of its draws."""
    low, high = density.domain
    command = [binary, "sample", "-v", f"x in {low}..{high}", "--density", density.formula]
    command += ["-m", "inversion", "-n", str(DRAWS), "--threads", "1", "--seed", "1", "--json"]
    began = children_seconds()
    report = subprocess.run(command, check=True, capture_output=True).stdout
    return children_seconds() - began, json.loads(report)["results"][0]["mean"]


def scipy(density: Density) -> tuple[float, float]:
    """The seconds that SciPy takes, and the mean of its draws."""
    began = time.thread_time()
    sampler = NumericalInversePolynomial(
        density, domain=density.domain, center=density.center, random_state=1
    )
    draws = sampler.rvs(DRAWS)
    return time.thread_time() - began, draws.mean()


def main() -> int:
    """Prints the table."""
    binary = sys.argv[1] if len(sys.argv) > 1 else "target/release/mcview"
    print(f"| density, {DRAWS:,} draws | mcview | SciPy | ratio |\n|---|---|---|---|")
    ratios = []
    for density in DENSITIES:
        runs = [(mcview(binary, density), scipy(density)) for _ in range(REPEATS)]
        (ours, our_mean), (theirs, their_mean) = (min(side) for side in zip(*runs, strict=True))
        if max(abs(our_mean - density.mean), abs(their_mean - density.mean)) > 0.01:
            sys.exit(f"{density.formula}: means {our_mean} and {their_mean}, not {density.mean}")
        ratios.append(theirs / ours)
        print(f"| `{density.formula}` | {ours:.3f} s | {theirs:.3f} s | {ratios[-1]:.1f} |")
    return int(min(ratios) < 2)


if __name__ == "__main__":
    sys.exit(main())
