"""A proof that a sparse matrix is positive definite: a Cholesky factorisation that runs to its end.

In floating point, such a run shows that the matrix is within (n + 1)u/(1 - (n + 1)u) times its trace of a definite one,
in the spectral norm, whatever the order of its sums (Demmel 1989; Rump 2006). So more comes off the diagonal first.
"""

from collections.abc import Generator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal, solve_triangular

MOST_DENSE = 20_000  # Nodes left when the factor has filled in. They take 1.6 GB.
_PANEL = 256
_MOST_ENTRIES, _MOST_FILL = 6_000_000, 0.05
_LANCZOS_STEPS = 120


class TooDense(Exception):
    """The factor would not fit in memory."""


def least_eigenvalue(matrix: Any, chance: np.random.Generator) -> float:
    """An estimate, from above, by Lanczos' method."""
    vector, before, diagonal, beside = chance.normal(size=matrix.shape[0]), 0.0, list[float](), [0.0]
    vector /= np.linalg.norm(vector)
    while len(diagonal) < _LANCZOS_STEPS and (not diagonal or beside[-1] > 1e-9):
        product = matrix @ vector - beside[-1] * before
        diagonal.append(product @ vector)
        product -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(product)))
        vector, before = product / (beside[-1] or 1), vector
    return float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[0])


def is_definite(matrix: Any) -> Generator[None, None, bool]:
    """False may only mean that it is too close to tell. It yields after each short piece of work."""
    n = matrix.shape[0]
    margin = 4 * (n + 2) * np.finfo(np.float64).eps * float(np.abs(matrix.diagonal()).sum())
    rest = sparse.csr_array(matrix - margin * sparse.eye_array(n))
    while (size := rest.shape[0]) and rest.nnz < min(_MOST_ENTRIES, _MOST_FILL * size**2):
        if not (rest.diagonal() > 0).all():
            return False
        chosen = _sparsest_apart(rest)
        if 200 * chosen.sum() < size:
            break
        others = rest[~chosen]
        factor = others[:, chosen]
        factor.data /= np.sqrt(rest.diagonal()[chosen])[factor.indices]
        rest = others[:, ~chosen] - factor @ factor.T
        yield
    if rest.shape[0] > MOST_DENSE:
        raise TooDense
    return (yield from _is_dense_definite(rest))


def _sparsest_apart(matrix: Any) -> Any:
    """Mark nodes of low degree of which no two are tied, so that they can be eliminated at once."""
    n, degree = matrix.shape[0], np.diff(matrix.indptr)
    rank = degree * np.int64(n) + np.arange(n)
    lowest = np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])
    return (rank == lowest) & (degree <= 1.5 * np.quantile(degree, 0.25))


def _is_dense_definite(matrix: Any) -> Generator[None, None, bool]:
    """Only the lower triangle is kept, in panels of columns."""
    panels: list[Any] = []
    for first in range(0, matrix.shape[0], _PANEL):
        panel = np.ascontiguousarray(matrix[first : first + _PANEL, first:].toarray().T)
        width = panel.shape[1]
        for earlier in panels:
            below = earlier[len(earlier) - len(panel) :]
            panel -= below @ below[:width].T
            yield
        try:
            corner = np.linalg.cholesky(panel[:width])
        except np.linalg.LinAlgError:
            return False
        panels.append(solve_triangular(corner, panel[width:].T, lower=True, check_finite=False).T)
        if not (np.isfinite(corner).all() and np.isfinite(panels[-1]).all()):
            return False
    return True
