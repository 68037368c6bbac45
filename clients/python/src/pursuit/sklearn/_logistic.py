"""`LogisticRegression`."""

# mypy: allow-subclassing-any

import warnings
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse
from scipy.special import log_expit, log_softmax
from sklearn import linear_model
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from .._arrays import Array, Dense
from .._result import Result
from ._data import row_weights, total_weight, training_data
from ._penalty import Fit, fit_one, last_coefficients, penalty_fields
from ._solver import CONSTRAINTS, TOLERANCE, Server, Solve, Solving

L1_RATIOS = {"l1": 1.0, "l2": 0.0}
# The least gap that a ridge aims at beyond `tol`: much below it, the rounding of a sum over the rows decides.
FINEST_AIM = 1e-12
# Newton's method needs far fewer iterations than this, unless rounding is what holds it back.
AIMING_ITERATIONS = 100


class LogisticRegression(Solving, linear_model.LogisticRegression):
    """Minimises C·Σ(log loss) + l1_ratio·‖w‖₁ + (1 − l1_ratio)/2·‖w‖², multinomial for three classes or more.

    The parameters and attributes are scikit-learn's, with `tol` and `server` as in `ElasticNet`. `dual_gap_` is that of
    the objective over C times the total weight. Every `solver` takes every penalty, and only "liblinear" changes the
    model: it penalises the intercept, and fits each class against the rest. `dual`, `random_state`, `verbose` and
    `n_jobs` have no effect.
    """

    _parameter_constraints: ClassVar = {
        **linear_model.LogisticRegression._parameter_constraints,
        **CONSTRAINTS,
        "penalty": [StrOptions({"l1", "l2", "elasticnet", "none", "deprecated"}), None],
        "multi_class": [StrOptions({"auto", "ovr", "multinomial", "deprecated"})],
    }

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = TOLERANCE,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int | None = None,
        multi_class: str = "auto",
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        server: Server = None,
    ) -> None:
        self.penalty, self.C, self.l1_ratio, self.class_weight = penalty, C, l1_ratio, class_weight
        self.fit_intercept, self.intercept_scaling = fit_intercept, intercept_scaling
        self.solver, self.multi_class = solver, multi_class
        self.max_iter, self.tol, self.warm_start, self.server = max_iter, tol, warm_start, server
        self.dual, self.random_state, self.verbose, self.n_jobs = dual, random_state, verbose, n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        self._validate_params()
        X, y = training_data(self, X, y, labels=True)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"y needs at least 2 classes, but has only one class: {classes[0]!r}")
        weights = row_weights(sample_weight, X)
        if self.class_weight is not None:
            by_class = self._class_weights(classes, y, np.bincount(codes, weights))
            weights = row_weights(by_class[codes] * (1 if weights is None else weights), X)
        with self._solver() as solve:
            fits = self._fits(solve, X, codes, len(classes), weights)
        coef, intercept = np.column_stack([fit.coef for fit in fits]).T, np.hstack([fit.intercept for fit in fits])
        if self._penalises_intercept():
            coef, intercept = coef[:, :-1], coef[:, -1] * self.intercept_scaling
        if len(coef) == 2:
            # The softmax of two scores is the logistic function of their difference.
            coef, intercept = np.diff(coef, axis=0), np.diff(intercept)
        elif len(coef) > len(fits) and self._is_unpenalised():
            # A shift of all the classes changes nothing. scikit-learn's solvers leave their sum at 0.
            coef = coef - coef.mean(axis=0)
        self.classes_, self.coef_, self.intercept_ = classes, coef.astype(X.dtype), intercept.astype(X.dtype)
        self.n_iter_ = np.array([fit.n_iter for fit in fits], np.int32)
        self.dual_gap_ = sum(fit.dual_gap for fit in fits)
        self._warn_unless_certified([shortfall for fit in fits for shortfall in fit.shortfalls])
        if self._is_unpenalised() and (notes := [note for fit in fits for note in fit.notes]):
            warnings.warn(notes[0], stacklevel=2)
        return self

    def _class_weights(self, classes: Dense, y: Dense, totals: Dense) -> Dense:
        """Under "balanced", each class that has any weight gets the same total."""
        if self.class_weight == "balanced":
            return np.asarray(totals.mean() / np.where(totals > 0, totals, np.inf))
        return np.asarray(compute_class_weight(self.class_weight, classes=classes, y=y))

    def _fits(self, solve: Solve, X: Array, codes: Dense, count: int, weights: Dense | None) -> list[Fit]:
        alpha = 0.0 if self._is_unpenalised() else 1 / (self.C * total_weight(weights, X))
        fields = penalty_fields(self._l1_ratio(), self.fit_intercept and not self._penalises_intercept(), False)
        if alpha > 0 and fields["l1_ratio"] == 0:
            solve = partial(self._solve_ridge, solve)
        starts = last_coefficients(self, (1 if count == 2 else count, X.shape[1]))
        if self._penalises_intercept():
            X = _with_constant(X, self.intercept_scaling)
            starts = None if starts is None else np.c_[starts, self.intercept_ / self.intercept_scaling]
        if self.multi_class == "multinomial" or (count > 2 and not self._is_one_against_rest()):
            if count == 2 and starts is not None:
                starts = np.r_[-starts, starts] / 2
            start = None if starts is None else starts.T
            return [fit_one(solve, X, codes, weights, alpha, family="multinomial", start=start, **fields)]
        fields["family"] = "binomial"
        return [
            fit_one(
                solve, X, 1.0 * (codes == code), weights, alpha, start=None if starts is None else starts[k], **fields
            )
            for k, code in enumerate([1] if count == 2 else range(count))
        ]

    def _solve_ridge(self, solve: Solve, kind: str, **fields: Any) -> Result:
        """Aims at a gap of tol², which takes about one more Newton step, and is content with `tol`.

        A ridge's gap is the square of its error, so a gap of `tol` leaves the coefficients only half as many digits:
        too few for a weight of 2 to predict as a repeated row does.
        """
        if (aim := max(float(self.tol) ** 2, FINEST_AIM)) < self.tol:
            limit = int(min(self.max_iter or AIMING_ITERATIONS, AIMING_ITERATIONS))
            result = solve(kind, **fields, tolerance=aim, max_iterations=limit)
            if result.relative_gap is not None and max(result.relative_gap, result.infeasibility or 0) <= self.tol:
                return replace(result, status="converged")
        return solve(kind, **fields)

    def _l1_ratio(self) -> float:
        """`penalty`, where it is given, overrules `l1_ratio`."""
        if self.penalty == "elasticnet" and self.l1_ratio is None:
            raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
        ratio = L1_RATIOS.get(self.penalty or "", self.l1_ratio or 0.0)
        if self.l1_ratio and ratio != self.l1_ratio:
            warnings.warn(f"l1_ratio={self.l1_ratio} is ignored, since penalty={self.penalty!r}", stacklevel=4)
        return ratio

    def _is_unpenalised(self) -> bool:
        return self.penalty in (None, "none") or self.C == np.inf

    def _penalises_intercept(self) -> bool:
        return self.solver == "liblinear" and self.fit_intercept

    def _is_one_against_rest(self) -> bool:
        return self.multi_class == "ovr" or (self.solver == "liblinear" and self.multi_class != "multinomial")

    def predict_log_proba(self, X: Any) -> Dense:
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.asarray(log_expit(np.c_[-scores, scores]))
        return np.asarray(log_softmax(log_expit(scores) if self._is_one_against_rest() else scores, axis=1))

    def predict_proba(self, X: Any) -> Dense:
        return np.asarray(np.exp(self.predict_log_proba(X)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support, tags.classifier_tags.multi_class = False, True
        return tags


def _with_constant(X: Array, value: float) -> Array:
    column = np.full((X.shape[0], 1), float(value))
    return scipy.sparse.hstack([X, column], format="csc") if scipy.sparse.issparse(X) else np.hstack([X, column])
