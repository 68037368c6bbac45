"""`RobustPCA`."""

# mypy: allow-subclassing-any

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils._param_validation import Interval
from sklearn.utils.extmath import svd_flip
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._arrays import Dense, dense
from ._data import FLOATS
from ._solver import CONSTRAINTS, TOLERANCE, Server, Solving, shortfalls_of


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Solving):
    """Splits X into `low_rank_` L and `sparse_` S by the least ‖L‖* + alpha·‖S‖₁, and gives coordinates in L's rows.

    `alpha` defaults to 1/√max(m, n). With `mu`, X − L − S is noise, at a cost of mu/2 times its squared norm. NaN is a
    missing entry, and X is not centred. `components_` and `singular_values_` are those of L: all that are not 0, or at
    most `n_components`. `tol` and `server` are as in `ElasticNet`.
    """

    _parameter_constraints: ClassVar = {
        "n_components": [Interval(Integral, 1, None, closed="left"), None],
        "alpha": [Interval(Real, 0, None, closed="neither"), None],
        "mu": [Interval(Real, 0, None, closed="neither"), None],
        **CONSTRAINTS,
    }

    def __init__(
        self,
        n_components: int | None = None,
        *,
        alpha: float | None = None,
        mu: float | None = None,
        max_iter: int | None = None,
        tol: float = TOLERANCE,
        server: Server = None,
    ) -> None:
        self.n_components, self.alpha, self.mu = n_components, alpha, mu
        self.max_iter, self.tol, self.server = max_iter, tol, server

    def fit(self, X: Any, y: Any = None) -> Self:
        self._validate_params()
        X = self._checked(X, reset=True)
        with self._solver() as solve:
            result = solve("robust_pca" if self.mu is None else "stable_pca", Y=X, lambda_=self.alpha, mu=self.mu)
        self.low_rank_, self.sparse_, self.alpha_ = (
            result.L.astype(X.dtype),
            result.S.astype(X.dtype),
            result.summary["lambda"],
        )
        _, values, axes = np.linalg.svd(result.L, full_matrices=False)
        _, axes = svd_flip(None, axes, u_based_decision=False)
        rank = result.summary["rank"]
        # L = PQᵀ with ‖L‖* = (‖P‖² + ‖Q‖²)/2, for Q = V√Σ.
        self._axes, self._values = axes[:rank].copy(), values[:rank]
        self.components_ = self._axes[: self.n_components].astype(X.dtype)
        self.singular_values_, self.n_components_ = self._values[: self.n_components], len(self.components_)
        self.dual_gap_, self.n_iter_ = np.inf if result.gap is None else abs(result.gap), result.iterations
        self._warn_unless_certified(shortfalls_of(result))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Dense:
        """The coordinates of `low_rank_`."""
        self.fit(X)
        return np.asarray(self.low_rank_ @ self.components_.T)

    def transform(self, X: Any) -> Dense:
        """The coordinates of each row once its outliers are removed. It takes a small solve for each row.

        With Q held, the problem splits by rows into ‖p‖²/2 + alpha·‖x − Qp‖₁, so a training row gets its row of L.
        """
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        roots, scores, shortfalls = np.sqrt(self._values), np.zeros((len(X), len(self._values))), []
        factor = self._axes.T * roots
        # The median's loss is |r|/2. With noise, the best S leaves mu times Huber's loss.
        loss: dict[str, Any] = {"family": "quantile", "lambda_": 0.5 / self.alpha_}
        if self.mu is not None:
            loss = {"family": "huber", "delta": self.alpha_ / self.mu, "lambda_": 1 / self.mu}
        with self._solver() as solve:
            for row, score in zip(X, scores, strict=True):
                if score.size and (seen := ~np.isnan(row)).any():
                    result = solve("lasso", A=factor[seen], y=row[seen], l1_ratio=0.0, **loss)
                    score[:] = result.x * roots
                    shortfalls += shortfalls_of(result)
        self._warn_unless_certified(shortfalls)
        return scores[:, : self.n_components_].astype(X.dtype)

    def inverse_transform(self, X: Any) -> Dense:
        check_is_fitted(self)
        scores = check_array(X, dtype=FLOATS, ensure_min_features=0)
        if scores.shape[1] != self.n_components_:
            raise ValueError(f"X has {scores.shape[1]} columns, but there are {self.n_components_} components")
        return np.asarray(scores @ self.components_)

    def _checked(self, X: Any, reset: bool) -> Dense:
        options = {"accept_sparse": ("csr", "csc", "coo"), "dtype": FLOATS, "ensure_all_finite": "allow-nan"}
        return dense(validate_data(self, X, reset=reset, **options))

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
