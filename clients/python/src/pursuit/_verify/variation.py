"""The certificate of total variation: Aᴴu = ∇ᵀp with |p| ≤ λ at every pixel, and D = Re⟨u, y⟩ − ½‖u‖².

Under x ≥ 0, Aᴴu ≤ ∇ᵀp is enough. u is 0 where y is missing.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Dense, dense, is_object
from .._errors import VerificationError
from .._inputs import Inputs
from . import operators, transforms
from .certificate import EQUAL, Answer, Certificate, certify, inner, norm, ratio


def total_variation(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    x, u, p = (dense(answer.outputs[name]) for name in ("x", "dual", "field"))
    y, lambda_, is_signed = dense(inputs.numbers("y")), inputs.get("lambda"), inputs.get("nonnegative")
    _check_shape(inputs, x, y)
    A = operators.read(inputs, inputs.get("A", {"operator": "identity", "shape": [x.size]}))
    seen = ~np.isnan(y.ravel())
    y, u = np.where(seen, y.ravel(), 0), np.where(seen, u.ravel(), 0)
    channels = [] if inputs.get("channel_axis") is None else [int(inputs.get("channel_axis")) % x.ndim]
    axes = [axis for axis, side in enumerate(x.shape) if side > 1 and axis not in channels]
    gradient = transforms.gradient(x.shape, axes, is_padded=True)
    # A field has an image for each direction. These of its axes lie within one norm.
    within = (*([] if inputs.get("norm") == "anisotropic" else [0]), *(axis + 1 for axis in channels))

    def lengths(field: Dense) -> Dense:
        return dense(np.sqrt((abs(field.reshape(len(axes), *x.shape)) ** 2).sum(axis=within)))

    excess, allowed = operators.adjoint(A, u) - gradient.T @ p.ravel(), EQUAL * norm(p)
    if error := operators.inexactness(inputs.given):
        # Random signs show the size of the terms of Aᴴu, which may cancel in the sum itself.
        allowed += error * norm(operators.adjoint(A, u * np.random.default_rng(0).choice([-1, 1], len(u))))
    is_balanced = norm(np.maximum(excess, 0) if is_signed else excess) <= allowed
    u = u / max(1, ratio(lengths(p).max(), lambda_)) if is_balanced else 0 * u
    objective = norm(seen * (y - A @ x.ravel())) ** 2 / 2 + lambda_ * lengths(gradient @ x.ravel()).sum()
    infeasibility = ratio(max(-x.min(), 0), abs(x).max()) if is_signed else 0
    yield certify(objective, inner(u, y) - inner(u, u) / 2, infeasibility, at_zero=inner(y, y) / 2)


def _check_shape(inputs: Inputs, x: Dense, y: Dense) -> None:
    """The same entries in another shape have another variation."""
    A = inputs.get("A", {"shape": y.shape})
    if (stated := inputs.get("shape", A.get("shape") if is_object(A) else None)) is not None:
        sides = [int(side) for side in np.ravel(inputs.read(stated, "shape"))]
        if [side for side in sides if side > 1] != [side for side in x.shape if side > 1]:
            raise VerificationError(f"the output x has shape {list(x.shape)}, and the problem's is {sides}")
