"""The certificate, recomputed with numpy and scipy. It shares no code with the solver."""

from collections.abc import Callable, Iterable
from dataclasses import astuple

import numpy as np

from .._errors import CannotVerify, VerificationError
from .._inputs import Inputs
from . import basis, blocks, classification, composite, conic, families, matrices, operators, tables, variation, vectors
from .certificate import Answer, Certificate

__all__ = ["Answer", "Certificate", "verify"]

# Each gives a certificate for every problem in the job: a column of y, or a point of a path.
CHECKS: dict[str, Callable[[Inputs, Answer], Iterable[Certificate]]] = {
    "lasso": families.lasso,
    "lasso_path": families.lasso,
    "basis_pursuit": vectors.basis_pursuit,
    "bpdn": vectors.basis_pursuit,
    "l1_ball": vectors.l1_ball,
    "robust_pca": matrices.pca,
    "stable_pca": matrices.pca,
    "matrix_completion": matrices.completion,
    "matrix_sensing": matrices.sensing,
    "blind_deconvolution": matrices.deconvolution,
    "simplex_least_squares": vectors.simplex,
    "total_variation": variation.total_variation,
    "composite": composite.composite,
    "classification": classification.classification,
    "conic": conic.conic,
}

# Two computations of one relative figure differ by this much.
ROUNDING = 1e-13


def verify(inputs: Inputs, answer: Answer, tolerance: float) -> Certificate:
    kind = inputs.get("kind")
    if (penalty := inputs.get("penalty")) in ("mcp", "scad"):
        raise CannotVerify(f"the penalty {penalty} is not convex, so there is no certificate to check")
    if not answer.outputs.keys() & {"dual", "ray"}:
        raise CannotVerify(f"this {kind} result has no dual point, so there is no certificate to check")
    if kind not in CHECKS:
        raise CannotVerify(f"this client cannot check {kind}; it checks {', '.join(CHECKS)}")
    for name in answer.outputs.keys() & {"x", "errors", "dual", "ray", "field", "signal"}:
        if not np.isfinite(abs(answer.outputs[name]).sum()):
            raise VerificationError(f"the output {name} is not finite; the server's status is {answer.status}")
    certificates: Iterable[Certificate]
    if inputs.blocks is None:
        inputs = basis.on_coefficients(tables.encoded(inputs, answer), answer)
        certificates = CHECKS[kind](inputs, answer)
    else:
        certificates = blocks.lasso(inputs, inputs.blocks, answer)
    figures = np.array([astuple(certificate) for certificate in certificates])
    total = Certificate(*figures[:, :2].sum(axis=0).tolist(), *figures[:, 2:].max(axis=0).tolist())
    most = tolerance + ROUNDING + operators.inexactness(inputs.given)
    # Written so that NaN fails.
    if not (total.relative_gap <= most and total.infeasibility <= most):
        raise VerificationError(
            f"the relative gap is {total.relative_gap:.3g} and the infeasibility {total.infeasibility:.3g}, "
            f"against a tolerance of {tolerance:g}; the server's status is {answer.status}"
        )
    return total
