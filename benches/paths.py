"""The particle filter beside a Numba loop, and multilevel Monte Carlo beside a single level.

Usage: python3 benches/paths.py

Everything runs on one thread, and times are CPU seconds, the best of a few runs. mcview is timed
from its start to its exit; Numba after it has compiled. Both filters resample systematically when
the ESS is below half, and Numba's has its generator inline. The exit code is 1 if a target is
missed.
"""

import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
from common import peak_megabytes, problem, table, timed
from inline_random import normal, seeded, uniform
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

Values = NDArray[np.float64]

REPEATS = 7
# Particles, and as many steps as make a run long enough to time.
SIZES = [(10_000, 4000), (1_000_000, 50)]
LEAST_SPEED_RATIO = 3.0
# Peak memory may grow by this factor when the steps grow tenfold. The data itself takes a little.
MOST_MEMORY_RATIO = 1.25
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2

CALL = [
    *problem("exp(-0.05)*max(s - 100, 0)", "s = 100", "dt = 1/steps"),
    *("--step", "z ~ normal(0, 1)", "--step", "s = s*(1 + 0.05*dt + 0.2*sqrt(dt)*z)"),
]
BLACK_SCHOLES = 10.450583572185565
TOLERANCES = [0.04, 0.02, 0.01, 0.005]
SEEDS = 5
LEAST_SAVING = 20.0
EXPONENTS = (1.8, 2.5)


@dataclass
class Model:
    """A state that follows x ~ normal(rho*x, sd), and an observation of it."""

    name: str
    rho: float
    sd: float
    observation: str
    log_density: Callable[[float, float], float]
    observe: Callable[[Values, Values], Values]


MODELS = [
    Model(
        "local level",
        1.0,
        0.3,
        "normal(x, 1)",
        lambda y, x: -0.5 * (y - x) * (y - x) - LOG_ROOT_TWO_PI,
        lambda x, noise: x + noise,
    ),
    Model(
        "stochastic volatility",
        0.95,
        0.2,
        "normal(0, exp(x/2))",
        lambda y, x: -0.5 * (x + y * y * math.exp(-x)) - LOG_ROOT_TWO_PI,
        lambda x, noise: np.exp(x / 2) * noise,
    ),
]


def numba_filter(model: Model) -> Callable[[Values, int], float]:
    """A compiled bootstrap filter that returns the log likelihood."""
    rho, sd = model.rho, model.sd
    log_density = numba.njit(model.log_density, fastmath=True, inline="always")

    def log_likelihood(data: Values, size: int) -> float:
        state = seeded()
        x = np.empty(size)
        for i in range(size):
            x[i], state = normal(state)
        spare = np.empty(size)
        logs = np.zeros(size)
        weights = np.empty(size)
        base = 0.0
        found = 0.0
        for y in data:
            top = -1e300
            for i in range(size):
                z, state = normal(state)
                x[i] = rho * x[i] + sd * z
                logs[i] += log_density(y, x[i])
                top = max(top, logs[i])
            total = 0.0
            squares = 0.0
            for i in range(size):
                weights[i] = math.exp(logs[i] - top)
                total += weights[i]
                squares += weights[i] * weights[i]
            found = base + top + math.log(total / size)
            if total * total < 0.5 * size * squares:
                gap = total / size
                place, state = uniform(state)
                place *= gap
                ancestor = 0
                reach = weights[0]
                for i in range(size):
                    while reach < place and ancestor < size - 1:
                        ancestor += 1
                        reach += weights[ancestor]
                    spare[i] = x[ancestor]
                    place += gap
                x, spare = spare, x
                logs[:] = 0.0
                base = found
        return found

    compiled: Callable[[Values, int], float] = numba.njit(log_likelihood, fastmath=True)
    compiled(np.zeros(2), 10)
    return compiled


def simulate(model: Model, steps: int) -> Values:
    chance = Generator(SFC64(1))
    states = np.empty(steps)
    x = 0.0
    for t in range(steps):
        x = states[t] = model.rho * x + model.sd * chance.standard_normal()
    return model.observe(states, chance.standard_normal(steps))


def filter_arguments(model: Model, data: Values, particles: int, folder: Path) -> list[str]:
    path = folder / "data.csv"
    np.savetxt(path, data, header="y", comments="")
    return [
        *("filter", *problem("x", "x ~ normal(0, 1)"), "--data", str(path), "--seed", "1"),
        *("--step", f"x ~ normal({model.rho}*x, {model.sd})"),
        *("--step", f"observe y[t] ~ {model.observation}", "-n", str(particles)),
    ]


def filter_speed(folder: Path) -> bool:
    rows = []
    holds = True
    for model in MODELS:
        peer = numba_filter(model)
        for particles, steps in SIZES:
            data = simulate(model, steps)
            arguments = filter_arguments(model, data, particles, folder)
            ours = theirs = math.inf
            for _ in range(REPEATS):
                result, seconds = timed(arguments)
                began = time.thread_time()
                found = peer(data, particles)
                theirs = min(theirs, time.thread_time() - began)
                ours = min(ours, seconds)
                if abs(found - result["log_normalizer"]) > 8 * result["log_normalizer_std_error"]:
                    sys.exit(f"{model.name}: {found} and {result['log_normalizer']} disagree")
            rates = [f"{particles * steps / seconds / 1e6:.0f}" for seconds in (ours, theirs)]
            rows.append([model.name, f"{particles:,}", *rates, f"{theirs / ours:.1f}"])
            holds &= theirs / ours >= LEAST_SPEED_RATIO
    table(["model", "particles", "mcview, M particle-steps/s", "Numba", "ratio"], rows)
    return holds


def filter_memory(folder: Path) -> bool:
    model = MODELS[0]
    lengths = [400, 4000]
    peaks = [
        peak_megabytes(filter_arguments(model, simulate(model, steps), 100_000, folder))
        for steps in lengths
    ]
    rows = [[f"{steps:,}", f"{peak:.1f} MB"] for steps, peak in zip(lengths, peaks, strict=True)]
    table(["steps of 100,000 particles", "peak memory"], rows)
    return peaks[1] <= MOST_MEMORY_RATIO * peaks[0]


def euler_call(steps: int) -> tuple[float, float]:
    """The mean and sd of the payoff under Euler's scheme, by convolving a step's log return."""
    size = 1 << 15
    gap = 8 / size
    logs = np.fft.fftfreq(size, 1 / 8)
    scores = (np.expm1(logs) - 0.05 / steps) / (0.2 / math.sqrt(steps))
    step = np.exp(logs - scores * scores / 2) * gap
    masses = np.fft.irfft(np.fft.rfft(step / step.sum()) ** steps)
    payoffs = math.exp(-0.05) * np.maximum(100 * np.exp(logs) - 100, 0)
    mean = float(masses @ payoffs)
    return mean, math.sqrt(masses @ (payoffs - mean) ** 2)


def single_level_steps(tolerance: float) -> float:
    """The least work for which the bias plus 1.96 standard errors is within the tolerance."""
    costs = []
    for steps in range(2, 200, 2):
        mean, sd = euler_call(steps)
        room = tolerance - abs(mean - BLACK_SCHOLES)
        if room > 0:
            costs.append(steps * (1.96 * sd / room) ** 2)
    return min(costs)


def multilevel() -> bool:
    rows = []
    works = []
    saving = 0.0
    for tolerance in TOLERANCES:
        arguments = [*CALL, "--steps", "inf", "--abs-tol", str(tolerance)]
        runs = [timed([*arguments, "--seed", str(seed)]) for seed in range(1, SEEDS + 1)]
        works.append(statistics.mean(result["total_steps"] for result, _ in runs))
        single = single_level_steps(tolerance)
        saving = single / works[-1]
        seconds = statistics.mean(seconds for _, seconds in runs)
        cells = [f"{works[-1]:.2e}", f"{single:.2e}", f"{saving:.1f}", f"{seconds:.2f} s"]
        rows.append([f"±{tolerance}", *cells])
    table(["tolerance", "multilevel's steps", "best single level's", "saving", "time"], rows)
    exponent = -float(np.polyfit(np.log(TOLERANCES), np.log(works), 1)[0])
    print(f"The steps grow as the tolerance to the power -{exponent:.2f}.")
    return saving >= LEAST_SAVING and EXPONENTS[0] <= exponent <= EXPONENTS[1]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        holds = [filter_speed(Path(folder)), filter_memory(Path(folder)), multilevel()]
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main())
