"""Training data, checked by scikit-learn's rules."""

from numbers import Number
from typing import Any

import numpy as np
from sklearn.utils.validation import _check_sample_weight, validate_data

from .._arrays import Array, Dense

FLOATS = (np.float64, np.float32)


def training_data(estimator: Any, X: Any, y: Any, *, multi_output: bool = False, labels: bool = False) -> Any:
    """X as floats, dense or by sparse columns, and y. Sets `n_features_in_` and `feature_names_in_`."""
    # scikit-learn's checks take longer than a small solve, and have nothing to do on such arrays.
    if _is_plain(X, 2) and _is_plain(y, 1) and len(X) == len(y):
        estimator.n_features_in_ = X.shape[1]
        vars(estimator).pop("feature_names_in_", None)
        return X, y
    options = {"accept_sparse": "csc", "dtype": FLOATS, "multi_output": multi_output, "y_numeric": not labels}
    X, y = validate_data(estimator, X, y, **options)
    return X, y if labels else np.asarray(y, float)


def _is_plain(array: Any, axes: int) -> bool:
    if type(array) is not np.ndarray or array.dtype != np.float64 or array.ndim != axes or array.size == 0:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(np.isfinite(array.sum()))


def row_weights(sample_weight: Any, X: Array) -> Dense | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Number):
        sample_weight = np.full(X.shape[0], sample_weight)
    return np.asarray(_check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True))


def total_weight(weights: Dense | None, X: Array) -> float:
    """scikit-learn's loss is a mean and the solver's a sum. This is the factor between them."""
    return float(X.shape[0] if weights is None else weights.sum())
