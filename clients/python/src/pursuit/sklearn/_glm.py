"""`GLMRegressor`: the families whose y is a number."""

# mypy: allow-subclassing-any

from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._arrays import Dense
from ._data import FLOATS, row_weights, training_data
from ._penalty import fit_one, last_coefficients, penalty_fields
from ._solver import CONSTRAINTS, TOLERANCE, Server, Solving

# The families whose mean is e^η, each with the power of the mean that its variance follows.
VARIANCE_POWERS = {"poisson": 1, "gamma": 2}


class GLMRegressor(RegressorMixin, Solving):
    """Minimises the mean of a family's loss, plus alpha·(l1_ratio·‖w‖₁ + (1 − l1_ratio)/2·‖w‖²).

    "poisson" and "gamma" have the log link. "huber" is quadratic for residuals up to `delta`, in the units of y.
    "quantile" fits the given `quantile`. The other parameters, and `coef_`, `intercept_`, `n_iter_` and `dual_gap_`,
    are those of `ElasticNet`.
    """

    _parameter_constraints: ClassVar = {
        "family": [StrOptions({"gaussian", "poisson", "gamma", "huber", "quantile"})],
        "alpha": [Interval(Real, 0, None, closed="left")],
        "l1_ratio": [Interval(Real, 0, 1, closed="both")],
        "delta": [Interval(Real, 0, None, closed="neither")],
        "quantile": [Interval(Real, 0, 1, closed="neither")],
        "fit_intercept": ["boolean"],
        "positive": ["boolean"],
        "warm_start": ["boolean"],
        **CONSTRAINTS,
    }

    def __init__(
        self,
        family: Literal["gaussian", "poisson", "gamma", "huber", "quantile"] = "gaussian",
        *,
        alpha: float = 1.0,
        l1_ratio: float = 0.5,
        delta: float = 1.0,
        quantile: float = 0.5,
        fit_intercept: bool = True,
        positive: bool = False,
        max_iter: int | None = None,
        tol: float = TOLERANCE,
        warm_start: bool = False,
        server: Server = None,
    ) -> None:
        self.family, self.delta, self.quantile = family, delta, quantile
        self.alpha, self.l1_ratio, self.fit_intercept, self.positive = alpha, l1_ratio, fit_intercept, positive
        self.max_iter, self.tol, self.warm_start, self.server = max_iter, tol, warm_start, server

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """`offset` is added to each row's Xw + b. For counts it is usually the logarithm of the exposure."""
        self._validate_params()
        X, y = training_data(self, X, y)
        if (self.family == "poisson" and y.min() < 0) or (self.family == "gamma" and y.min() <= 0):
            raise ValueError(f"y is out of the range of the {self.family} family: row {y.argmin()} has {y.min():g}")
        starts = last_coefficients(self, (1, X.shape[1]))
        fields = penalty_fields(self.l1_ratio, self.fit_intercept, self.positive) | {
            "family": self.family,
            "delta": float(self.delta) if self.family == "huber" else None,
            "quantile": float(self.quantile) if self.family == "quantile" else None,
            "offset": None if offset is None else _offsets(offset, len(y)),
            "start": None if starts is None else starts[0],
        }
        with self._solver() as solve:
            fit = fit_one(solve, X, y, row_weights(sample_weight, X), self.alpha, **fields)
        self.coef_, self.intercept_ = fit.coef.astype(X.dtype), X.dtype.type(fit.intercept)
        self.dual_gap_, self.n_iter_ = fit.dual_gap, fit.n_iter
        self._warn_unless_certified(fit.shortfalls)
        return self

    def predict(self, X: Any, offset: Any = None) -> Dense:
        """The fitted mean, or quantile."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=("csr", "csc", "coo"), dtype=FLOATS, reset=False)
        link = X @ self.coef_ + self.intercept_ + (0 if offset is None else _offsets(offset, X.shape[0]))
        return np.asarray(np.exp(link) if self.family in VARIANCE_POWERS else link)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The share of the deviance that is explained: D² for "poisson" and "gamma", and otherwise R²."""
        power = VARIANCE_POWERS.get(self.family, 0)
        return float(d2_tweedie_score(y, self.predict(X, offset), sample_weight=sample_weight, power=power))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.target_tags.positive_only = True, self.family in VARIANCE_POWERS
        return tags


def _offsets(offset: Any, rows: int) -> Dense:
    offsets = np.asarray(check_array(offset, ensure_2d=False, dtype=np.float64, input_name="offset"))
    if offsets.shape != (rows,):
        raise ValueError(f"offset must have an entry for each of the {rows} rows of X; its shape is {offsets.shape}")
    return offsets
