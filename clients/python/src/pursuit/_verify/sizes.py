"""The size of each row and column in its own units, against which its violation is measured."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._arrays import Array, Dense
from . import operators
from .certificate import norm, ratio, worst
from .function import Function

# A row with no right-hand side, whose terms all vanish, is measured against this share of its natural size.
OF_NATURAL = 1e-6
# How many equations a natural size is passed through.
MOST_LINKS = 20


def natural(magnitudes: Array, b: Dense) -> tuple[Dense, Dense]:
    """The sizes that |b| gives to the rows and the unknowns of |A|, and 0 where it does not reach.

    An unknown has the least value at which it alone would fill some row, and a row with bᵢ = 0 the least of its terms
    at those values.
    """
    i, j, a = scipy.sparse.find(magnitudes)
    rows, unknowns = b.astype(float), np.zeros(magnitudes.shape[1])

    def spread(sizes: Dense, places: Dense, offers: Dense) -> bool:
        is_new = (sizes[places] == 0) & (offers > 0)
        sizes[places[is_new]] = np.inf
        np.minimum.at(sizes, places[is_new], offers[is_new])
        return bool(is_new.any())

    for _ in range(MOST_LINKS):
        spread(unknowns, j, rows[i] / a)
        if not spread(rows, i, a * unknowns[j]):
            break
    return rows, unknowns


def worst_row(A: Array, x: Dense, y: Dense, residual: Dense, nearest: Dense) -> float:
    """The largest |residualᵢ − nearestᵢ| over the terms of its row. It is 0 for an operator, which has one unit."""
    if isinstance(A, LinearOperator) or not (outside := abs(residual - nearest)).any():
        return 0.0
    b, magnitudes = abs(y) + abs(nearest), abs(A)
    sizes = b + magnitudes @ abs(x)
    if outside[b == 0].any():
        sizes = np.maximum(sizes, OF_NATURAL * natural(magnitudes, b)[0])
    return worst(outside, sizes)


class Columns:
    """The tests of x and of Aᴴu that take each column of A at its own length."""

    def __init__(self, A: Array) -> None:
        self._A = A

    def violation(self, g: Function, x: Dense) -> float:
        """g's own measure, or if larger the share of Ax that comes from passing one bound."""
        outside = abs(x - g.nearest(x))
        share = ratio((self._lengths * outside).max(), (self._lengths * abs(x)).max()) if outside.any() else 0.0
        return max(g.violation(x), share)

    def pull(self, g: Function, u: Dense) -> tuple[Dense, float]:
        """Aᴴu less the part that g* forbids, and the largest share that such an entry has of its own terms."""
        v = operators.adjoint(self._A, u)
        if not (forbidden := g.forbidden(v)).any():
            return v, 0.0
        # Both bound Σᵢ|aᵢⱼuᵢ|. The first is loose where the rows have different units.
        rows, balanced = self._balanced
        return v - forbidden, worst(abs(forbidden), np.minimum(self._lengths * norm(u), balanced * norm(rows * u)))

    @cached_property
    def _lengths(self) -> Dense:
        return _row_lengths(lambda probe: operators.adjoint(self._A, probe), self._A.shape[0])

    @cached_property
    def _balanced(self) -> tuple[Dense, Dense]:
        """The lengths of the rows, and those of the columns once every row has length 1."""
        rows = _row_lengths(lambda probe: self._A @ probe, self._A.shape[1])
        divisors = np.where(rows > 0, rows, np.inf)
        return rows, _row_lengths(lambda probe: operators.adjoint(self._A, probe / divisors), len(rows))


def _row_lengths(apply: Callable[[Dense], Dense], width: int) -> Dense:
    """Roughly, by E|aᴴg|² = ‖a‖², which serves an operator too."""
    probes = np.random.default_rng(0).standard_normal((8, width))
    return np.asarray(np.sqrt(np.mean([abs(apply(probe)) ** 2 for probe in probes], axis=0)))
