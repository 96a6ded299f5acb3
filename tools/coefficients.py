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


def rational(
    name: str, about: str, f: Function, ends: tuple[Real, Real], terms: int, shift: Real = 0
) -> None:
    """Prints the ratio for an f that is hardest near -shift, with nodes spaced in log(x + shift).

    Gaps with a large error shrink until all errors are level (Hofreither's BRASIL, 2021).
    """
    low, high = mp.log(ends[0] + shift), mp.log(ends[1] + shift)
    gaps = [mp.sin(mp.pi * (i + 0.5) / (2 * terms)) for i in range(2 * terms)]
    for _ in range(60):
        edges = [low + (high - low) * sum(gaps[:i]) / sum(gaps) for i in range(len(gaps) + 1)]
        numerator, denominator = interpolate(f, [mp.exp(x) - shift for x in edges[1:-1]], terms)
        middles = [(a + b) / 2 for a, b in pairwise(edges[1:-1])]
        errors = [
            abs(mp.polyval(numerator[::-1], x) / mp.polyval(denominator[::-1], x) / f(x) - 1)
            for x in (mp.exp(y) - shift for y in [low + 1e-9, *middles, high - 1e-9])
        ]
        gaps = [gap * error**-0.02 for gap, error in zip(gaps, errors, strict=True)]
    print(name, "relative error", mp.nstr(max(errors), 2), file=sys.stderr)
    emit(f"{name}_NUMERATOR", about, numerator)
    emit(f"{name}_DENOMINATOR", f"Divides [`{name}_NUMERATOR`].", denominator)


def centre(t: Real) -> Real:
    """The part of the central normal quantile beyond its linear term."""
    q = mp.sqrt(mp.mpf(1) / 4 - t)
    return (mp.sqrt(2) * mp.erfinv(2 * q) / q - mp.sqrt(2 * mp.pi)) / q**2


def tail(r: Real) -> Real:
    """What the normal quantile in the tail lacks of its leading term, r."""
    z = mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + r**2 / 2, r)
    return r - z


def stirling(w: Real) -> Real:
    """The error of Stirling's formula for ln Γ(x), times x, at w = 1/x²."""
    x = 1 / mp.sqrt(w)
    return x * (mp.loggamma(x) - (x - 0.5) * mp.log(x) + x - mp.log(2 * mp.pi) / 2)


def lgamma_over_roots(x: Real) -> Real:
    """ln Γ(x)/((x − 1)(x − 2)), with its limits at 1 and 2."""
    if min(abs(x - 1), abs(x - 2)) < 1e-40:
        return mp.digamma(x) / (2 * x - 3)
    return mp.loggamma(x) / ((x - 1) * (x - 2))


def special_functions() -> None:
    """Prints the tables of the special functions."""
    polynomial(
        "SOFTPLUS",
        "(2·atanh(s) − 2s)/s³ in powers of s², for s ≤ 1/3.",
        lambda z: (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z,
        (0, mp.mpf(1) / 9),
        10,
    )
    polynomial(
        "ERF",
        "erf(x)/x in powers of x², for |x| ≤ 1.",
        lambda z: mp.erf(mp.sqrt(z)) / mp.sqrt(z),
        (0, 1),
        12,
    )
    rational(
        "MILLS",
        "Φ(−z)·exp(z²/2) for 0 ≤ z ≤ 40.",
        lambda z: mp.ncdf(-z) * mp.exp(z**2 / 2),
        (0, 40),
        11,
        shift=3,
    )
    rational(
        "LGAMMA",
        "ln Γ(x)/((x − 1)(x − 2)) for ½ ≤ x ≤ 8.",
        lgamma_over_roots,
        (mp.mpf(1) / 2, 8),
        12,
    )
    polynomial(
        "STIRLING",
        "x·(ln Γ(x) − (x − ½)·ln x + x − ln √(2π)) in powers of 1/x², for x ≥ 8.",
        stirling,
        (0, mp.mpf(1) / 64),
        6,
    )
    rational(
        "DIGAMMA",
        "x·(ln x − ψ(x)) in powers of 1/x, for x ≥ 1.",
        lambda t: (-mp.log(t) - mp.digamma(1 / t)) / t,
        (0, 1),
        10,
        shift=mp.mpf(1) / 4,
    )
    polynomial(
        "TEMME_EVEN",
        "(1/Γ(1 − μ) + 1/Γ(1 + μ))/2 in powers of μ², for |μ| ≤ ½.",
        lambda z: (mp.rgamma(1 - mp.sqrt(z)) + mp.rgamma(1 + mp.sqrt(z))) / 2,
        (0, mp.mpf(1) / 4),
        8,
    )
    polynomial(
        "TEMME_ODD",
        "(1/Γ(1 − μ) − 1/Γ(1 + μ))/(2μ) in powers of μ², for |μ| ≤ ½.",
        lambda z: (mp.rgamma(1 - mp.sqrt(z)) - mp.rgamma(1 + mp.sqrt(z))) / (2 * mp.sqrt(z)),
        (0, mp.mpf(1) / 4),
        8,
    )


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
        "EXP_SINGLE",
        "As [`EXP`], for single precision.",
        lambda r: mp.hyp1f1(1, 3, r) / 2,
        (-mp.log(2) / 2, mp.log(2) / 2),
        5,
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
    special_functions()


if __name__ == "__main__":
    main()
