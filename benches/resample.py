"""Measures one draw of `mcview resample` beside NumPy, from a thousand weights to a million.

Usage: python3 benches/resample.py

It needs NumPy, and exits with 1 if NumPy is faster anywhere. Both use one thread. mcview's time
leaves out reading the file, and includes the means and variances that it keeps of the counts.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import BINARY
from numpy.typing import NDArray

# Weights times draws in one measurement.
WORK = 20_000_000


def mcview_seconds(path: Path, scheme: str, draws: int) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    options = ["--weights", str(path), "-m", scheme, "--repeats", str(draws), "--threads", "1"]
    subprocess.run([BINARY, "resample", *options], check=True, capture_output=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def numpy_seconds(weights: NDArray[np.float64], scheme: str, draws: int) -> float:
    chance, size = np.random.default_rng(1), len(weights)
    shares = weights / weights.sum()
    cumulative, slices = np.cumsum(shares) * size, np.arange(size)
    kept = np.floor(shares * size)
    rest = size - int(kept.sum())
    remainders = (shares * size - kept) / rest
    began = time.process_time()
    for _ in range(draws):
        if scheme == "multinomial":
            chance.multinomial(size, shares)
        elif scheme == "residual":
            np.add(kept, chance.multinomial(rest, remainders))
        else:
            uniforms = chance.random(size if scheme == "stratified" else 1)
            np.bincount(np.searchsorted(cumulative, slices + uniforms), minlength=size)
    return time.process_time() - began


def main() -> int:
    is_met = True
    print(f"| weights | scheme | mcview, ns a weight | NumPy {np.__version__} |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "weights.txt"
        for size in (1_000, 30_000, 1_000_000):
            weights, draws = np.random.default_rng(1).exponential(size=size), WORK // size
            np.savetxt(path, weights)
            for scheme in ("multinomial", "residual", "stratified", "systematic"):
                ours = mcview_seconds(path, scheme, draws + 1)
                ours -= mcview_seconds(path, scheme, 1)
                theirs = numpy_seconds(weights, scheme, draws)
                is_met &= ours < theirs
                print(
                    f"| {size:,} | {scheme} | {ours / WORK * 1e9:.1f} | {theirs / WORK * 1e9:.1f} |"
                )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
