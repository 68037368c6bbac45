"""`LassoCV` and `ElasticNetCV`: a certified path on each training set, then one fit at the best point."""

# mypy: allow-subclassing-any

from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config, linear_model
from sklearn.model_selection import check_cv
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.parallel import Parallel, delayed

from .._arrays import Array, Dense
from ._data import row_weights, total_weight, training_data
from ._penalty import fit_one, penalty_fields
from ._solver import CONSTRAINTS, TOLERANCE, Server, Solve, Solving, shortfalls_of
from ._squares import means, triangle

# scikit-learn's number of alphas, and the value that they all take when no column is correlated with y.
ALPHA_COUNT = 100
LEAST_ALPHA = np.finfo(float).resolution
# No alpha makes a ridge fit 0, so its grid starts where that of this `l1_ratio` would, as in glmnet.
RIDGE_GRID_RATIO = 1e-3
# From this many rows for each column, a split is solved on its triangular factor, which is then much the smaller.
TALL = 4
# Before scikit-learn 1.7, `n_alphas` had the count and `alphas` was None. Then for a while they had these words.
OLDER_GRID: dict[str, list[Any]] = {
    "alphas": [Interval(Integral, 1, None, closed="left"), "array-like", StrOptions({"warn"}), None],
    "n_alphas": [Interval(Integral, 1, None, closed="left"), StrOptions({"deprecated"}), None],
}


class PathSearch(Solving):
    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """With metadata routing on, `params` such as `groups` go to the splitter."""
        self._validate_params()
        X, y = training_data(self, X, y)
        weights, ratios = row_weights(sample_weight, X), _l1_ratios(getattr(self, "l1_ratio", 1.0))
        given = self._given_alphas()
        grids = self._grids(X, y, weights, ratios) if given is None else np.tile(given, (len(ratios), 1))
        folds = self._folds(X, y, sample_weight, params)
        with self._solver() as solve:
            paths = Parallel(n_jobs=self.n_jobs, verbose=self.verbose, require="sharedmem")(
                delayed(self._held_out_errors)(solve, X, y, weights, fold, ratio, grid)
                for ratio, grid in zip(ratios, grids, strict=True)
                for fold in folds
            )
            errors = np.reshape([path[0] for path in paths], (len(ratios), len(folds), -1))
            best = divmod(int(errors.mean(axis=1).argmin()), grids.shape[1])
            fields = penalty_fields(ratios[best[0]], self.fit_intercept, self.positive)
            fit = fit_one(solve, X, y, weights, grids[best], **fields)
        self.alpha_, self.alphas_ = grids[best], grids if given is None and len(ratios) > 1 else grids[0]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[best[0]]
        self.mse_path_ = np.squeeze(errors.swapaxes(1, 2))
        self.coef_, self.intercept_ = fit.coef.astype(X.dtype), X.dtype.type(fit.intercept)
        self.dual_gap_, self.n_iter_ = fit.dual_gap, fit.n_iter
        self._warn_unless_certified(fit.shortfalls + [shortfall for path in paths for shortfall in path[1]])
        return self

    def _given_alphas(self) -> Dense | None:
        if self.alphas is None or isinstance(self.alphas, Integral | str):
            return None
        alphas = np.asarray(self.alphas, float)
        if alphas.ndim != 1 or alphas.size == 0 or not np.all(np.isfinite(alphas) & (alphas >= 0)):
            raise ValueError(f"alphas must be a count, or a list of finite numbers of 0 or more; got {self.alphas!r}")
        return np.sort(alphas)[::-1]

    def _grids(self, X: Array, y: Dense, weights: Dense | None, ratios: Dense) -> Dense:
        """A row for each `l1_ratio`, falling from the least alpha at which every coefficient is 0."""
        count = next((n for n in (self.n_alphas, self.alphas) if isinstance(n, Integral)), ALPHA_COUNT)
        residual = y - np.average(y, weights=weights) if self.fit_intercept else y
        # With an intercept the weighted residual sums to 0, so X need not be centred.
        slopes = X.T @ (residual if weights is None else weights * residual) / total_weight(weights, X)
        tops = (slopes if self.positive else abs(slopes)).max() / np.where(ratios > 0, ratios, RIDGE_GRID_RATIO)
        return np.where(tops[:, None] > LEAST_ALPHA, np.outer(tops, np.geomspace(1, self.eps, int(count))), LEAST_ALPHA)

    def _folds(self, X: Array, y: Dense, sample_weight: Any, params: dict[str, Any]) -> list[tuple[Dense, Dense]]:
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", sample_weight=sample_weight, **params).splitter.split
        elif params:
            raise ValueError(f"fit takes {sorted(params)} only under sklearn.set_config(enable_metadata_routing=True)")
        if not (folds := list(check_cv(self.cv).split(X, y, **params))):
            raise ValueError("cv has no splits; a generator has none left after its first use, so give a list")
        return folds

    def _held_out_errors(
        self, solve: Solve, X: Array, y: Dense, weights: Dense | None, fold: Any, l1_ratio: float, alphas: Dense
    ) -> tuple[Dense, list[str]]:
        """The mean squared error at each alpha, and the path's shortfalls."""
        train, test = fold
        trained, tested = (None, None) if weights is None else (weights[train], weights[test])
        if trained is not None and tested is not None and not (trained.any() and tested.any()):
            raise ValueError("sample_weight is zero on all the training rows or all the test rows of a split of cv")
        rows, fields = X[train], penalty_fields(l1_ratio, self.fit_intercept, self.positive)
        lambdas = alphas * total_weight(trained, rows)
        # A path returns a dual point of every row for every alpha, which on tall data costs more than the solve. At an
        # alpha of 0, though, what rounding leaves in R of a dependent column would be fitted.
        if isinstance(X, np.ndarray) and len(rows) >= TALL * X.shape[1] and alphas.min() > 0:
            centre = means(rows, y[train], trained) if self.fit_intercept else np.zeros(X.shape[1] + 1)
            seen, unseen = triangle(rows, y[train], trained, centre), triangle(X[test], y[test], tested, centre)
            path = solve("lasso_path", A=seen[:, :-1], y=seen[:, -1], lambdas=lambdas, **fields | {"intercept": False})
            squares = (unseen[:, :-1] @ path.x - unseen[:, -1:]) ** 2
            return squares.sum(axis=0) / total_weight(tested, y[test]), shortfalls_of(path)
        path = solve("lasso_path", A=rows, y=y[train], lambdas=lambdas, sample_weights=trained, **fields)
        used = np.flatnonzero(path.x.any(axis=1))
        residuals = X[test][:, used] @ path.x[used] - y[test, None]
        if self.fit_intercept:
            residuals += path.summary["intercept"]
        return np.average(residuals**2, axis=0, weights=tested), shortfalls_of(path)


def _l1_ratios(l1_ratio: Any) -> Dense:
    ratios = np.atleast_1d(np.asarray(l1_ratio, float))
    if ratios.ndim != 1 or ratios.size == 0 or not np.all((ratios >= 0) & (ratios <= 1)):
        raise ValueError(f"l1_ratio must be a number from 0 to 1, or a list of those; got {l1_ratio!r}")
    return ratios


class ElasticNetCV(PathSearch, linear_model.ElasticNetCV):
    """`ElasticNet` at the `alpha_` and `l1_ratio_` with the least held-out error.

    The parameters and attributes are scikit-learn's, with `tol` and `server` as in `ElasticNet`. `n_jobs` counts the
    splits that are solved at once. `precompute`, `copy_X`, `selection` and `random_state` have no effect.
    """

    _parameter_constraints: ClassVar = {**linear_model.ElasticNetCV._parameter_constraints, **CONSTRAINTS, **OLDER_GRID}

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.5,
        eps: float = 1e-3,
        alphas: Any = ALPHA_COUNT,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = None,
        tol: float = TOLERANCE,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: Server = None,
    ) -> None:
        self.l1_ratio, self.fit_intercept, self.positive = l1_ratio, fit_intercept, positive
        self.eps, self.alphas, self.n_alphas, self.cv = eps, alphas, n_alphas, cv
        self.max_iter, self.tol, self.verbose, self.n_jobs, self.server = max_iter, tol, verbose, n_jobs, server
        self.precompute, self.copy_X, self.random_state, self.selection = precompute, copy_X, random_state, selection


class LassoCV(PathSearch, linear_model.LassoCV):
    """`ElasticNetCV` with `l1_ratio` 1."""

    _parameter_constraints: ClassVar = {**linear_model.LassoCV._parameter_constraints, **CONSTRAINTS, **OLDER_GRID}

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: Any = ALPHA_COUNT,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = None,
        tol: float = TOLERANCE,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: Server = None,
    ) -> None:
        self.fit_intercept, self.positive = fit_intercept, positive
        self.eps, self.alphas, self.n_alphas, self.cv = eps, alphas, n_alphas, cv
        self.max_iter, self.tol, self.verbose, self.n_jobs, self.server = max_iter, tol, verbose, n_jobs, server
        self.precompute, self.copy_X, self.random_state, self.selection = precompute, copy_X, random_state, selection
