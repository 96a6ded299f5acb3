"""Derives the approximations in src/math/coefficients.rs. Needs mpmath.

Run: python3 tools/coefficients.py | rustfmt > src/math/coefficients.rs
"""

import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import mpmath as mp  # type: ignore[import-untyped]

mp.mp.dps = 90
Real = Any
Function = Callable[[Real], Real]


def chebyshev_nodes(low: Real, high: Real, count: int) -> list[Real]:
    """Nodes at which interpolation is close to minimax."""
    angles = (mp.pi * (2 * i + 1) / (2 * count) for i in range(count))
    return [(low + high) / 2 + (high - low) / 2 * mp.cos(a) for a in angles]


def interpolate(f: Function, nodes: list[Real], terms: int) -> tuple[list[Real], list[Real]]:
    """The ratio P/Q through f at the nodes, where P has `terms` terms and Q(0) = 1."""
    values = [f(x) for x in nodes]
    rows = [
        [x**j for j in range(terms)] + [-y * x**j for j in range(1, len(nodes) - terms + 1)]
        for x, y in zip(nodes, values, strict=True)
    ]
    solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(values)))
    return solution[:terms], [mp.mpf(1), *solution[terms:]]


def emit(name: str, about: str, coefficients: list[Real]) -> None:
    """Prints one Rust constant."""
    body = ", ".join(repr(float(c)) for c in coefficients)
    print(f"\n/// {about}\npub const {name}: [f64; {len(coefficients)}] = [{body}];")


def polynomial(name: str, about: str, f: Function, ends: tuple[Real, Real], terms: int) -> None:
    """Prints the polynomial for f between the ends."""
    emit(name, about, interpolate(f, chebyshev_nodes(*ends, terms), terms)[0])


def rational(name: str, about: str, f: Function, ends: tuple[Real, Real], terms: int) -> None:
    """Prints the ratio for an f that is singular at 0, so the nodes are spaced in log x.

    Gaps with a large error shrink until all errors are level (Hofreither's BRASIL, 2021).
    """
    low, high = mp.log(ends[0]), mp.log(ends[1])
    gaps = [mp.sin(mp.pi * (i + 0.5) / (2 * terms)) for i in range(2 * terms)]
    for _ in range(60):
        edges = [low + (high - low) * sum(gaps[:i]) / sum(gaps) for i in range(len(gaps) + 1)]
        numerator, denominator = interpolate(f, [mp.exp(x) for x in edges[1:-1]], terms)
        middles = [(a + b) / 2 for a, b in pairwise(edges[1:-1])]
        errors = [
            abs(mp.polyval(numerator[::-1], x) / mp.polyval(denominator[::-1], x) / f(x) - 1)
            for x in map(mp.exp, [low + 1e-9, *middles, high - 1e-9])
        ]
        gaps = [gap * error**-0.02 for gap, error in zip(gaps, errors, strict=True)]
    print(name, "relative error", mp.nstr(max(errors), 2), file=sys.stderr)
    emit(f"{name}_NUMERATOR", about, numerator)
    emit(f"{name}_DENOMINATOR", f"Divides [`{name}_NUMERATOR`].", denominator)


def centre(t: Real) -> Real:
    """See the comment that is printed with it."""
    q = mp.sqrt(mp.mpf(1) / 4 - t)
    return (mp.sqrt(2) * mp.erfinv(2 * q) / q - mp.sqrt(2 * mp.pi)) / q**2


def tail(r: Real) -> Real:
    """See the comment that is printed with it."""
    z = mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + r**2 / 2, r)
    return r - z


def main() -> None:
    """Prints the Rust module."""
    print("//! Near-minimax coefficients, lowest power first. Written by tools/coefficients.py.")
    polynomial(
        "EXP",
        "(e^r − 1 − r)/r² for |r| ≤ ln(2)/2.",
        lambda r: (mp.expm1(r) - r) / r**2,
        (-mp.log(2) / 2, mp.log(2) / 2),
        10,
    )
    polynomial(
        "LOG",
        "(2·atanh(s) − 2s)/s³ in powers of s², for |s| ≤ 3 − 2√2.",
        lambda z: (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z,
        (0, (3 - 2 * mp.sqrt(2)) ** 2),
        7,
    )
    polynomial(
        "LOG_PRECISE",
        "As [`LOG`], to the extra bits that a power needs.",
        lambda z: (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z,
        (0, (3 - 2 * mp.sqrt(2)) ** 2),
        8,
    )
    polynomial(
        "SIN",
        "(sin r − r)/r³ in powers of r², for |r| ≤ π/2.",
        lambda z: (mp.sinc(mp.sqrt(z)) - 1) / z,
        (0, (mp.pi / 2) ** 2),
        8,
    )
    rational(
        "CENTRE",
        "(Φ⁻¹(u)/q − √(2π))/q² with q = u − ½, in powers of t = u(1 − u), for t ≥ 0.001.",
        centre,
        (mp.mpf("0.001"), mp.mpf(1) / 4),
        17,
    )
    rational(
        "TAIL",
        "r + Φ⁻¹(u) in powers of r = √(−2 ln u), for 3.7 ≤ r ≤ 38.7.",
        tail,
        (mp.mpf("3.7"), mp.mpf("38.7")),
        12,
    )


if __name__ == "__main__":
    main()
