"""Sparse solvers for a region or a cube: `sparse_peers.py NAME COUNT FILE`, as in peers.py.

The file is one snapshot from pde-mc as CSV, on the unit square or cube with u = 0 all round. The
matrix's pattern is found once, and each solve fills in its values.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pyamg
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]


class Problem:
    """The region's boundary passes through the first nodes outside it."""

    def __init__(self, path: str) -> None:
        table = np.loadtxt(path, delimiter=",", skiprows=1, dtype=str)
        is_k, numbers = table[:, 1] == "k", table[:, 2:].astype(float)
        dim = numbers.shape[1] - 1
        side = round(is_k.sum() ** (1 / dim))
        self.k = numbers[is_k, -1]
        nodes = np.arange(side**dim).reshape([side] * dim)
        has_u = nodes[tuple(np.rint(numbers[~is_k, :-1] * (side - 1)).astype(int).T)]
        inside = np.isin(nodes, has_u).ravel()
        self.free = np.intersect1d(has_u, nodes[(slice(1, -1),) * dim])
        self.ours = numbers[~is_k, -1][np.isin(has_u, self.free)]
        self.load = np.full(len(self.free), (side - 1) ** -2.0)

        steps = [sign * side**axis for sign in (-1, 1) for axis in range(dim)]
        others = self.free[:, None] + sorted(steps + [0])
        self.across = np.where(inside[others], others, self.free[:, None])
        self.centre, self.kept = dim, np.isin(others, self.free)
        self.columns = np.searchsorted(self.free, others[self.kept]).astype(np.int32)
        self.starts = np.append(0, self.kept.sum(1).cumsum()).astype(np.int32)

    def matrix(self) -> sparse.csr_matrix:
        inverse = 1 / self.k
        rows = -2 / (inverse[self.free, None] + inverse[self.across])
        rows[:, self.centre] = 0
        rows[:, self.centre] = -rows.sum(1)
        return sparse.csr_matrix((rows[self.kept], self.columns, self.starts))


def by_splu(matrix: sparse.csr_matrix, load: Array) -> Array:
    options = {"SymmetricMode": True}
    return splu(matrix.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(load)


def by_pyamg(build: Callable[..., object], matrix: sparse.csr_matrix, load: Array) -> Array:
    return build(matrix).solve(load, tol=1e-10, accel="cg")


SOLVERS: dict[str, Callable[[sparse.csr_matrix, Array], Array]] = {
    "splu": by_splu,
    "classical": partial(by_pyamg, pyamg.ruge_stuben_solver),
    "aggregation": partial(by_pyamg, pyamg.smoothed_aggregation_solver),
}


def main() -> None:
    solve, count, problem = SOLVERS[sys.argv[1]], int(sys.argv[2]), Problem(sys.argv[3])
    matrix, load = problem.matrix(), problem.load
    misses = [np.linalg.norm(matrix @ u - load) for u in (problem.ours, solve(matrix, load))]
    print("residuals {:.0e} and {:.0e}".format(*(misses / np.linalg.norm(load))))
    start = time.perf_counter()
    for _ in range(count):
        solve(problem.matrix(), load)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
