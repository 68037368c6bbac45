"""Units for the rows and columns of a semidefinite variable, as the server chooses them.

X = DX̂D keeps the cone for any diagonal D > 0, so the programme in X̂ is the same one. δ = log D and a shift r for each
equation minimise Σ (log|a| + r + δₖ + δₗ)² over the coefficients a of each Xₖₗ.
"""

import numpy as np
import scipy.sparse

from .._arrays import Array, Dense
from .cones import Cones

SETTLED = 0.05
MOST_ROUNDS = 50
# Units count only if they span this many octaves within a cone, and leave less than this share of the squares.
UNEVEN = 6
MOST_LEFT = 0.25


def factors(A: Array, b: Dense, c: Dense, cones: Cones) -> Dense:
    """DₖDₗ for each entry of x."""
    pairs, owners = cones.pairs()
    if not owners.size:
        return np.ones(len(c))
    # The cost counts as one more equation, and b as a coefficient with no δ.
    in_matrix = np.flatnonzero(pairs.sum(axis=1))
    of_x = scipy.sparse.vstack([A, scipy.sparse.csr_array(c[None])], format="csc")[:, in_matrix]
    rows, columns, values = scipy.sparse.find(scipy.sparse.hstack([of_x, np.append(b, 0)[:, None]]))
    indices = scipy.sparse.vstack([pairs[in_matrix], np.zeros((1, len(owners)))], format="csr")[columns]
    octaves, counts = np.log2(abs(values)), np.bincount(rows)

    def residuals(units: Dense) -> Dense:
        scaled = octaves + indices @ units
        return np.asarray(scaled - np.bincount(rows, scaled)[rows] / counts[rows])

    units, weights = np.zeros(len(owners)), np.maximum(2 * indices.sum(axis=0), 1)
    for _ in range(MOST_ROUNDS):
        change = indices.T @ residuals(units) / weights
        units -= change
        if abs(change).max() <= SETTLED:
            break
    means, firsts = (np.bincount(owners, units) / np.bincount(owners))[owners], np.unique(owners, return_index=True)[1]
    spans = np.maximum.reduceat(units, firsts) - np.minimum.reduceat(units, firsts)
    is_better = np.sum(residuals(units) ** 2) < MOST_LEFT * np.sum(residuals(means) ** 2)
    return np.asarray(np.exp2(pairs @ np.where(is_better & (spans > UNEVEN)[owners], np.round(units - means), 0)))
