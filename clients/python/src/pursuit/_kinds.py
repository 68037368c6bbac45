"""A method for each kind of problem. Their parameters are the server's fields, with `lambda_` for `lambda`."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, Unpack

from numpy.typing import ArrayLike

from ._job import Job
from ._output import Output
from ._result import Result
from ._uploads import Upload


class Sparse(Protocol):
    """One of scipy's sparse arrays or matrices."""

    def tocoo(self) -> Any: ...


class LinearOperator(Protocol):
    """scipy's, which only `Local` takes."""

    def rmatvec(self, x: Any) -> Any: ...


Data: TypeAlias = ArrayLike | Sparse | Upload | Output
# A matrix, or a description such as {"operator": "dct", "shape": [n], "keep": indices}.
Operator: TypeAlias = Data | LinearOperator | Mapping[str, Any]
# A name, a description such as {"function": "huber", "delta": 0.5}, or a list of those with a `size` each.
Function: TypeAlias = str | Mapping[str, Any] | Sequence[Mapping[str, Any]]
Family: TypeAlias = Literal["gaussian", "binomial", "multinomial", "poisson", "gamma", "cox", "huber", "quantile"]
# Names, or indices from 0.
Columns: TypeAlias = Sequence[str | int]
Missing: TypeAlias = Literal["drop", "mean", "refuse"]
# A fit or its job, the path of a saved model, or the document.
Model: TypeAlias = Result | Job | Output | Upload | str | os.PathLike[str] | Mapping[str, Any]


class Settings(TypedDict, total=False):
    """What every kind takes besides its own fields."""

    method: str
    tolerance: float
    max_iterations: int
    time_limit_seconds: float
    start: Data
    options: Mapping[str, Any]
    name: str
    priority: int
    tags: Sequence[str]
    webhook: str
    idempotency_key: str
    progress: bool


class Kinds(ABC):
    @abstractmethod
    def _solve(self, kind: str, arguments: Mapping[str, Any]) -> Result:
        """`arguments` are the `locals()` of one of the methods below."""

    def lasso(
        self,
        A: Operator,
        y: Data,
        lambda_: float | None = None,
        *,
        lambda_ratio: float | None = None,
        intercept: bool = False,
        standardize: bool = False,
        weights: Data | None = None,
        sample_weights: Data | None = None,
        nonnegative: bool = False,
        l2: float | None = None,
        groups: Data | Sequence[Sequence[int]] | Literal["columns"] | None = None,
        refit: bool = False,
        family: Family | None = None,
        offset: Data | None = None,
        l1_ratio: float | None = None,
        lower: Data | None = None,
        upper: Data | None = None,
        penalty: Literal["l1", "mcp", "scad"] | None = None,
        concavity: float | None = None,
        ties: Literal["breslow", "efron"] | None = None,
        delta: float | None = None,
        quantile: float | None = None,
        categorical: Columns | None = None,
        missing: Missing | None = None,
        basis: Operator | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises ½‖y − Ax‖² + λ‖x‖₁. Give λ, or `lambda_ratio`: its share of the least λ at which `x` is 0.

        `family` puts another loss in place of the squared error. Its `y` may be labels, or for `cox` time and event.
        With an orthonormal `basis` W, as in every sparse kind, A acts on Wᴴx, which is `result.signal`.
        """
        return self._solve("lasso", locals())

    def lasso_path(
        self,
        A: Operator,
        y: Data,
        lambdas: Data | None = None,
        *,
        count: int | None = None,
        min_ratio: float | None = None,
        folds: int | Data | None = None,
        measure: Literal["deviance", "mse", "mae", "class", "auc"] | None = None,
        intercept: bool = False,
        standardize: bool = False,
        weights: Data | None = None,
        sample_weights: Data | None = None,
        nonnegative: bool = False,
        l2: float | None = None,
        groups: Data | Sequence[Sequence[int]] | Literal["columns"] | None = None,
        refit: bool = False,
        family: Family | None = None,
        offset: Data | None = None,
        l1_ratio: float | None = None,
        lower: Data | None = None,
        upper: Data | None = None,
        penalty: Literal["l1", "mcp", "scad"] | None = None,
        concavity: float | None = None,
        ties: Literal["breslow", "efron"] | None = None,
        delta: float | None = None,
        quantile: float | None = None,
        categorical: Columns | None = None,
        missing: Missing | None = None,
        basis: Operator | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The lasso along a grid: `x` has a column for each of `result["lambdas"]`. `folds` cross-validates."""
        return self._solve("lasso_path", locals())

    def prediction(
        self,
        model: Model,
        A: Data,
        *,
        type: Literal["response", "link", "class"] | None = None,
        at: Literal["best", "one_standard_error"] | int | None = None,
        offset: Data | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Applies a model to the new rows A, or a completion to pairs of row and column: `result["predictions"]`."""
        return self._solve("prediction", locals())

    def basis_pursuit(
        self,
        A: Operator,
        y: Data,
        *,
        weights: Data | None = None,
        nonnegative: bool = False,
        basis: Operator | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises ‖x‖₁ with Ax = y."""
        return self._solve("basis_pursuit", locals())

    def bpdn(
        self,
        A: Operator,
        y: Data,
        epsilon: float,
        *,
        weights: Data | None = None,
        nonnegative: bool = False,
        basis: Operator | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises ‖x‖₁ with ‖y − Ax‖ ≤ ε."""
        return self._solve("bpdn", locals())

    def l1_ball(
        self, A: Operator, y: Data, tau: float, *, basis: Operator | None = None, **settings: Unpack[Settings]
    ) -> Result:
        """Minimises ½‖y − Ax‖² with ‖x‖₁ ≤ τ."""
        return self._solve("l1_ball", locals())

    def sparse_approximation(
        self,
        A: Operator,
        y: Data,
        sparsity: int | None = None,
        *,
        epsilon: float | None = None,
        basis: Operator | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Greedily fits y with at most `sparsity` nonzeros, stopping early at the residual `epsilon`."""
        return self._solve("sparse_approximation", locals())

    def least_squares(
        self,
        A: Operator,
        y: Data,
        *,
        categorical: Columns | None = None,
        missing: Missing | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises ½‖y − Ax‖², with the shortest `x` where there are many."""
        return self._solve("least_squares", locals())

    def robust_pca(self, Y: Data, lambda_: float | None = None, **settings: Unpack[Settings]) -> Result:
        """Minimises ‖L‖* + λ‖S‖₁ with L + S = Y, a matrix or a video. λ defaults to 1/√max(m, n)."""
        return self._solve("robust_pca", locals())

    def stable_pca(self, Y: Data, lambda_: float | None = None, *, mu: float, **settings: Unpack[Settings]) -> Result:
        """Minimises ‖L‖* + λ‖S‖₁ + μ/2‖Y − L − S‖²."""
        return self._solve("stable_pca", locals())

    def matrix_completion(
        self,
        Y: Data,
        lambda_: float | None = None,
        *,
        lambda_ratio: float | None = None,
        epsilon: float | None = None,
        tau: float | None = None,
        rank: int | None = None,
        folds: int | None = None,
        center: bool = False,
        standardize: bool = False,
        clip: Sequence[float] | None = None,
        predict: Data | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Fits a low-rank `X` to the entries of Y that are stored, or are not NaN.

        Give one of: a penalty on ‖X‖*, a bound `epsilon` on the residual, a bound `tau` on ‖X‖*, or a `rank`.
        `folds` chooses the penalty on held-out entries. With a penalty too, `rank` has that ridge on its factors.
        """
        return self._solve("matrix_completion", locals())

    def matrix_sensing(
        self,
        A: Operator,
        y: Data,
        shape: Sequence[int],
        lambda_: float | None = None,
        *,
        lambda_ratio: float | None = None,
        epsilon: float | None = None,
        tau: float | None = None,
        rank: int | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """As `matrix_completion`, for y = A·vec(X) with X taken by rows."""
        return self._solve("matrix_sensing", locals())

    def blind_deconvolution(
        self,
        B: Operator,
        C: Operator,
        y: Data,
        lambda_: float | None = None,
        *,
        lambda_ratio: float | None = None,
        epsilon: float | None = None,
        tau: float | None = None,
        rank: int | None = None,
        mode: Literal["circular", "full"] | None = None,
        shape: Sequence[int] | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Finds `result["h"]` and `result["m"]` from the convolution y = (Bh) ⊛ (Cm) of two signals or images.

        It is circular unless `mode` is `full`, where images need the `shape` of Bh.
        """
        return self._solve("blind_deconvolution", locals())

    def composite(
        self,
        A: Operator | None = None,
        y: Data | None = None,
        *,
        f: Function | None = None,
        g: Function | None = None,
        terms: Sequence[Mapping[str, Any]] | None = None,
        categorical: Columns | None = None,
        missing: Missing | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises f(Ax − y) + g(x). `A` defaults to the identity, `y` to 0, and `g` to zero.

        Each of `terms` is a mapping of `f`, `A` and `y`, and adds its own f(Ax − y). With them, `f` may be left out.
        """
        return self._solve("composite", locals())

    def total_variation(
        self,
        y: Data,
        lambda_: float,
        *,
        norm: Literal["isotropic", "anisotropic"] | None = None,
        A: Operator | None = None,
        shape: Sequence[int] | None = None,
        channel_axis: int | None = None,
        nonnegative: bool = False,
        **settings: Unpack[Settings],
    ) -> Result:
        """Minimises ½‖y − Ax‖² + λ·TV(x) for a signal, an image or a volume. Without `A` it denoises.

        Entries of y that are NaN are filled in. The colours along `channel_axis` share one norm at each pixel.
        """
        return self._solve("total_variation", locals())

    def simplex_least_squares(self, A: Operator, y: Data, **settings: Unpack[Settings]) -> Result:
        """Minimises ½‖y − Ax‖² with x ≥ 0 and Σx = 1."""
        return self._solve("simplex_least_squares", locals())

    def classification(
        self,
        A: Operator,
        labels: Data,
        y: Data,
        *,
        epsilon: float | None = None,
        robust: bool = False,
        **settings: Unpack[Settings],
    ) -> Result:
        """Gives each column of y the class whose training columns, in A, explain it best: `result["labels"]`."""
        return self._solve("classification", locals())

    def conic(
        self, A: Data, b: Data, c: Data, cones: Sequence[Mapping[str, Any]] | Data, **settings: Unpack[Settings]
    ) -> Result:
        """Minimises ⟨c, x⟩ with Ax = b and x in the `cones`, each such as {"cone": "nonnegative", "size": 3}."""
        return self._solve("conic", locals())
