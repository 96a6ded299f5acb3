"""`auto` beside SciPy's Sobol, vegas and OpenTURNS: the time to reach the best peer's error.

Usage: python3 benches/time_to_error.py [NAME]

Each peer spends about a million evaluations. Sobol is 16 scramblings of 2^16 points, and vegas
takes 10 × 2e4 to adapt and then 4 × 2e5; both call an integrand compiled by Numba. On the rare
events OpenTURNS runs subset simulation, cross-entropy importance sampling and importance sampling
around FORM's design point, on a limit state that it compiles itself. A peer that is more than five
of its standard errors from the truth is left out. The least standard error of the others is the
goal, and each of them gets doubling budgets until it meets the goal or is slower.

mcview is given the goal as a tolerance. Times are CPU seconds on one thread: a peer's after its
start-up and compilation, and mcview's from its start to its exit. Figures are medians over seeds.
The exit code is 1 if a target is missed.
"""

import math
import resource
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
import openturns as ot
import vegas
from common import mcview, problem, table
from numpy.typing import NDArray
from scipy.integrate import quad
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

Values = NDArray[np.float64]
Integrand = Callable[[Values], Values]
PEER_SEEDS = range(1, 4)
OWN_SEEDS = range(1, 8)
LEAST_GAIN = 4
LEAST_MEAN_GAIN = 20
DATES = 32


def by_row(function: Callable[[Values], float]) -> Integrand:
    """`function` of one point, compiled into a loop over the rows of a batch."""
    compiled = numba.njit(fastmath=True, inline="always")(function)

    def loop(points: Values) -> Values:
        values = np.empty(len(points))
        for row in range(len(points)):
            values[row] = compiled(points[row])
        return values

    batch: Integrand = numba.njit(fastmath=True)(loop)
    return batch


def of_normals(function: Callable[[Values], float]) -> Integrand:
    batch = by_row(function)
    return lambda u: batch(ndtri(np.clip(u, 1e-16, 1 - 1e-16)))


def peak(x: Values) -> float:
    square = 0.0
    for each in x:
        square += (each - 0.5) ** 2
    return math.exp(-100 * square)


def keister(z: Values) -> float:
    square = 0.0
    for each in z:
        square += each * each
    return math.cos(math.sqrt(square / 2))


def asian(z: Values) -> float:
    log_price = 0.0
    total = 0.0
    for each in z:
        log_price += 0.03 / DATES + 0.2 * each / math.sqrt(DATES)
        total += math.exp(log_price)
    return max(total / DATES - 1, 0.0)


def watson(u: Values) -> float:
    cosines = math.cos(math.pi * u[0]) * math.cos(math.pi * u[1]) * math.cos(math.pi * u[2])
    return 1 / max(1 - cosines, 1e-16)


def half_space(z: Values) -> float:
    return 1.0 if z.sum() > 5 * math.sqrt(10) else 0.0


def four_branches(z: Values) -> float:
    along = abs(z[0] + z[1]) / math.sqrt(2)
    across = z[0] - z[1]
    return 1.0 if along > 4 + 0.1 * across**2 or abs(across) > 6 else 0.0


def four_branches_truth() -> float:
    """By quadrature along (z1 - z2)/√2, given which the event is a normal tail."""
    edge = 6 / math.sqrt(2)
    inner = quad(lambda v: math.exp(-v * v / 2) * ndtr(-4 - 0.2 * v * v), 0, edge, epsabs=0)[0]
    return float(4 * inner / math.sqrt(2 * math.pi) + 2 * ndtr(-edge))


@dataclass
class Case:
    name: str
    arguments: list[str]
    dimensions: int
    # On the unit cube.
    integrand: Integrand
    # None where there is no closed form: `auto` must then agree with the best peer.
    truth: float | None
    # For a rare event, a formula in standard normals z0, z1, … that is negative where it happens.
    limit_state: str | None = None


def peak_case(d: int) -> Case:
    arguments = problem("exp(-100*sum((x - 0.5)^2))", f"x[{d}] in 0..1")
    truth = (math.sqrt(math.pi) / 10 * math.erf(5)) ** d
    return Case(f"peak, d = {d}", arguments, d, by_row(peak), truth)


CASES = [
    peak_case(4),
    peak_case(8),
    Case(
        "Keister, d = 9",
        problem("cos(sqrt(sum(z^2)/2))", "z[9] ~ normal(0, 1)"),
        9,
        of_normals(keister),
        -71.63323428022508 / math.pi**4.5,
    ),
    Case(
        f"Asian call, {DATES} dates",
        problem(
            f"max(mean(exp(cumsum(0.03/{DATES} + 0.2*z/sqrt({DATES})))) - 1, 0)",
            f"z[{DATES}] ~ normal(0, 1)",
        ),
        DATES,
        of_normals(asian),
        None,
    ),
    Case(
        "Watson's pole, d = 3",
        problem("1/(1 - prod(cos(pi*u)))", "u[3] in 0..1"),
        3,
        by_row(watson),
        math.gamma(0.25) ** 4 / (4 * math.pi**3),
    ),
    Case(
        "half-space at 5 sd, d = 10",
        problem("sum(z) > 5*sqrt(10)", "z[10] ~ normal(0, 1)"),
        10,
        of_normals(half_space),
        float(ndtr(-5)),
        "5*sqrt(10) - " + " - ".join(f"z{axis}" for axis in range(10)),
    ),
    Case(
        "four failure modes, d = 2",
        problem(
            "abs(sum(z))/sqrt(2) > 4 + 0.1*(z[1] - z[2])^2 or abs(z[1] - z[2]) > 6",
            "z[2] ~ normal(0, 1)",
        ),
        2,
        of_normals(four_branches),
        four_branches_truth(),
        "min(4 + 0.1*(z0 - z1)^2 - abs(z0 + z1)/sqrt(2), 6 - abs(z0 - z1))",
    ),
]

# Given a seed and a budget in millions, an estimate and its standard error.
Peer = Callable[[Case, int, int], tuple[float, float]]


def by_sobol(case: Case, seed: int, scale: int) -> tuple[float, float]:
    chance = np.random.default_rng(seed)
    means = []
    for _ in range(16):
        engine = qmc.Sobol(case.dimensions, rng=chance)
        batches = [case.integrand(engine.random(2**12)).mean() for _ in range(16 * scale)]
        means.append(np.mean(batches))
    return float(np.mean(means)), float(np.std(means, ddof=1) / 4)


def by_vegas(case: Case, seed: int, scale: int) -> tuple[float, float]:
    chance = np.random.default_rng(seed)
    integrator = vegas.Integrator(case.dimensions * [[0, 1]], ran_array_generator=chance.random)
    integrand: Any = vegas.lbatchintegrand(lambda x: case.integrand(np.asarray(x)))
    integrator(integrand, nitn=10, neval=20_000)
    result = integrator(integrand, nitn=4, neval=200_000 * scale)
    return float(result.mean), float(result.sdev)


def event(case: Case, seed: int) -> Any:
    ot.RandomGenerator.SetSeed(seed)
    names = [f"z{axis}" for axis in range(case.dimensions)]
    inputs = ot.RandomVector(ot.Normal(case.dimensions))
    margin = ot.CompositeRandomVector(ot.SymbolicFunction(names, [case.limit_state]), inputs)
    return ot.ThresholdEvent(margin, ot.Less(), 0.0)


def simulate(algorithm: Any, points: int) -> tuple[float, float]:
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(points // 10_000)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getStandardDeviation()


def by_subsets(case: Case, seed: int, scale: int) -> tuple[float, float]:
    """These events take five to seven levels."""
    return simulate(ot.SubsetSampling(event(case, seed)), 160_000 * scale)


def by_cross_entropy(case: Case, seed: int, scale: int) -> tuple[float, float]:
    algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event(case, seed), 0.1)
    return simulate(algorithm, 200_000 * scale)


def by_form(case: Case, seed: int, scale: int) -> tuple[float, float]:
    solver = ot.Cobyla()
    solver.setMaximumCallsNumber(10_000)
    solver.setStartingPoint([0.1 + 0.01 * axis for axis in range(case.dimensions)])
    form = ot.FORM(solver, event(case, seed))
    form.run()
    return simulate(ot.PostAnalyticalImportanceSampling(form.getResult()), 1_000_000 * scale)


PEERS: dict[str, Peer] = {"Sobol": by_sobol, "vegas": by_vegas}
RARE_EVENT_PEERS: dict[str, Peer] = {
    "OpenTURNS subsets": by_subsets,
    "OpenTURNS cross-entropy": by_cross_entropy,
    "OpenTURNS FORM": by_form,
}


class Measured(NamedTuple):
    # Relative, and infinite for a wrong answer.
    error: float
    seconds: float
    estimate: float


def measure(peer: Peer, case: Case, scale: int) -> Measured:
    runs = []
    for seed in PEER_SEEDS:
        began = time.process_time()
        estimate, error = peer(case, seed, scale)
        seconds = time.process_time() - began
        is_right = case.truth is None or abs(estimate - case.truth) <= 5 * error
        relative = error / abs(case.truth or estimate) if is_right else math.inf
        runs.append(Measured(relative, seconds, estimate))
    return Measured(*(statistics.median(column) for column in zip(*runs, strict=True)))


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def auto(case: Case, best: Measured) -> tuple[Measured, str]:
    """How `auto` reaches the error of `best`, and the method that it most often chooses."""
    truth = case.truth or best.estimate
    truth_error = 0.0 if case.truth else best.error * abs(truth)
    options = ["--rel-tol", str(1.96 * best.error), "--threads", "1"]
    runs = []
    chosen = []
    for seed in OWN_SEEDS:
        began = children_seconds()
        result, _ = mcview(*case.arguments, *options, "--seed", str(seed))
        seconds = children_seconds() - began
        allowed = 6 * math.hypot(result["std_error"], truth_error)
        if result["warnings"] or abs(result["estimate"] - truth) > allowed:
            sys.exit(f"{case.name}: {result}")
        runs.append(Measured(result["std_error"] / abs(truth), seconds, result["estimate"]))
        chosen.append(result["chosen"])
    medians = (statistics.median(column) for column in zip(*runs, strict=True))
    return Measured(*medians), statistics.mode(chosen)


def best_peer(case: Case) -> tuple[str, Measured]:
    """The peer that is first to reach the least error that any has at a million evaluations."""
    case.integrand(np.full((2, case.dimensions), 0.5))
    peers = PEERS | (RARE_EVENT_PEERS if case.limit_state else {})
    first = {name: measure(peer, case, 1) for name, peer in peers.items()}
    for name, found in first.items():
        print(f"{case.name}, {name}: {found.error:.1e} in {found.seconds:.3f} s", file=sys.stderr)
    winner = min(first, key=lambda name: first[name].error)
    best = first[winner]
    for name, found in first.items():
        scale = 1
        while best.error < found.error < math.inf and 2 * found.seconds < best.seconds:
            scale *= 2
            found = measure(peers[name], case, scale)
        if found.error <= best.error and found.seconds < best.seconds:
            winner = name
            best = best._replace(seconds=found.seconds)
    return winner, best


def main() -> int:
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    rows = []
    gains = []
    holds = True
    for case in (case for case in CASES if "".join(sys.argv[1:]) in case.name):
        winner, best = best_peer(case)
        own, chosen = auto(case, best)
        gains.append(best.seconds / own.seconds)
        holds &= own.error <= best.error and gains[-1] >= LEAST_GAIN
        of_peer = [winner, f"{best.error:.1e}", f"{1000 * best.seconds:.0f}"]
        of_auto = [f"`{chosen}`", f"{own.error:.1e}", f"{1000 * own.seconds:.1f}"]
        rows.append([case.name, *of_peer, *of_auto, f"{gains[-1]:.1f}"])
    columns = ["its error", "ms"]
    table(["problem", "best peer", *columns, "`auto` chose", *columns, "times sooner"], rows)
    mean = statistics.geometric_mean(gains)
    print(f"Geometric mean {mean:.1f}; the target is {LEAST_MEAN_GAIN}, and {LEAST_GAIN} on each.")
    return int(not holds or mean < LEAST_MEAN_GAIN)


if __name__ == "__main__":
    sys.exit(main())
