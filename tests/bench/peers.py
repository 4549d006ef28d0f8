"""The peers in NumPy, SciPy and GSTools: `peers.py NAME COUNT [FILE]`.

Each prints the seconds that its work took, without start-up, and perhaps a remark.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Work = Callable[[], object]

AXIS, LENGTH, SITES, BLOCK = np.linspace(0, 1, 65), 0.2, 121, 250
rng = np.random.Generator(np.random.SFC64(0))


def axis_factor() -> Array:
    """F, rank x 65, with F'F the correlation along one axis."""
    values, vectors = np.linalg.eigh(np.exp(-0.5 * ((AXIS[:, None] - AXIS) / LENGTH) ** 2))
    kept = values > 1e-13
    return (vectors[:, kept] * np.sqrt(values[kept])).T


def in_blocks(count: int, draw: Callable[[int], object]) -> None:
    for done in range(0, count, BLOCK):
        draw(min(BLOCK, count - done))


def fields_by_factor(count: int) -> Work:
    """The eigenvectors that matter, which are 15 times fewer than a Cholesky factor's columns."""
    factor = np.kron(axis_factor(), axis_factor())
    factor = factor[(factor**2).sum(1) > 1e-10]
    return partial(in_blocks, count, lambda n: rng.standard_normal((n, len(factor))) @ factor)


def fields_by_kronecker(count: int) -> Work:
    factor = axis_factor()
    rank = len(factor)
    return partial(
        in_blocks, count, lambda n: factor.T @ rng.standard_normal((n, rank, rank)) @ factor
    )


def fields_by_gstools(count: int) -> Work:
    import gstools  # slow to load, and large

    field = gstools.SRF(gstools.Gaussian(dim=2, len_scale=LENGTH, rescale=0.5**0.5))
    return lambda: [field.structured([AXIS, AXIS], seed=seed) for seed in range(count)]


def stencil(k: Array) -> tuple[Array, Array, Array]:
    """The diagonals 0, 1 and n of pde-mc's matrix on the inner nodes of a square grid."""
    across = 2 / (1 / k[1:, 1:-1] + 1 / k[:-1, 1:-1])
    along = 2 / (1 / k[1:-1, 1:] + 1 / k[1:-1, :-1])
    centre = across[1:] + across[:-1] + along[:, 1:] + along[:, :-1]
    beside = -along[:, 1:]
    beside[:, -1] = 0
    return centre.ravel(), beside.ravel()[:-1], -across[1:-1].ravel()


def matrix(k: Array) -> sparse.csc_matrix:
    (centre, beside, below), n = stencil(k), len(k) - 2
    return sparse.diags([below, beside, centre, beside, below], [-n, -1, 0, 1, n], format="csc")


def by_splu(k: Array, load: Array) -> Array:
    options = {"SymmetricMode": True}
    return splu(matrix(k), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(load)


def by_banded(k: Array, load: Array) -> Array:
    n = len(k) - 2
    band = np.zeros((n + 1, n * n), order="F")
    band[0], band[1, :-1], band[n, :-n] = stencil(k)
    return solveh_banded(band, load, overwrite_ab=True, lower=True, check_finite=False)


def solves(solve: Callable[[Array, Array], Array], count: int, path: str) -> Work:
    """The file is one snapshot from pde-mc as CSV, so that both residuals can be shown."""
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1)
    side = round((len(values) / 2) ** 0.5)
    k, ours = values.reshape(2, side, side)
    load = np.full((side - 2) ** 2, (side - 1) ** -2.0)
    residuals = [
        np.linalg.norm(matrix(k) @ u - load) / np.linalg.norm(load)
        for u in (ours[1:-1, 1:-1].ravel(), solve(k, load))
    ]
    print("residuals {:.0e} and {:.0e}".format(*residuals))
    return lambda: [solve(k, load)[0] for _ in range(count)]


def moments(paths: Array) -> object:
    mean = paths.mean(0)
    paths -= mean
    squares = paths * paths
    second, third = squares.mean(0), np.einsum("ij,ij->j", squares, paths) / len(paths)
    return mean, np.sqrt(second), third / second**1.5


def spectrum(paths: Array) -> object:
    paths -= paths.mean(0)
    return np.linalg.eigvalsh(paths.T @ paths / (len(paths) - 1))


def from_file(analyse: Callable[[Array], object], count: int, path: str) -> Work:
    with open(path, "wb") as file:
        in_blocks(count, lambda n: rng.standard_normal((n, SITES)).tofile(file))
    return lambda: analyse(np.fromfile(path).reshape(-1, SITES))


def product(size: int) -> Work:
    """For choosing the BLAS kernel."""
    square = rng.standard_normal((size, size))
    return lambda: square @ square


PEERS: dict[str, Callable[..., Work]] = {
    "factor": fields_by_factor,
    "kronecker": fields_by_kronecker,
    "gstools": fields_by_gstools,
    "splu": partial(solves, by_splu),
    "banded": partial(solves, by_banded),
    "moments": partial(from_file, moments),
    "spectrum": partial(from_file, spectrum),
    "product": product,
}


def main() -> None:
    work = PEERS[sys.argv[1]](int(sys.argv[2]), *sys.argv[3:])
    work()  # to warm up
    start = time.perf_counter()
    work()
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
