"""`Lasso` and `ElasticNet`."""

# mypy: allow-subclassing-any

from typing import Any, ClassVar, Self

import numpy as np
from sklearn import linear_model

from ._data import row_weights, training_data
from ._penalty import fit_one, last_coefficients, penalty_fields
from ._solver import CONSTRAINTS, TOLERANCE, Server, Solving


class ElasticNet(Solving, linear_model.ElasticNet):
    """Minimises ‖y − Xw − b‖²/2m + alpha·(l1_ratio·‖w‖₁ + (1 − l1_ratio)/2·‖w‖²), for each column of y.

    The parameters and attributes are scikit-learn's. `tol` bounds `dual_gap_` over the objective, and `server` is a URL
    or a `Client` to solve on. `precompute`, `copy_X`, `selection` and `random_state` have no effect.
    """

    _parameter_constraints: ClassVar = {**linear_model.ElasticNet._parameter_constraints, **CONSTRAINTS}

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int | None = None,
        copy_X: bool = True,
        tol: float = TOLERANCE,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: Server = None,
    ) -> None:
        self.alpha, self.l1_ratio, self.fit_intercept, self.positive = alpha, l1_ratio, fit_intercept, positive
        self.max_iter, self.tol, self.warm_start, self.server = max_iter, tol, warm_start, server
        self.precompute, self.copy_X, self.random_state, self.selection = precompute, copy_X, random_state, selection

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        """The input is checked whatever `check_input` says."""
        self._validate_params()
        X, y = training_data(self, X, y, multi_output=True)
        weights, targets = row_weights(sample_weight, X), y.reshape(len(y), -1).T
        starts = last_coefficients(self, (len(targets), X.shape[1]))
        fields = penalty_fields(self.l1_ratio, self.fit_intercept, self.positive)
        with self._solver() as solve:
            fits = [
                fit_one(solve, X, target, weights, self.alpha, start=None if starts is None else starts[k], **fields)
                for k, target in enumerate(targets)
            ]
        # As in scikit-learn, a y of one column gives the attributes of a vector, but for the intercept.
        each = 0 if len(fits) == 1 else slice(None)
        self.coef_ = np.array([fit.coef for fit in fits], X.dtype)[each]
        self.dual_gap_ = np.array([fit.dual_gap for fit in fits])[each]
        self.n_iter_ = [fit.n_iter for fit in fits][each]
        intercepts = np.array([fit.intercept for fit in fits], X.dtype)
        self.intercept_ = (intercepts[0] if y.ndim == 1 else intercepts) if self.fit_intercept else 0.0
        self._warn_unless_certified([shortfall for fit in fits for shortfall in fit.shortfalls])
        return self


class Lasso(ElasticNet, linear_model.Lasso):
    """`ElasticNet` with `l1_ratio` 1: minimises ‖y − Xw − b‖²/2m + alpha·‖w‖₁."""

    _parameter_constraints: ClassVar = {**linear_model.Lasso._parameter_constraints, **CONSTRAINTS}

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int | None = None,
        tol: float = TOLERANCE,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: Server = None,
    ) -> None:
        self.alpha, self.l1_ratio, self.fit_intercept, self.positive = alpha, 1.0, fit_intercept, positive
        self.max_iter, self.tol, self.warm_start, self.server = max_iter, tol, warm_start, server
        self.precompute, self.copy_X, self.random_state, self.selection = precompute, copy_X, random_state, selection
