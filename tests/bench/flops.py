"""The arithmetic in one epoch of the published model, counted from its architecture.

A weight costs 2 operations forward and 4 backward. A, B and C count once per distinct site in a
step. Activations, the Gaussian algebra and Adam are left out.
"""

import math

WIDTH, BLOCKS, BATCH, BOXES = 128, 6, 128, 128
BOX_PLACES = BOXES // 8  # eight draws share each
PER_WEIGHT = 6
FLOW = 2 * BLOCKS * 3 * WIDTH  # s and t of each block are 2 -> WIDTH -> 1


def networks(modes: int) -> int:
    """The weights of A, B and C: 1 -> WIDTH -> WIDTH -> WIDTH -> 1, modes and 1."""
    return 3 * (WIDTH + 2 * WIDTH**2) + WIDTH * (modes + 2)


def likelihood(snapshots: int, sites: int, readings: int, modes: int) -> int:
    steps = math.ceil(snapshots / BATCH)
    return PER_WEIGHT * (steps * sites * networks(modes) + snapshots * readings * FLOW)


def weak_form(snapshots: int, modes: int) -> int:
    """A box needs k and f at two points each, and u with its slope at two: eight passes. Each of
    its draws is also taken to the two ends of the domain."""
    passes = (8 * BOX_PLACES + 2) * networks(modes) + (8 + 2) * BOXES * FLOW
    return PER_WEIGHT * math.ceil(snapshots / BATCH) * passes
