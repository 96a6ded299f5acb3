"""How often `auto` solves the problems of hard_problems.py, and how often it misleads.

A run is solved if it has no warning and is within 1 % of the truth: 5 % for a rare event, and 0.05
in a log normaliser. With no warning, it has missed if its interval does not hold the truth, and is
grossly wrong if the truth is more than two half-widths away.
"""

import argparse
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

from common import BINARY
from hard_problems import Problem, held_out, tuned

TOLERANCE = {"integral": 0.01, "rare": 0.05, "evidence": 0.05}
# The truths are known to this relative error.
TRUTH_ERROR = 1e-6


class Run(NamedTuple):
    error: float
    # The distance from the truth, in half-widths of the interval.
    distance: float
    warnings: list[str]


def run(problem: Problem, budget: str, seed: int) -> Run:
    options = ["-m", "auto", "-n", budget, "--seed", str(seed), "--threads", "1", "--json"]
    done = subprocess.run([BINARY, *problem.arguments(), *options], capture_output=True, text=True)
    if done.returncode:
        return Run(float("inf"), float("inf"), [done.stderr.strip()])
    result = json.loads(done.stdout)["results"][0]
    codes = [warning["code"] for warning in result["warnings"]]
    value, ends, scale = result["estimate"], result["interval"], abs(problem.truth)
    if problem.kind == "evidence":
        value, ends, scale = result["log_normalizer"], result["log_normalizer_interval"], 1.0
    if value is None or not ends or None in ends:
        return Run(float("inf"), float("inf"), codes or ["no interval"])
    gap = abs(value - problem.truth)
    half_width = abs(ends[problem.truth > value] - value) + TRUTH_ERROR * scale
    return Run(gap / scale, gap / half_width, codes)


def score(title: str, problems: list[Problem], budget: str, seeds: int) -> None:
    shares: list[tuple[bool, bool, bool]] = []
    for problem in problems:
        with ThreadPoolExecutor(2) as pool:
            runs = list(pool.map(partial(run, problem, budget), range(1, seeds + 1)))
        limit = TOLERANCE[problem.kind]
        silent = [each for each in runs if not each.warnings]
        own = [(each.error <= limit, each.distance > 1, each.distance > 2) for each in silent]
        own += [(False, False, False)] * (seeds - len(silent))
        shares += own
        solved, missed, gross = map(sum, zip(*own, strict=True))
        codes = " ".join(sorted({code for each in runs for code in each.warnings}))
        print(
            f"{problem.name:24} error {median(each.error for each in runs):7.1e}  "
            f"solved {solved:2}  missed {missed:2}  gross {gross:2}  {codes}"
        )
    if shares:
        means = [fmean(column) for column in zip(*shares, strict=True)]
        print(f"{title}: solved {means[0]:.1%}, missed {means[1]:.1%}, gross {means[2]:.1%}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", default="1e5", help="the budget")
    parser.add_argument("-k", default="", help="only the problems whose names contain this")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--part", choices=["tuned", "held-out"])
    options = parser.parse_args()
    for title, problems in [("tuned", tuned), ("held-out", held_out)]:
        if options.part in (None, title):
            chosen = [problem for problem in problems() if options.k in problem.name]
            score(title, chosen, options.n, options.seeds)


if __name__ == "__main__":
    main()
