"""scikit-learn's penalised mean loss, as the solver's `lasso`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array, Dense, dense
from ._data import total_weight
from ._solver import Solve, shortfalls_of


@dataclass(frozen=True)
class Fit:
    coef: Dense
    intercept: Any
    dual_gap: float
    """Of the mean loss."""
    n_iter: int
    shortfalls: list[str]
    notes: list[str]


def penalty_fields(l1_ratio: float, intercept: bool, positive: bool) -> dict[str, Any]:
    mix = None if l1_ratio == 1 else float(l1_ratio)
    return {"l1_ratio": mix, "intercept": bool(intercept), "nonnegative": bool(positive)}


def fit_one(solve: Solve, X: Array, y: Dense, weights: Dense | None, alpha: float, **fields: Any) -> Fit:
    """Minimises the weighted mean of the loss, plus alpha times the penalty."""
    total = total_weight(weights, X)
    result = solve("lasso", A=X, y=y, lambda_=float(alpha) * total, sample_weights=weights, **fields)
    intercept = result.summary["intercept"] if fields["intercept"] else np.zeros(result.x.shape[1:])
    # Rounding can leave a gap just below 0.
    gap = np.inf if result.gap is None else max(result.gap, 0.0) / total
    return Fit(result.x, intercept, gap, result.iterations, shortfalls_of(result), result.warnings)


def last_coefficients(estimator: Any, shape: tuple[int, int]) -> Dense | None:
    """Under `warm_start`, `coef_` with a row for each target, if the last fit had that shape."""
    if not estimator.warm_start or not hasattr(estimator, "coef_"):
        return None
    coef = np.atleast_2d(dense(estimator.coef_)).astype(float)
    return coef if coef.shape == shape else None
