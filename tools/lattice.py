"""Searches for the generating vectors in src/methods/points/lattice.rs. Needs NumPy and Numba.

Run: python3 tools/lattice.py

The error of a rank-1 lattice is the sum of the integrand's Fourier coefficients over the dual
lattice, so for a smooth integrand the shortest dual vector should be long. The vector is built
one bit at a time, by a beam search, so that it is good at every power of two.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

Basis = NDArray[np.int64]
DIMENSIONS = range(2, 13)
BITS = 32
BEAM = 96
CHILDREN = 16
# A short dual vector at any size costs this power of its shortness, so the worst size dominates.
PENALTY = 12


@numba.njit
def shortest(basis: Basis) -> float:
    """Reduces the rows in place (Lenstra, Lenstra and Lovász), and gives the least length."""
    size = len(basis)
    orthogonal = np.zeros((size, size))
    squares = np.zeros(size)
    row = 0
    while row < size:
        orthogonal[row] = basis[row]
        last = 0.0
        for earlier in range(row - 1, -1, -1):
            overlap = (basis[row] * orthogonal[earlier]).sum() / squares[earlier]
            whole = int(round(overlap))
            for column in range(size):
                basis[row, column] -= whole * basis[earlier, column]
            last = overlap - whole if earlier == row - 1 else last
        orthogonal[row] = basis[row]
        for earlier in range(row):
            overlap = (orthogonal[row] * orthogonal[earlier]).sum() / squares[earlier]
            for column in range(size):
                orthogonal[row, column] -= overlap * orthogonal[earlier, column]
        squares[row] = (orthogonal[row] ** 2).sum()
        if row > 0 and squares[row] < (0.99 - last * last) * squares[row - 1]:
            for column in range(size):
                basis[row, column] ^= basis[row - 1, column]
                basis[row - 1, column] ^= basis[row, column]
                basis[row, column] ^= basis[row - 1, column]
            row -= 1
        else:
            row += 1
    return math.sqrt((basis * basis).sum(axis=1).min())


def halved(basis: Basis, vector: Basis, bit: int) -> Basis:
    """The dual lattice of 2^(bit + 1) points, from that of 2^bit."""
    odd = np.flatnonzero((basis @ vector >> bit) & 1)
    result = basis.copy()
    result[odd[1:]] -= basis[odd[0]]
    result[odd[0]] *= 2
    return result


def search(size: int) -> Basis:
    chance = np.random.default_rng(size)
    ones = np.ones(size, dtype=np.int64)
    beam = [(0.0, ones, halved(np.eye(size, dtype=np.int64), ones, 0))]
    for bit in range(1, BITS):
        children = {}
        for cost, parent, basis in beam:
            for lift in chance.integers(0, 2, (CHILDREN, size)):
                lift[0] = 0
                vector = parent + (lift << bit)
                if vector.tobytes() not in children:
                    dual = halved(basis, vector, bit)
                    merit = shortest(dual) / 2 ** ((bit + 1) / size)
                    # Nobody integrates with a handful of points, so those sizes count for little.
                    weight = 1.0 if bit >= 7 else 1e-3
                    children[vector.tobytes()] = (cost + weight * merit**-PENALTY, vector, dual)
        beam = sorted(children.values(), key=lambda child: child[0])[:BEAM]
    return beam[0][1]


if __name__ == "__main__":
    for dimensions in DIMENSIONS:
        print(f"&{search(dimensions).tolist()},")
