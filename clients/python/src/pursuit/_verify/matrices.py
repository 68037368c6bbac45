"""The certificates of the kinds with a nuclear norm, whose dual is the spectral norm."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, eigsh

from .._arrays import Array, Dense, dense, scalar
from .._inputs import Inputs
from . import operators
from .certificate import Answer, Certificate, certify, inner, norm, ratio

# The spectral norm is computed directly where a side is at most this long, and otherwise by Lanczos' method.
DIRECT_SIDE = 4000


def pca(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    arrays = (inputs.numbers("Y"), *(answer.outputs[name] for name in ("L", "S", "dual")))
    Y, L, S, U = (dense(array).reshape(array.shape[0], -1) for array in arrays)
    lambda_, mu = inputs.get("lambda", max(Y.shape) ** -0.5), inputs.get("mu")
    Y, R, U = (np.where(np.isnan(Y), 0, array) for array in (Y, Y - L - S, U))
    U = U / max(1, spectral_norm(U), abs(U).max() / lambda_)
    penalty = nuclear_norm(L) + lambda_ * abs(S).sum()
    if mu is None:
        yield certify(penalty, inner(U, Y), ratio(norm(R), norm(Y)))
    else:
        dual = inner(U, Y) - inner(U, U) / (2 * mu)
        yield certify(penalty + mu / 2 * inner(R, R), dual, at_zero=mu / 2 * inner(Y, Y))


def completion(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    Y, outputs = inputs.read(inputs.get("Y"), "Y"), answer.outputs
    i, j, y = _observed(Y)
    if inputs.get("standardize"):
        y = y / outputs["column_scales"][j]
    if inputs.get("center"):
        y = y - scalar(answer.summary["mean"]) - outputs["row_offsets"][i] - outputs["column_offsets"][j]
    left, right = _factors(answer)
    fitted = sum((a[i] * b[j] for a, b in zip(left.T, right.T, strict=True)), np.zeros(len(y)))
    u = dense(scipy.sparse.csr_array(outputs["dual"])[i, j]).ravel()
    yield _recovery(inputs, answer, y, fitted, u, scipy.sparse.csr_array((u, (i, j)), shape=(len(left), len(right))))


def sensing(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    A, u, (left, right) = operators.read(inputs, inputs.get("A")), answer.outputs["dual"], _factors(answer)
    X = left @ right.T
    y = dense(inputs.numbers("y")).ravel()
    yield _recovery(inputs, answer, y, A @ X.ravel(), u, operators.adjoint(A, u).reshape(X.shape))


def deconvolution(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    """At each frequency, the measurement of X is bᵀXc for the rows b and c of the transformed bases."""
    y, u, (left, right) = dense(inputs.numbers("y")), answer.outputs["dual"], _factors(answer)
    B, C = (dense(operators.stored(operators.read(inputs, inputs.get(name)))) for name in "BC")
    first = second = whole = operators.grid(y.size if y.size in y.shape else y.shape)
    if inputs.get("mode") == "full":
        first = operators.grid(inputs.read(inputs.get("shape", len(B)), "shape"))
        second = tuple(np.subtract(whole, first) + 1)
    # Padded with zeros to the shape of y, a linear convolution is a circular one.
    B, C = (
        np.fft.fftn(basis.reshape(*shape, -1), whole, (0, 1, 2)).reshape(y.size, -1)
        for basis, shape in ((B, first), (C, second))
    )
    fitted = np.fft.ifftn(((B @ left) * (C @ right)).sum(axis=1).reshape(whole)).ravel()
    back = (B.conj().T * np.fft.fftn(u.reshape(whole)).ravel()) @ C.conj() / y.size
    yield _recovery(inputs, answer, y.ravel(), fitted, u.ravel(), back)


def _recovery(inputs: Inputs, answer: Answer, y: Dense, fitted: Dense, u: Dense, back: Array) -> Certificate:
    """`fitted` is the measurement of X, and `back` the adjoint of the measurement at u."""
    # The factors are not trusted to be orthonormal.
    left, right = (np.linalg.qr(factor).R for factor in _factors(answer))
    size, pull, residual = nuclear_norm(left @ right.T), spectral_norm(back), norm(y - fitted)
    if (tau := inputs.get("tau")) is not None:
        dual = inner(u, y) - inner(u, u) / 2 - tau * pull
        return certify(residual**2 / 2, dual, ratio(max(size - tau, 0), tau), at_zero=inner(y, y) / 2)
    if all(inputs.get(name) is None for name in ("lambda", "lambda_ratio", "folds")):
        epsilon = inputs.get("epsilon", 0)
        dual = (inner(u, y) - epsilon * norm(u)) / max(1, pull)
        return certify(size, dual, ratio(max(residual - epsilon, 0), norm(y)))
    lambda_ = inputs.get("lambda", answer.summary.get("lambda"))
    u = u / max(1, ratio(pull, lambda_))
    return certify(residual**2 / 2 + lambda_ * size, inner(u, y) - inner(u, u) / 2, at_zero=inner(y, y) / 2)


def _observed(Y: Array) -> tuple[Dense, Dense, Dense]:
    """The rows, columns and values of the entries that are not missing, each once."""
    if scipy.sparse.issparse(Y):
        Y = Y.tocoo()
        i, j, y = Y.row.astype(np.int64), Y.col, Y.data
    else:
        Y = Y.reshape(len(Y), -1)
        (i, j), y = np.indices(Y.shape).reshape(2, -1), Y.ravel()
    seen = np.flatnonzero(~np.isnan(y))
    seen = seen[np.unique(i[seen] * Y.shape[1] + j[seen], return_index=True)[1]]
    return i[seen], j[seen], y[seen].astype(np.result_type(y, float))


def _factors(answer: Answer) -> tuple[Dense, Dense]:
    """X = left·rightᵀ."""
    return answer.outputs["U"] * answer.outputs["s"], answer.outputs["V"].conj()


def nuclear_norm(M: Dense) -> float:
    return float(np.linalg.svd(M, compute_uv=False).sum())


def spectral_norm(M: Array) -> float:
    M, scale = M if M.shape[0] >= M.shape[1] else M.T, float(abs(M).max())
    if scale == 0:
        return 0.0
    M, side = M / scale, M.shape[1]
    if side <= DIRECT_SIDE:
        return scale * math.sqrt(np.linalg.eigvalsh(dense(M.conj().T @ M))[-1])
    # The leading values cluster at an optimum, and a long basis tells them apart.
    gram = aslinearoperator(M).H @ aslinearoperator(M)
    return scale * math.sqrt(eigsh(gram, 1, ncv=min(side, 200), tol=1e-10, return_eigenvectors=False)[0])
