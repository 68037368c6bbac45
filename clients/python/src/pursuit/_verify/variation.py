"""The certificate of total variation: Aᴴu = ∇ᵀp with |p| ≤ λ at every pixel, and D = Re⟨u, y⟩ − ½‖u‖²."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Dense, dense
from .._inputs import Inputs
from . import operators
from .certificate import EQUAL, Answer, Certificate, certify, inner, norm, ratio


def total_variation(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    y, u, p = dense(inputs.numbers("y")).ravel(), answer.outputs["dual"].ravel(), answer.outputs["field"]
    x, lambda_ = answer.outputs["x"].reshape(-1, p.shape[-1]), inputs.get("lambda")
    A = operators.read(inputs, inputs.get("A", {"operator": "identity", "shape": [x.size]}))
    # The differences down and across, each padded with zeros. A signal has none down.
    down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
    p = p.reshape(2, *x.shape) if p.ndim == 2 else np.array([0 * x, [p]])

    def lengths(pairs: Dense) -> Dense:
        return dense(abs(pairs) if inputs.get("norm") == "anisotropic" else np.linalg.norm(pairs, axis=0))

    divergence = np.diff(p[0, :-1], axis=0, prepend=0, append=0) + np.diff(p[1, :, :-1], axis=1, prepend=0, append=0)
    is_balanced = norm(operators.adjoint(A, u) + divergence.ravel()) <= EQUAL * norm(p)
    u = u / max(1, ratio(lengths(p).max(), lambda_)) if is_balanced else 0 * u
    objective = norm(y - A @ x.ravel()) ** 2 / 2 + lambda_ * lengths(np.array([down, across])).sum()
    yield certify(objective, inner(u, y) - inner(u, u) / 2, at_zero=inner(y, y) / 2)
