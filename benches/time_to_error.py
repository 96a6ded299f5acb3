"""`auto` beside SciPy's Sobol and the vegas package: error at a million evaluations, and time.

Usage: python3 benches/time_to_error.py [MCVIEW]

Each peer spends about a million evaluations on an integrand compiled by Numba: Sobol as 16
scramblings of 2^16 points, vegas as 10 × 2e4 to adapt and then 4 × 2e5. The smaller of their
errors is the goal. The other peer gets doubling budgets until it meets the goal or is slower.
mcview is given the goal as a tolerance. Peers are timed after their start-up, mcview from its
start to its exit, all on one thread; figures are medians over seeds. The exit code is 1 if a
target is missed.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
import vegas
from common import mcview, problem, table
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

Values = NDArray[np.float64]
SEEDS = range(1, 8)


def peak_values(x: Values) -> Values:
    values, height = np.empty(len(x)), (100 / math.pi) ** (x.shape[1] / 2)
    for row in range(len(x)):
        square = 0.0
        for axis in range(x.shape[1]):
            square += (x[row, axis] - 0.5) ** 2
        values[row] = height * math.exp(-100 * square)
    return values


def keister(u: Values) -> Values:
    z = ndtri(np.clip(u, 1e-16, 1 - 1e-16))
    return np.asarray(math.pi**4.5 * np.cos(np.sqrt(np.einsum("ij,ij->i", z, z) / 2)))


@dataclass
class Case:
    name: str
    arguments: list[str]
    dimensions: int
    integrand: Callable[[Values], Values]
    truth: float


def peak(d: int) -> Case:
    arguments = problem(f"(100/pi)^{d // 2}*exp(-100*sum((x - 0.5)^2))", f"x[{d}] in 0..1")
    compiled = numba.njit(fastmath=True)(peak_values)
    return Case(f"peak, d = {d}", arguments, d, compiled, math.erf(5) ** d)


CASES = [
    peak(4),
    peak(8),
    Case(
        "Keister, d = 9",
        problem("pi^4.5*cos(sqrt(sum(z^2)/2))", "z[9] ~ normal(0, 1)"),
        9,
        keister,
        -71.63323428022508,
    ),
]


def by_sobol(case: Case, seed: int, scale: int) -> float:
    chance, means = np.random.default_rng(seed), []
    for _ in range(16):
        engine = qmc.Sobol(case.dimensions, rng=chance)
        means.append(
            np.mean([case.integrand(engine.random(2**13)).mean() for _ in range(8 * scale)])
        )
    return float(np.std(means, ddof=1) / 4)


def by_vegas(case: Case, seed: int, scale: int) -> float:
    chance = np.random.default_rng(seed)
    integrator = vegas.Integrator(case.dimensions * [[0, 1]], ran_array_generator=chance.random)
    integrand: Any = vegas.lbatchintegrand(lambda x: case.integrand(np.asarray(x)))
    integrator(integrand, nitn=10, neval=20_000)
    return float(integrator(integrand, nitn=4, neval=200_000 * scale).sdev)


Peer = Callable[[Case, int, int], float]


def measure(peer: Peer, case: Case, scale: int) -> tuple[float, float]:
    """The relative standard error, and the seconds."""
    errors, times = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        errors.append(peer(case, seed, scale) / abs(case.truth))
        times.append(time.perf_counter() - began)
    return statistics.median(errors), statistics.median(times)


def auto(case: Case, *options: str) -> tuple[float, float]:
    runs = [mcview(*case.arguments, *options, "--threads", "1", "--seed", str(s)) for s in SEEDS]
    for result, _ in runs:
        if result["warnings"] or abs(result["estimate"] - case.truth) > 6 * result["std_error"]:
            sys.exit(f"{case.name}: {result}")
    error = statistics.median(result["std_error"] for result, _ in runs) / abs(case.truth)
    return error, statistics.median(seconds for _, seconds in runs)


def main() -> int:
    rows, gains, holds = [], [], True
    for case in CASES:
        case.integrand(np.full((2, case.dimensions), 0.5))
        peers = {peer: measure(peer, case, 1) for peer in (by_sobol, by_vegas)}
        goal, fastest = min(peers.values())
        for peer, (error, seconds) in peers.items():
            scale = 1
            while error > goal and 2 * seconds < fastest:
                scale *= 2
                error, seconds = measure(peer, case, scale)
            fastest = min(fastest, seconds) if error <= goal else fastest
        ours, _ = auto(case, "-n", "1e6")
        reached, seconds = auto(case, "--rel-tol", str(1.96 * goal))
        holds &= ours <= 1.5 * goal and reached <= goal
        gains.append(fastest / seconds)
        errors = [f"{error:.1e}" for error in (peers[by_sobol][0], peers[by_vegas][0], ours)]
        times = [f"{1000 * each:.1f}" for each in (fastest, seconds)]
        rows.append([case.name, *errors, *times, f"{gains[-1]:.1f}"])
    errors = ["Sobol's error", "vegas's error", "`auto`'s error"]
    table(["problem", *errors, "best peer, ms", "`auto`, ms", "times sooner"], rows)
    print(f"Geometric mean {statistics.geometric_mean(gains):.1f}; the target is 5.")
    return int(not holds or statistics.geometric_mean(gains) < 5)


if __name__ == "__main__":
    sys.exit(main())
