"""xoshiro256+ and a ziggurat for Numba, with the state in registers: the peer's fastest draws.

Each draw takes the state, and returns a value with the next state.
"""

import math

import numba
import numpy as np

Word = np.uint64
State = tuple[Word, Word, Word, Word]

# Marsaglia and Tsang's (2000) layers: how many, where the tail starts, and the area of each.
LAYERS = 256
TAIL = 3.6541528853610088
AREA = 0.00492867323399
# Fast math assumes that no number is infinite.
REJECTED = 1e300


def edges() -> list[float]:
    found = [AREA / math.exp(-(TAIL**2) / 2), TAIL]
    while len(found) < LAYERS:
        found.append(math.sqrt(-2 * math.log(AREA / found[-1] + math.exp(-(found[-1] ** 2) / 2))))
    return [*found, 0.0]


EDGES = np.array(edges())
HEIGHTS = np.exp(-(EDGES**2) / 2)


@numba.njit
def seeded() -> State:
    return Word(0x1E3779B97F4A7C15), Word(0x3F58476D1CE4E5B9), Word(0x14D049BB133111EB), Word(1)


@numba.njit(fastmath=True)
def bits(state: State) -> tuple[Word, State]:
    a, b, c, d = state
    word, shifted = a + d, b << Word(17)
    c ^= a
    d ^= b
    return word, (a ^ d, b ^ c, c ^ shifted, (d << Word(45)) | (d >> Word(19)))


@numba.njit(fastmath=True)
def uniform(state: State) -> tuple[float, State]:
    word, state = bits(state)
    return float(np.int64(word >> Word(11))) * 2.0**-53, state


@numba.njit(fastmath=True)
def outside(x: float, layer: int, state: State) -> tuple[float, State]:
    """A draw that fell outside its layer's rectangle, or REJECTED."""
    u, state = uniform(state)
    if layer > 0:
        height = HEIGHTS[layer] + u * (HEIGHTS[layer + 1] - HEIGHTS[layer])
        return x if height < math.exp(-x * x / 2) else REJECTED, state
    while True:
        v, state = uniform(state)
        beyond = -math.log(1 - u) / TAIL
        if -2 * math.log(1 - v) > beyond * beyond:
            return math.copysign(TAIL + beyond, x), state
        u, state = uniform(state)


@numba.njit(fastmath=True, inline="always")
def normal(state: State) -> tuple[float, State]:
    x = REJECTED
    while x == REJECTED:
        word, state = bits(state)
        layer = int((word >> Word(3)) & Word(LAYERS - 1))
        x = float(np.int64(word) >> 11) * 2.0**-52 * EDGES[layer]
        if abs(x) >= EDGES[layer + 1]:
            x, state = outside(x, layer, state)
    return x, state
