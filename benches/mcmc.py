"""mcview's Markov chains beside nutpie, NumPyro and BlackJAX, and the time to follow a knob.

Usage: python3 benches/mcmc.py [--samplers NAME...] [--models NAME...]

Each sampler runs each model in a process of its own, on one core, and times are CPU seconds. The
ESS is ArviZ's least bulk ESS of any parameter, for every sampler. A peer's rate leaves out its
imports, its compilation and all diagnostics. mcview's is that of its whole process.

The peers take some minutes to compile, so measurements are kept in target/mcmc-bench.json. With
--samplers or --models only those are measured again. The exit code is 1 if a target is missed.
"""

import argparse
import json
import math
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from common import BINARY, problem, table
from mcmc_models import MODELS, Columns, Values, glm_data
from mcmc_peers import PEERS

KEPT = Path("target/mcmc-bench.json")
# The peers' runs give from about a thousand to a hundred thousand effective draws. mcview is
# measured at its default and at ten times that, where start-up and warm-up count for less.
OURS = {"mcview": [], "mcview --ess 1e4": ["--ess", "1e4"]}
SEEDS = 5
# Chains that disagree by more than this have no ESS to speak of.
FAILED_RHAT = 1.05
LEAST_MEAN_RATIO = 3.0
MOST_KNOB_SECONDS = 0.5
PREDICTOR = "b[1]" + "".join(f" + b[{k + 1}]*x{k}" for k in range(1, 9))
KNOB_MODELS = {
    "linear": ["s ~ exponential(1)", f"observe y ~ normal({PREDICTOR}, s)"],
    "Student's t": ["s ~ exponential(1)", f"observe y ~ student_t(4, {PREDICTOR}, s)"],
    "logistic": ["c ~ normal(0, 1)", f"observe hit ~ bernoulli(inv_logit({PREDICTOR} + c*x9))"],
    "Poisson": ["c ~ normal(0, 1)", f"observe count ~ poisson(exp({PREDICTOR} + c*x9))"],
}


@dataclass
class Measurement:
    ess: float
    rhat: float
    # Warm-up and sampling.
    seconds: float
    # From the start of the process until the draws are there.
    seconds_to_answer: float

    @property
    def rate(self) -> float:
        return self.ess / self.seconds if self.rhat < FAILED_RHAT else 0.0


def diagnose(draws: Values) -> tuple[float, float]:
    """The least bulk ESS and the largest R-hat of draws indexed by chain, iteration and name."""
    import arviz

    data = arviz.convert_to_dataset(draws)
    return float(arviz.ess(data).x.min()), float(arviz.rhat(data).x.max())


def run_mcview(arguments: Sequence[str]) -> float:
    """The CPU seconds of one run, which must have no warning."""
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [BINARY, "mcmc", *arguments, "--threads", "1", "--json", "--strict"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began


def data_option(columns: Columns, folder: Path) -> list[str]:
    if not columns:
        return []
    path = folder / "data.csv"
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")
    return ["--data", str(path)]


def measure_ours(sampler: str, model: str, folder: Path) -> Measurement:
    """The run of median rate. Each seed runs again to write its draws, which is not timed."""
    arguments = [*MODELS[model].arguments, *data_option(MODELS[model].data, folder), *OURS[sampler]]
    runs = []
    for seed in range(1, SEEDS + 1):
        seeded = [*arguments, "--seed", str(seed)]
        seconds = run_mcview(seeded)
        run_mcview([*seeded, "--out", str(folder / "draws.csv")])
        rows = np.loadtxt(folder / "draws.csv", delimiter=",", skiprows=1)
        chains = int(rows[:, 0].max())
        draws = rows[:, 2:].reshape(len(rows) // chains, chains, -1).swapaxes(0, 1)
        runs.append(Measurement(*diagnose(draws), seconds, seconds))
    return sorted(runs, key=lambda run: run.rate)[SEEDS // 2]


def measure_peer(sampler: str, model: str, folder: Path) -> Measurement:
    script = Path(__file__).with_name("mcmc_peers.py")
    # An empty cache, since a model that was just typed has never been compiled.
    cache = tempfile.mkdtemp(dir=folder)
    variables = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache},cxx="}
    out = folder / "peer.npz"
    subprocess.run([sys.executable, script, sampler, model, out], check=True, env=variables)
    with np.load(out) as run:
        return Measurement(*diagnose(run["draws"]), *map(float, run["seconds"]))


def knob(folder: Path) -> bool:
    """A turned knob starts the run afresh, so this bounds the time until the picture is final."""
    data = data_option(glm_data(), folder)
    plot = ["--plot", str(folder / "plot.svg")]
    rows = []
    slowest = 0.0
    for name, declarations in KNOB_MODELS.items():
        arguments = [*problem("b[2]", "b[9] ~ normal(0, 1)", *declarations), *data, *plot]
        times = [run_mcview([*arguments, "--seed", str(seed)]) for seed in range(SEEDS)]
        rows.append([name, f"{statistics.median(times):.3f} s", f"{max(times):.3f} s"])
        slowest = max(slowest, *times)
    table(["1,000 rows, 10 parameters", "to 1,000 effective draws and pictures", "slowest"], rows)
    return slowest <= MOST_KNOB_SECONDS


def compare(found: dict[str, dict[str, Measurement]]) -> bool:
    def row(sampler: str, cell: str) -> list[str]:
        runs = [found[sampler].get(model) for model in MODELS]
        cells = [cell.format(run) if run.rate else "failed" for run in runs if run]
        return [sampler, *cells] if all(runs) else [sampler, "not measured on every model"]

    table(["ESS per CPU second", *MODELS], [row(each, "{0.rate:,.0f}") for each in found])
    table(["ESS", *MODELS], [row(each, "{0.ess:,.0f}") for each in found])
    answers = [row(each, "{0.seconds_to_answer:.3g} s") for each in found]
    table(["from command to answer", *MODELS], answers)
    if not all(model in runs for runs in found.values() for model in MODELS):
        return False
    best = {model: max(found[peer][model].rate for peer in PEERS) for model in MODELS}
    rows = []
    verdicts = []
    for sampler in OURS:
        ratios = [found[sampler][model].rate / best[model] for model in MODELS]
        mean = math.prod(ratios) ** (1 / len(ratios))
        rows.append([sampler, *(f"{ratio:.1f}" for ratio in [*ratios, mean])])
        verdicts.append(mean >= LEAST_MEAN_RATIO and min(ratios) >= 1)
    table(["times the best peer", *MODELS, "geometric mean"], rows)
    return all(verdicts)


def main() -> int:
    samplers = [*OURS, *PEERS]
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--samplers", nargs="+", choices=["mcview", *PEERS], default=samplers)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    options = parser.parse_args()
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    KEPT.parent.mkdir(exist_ok=True)
    began = time.time()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for sampler in (each for each in samplers if each.split()[0] in options.samplers):
            for model in options.models:
                if sampler in OURS:
                    run = measure_ours(sampler, model, folder)
                else:
                    run = measure_peer(sampler, model, folder)
                kept.setdefault(sampler, {})[model] = {"when": time.time(), "run": asdict(run)}
                KEPT.write_text(json.dumps(kept))
        is_quick = knob(folder)
    found = {
        sampler: {model: Measurement(**each["run"]) for model, each in kept[sampler].items()}
        for sampler in samplers
        if sampler in kept
    }
    earlier = sum(each["when"] < began for runs in kept.values() for each in runs.values())
    if earlier:
        print(f"{earlier} of these measurements are from an earlier run.")
    return int(not (compare({each: found.get(each, {}) for each in samplers}) and is_quick))


if __name__ == "__main__":
    sys.exit(main())
