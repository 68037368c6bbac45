"""The certificates of F(Ax + intercept + offset) + g(x), where D(θ) = −F*(−θ) − ⟨θ, offset⟩ − g*(Aᵀθ)."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._arrays import Array, Dense, dense
from .._errors import CannotVerify, VerificationError
from .._inputs import Inputs
from . import losses, operators, vectors
from .certificate import EQUAL, Answer, Certificate, certify, worst
from .cox import Cox
from .elastic_net import ElasticNet
from .sizes import Columns


def lasso(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    is_plain = all(inputs.get(field) is None for field in ("offset", "l1_ratio", "lower", "upper"))
    if is_plain and inputs.get("family", "gaussian") == "gaussian":
        yield from vectors.lasso(inputs, answer)
        return
    lambdas = np.ravel(answer.outputs.get("lambdas", inputs.get("lambda", answer.summary.get("lambda"))))
    model, count = Model(inputs), len(lambdas)
    x, theta = (dense(answer.outputs[name]).reshape(-1, model.classes, count) for name in ("x", "dual"))
    intercepts = np.zeros((count, model.classes))
    if inputs.get("intercept"):
        intercepts += np.array(answer.summary["intercept"], float).reshape(count, -1)
    for k, lambda_ in enumerate(lambdas):
        # An η that overflows has an infinite loss, and fails.
        with np.errstate(over="ignore", invalid="ignore"):
            certificate = model.certify(lambda_, x[..., k], intercepts[k], theta[..., k])
        yield certificate


class Model:
    """A problem without its λ. Each array has a column for each class, or else one column."""

    def __init__(self, inputs: Inputs) -> None:
        A = operators.read(inputs, inputs.get("A"))
        (m, n), s = A.shape, inputs.vector("sample_weights", A.shape[0])
        self._rows, self._has_intercept = s > 0, inputs.get("intercept", False)
        self._loss = read_loss(inputs, s)
        self.classes = self._loss.y.shape[1] if isinstance(self._loss, losses.Multinomial) else 1
        offset = np.zeros(m * self.classes) if inputs.get("offset") is None else dense(inputs.numbers("offset"))
        self._offset = offset.reshape(m, self.classes)

        ignores_shifts = self._has_intercept or isinstance(self._loss, Cox)
        deviations = vectors.column_deviations(A, s, ignores_shifts) if inputs.get("standardize") else np.ones(n)
        self._penalty = ElasticNet(inputs, deviations, self.classes)
        # Centring changes nothing but the rounding, which a column such as a timestamp would make large.
        self._means = np.zeros(n)
        if ignores_shifts:
            A, self._means = _centred(A, s)
        self._A, self._columns = A, Columns(_for_each_class(A, self.classes))

    def certify(self, lambda_: float, x: Dense, intercept: Dense, theta: Dense) -> Certificate:
        g, theta = self._penalty.times(lambda_), np.where(self._rows[:, None], theta, 0)
        # Since Σθ = 0, the intercept may count as an offset. That keeps a large mean of y out of the sums.
        offset = self._offset + (intercept + self._means @ x if self._has_intercept else 0)
        objective = self._value(self._A @ x + offset) + g.value(x.ravel("F"))

        v, leak = self._columns.pull(g, theta.ravel("F"))
        if self._has_intercept:
            leak = max(leak, worst(abs(theta.sum(axis=0)), abs(theta).sum(keepdims=True)[0]))
        scale = 1 / max(1, g.polar(v)) if leak <= EQUAL else 0
        dual = self._loss.bound(self._kept(scale * theta), self._kept(offset)) - g.conjugate(scale * v)
        is_tiny = abs(objective) < 1e-8 * abs(self._value(self._offset))
        return certify(objective, dual, self._columns.violation(g, x.ravel("F")), self._null_loss if is_tiny else 0)

    @cached_property
    def _null_loss(self) -> float:
        """The loss of the model with the intercept alone."""
        if not self._has_intercept:
            return abs(self._value(self._offset))
        start = np.zeros(self.classes)
        return float(scipy.optimize.minimize(lambda b: self._value(self._offset + b), start, method="Powell").fun)

    def _value(self, eta: Dense) -> float:
        return self._loss.value(self._kept(eta))

    def _kept(self, array: Dense) -> Dense:
        """As the loss takes it: without the rows of weight 0."""
        return np.asarray(array[self._rows] if isinstance(self._loss, losses.Multinomial) else array[self._rows, 0])


def read_loss(inputs: Inputs, weights: Dense, classes: Sequence[Any] | None = None) -> losses.Loss:
    """`classes` are the labels of the whole problem, where these rows are only some of it."""
    family, y = inputs.get("family", "gaussian"), dense(inputs.read(inputs.get("y"), "y"))
    rows, s = weights > 0, weights[weights > 0]
    if family == "cox":
        return Cox(y[rows].astype(float), s, inputs.get("ties") == "efron")
    y = y.ravel()
    labels = np.unique(y) if classes is None else np.array(classes)
    if classes is not None and not np.isin(y, labels).all():
        raise VerificationError("y has a label that is not among the result's classes")
    if family == "multinomial":
        return losses.Multinomial((y[rows, None] == labels).astype(float), s)
    if family == "binomial" and (labels.dtype.kind == "U" or labels.min() < 0 or labels.max() > 1):
        y = y != labels[0]
    y = y[rows].astype(float)
    match family:
        case "gaussian":
            return losses.Huber(y, s, math.inf)
        case "huber":
            return losses.Huber(y, s, inputs.get("delta", 1))
        case "quantile":
            return losses.Quantile(y, s, inputs.get("quantile", 0.5))
        case "binomial":
            return losses.Binomial(y, s)
        case "poisson":
            return losses.Poisson(y, s)
        case "gamma":
            return losses.Gamma(y, s)
    raise CannotVerify(f"this client does not know the family {family}")


def _centred(A: Array, s: Dense) -> tuple[Array, Dense]:
    """A less the means of its columns, and those. A column that is mostly zeros has no large mean, and stays sparse."""
    if isinstance(A, LinearOperator):
        return A, np.zeros(A.shape[1])
    means = s @ A / s.sum()
    if isinstance(A, np.ndarray):
        return A - means, means
    A = scipy.sparse.csc_array(A)
    means = np.where(np.diff(A.indptr) > np.count_nonzero(s) / 2, means, 0)
    return A - scipy.sparse.csc_array(1.0 * (s[:, None] > 0)) @ scipy.sparse.csc_array(means[None]), means


def _for_each_class(A: Array, classes: int) -> Array:
    """A, applied to each of the pieces of a vector."""
    if classes == 1:
        return A
    return LinearOperator(
        (classes * A.shape[0], classes * A.shape[1]),
        lambda x: (A @ x.reshape(classes, -1).T).ravel("F"),
        lambda u: (A.T @ u.reshape(classes, -1).T).ravel("F"),
        dtype=float,
    )
