"""Measures `--program`: the time that mcview adds to a Python model, and what 10,000 calls buy
beside SALib's Sobol indices and OpenTURNS' subset simulation.

Usage: python3 benches/program.py [SEEDS]

It exits with 1 if mcview adds 10 % or more, or if its error is larger than a peer's.
"""

import math
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
import openturns as ot
from common import BINARY, mcview, problem, table
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import sobol as sobol_design
from scipy import integrate, stats

CALLS = 10_000
SEEDS = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 16))
MAX_OVERHEAD = 0.1
TIMINGS = 2

# The height of a damped pendulum after 2,000 Euler steps: about a quarter of a millisecond.
PENDULUM = """
import sys
from math import cos, sin
for line in sys.stdin:
    angle, speed, drag = map(float, line.split())
    for _ in range(2000):
        angle, speed = angle + 0.002 * speed, speed - 0.002 * (sin(angle) + drag * speed)
    print(1 - cos(angle))
"""
PENDULUM_PROBLEM = problem("program(a, s, d)", "a in 0..2", "s ~ normal(0, 0.3)", "d in 0..1")


@dataclass
class RareEvent:
    """The event that `margin`, a Python expression in standard normals x[0], x[1]…, is below 0."""

    name: str
    inputs: int
    margin: str
    truth: float


def normal_mean(function: Callable[[float], float], limit: float = 12.0) -> float:
    def weighted(v: float) -> float:
        return function(v) * float(stats.norm.pdf(v))

    return float(integrate.quad(weighted, -limit, limit, epsabs=0, points=[0])[0])


def tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


RARE_EVENTS = [
    RareEvent("a plane in 10 inputs", 10, "5 - sum(x) / sqrt(10)", tail(5)),
    RareEvent(
        "a parabola with two design points",
        2,
        "6 - x[1] - 0.15 * x[0]**2",
        normal_mean(lambda v: tail(6 - 0.15 * v * v)),
    ),
    RareEvent(
        "a series system of four branches",
        2,
        "min(4 + 0.1 * (x[0] - x[1])**2 - abs(x[0] + x[1]) / sqrt(2),"
        " 4.5 - abs(x[0] - x[1]) / sqrt(2))",
        2 * tail(4.5) + normal_mean(lambda v: 2 * tail(4 + 0.2 * v * v), 4.5),
    ),
]


def python_command(source: str) -> str:
    return shlex.join([sys.executable, "-S", "-c", source])


def filter_command(expression: str) -> str:
    lines = "for line in sys.stdin: x = list(map(float, line.split()))"
    return python_command(f"import sys\nfrom math import *\n{lines}; print({expression})")


def timed(command: str) -> tuple[float, float]:
    """The wall time and the CPU time of a shell command, with all that it starts."""

    def cpu_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = cpu_seconds()
    began = time.perf_counter()
    subprocess.run(command, shell=True, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began, cpu_seconds() - before


def overhead(folder: Path) -> bool:
    model = python_command(PENDULUM)
    rows = []
    is_met = True
    for view in ("integrate", "anova"):
        points = folder / f"{view}.points"
        options = [view, *PENDULUM_PROBLEM, "--seed", "1", "--threads", "1", "--program"]
        mcview(*options, f"tee -a {shlex.quote(str(points))} | {model}")
        commands = [f"{model} < {shlex.quote(str(points))}", shlex.join([BINARY, *options, model])]
        times = np.array([[timed(command) for command in commands] for _ in range(TIMINGS)])
        alone, driven = times.min(axis=0)
        wall, cpu = driven / alone - 1
        is_met &= bool(cpu < MAX_OVERHEAD)
        count = len(points.read_text().splitlines())
        rows.append([view, f"{count:,}", f"{alone[1]:.2f} s", f"{cpu:+.1%}", f"{wall:+.1%}"])
    table(["view", "calls", "the model alone", "added CPU time", "added wall time"], rows)
    return is_met


def root_mean_square(errors: Sequence[float]) -> float:
    return math.sqrt(sum(error * error for error in errors) / len(errors))


def ishigami() -> bool:
    first = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2
    second = 49 / 8
    pair = 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    truth = np.array([first, second, 0, first + pair, second, pair]) / (first + second + pair)
    command = filter_command("sin(x[0]) + 7 * sin(x[1])**2 + 0.1 * x[2]**4 * sin(x[0])")
    space = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[-math.pi, math.pi]] * 3}
    ours: list[float] = []
    theirs: list[float] = []
    for seed in SEEDS:
        arguments = problem("program(x)", "x[3] in -pi..pi")
        result, _ = mcview("anova", *arguments, "--program", command, "--seed", str(seed))
        ours.extend(np.array([*result["first"].values(), *result["total"].values()]) - truth)
        # The nearest power of two, which Sobol's points need, gives SALib 240 calls more.
        x = sobol_design.sample(space, 2048, calc_second_order=False, seed=seed)
        y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
        found = sobol_analysis.analyze(space, y, calc_second_order=False, num_resamples=2)
        theirs.extend(np.concatenate([found["S1"], found["ST"]]) - truth)
    rows = [
        ["mcview", f"{result['samples']:,}", f"{root_mean_square(ours):.1e}"],
        [f"SALib {version('SALib')}", f"{len(x):,}", f"{root_mean_square(theirs):.1e}"],
    ]
    table(["Ishigami's six indices", "calls", "RMS error"], rows)
    return root_mean_square(ours) <= root_mean_square(theirs)


def subset_simulation(event: RareEvent, seed: int) -> tuple[float, int]:
    """OpenTURNS' estimate and its calls. It is told the truth, to share the calls among levels."""
    margin = eval(f"lambda x: [{event.margin}]", {"sqrt": math.sqrt})
    model = ot.PythonFunction(event.inputs, 1, func_sample=lambda xs: map_rows(margin, xs))
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(event.inputs)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Less(), 0.0))
    algorithm.setConditionalProbability(0.1)
    levels = math.ceil(-math.log10(event.truth))
    algorithm.setBlockSize(10)
    algorithm.setMaximumOuterSampling(CALLS // levels // 10)
    ot.RandomGenerator.SetSeed(seed)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), model.getEvaluationCallsNumber()


def map_rows(function: Callable[[list[float]], list[float]], rows: object) -> list[list[float]]:
    return [function(row) for row in np.asarray(rows).tolist()]


def rare_events() -> bool:
    rows = []
    is_met = True
    for event in RARE_EVENTS:
        arguments = problem("program(x) < 0", f"x[{event.inputs}] ~ normal(0, 1)")
        arguments += ["--program", filter_command(event.margin)]
        results = [mcview(*arguments, "--seed", str(seed))[0] for seed in SEEDS]
        peers = [subset_simulation(event, seed) for seed in SEEDS]
        ours = root_mean_square([result["estimate"] / event.truth - 1 for result in results])
        theirs = root_mean_square([estimate / event.truth - 1 for estimate, _ in peers])
        our_calls = max(result["samples"] for result in results)
        their_calls = round(np.mean([calls for _, calls in peers]))
        is_met &= ours <= theirs and our_calls <= CALLS
        cells = [f"{ours:.1%} in {our_calls:,}", f"{theirs:.1%} in {their_calls:,}"]
        rows.append([event.name, f"{event.truth:.2e}", *cells])
    peer = f"OpenTURNS {version('openturns')}"
    table(["event", "probability", "mcview: RMS error in calls", peer], rows)
    return is_met


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [overhead(Path(folder)), ishigami(), rare_events()]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
