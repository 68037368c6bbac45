"""A weighted sum of squares over many rows, as the same sum over few."""

import numpy as np

from .._arrays import Dense

# Rows are factored in blocks of about this many entries, which stay in a core's cache.
BLOCK_ENTRIES = 1 << 15
# A block has at least this many rows for each column, so that its factor is much smaller than it is.
BLOCK_ASPECT = 16


def triangle(X: Dense, y: Dense, weights: Dense | None, centre: Dense) -> Dense:
    """R of the QR factors of √weights·([X y] − centre), so that ‖R·[w; −1]‖² is the weighted sum of squares of w."""
    columns = X.shape[1] + 1
    step, factors = max(BLOCK_ENTRIES // columns, BLOCK_ASPECT * columns), []
    for first in range(0, len(y), step):
        rows = slice(first, first + step)
        block = np.column_stack([X[rows], y[rows]]) - centre
        if weights is not None:
            block *= np.sqrt(weights[rows, None])
        factors.append(np.linalg.qr(block, mode="r"))
    return np.asarray(factors[0] if len(factors) == 1 else np.linalg.qr(np.vstack(factors), mode="r"))


def means(X: Dense, y: Dense, weights: Dense | None) -> Dense:
    """Of the columns of [X y]."""
    shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
    return np.append(shares @ X, shares @ y)
