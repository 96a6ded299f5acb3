"""How mcview scales: threads, the explorer, start-up, memory and dimension. It needs Linux.

Usage: python3 benches/scaling.py

Each row compares mcview with itself, in the same run. The exit code is 1 if a target is missed.
"""

import fcntl
import os
import pty
import re
import select
import statistics
import struct
import sys
import termios
import time

from common import BINARY, mcview, peak_megabytes, problem, table

DAMPED = [*problem("exp(-10*x)*cos(x)", "x in 0..1"), "-m", "plain"]


def rate(arguments: list[str], samples: float, threads: int) -> float:
    options = ["-n", f"{samples:.0f}", "--threads", str(threads)]
    return samples / min(mcview(*arguments, *options)[1] for _ in range(3))


def explored_samples(seconds: float) -> int:
    """The samples that the explorer has drawn after `seconds` at full pace."""
    child, terminal = pty.fork()
    if child == 0:
        os.execve(BINARY, [BINARY, *DAMPED, "-n", "1e14"], {"TERM": "xterm-256color"})
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
    os.read(terminal, 1 << 16)
    time.sleep(0.2)
    os.write(terminal, b"+")
    end, shown = time.monotonic() + seconds, b""
    while (left := end - time.monotonic()) > 0:
        if select.select([terminal], [], [], left)[0]:
            os.read(terminal, 1 << 16)
    os.write(terminal, b"q")
    while not (found := re.search(rb"plain -n (\S+) --seed", shown)):
        shown += os.read(terminal, 1 << 16)
    os.waitpid(child, 0)
    os.close(terminal)
    return int(float(found[1]))


def explorer_share() -> float:
    """The two take turns, since a shared machine's speed drifts."""
    shares = []
    for _ in range(5):
        result, seconds = mcview(*DAMPED, "--max-time", "3s")
        shares.append(explored_samples(3) / 3 / (result["samples"] / seconds))
    return float(statistics.median(shares))


def nanoseconds_a_dimension(dimensions: int) -> float:
    arguments = [*problem("mean(exp(-x^2))", f"x[{dimensions}] in 0..1"), "-m", "plain"]
    return 1e9 / dimensions / rate(arguments, 1e9 / dimensions, 1)


def main() -> int:
    cores = len(os.sched_getaffinity(0))
    speedup = statistics.median(rate(DAMPED, 3e8, 2) / rate(DAMPED, 3e8, 1) for _ in range(5))
    explorer = explorer_share()
    start = 1000 * statistics.median(mcview(*DAMPED[:3], "-n", "1e4")[1] for _ in range(50))
    short, long = (peak_megabytes([*DAMPED, "-n", count]) for count in ("1e7", "1e10"))
    costs = [nanoseconds_a_dimension(dimensions) for dimensions in (10, 100, 1000, 10_000)]
    rows = [
        ("two threads over one", f"{speedup:.2f}", "1.8", cores < 2 or speedup >= 1.8),
        ("the explorer's rate over headless", f"{explorer:.2f}", "0.85", explorer >= 0.85),
        ("`auto` on 1e4 samples, start to exit", f"{start:.1f} ms", "20 ms", start < 20),
        (
            "peak memory at 1e7 and 1e10 samples",
            f"{short:.1f} and {long:.1f} MB",
            "alike, under 50 MB",
            long < min(50, short + 2),
        ),
        (
            "ns a dimension at d = 10, 100, 1,000, 10,000",
            ", ".join(f"{cost:.2f}" for cost in costs),
            "flat",
            max(costs) < 1.5 * costs[0],
        ),
    ]
    table(
        ["measure", "figure", "target"],
        [[a, b, c if ok else f"{c}: MISSED"] for a, b, c, ok in rows],
    )
    return int(not all(ok for *_, ok in rows))


if __name__ == "__main__":
    sys.exit(main())
