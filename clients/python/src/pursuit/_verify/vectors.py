"""The certificates of g(x) + loss(y − Ax), where D(u) = Re⟨u, y⟩ − loss*(u) − g*(Aᴴu)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from .._arrays import Array, Dense, dense, scalar
from .._errors import CannotVerify
from .._inputs import Inputs
from . import operators
from .certificate import EQUAL, Answer, Certificate, certify, inner, norm, ratio
from .penalty import Penalty
from .sizes import Columns, worst_row


def lasso(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    A = operators.read(inputs, inputs.get("A"))
    s, has_intercept = inputs.vector("sample_weights", A.shape[0]), inputs.get("intercept", False)
    deviations = column_deviations(A, s, has_intercept) if inputs.get("standardize") else None
    penalty, columns = Penalty(inputs, A.shape[1], deviations), Columns(A)
    lambdas = answer.outputs.get("lambdas", inputs.get("lambda", answer.summary.get("lambda")))
    for k, (y, x, u) in enumerate(_columns(inputs, answer, A)):
        g, r, u = penalty.times(_pick(lambdas, k)), y - A @ x, np.where(s > 0, u, 0)
        if has_intercept:
            r = r - _pick(answer.summary["intercept"], k)
            y, u = y - s @ y / s.sum(), u - s * (u.sum() / s.sum())
        u, conjugate = _admit(inputs, columns, g, u)
        objective = inner(s * r, r) / 2 + g.value(x)
        dual = inner(u, y) - inner(u / np.where(s > 0, s, 1), u) / 2 - conjugate
        yield certify(objective, dual, columns.violation(g, x), at_zero=inner(s * y, y) / 2)


def basis_pursuit(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    A, epsilon = operators.read(inputs, inputs.get("A")), inputs.get("epsilon", 0)
    g, columns = Penalty(inputs, A.shape[1]), Columns(A)
    for y, x, u in _columns(inputs, answer, A):
        r, (u, conjugate) = y - A @ x, _admit(inputs, columns, g, u)
        of_rows = 0 if epsilon else worst_row(A, x, y, r, 0 * r)
        infeasibility = max(ratio(max(norm(r) - epsilon, 0), norm(y)), of_rows, columns.violation(g, x))
        yield certify(g.value(x), inner(u, y) - epsilon * norm(u) - conjugate, infeasibility)


def l1_ball(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    A, tau = operators.read(inputs, inputs.get("A")), inputs.get("tau")
    for y, x, u in _columns(inputs, answer, A):
        dual = inner(u, y) - inner(u, u) / 2 - tau * abs(operators.adjoint(A, u)).max()
        infeasibility = ratio(max(abs(x).sum() - tau, 0), tau)
        yield certify(norm(y - A @ x) ** 2 / 2, dual, infeasibility, at_zero=inner(y, y) / 2)


def simplex(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    A = operators.read(inputs, inputs.get("A"))
    for y, x, u in _columns(inputs, answer, A):
        dual = inner(u, y) - inner(u, u) / 2 - operators.adjoint(A, u).max()
        infeasibility = max(abs(x.sum() - 1), -x[x < 0].sum())
        yield certify(norm(y - A @ x) ** 2 / 2, dual, infeasibility, at_zero=inner(y, y) / 2)


def _admit(inputs: Inputs, columns: Columns, g: Penalty, u: Dense) -> tuple[Dense, float]:
    """u, scaled down (to 0 if need be) into the domain of the conjugate, and g*(Aᴴu) there."""
    v, leak = columns.pull(g, u)
    scale = 1 / max(1, g.polar(v)) if leak <= EQUAL + operators.inexactness(inputs.given) else 0
    return scale * u, g.conjugate(scale * v)


def _columns(inputs: Inputs, answer: Answer, A: Array) -> Iterator[tuple[Dense, Dense, Dense]]:
    """y, x and u of each problem. The points of a path share one y."""
    m, n = A.shape
    y, u = dense(inputs.numbers("y")).reshape(m, -1), dense(answer.outputs["dual"]).reshape(m, -1)
    x = scipy.sparse.csc_array(answer.outputs["x"].reshape((n, -1)))
    for k in range(max(x.shape[1], y.shape[1])):
        yield y[:, k % y.shape[1]], x[:, [k]].toarray().ravel(), u[:, k]


def _pick(figures: Any, k: int) -> Any:
    """Problem k's share of a figure that is given once, or once for each."""
    figure = figures[k] if np.ndim(figures) else figures
    if figure is None:
        raise CannotVerify(f"the solve was stopped before it reached column {k} of y")
    return scalar(figure)


def column_deviations(A: Array, s: Dense, about_mean: bool) -> Dense:
    """The weighted standard deviation of each column, and 0 for one that is constant but for rounding."""
    A, p = operators.stored(A), s / s.sum()
    mean = p @ A if about_mean else np.zeros(A.shape[1])
    if scipy.sparse.issparse(A):
        A = A.tocoo(copy=True)
        A.sum_duplicates()
        at_zeros = np.maximum(1 - np.bincount(A.col, p[A.row], A.shape[1]), 0) * abs(mean) ** 2
        # What rounding leaves of that weight, in a full column with a large mean, would pass for variance.
        at_zeros[np.bincount(A.col, p[A.row] > 0, A.shape[1]) == np.count_nonzero(p)] = 0
        variance = at_zeros + np.bincount(A.col, p[A.row] * abs(A.data - mean[A.col]) ** 2, A.shape[1])
    else:
        variance = p @ abs(A - mean) ** 2
    return np.where(variance > 1e-26 * abs(mean) ** 2, np.sqrt(variance), 0)
