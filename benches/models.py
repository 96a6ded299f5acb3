"""Models with steps and with data, beside Numba loops, and how their cost grows with their size.

Usage: python3 benches/models.py

Everything runs on one thread, and times are CPU seconds, the best of a few runs. Numba is timed
after it has compiled. The price path is timed as a whole process. The likelihood and its gradient
are timed as the difference between a longer and a shorter run of `hmc`, so the sampler's own work
counts against mcview. The exit code is 1 if a target is missed.
"""

import math
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from common import peak_megabytes, problem, table, timed
from inline_random import normal, seeded
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

Values = NDArray[np.float64]

REPEATS = 3
STEPS = 256
ROWS = 10_000
PREDICTORS = 10
LEAST_RATIO = 2.0
# At ten times the size, the cost of a step or a row and the memory may grow by this factor.
MOST_GROWTH = 1.3
BLACK_SCHOLES = 10.450583572185565
PATH = [
    *problem("exp(-0.05)*max(s - 100, 0)", "s = 100", "dt = 1/steps"),
    *("--step", "z ~ normal(0, 1)", "--step", "s = s*(1 + 0.05*dt + 0.2*sqrt(dt)*z)"),
    *("-m", "plain"),
]


def best_seconds(work: Callable[[], object]) -> float:
    work()
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def price_by_numpy(chance: Generator, paths: int) -> float:
    total = 0.0
    for _ in range(paths):
        s = 100.0
        for _ in range(STEPS):
            s *= 1 + 0.05 / STEPS + 0.2 / math.sqrt(STEPS) * chance.standard_normal()
        total += max(s - 100, 0.0)
    return math.exp(-0.05) * total / paths


def price_inline(paths: int) -> float:
    state = seeded()
    total = 0.0
    for _ in range(paths):
        s = 100.0
        for _ in range(STEPS):
            z, state = normal(state)
            s *= 1 + 0.05 / STEPS + 0.2 / math.sqrt(STEPS) * z
        total += max(s - 100, 0.0)
    return math.exp(-0.05) * total / paths


def numba_step() -> float:
    paths = 100_000
    passed, inline = (numba.njit(fastmath=True)(form) for form in (price_by_numpy, price_inline))
    forms: list[Callable[[], float]] = [
        lambda: passed(Generator(SFC64(1)), paths),
        lambda: inline(paths),
    ]
    if any(abs(form() - BLACK_SCHOLES) > 0.25 for form in forms):
        sys.exit("Numba's price is wrong.")
    return min(map(best_seconds, forms)) / (paths * STEPS)


def mcview_step(steps: int) -> float:
    paths = 256_000_000 // steps
    runs = [timed([*PATH, "--steps", str(steps), "-n", str(paths)]) for _ in range(REPEATS)]
    if abs(runs[0][0]["estimate"] - BLACK_SCHOLES) > 0.25:
        sys.exit("mcview's price is wrong.")
    return min(seconds for _, seconds in runs) / (paths * steps)


def by_rows(x: Values, y: Values, b: Values, gradient: Values) -> float:
    gradient[:] = 0.0
    total = 0.0
    for i in range(len(y)):
        eta = 0.0
        for j in range(PREDICTORS):
            eta += x[i, j] * b[j]
        small = math.exp(-abs(eta))
        total += y[i] * eta - max(eta, 0.0) - math.log(1 + small)
        residual = y[i] - (1.0 if eta > 0 else small) / (1 + small)
        for j in range(PREDICTORS):
            gradient[j] += residual * x[i, j]
    return total


def logistic_data(rows: int) -> tuple[Values, Values, Values]:
    chance = np.random.default_rng(1)
    x = chance.standard_normal((rows, PREDICTORS))
    b = 0.5 * chance.standard_normal(PREDICTORS)
    return x, (chance.random(rows) < 1 / (1 + np.exp(-x @ b))).astype(np.float64), b


def numba_row() -> float:
    x, y, b = logistic_data(ROWS)
    compiled = numba.njit(fastmath=True)(by_rows)
    gradient = np.empty(PREDICTORS)
    calls = 1000
    return best_seconds(lambda: [compiled(x, y, b, gradient) for _ in range(calls)]) / calls / ROWS


def mcview_row(rows: int, folder: Path) -> float:
    x, y, _ = logistic_data(rows)
    names = [f"x{j}" for j in range(1, PREDICTORS + 1)]
    path = folder / "logistic.csv"
    header = ",".join([*names, "y"])
    np.savetxt(path, np.column_stack([x, y]), "%.6g", ",", header=header, comments="")
    eta = " + ".join(f"b[{j}]*{name}" for j, name in enumerate(names, 1))
    model = ["mcmc", "--data", str(path), "-v", f"b[{PREDICTORS}] ~ normal(0, 2)"]
    model += ["-v", f"observe y ~ bernoulli(inv_logit({eta}))", "-m", "hmc", "--seed", "1"]

    def cost(draws: int) -> tuple[int, float]:
        runs = [timed([*model, "--ess", "1e6", "--chains", "16", "-n", str(draws)]) for _ in "ab"]
        return runs[0][0]["gradients"], min(seconds for _, seconds in runs)

    (few, short), (many, long) = cost(16), cost(160_000_000 // rows)
    return (long - short) / (many - few) / rows


def varying_draws() -> None:
    """Each draw has its own parameter, uniform on 1..10. NumPy rejects, and mcview inverts."""
    count = 2_000_000
    chance = Generator(SFC64(1))
    families: dict[str, Callable[[Values], Any]] = {
        "poisson(p)": chance.poisson,
        "gamma(p, 1)": chance.standard_gamma,
        "student_t(p + 2, 0, 1)": lambda p: chance.standard_t(p + 2),
    }
    rows = []
    for family, draw in families.items():
        theirs = best_seconds(partial(draw, chance.uniform(1, 10, count)))
        arguments = [*problem("x", "p in 1..10", f"x ~ {family}"), "-m", "plain", "-n", str(count)]
        ours = min(timed(arguments)[1] for _ in range(REPEATS))
        rows.append([f"`{family}`", *(f"{1e9 * each / count:.0f}" for each in (theirs, ours))])
    table(["ns a draw", "NumPy", "mcview"], rows)


def main() -> int:
    varying_draws()
    with tempfile.TemporaryDirectory() as folder:
        costs = {
            f"a step of a {STEPS}-step path": (
                numba_step(),
                *(mcview_step(steps) for steps in (STEPS, 10 * STEPS)),
            ),
            f"a row of a logistic gradient on {ROWS:,}": (
                numba_row(),
                *(mcview_row(rows, Path(folder)) for rows in (ROWS, 10 * ROWS)),
            ),
        }
    rows = [
        [name, *(f"{1e9 * cost:.2f}" for cost in each), f"{each[0] / each[1]:.1f}"]
        for name, each in costs.items()
    ]
    table(["ns for", "Numba", "mcview", "at ten times the size", "times as fast"], rows)
    sizes = (STEPS, 1000 * STEPS)
    few, many = (peak_megabytes([*PATH, "--steps", str(steps), "-n", "4096"]) for steps in sizes)
    print(f"Peak memory is {few:.1f} MB at {sizes[0]} steps, and {many:.1f} MB at {sizes[1]:,}.")
    holds = all(
        peer >= LEAST_RATIO * ours and larger <= MOST_GROWTH * ours
        for peer, ours, larger in costs.values()
    )
    return int(not holds or many > MOST_GROWTH * few)


if __name__ == "__main__":
    sys.exit(main())
