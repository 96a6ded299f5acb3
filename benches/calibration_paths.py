"""How often the intervals of the particle filter and of multilevel Monte Carlo cover the truth.

Usage: python3 benches/calibration_paths.py [SEEDS [NAME]]

The filters' truths come from a Kalman filter, or from the forward algorithm on a grid or on a few
states, run on simulated data. The limits have closed forms. NAME picks problems by name. The exit
code is 1 if a target is missed.
"""

import math
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from common import mcview, problem, table
from numpy.typing import NDArray
from scipy import integrate, stats  # type: ignore[import-untyped]

Values = NDArray[np.float64]

SEEDS = int(sys.argv[1]) if len(sys.argv) > 1 else 100
CHOSEN = sys.argv[2] if len(sys.argv) > 2 else ""
LEAST_COVERED = 0.92
MOST_WARNED = 0.02
MOST_SILENT_MISSES = 0.07


@dataclass
class Case:
    name: str
    arguments: list[str]
    # The true value of each field that has an interval. NaN stands for one that does not exist.
    truths: dict[str, float]
    is_hard: bool = False


def steps(*declarations: str) -> list[str]:
    return [word for each in declarations for word in ("--step", each)]


@dataclass
class Linear:
    """x = move @ x + noise*z from start*z, and y = x[0] + error*z."""

    move: Values
    noise: Values
    start: Values
    error: float

    def simulate(self, length: int, seed: int) -> Values:
        chance = np.random.default_rng(seed)
        x = self.start * chance.standard_normal(len(self.start))
        data = np.empty(length)
        for t in range(length):
            x = self.move @ x + self.noise * chance.standard_normal(len(x))
            data[t] = x[0] + self.error * chance.standard_normal()
        return data

    def kalman(self, data: Values) -> tuple[Values, Values, float]:
        """The last state's means and sds, and the log likelihood."""
        mean = np.zeros(len(self.start))
        covariance = np.diag(self.start**2)
        total = 0.0
        for y in data:
            mean = self.move @ mean
            covariance = self.move @ covariance @ self.move.T + np.diag(self.noise**2)
            if not math.isnan(y):
                variance = covariance[0, 0] + self.error**2
                total -= (math.log(2 * math.pi * variance) + (y - mean[0]) ** 2 / variance) / 2
                gain = covariance[:, 0] / variance
                mean = mean + gain * (y - mean[0])
                covariance = covariance - np.outer(gain, gain) * variance
        return mean, np.sqrt(np.diag(covariance)), total


def forward(start: Values, move: Values, likelihoods: Iterator[Values]) -> tuple[Values, float]:
    """The last state's distribution and the log likelihood, for finitely many states."""
    shares = start / start.sum()
    total = 0.0
    for likelihood in likelihoods:
        shares = (shares @ move) * likelihood
        total += math.log(shares.sum())
        shares /= shares.sum()
    return shares, total


class Filters:
    """Builds the filters' cases, with their data in a folder."""

    def __init__(self, folder: Path) -> None:
        self.paths = (folder / f"{number}.csv" for number in count())

    def case(self, name: str, data: Values, words: list[str], mean: float, total: float) -> Case:
        path = next(self.paths)
        rows = (f"{t},{'' if math.isnan(y) else y}\n" for t, y in enumerate(data.tolist()))
        path.write_text("time,y\n" + "".join(rows))
        truths = {"interval": mean, "log_normalizer_interval": total}
        return Case(name, ["filter", "--data", str(path), "-n", "1e4", *words], truths)

    def level(
        self,
        name: str,
        *options: str,
        rho: float = 1.0,
        error: float = 1.0,
        start: float = 1.0,
        length: int = 100,
        edit: tuple[slice, float] = (slice(0), 0.0),
        above: float | None = None,
    ) -> Case:
        """One state. `edit` adds to some of the data, and `above` asks for a tail, in sds."""
        model = Linear(np.array([[rho]]), np.array([0.3]), np.array([start]), error)
        data = model.simulate(length, seed=len(name))
        data[edit[0]] += edit[1]
        means, sds, total = model.kalman(data)
        formula = "x" if above is None else f"x > {means[0] + above * sds[0]}"
        truth = means[0] if above is None else stats.norm.sf(above)
        words = [*problem(formula, f"x ~ normal(0, {start})"), *options]
        words += steps(f"x ~ normal({rho}*x, 0.3)", f"observe y[t] ~ normal(x, {error})")
        return self.case(name, data, words, truth, total)

    def trend(self, name: str, noise: float, length: int) -> Case:
        """A level and its slope, which is fixed if it has no noise."""
        move = np.array([[1.0, 1.0], [0.0, 1.0]])
        model = Linear(move, np.array([0.3, noise]), np.array([1.0, 0.2]), 1.0)
        data = model.simulate(length, seed=len(name))
        means, _, total = model.kalman(data)
        words = problem("v", "x ~ normal(0, 1)", "v ~ normal(0, 0.2)")
        words += steps("x ~ normal(x + v, 0.3)", *[f"v ~ normal(v, {noise})"] * (noise > 0))
        return self.case(name, data, words + steps("observe y[t] ~ normal(x, 1)"), means[1], total)

    def on_grid(self, name: str, observation: str, given: Callable[[Values], Any]) -> Case:
        """An autoregressive state, and an observation whose distribution is `given` the state."""
        hidden = Linear(np.array([[0.95]]), np.array([0.2]), np.array([0.6]), 0.0)
        data = given(hidden.simulate(200, seed=len(name))).rvs(random_state=1).astype(float)
        grid = np.linspace(-5, 5, 801)
        move = stats.norm.pdf(grid, 0.95 * grid[:, None], 0.2) * (grid[1] - grid[0])
        density = getattr(given(grid), "pmf" if "poisson" in observation else "pdf")
        shares, total = forward(stats.norm.pdf(grid, 0, 0.6), move, map(density, data))
        words = problem("x", "x ~ normal(0, 0.6)")
        words += steps("x ~ normal(0.95*x, 0.2)", f"observe y[t] ~ {observation}")
        return self.case(name, data, words, float(shares @ grid), total)

    def regimes(self) -> Case:
        rates = np.array([2.0, 5.0])
        chance = np.random.default_rng(1)
        data = chance.poisson(rates[np.cumsum(chance.random(150) < 0.1) % 2]).astype(float)
        move = np.array([[0.9, 0.1], [0.1, 0.9]])
        shares, total = forward(np.ones(2), move, (stats.poisson.pmf(y, rates) for y in data))
        words = problem("k", "k ~ bernoulli(0.5)")
        words += steps("k ~ bernoulli(0.1 + 0.8*k)", "observe y[t] ~ poisson(2 + 3*k)")
        return self.case("two regimes", data, words, shares[1], total)

    def cases(self) -> list[Case]:
        schemes = ["systematic", "stratified", "residual", "multinomial"]
        healthy = [
            *(self.level(f"local level, {scheme}", "-m", scheme) for scheme in schemes),
            self.level("resampled at every step", "--resample-below", "1"),
            self.level("autoregression", rho=0.7),
            self.level("precise observations", error=0.3, length=50),
            self.level("a gap", edit=(slice(40, 70), math.nan)),
            self.level("a tail of the state", above=1.5),
            self.level("3,000 steps", length=3000),
            self.trend("level and slope", noise=0.05, length=80),
            self.on_grid(
                "volatility", "normal(0, exp(x/2))", lambda x: stats.norm(0, np.exp(x / 2))
            ),
            self.on_grid("counts", "poisson(3*exp(x))", lambda x: stats.poisson(3 * np.exp(x))),
            self.on_grid("Student noise", "student_t(3, x, 0.5)", lambda x: stats.t(3, x, 0.5)),
            self.regimes(),
        ]
        hard = [
            *(self.level(f"an outlier of {k} sd", edit=(slice(60, 61), k)) for k in (5, 8, 20)),
            self.level("a jump in the level", edit=(slice(90, 100), 6)),
            self.level("no resampling", "-m", "none", length=40),
            self.level("a vague start", start=300),
            self.level("sharp observations", error=0.01),
            self.level("300 particles", "-n", "300"),
            self.level("a rare state", above=3.7),
            self.trend("a fixed slope", noise=0, length=1000),
            self.trend("a slow slope", noise=1e-5, length=1000),
            self.trend("a drifting slope", noise=2e-3, length=1200),
        ]
        for case in hard:
            case.is_hard = True
        return healthy + hard


def heston_call(strike: float) -> float:
    """By Lewis' Fourier integral, for the parameters of the case below."""
    rate, start, speed, mean, volatility, rho = 0.05, 0.04, 5.0, 0.04, 0.25, -0.5

    def integrand(u: float) -> float:
        b = speed - rho * volatility * (1j * u + 0.5)
        d = np.sqrt(b * b + volatility**2 * (u * u + 0.25))
        g = (b - d) / (b + d)
        level = speed * mean * (b - d - 2 * np.log((1 - g * np.exp(-d)) / (1 - g)))
        slope = start * (b - d) * (1 - np.exp(-d)) / (1 - g * np.exp(-d))
        phase = 1j * u * (math.log(100 / strike) + rate)
        return float(np.exp(phase + (level + slope) / volatility**2).real / (u * u + 0.25))

    integral = float(integrate.quad(integrand, 0, 300, limit=500)[0])
    return 100 - math.sqrt(100 * strike) * math.exp(-rate / 2) * integral / math.pi


def limit(name: str, formula: str, model: str, truth: float, stop: str) -> Case:
    """`model` has the starts, a bar, and the steps, each list separated by semicolons."""
    starts, moves = (part.strip().split("; ") for part in model.split("|"))
    words = [*problem(formula, "dt = 1/steps", *starts), *steps("z ~ normal(0, sqrt(dt))", *moves)]
    return Case(name, [*words, "--steps", "inf", *stop.split()], {"interval": truth})


def limits() -> list[Case]:
    cdf = stats.norm.cdf
    discount = math.exp(-0.05)
    price = "s = 100 | s = s*(1 + 0.05*dt + 0.2*z)"
    call = "exp(-0.05)*max(s - 100, 0)"
    black_scholes = 100 * cdf(0.35) - 100 * discount * cdf(0.15)
    walk = "w = 0; top = 0 | w = w + z; top = max(top, w)"
    asian_sd = 0.2 / math.sqrt(3)
    asian = 100 * math.exp(0.015 + asian_sd**2 / 2) * cdf(0.015 / asian_sd + asian_sd)
    asian = discount * (asian - 100 * cdf(0.015 / asian_sd))
    heston = (
        "s = 100; v = 0.04 | w ~ normal(0, sqrt(dt)); u = sqrt(max(v, 0)); "
        "s = s*(1 + 0.05*dt + u*z); v = v + 5*(0.04 - v)*dt + 0.25*u*(-0.5*z + sqrt(0.75)*w)"
    )
    healthy = [
        limit("European call", call, price, black_scholes, "--abs-tol 0.05"),
        limit("call on a budget", call, price, black_scholes, "-n 1e5"),
        limit("digital", "s > 100", price, cdf(0.15), "--abs-tol 0.004"),
        limit(
            "exact scheme", call, "s = 100 | s = s*exp(0.03*dt + 0.2*z)", black_scholes, "-n 1e5"
        ),
        limit(
            "geometric Asian",
            "exp(-0.05)*max(exp(a) - 100, 0)",
            "s = 100; a = 0 | s = s*(1 + 0.05*dt + 0.2*z); a = a + log(max(s, 1))*dt",
            asian,
            "--abs-tol 0.05",
        ),
        limit("Heston", call, heston, heston_call(100), "--abs-tol 0.1"),
        limit("barrier", "top > 1", walk, 2 * cdf(-1), "--abs-tol 0.02"),
        limit("maximum", "top", walk, math.sqrt(2 / math.pi), "--abs-tol 0.02"),
        limit(
            "time above zero",
            "a^2",
            "w = 0; a = 0 | w = w + z; a = a + (w > 0)*dt",
            3 / 8,
            "-n 1e5",
        ),
        limit(
            "mean reversion", "x^2", "x = 1 | x = x - x*dt + z", (1 + math.exp(-2)) / 2, "-n 1e5"
        ),
        limit("stiff", "x^2", "x = 1 | x = x - 50*x*dt + z", 0.01, "--rel-tol 0.05"),
        limit(
            "random rate",
            "x",
            "k ~ uniform(0, 2); x = 1 | x = x - k*x*dt",
            -math.expm1(-2) / 2,
            "-n 1e5",
        ),
        limit(
            "jumps", "n^2", "n = 0 | k ~ bernoulli(-expm1(-2*dt)); n = n + k", 6, "--abs-tol 0.4"
        ),
    ]
    hard = [
        limit("no limit", "x^2", "x = 0 | x = x + z/sqrt(dt)", math.nan, "-n 1e4"),
        limit("a harmonic sum", "x", "x = 0 | x = x + 1/t + z", math.nan, "-n 1e4"),
        limit("a slow bias", "x + dt^0.25", "x = 0 | x = x + z", 0, "-n 1e4"),
        limit("a rare digital", "s > 220", price, cdf((0.03 - math.log(2.2)) / 0.2), "-n 1e4"),
        limit("a heavy tail", "s", "s = 1 | s = s*exp(3*z)", math.exp(4.5), "-n 1e4"),
        limit("a wild price", "s^2", "s = 1 | s = s*(1 + 1.5*z)", math.exp(2.25), "-n 1e4"),
    ]
    for case in hard:
        case.is_hard = True
    return healthy + hard


def measure(case: Case) -> Values:
    """The shares covered, warned and missed in silence, with a row for each interval."""

    def run(seed: int) -> list[list[bool]]:
        result, _ = mcview(*case.arguments, "--seed", str(seed), "--threads", "1")
        warned = bool(result["warnings"])
        rows = []
        for field, truth in case.truths.items():
            low, high = (math.nan if end is None else end for end in result[field])
            covered = low <= truth <= high
            rows.append([covered, warned, not covered and not warned])
        return rows

    with ThreadPoolExecutor(2) as pool:
        return np.asarray(np.mean(list(pool.map(run, range(1, SEEDS + 1))), axis=0))


def report(method: str, cases: Sequence[Case], is_hard: bool) -> bool:
    chosen = [case for case in cases if case.is_hard == is_hard and CHOSEN in case.name]
    if not chosen:
        return True
    shares = [measure(case) for case in chosen]
    whole = np.mean(shares, axis=0)
    rows = []
    for name, share in zip(
        [*(case.name for case in chosen), "**all**"], [*shares, whole], strict=True
    ):
        cells = (", ".join(f"{100 * value:.1f} %" for value in column) for column in share.T)
        rows.append([name, *cells])
    kind = "hard" if is_hard else "healthy"
    table([f"{method}, {kind}, {SEEDS} seeds", "covered", "warned", "missed in silence"], rows)
    covered, warned, missed = whole.T
    if is_hard:
        return bool(missed.max() <= MOST_SILENT_MISSES)
    return bool(covered.min() >= LEAST_COVERED and warned.max() <= MOST_WARNED)


def main() -> int:
    print("A filter has two figures: for its value, and for its log likelihood.")
    with tempfile.TemporaryDirectory() as folder:
        methods = {"filter": Filters(Path(folder)).cases(), "multilevel": limits()}
        holds = [
            report(method, cases, is_hard)
            for method, cases in methods.items()
            for is_hard in (False, True)
        ]
    print(f"The targets {'hold' if all(holds) else 'DO NOT hold'}.")
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main())
