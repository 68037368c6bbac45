"""The certificate of each sample's code, and the labels that follow from the codes."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from .._arrays import Array, Dense, dense
from .._errors import VerificationError
from .._inputs import Inputs
from . import operators
from .certificate import EQUAL, Answer, Certificate, certify, inner, norm, ratio
from .sizes import worst_row


def classification(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    """Σ‖aⱼ‖|xⱼ| + ‖e‖₁ with ‖y − Ax − e‖ ≤ ε, whose dual point has |aⱼᴴu| ≤ ‖aⱼ‖ and, if robust, |uᵢ| ≤ 1."""
    given, epsilon, robust = operators.read(inputs, inputs.get("A")), inputs.get("epsilon", 0), inputs.get("robust")
    A = operators.stored(given)
    A = scipy.sparse.csc_array(A) if scipy.sparse.issparse(A) else A
    (m, n), lengths = A.shape, np.sqrt((abs(A) ** 2).sum(axis=0))
    Y, U = dense(inputs.numbers("y")).reshape(m, -1), dense(answer.outputs["dual"]).reshape(m, -1)
    X = dense(answer.outputs["x"]).reshape(n, -1)
    E = dense(answer.outputs["errors"]).reshape(m, -1) if robust else np.zeros(Y.shape)
    _check_labels(inputs, answer, A, X, Y - E)
    for y, x, e, u in zip(Y.T, X.T, E.T, U.T, strict=True):
        r, pull = y - A @ x - e, abs(operators.adjoint(A, u)) / np.where(lengths > 0, lengths, 1)
        u = u / max(1, pull.max(), abs(u).max() if robust else 0)
        infeasibility = ratio(max(norm(r) - epsilon, 0), norm(y))
        if not (epsilon or robust):
            infeasibility = max(infeasibility, worst_row(given, x, y, r, 0 * r))
        yield certify(inner(lengths, abs(x)) + float(abs(e).sum()), inner(u, y) - epsilon * norm(u), infeasibility)


def _check_labels(inputs: Inputs, answer: Answer, A: Array, X: Dense, clean: Dense) -> None:
    """`clean` is the samples less their errors. Classes that tie to within rounding are all right."""
    labels = dense(inputs.read(inputs.get("labels"), "labels")).ravel()
    classes = labels[np.sort(np.unique(labels, return_index=True)[1])]
    members = (np.flatnonzero(labels == name) for name in classes)
    residuals = np.array([np.linalg.norm(clean - A[:, own] @ X[own], axis=0) for own in members])
    rounding = EQUAL * (np.linalg.norm(clean, axis=0) + residuals)
    if not (abs(dense(answer.outputs["residuals"]).reshape(residuals.shape) - residuals) <= rounding).all():
        raise VerificationError("the output residuals is not what the coefficients of each class leave")
    is_least = residuals <= residuals.min(axis=0) + rounding
    is_right = (is_least & (classes[:, None] == dense(answer.outputs["labels"]).ravel())).any(axis=0)
    if not is_right.all():
        raise VerificationError(f"the label of sample {is_right.argmin()} is not the class with the least residual")
