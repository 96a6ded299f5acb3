"""Draws from typed densities: mcview's inversion beside SciPy's NumericalInversePolynomial.

Run: python3 benches/inversion.py [path to mcview]. Needs SciPy.

Both get one thread, build their table to a u-error of about 1e-10, and draw. mcview is timed as a
whole process, which also finds moments, quantiles and a test of fit; SciPy is timed after its
import, and only draws. Times are CPU seconds, the best of a few runs. The exit code is 1 unless
mcview is ahead on every density at its default size, and twice as fast at ten times that.
"""

import itertools
import json
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from common import BINARY
from scipy.stats.sampling import NumericalInversePolynomial  # type: ignore[import-untyped]

# The default size and a large one, each with the least ratio of times that passes.
SIZES = {1_000_000: 1.0, 10_000_000: 2.0}
REPEATS = 7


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


def mcview(density: Density, draws: int) -> tuple[float, float]:
    """The seconds that mcview takes, and the mean of its draws."""
    low, high = density.domain
    command = [BINARY, "sample", "-v", f"x in {low}..{high}", "--density", density.formula]
    command += ["-m", "inversion", "-n", str(draws), "--threads", "1", "--seed", "1", "--json"]
    began = children_seconds()
    report = subprocess.run(command, check=True, capture_output=True).stdout
    return children_seconds() - began, json.loads(report)["results"][0]["mean"]


def scipy(density: Density, draws: int) -> tuple[float, float]:
    """The seconds that SciPy takes, and the mean of its draws."""
    began = time.thread_time()
    sampler = NumericalInversePolynomial(
        density, domain=density.domain, center=density.center, random_state=1
    )
    values = sampler.rvs(draws)
    return time.thread_time() - began, values.mean()


def main() -> int:
    """Prints the table."""
    print("| density | draws | mcview | SciPy | ratio |\n|---|---|---|---|---|")
    holds = True
    for (draws, least), density in itertools.product(SIZES.items(), DENSITIES):
        runs = [(mcview(density, draws), scipy(density, draws)) for _ in range(REPEATS)]
        (ours, our_mean), (theirs, their_mean) = (min(side) for side in zip(*runs, strict=True))
        if max(abs(our_mean - density.mean), abs(their_mean - density.mean)) > 0.01:
            sys.exit(f"{density.formula}: means {our_mean} and {their_mean}, not {density.mean}")
        ratio = theirs / ours
        holds &= ratio > least
        print(f"| `{density.formula}` | {draws:,} | {ours:.3f} s | {theirs:.3f} s | {ratio:.1f} |")
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
