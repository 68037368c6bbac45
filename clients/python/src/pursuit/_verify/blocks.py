"""The certificate of a family, from sums over blocks of rows that stay where they are, as does the dual point."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from .._arrays import Array, Dense, dense
from .._inputs import Blocks, Inputs
from . import families, losses, tables, vectors
from .certificate import EQUAL, Answer, Certificate, certify, ratio, worst
from .elastic_net import ElasticNet


def lasso(inputs: Inputs, blocks: Blocks, answer: Answer) -> Iterator[Certificate]:
    lambdas = np.ravel(answer.outputs.get("lambdas", inputs.get("lambda", answer.summary.get("lambda"))))
    x = dense(answer.outputs["x"])
    x, has_intercept = x.reshape(len(x), -1, len(lambdas)), inputs.get("intercept", False)
    without_dual = answer._replace(outputs={name: own for name, own in answer.outputs.items() if name != "dual"})
    rows = blocks.beside(answer.outputs["dual"], Rows, without_dual)

    weights, means, variances, are_full, fields = zip(*rows.gather(Rows.moments), strict=True)
    shares = np.array(weights) / sum(weights)
    mean = shares @ np.array(means)
    variance = shares @ (np.array(variances) + (np.array(means) - mean * has_intercept) ** 2)
    deviations = np.where(variance > 1e-26 * mean**2, np.sqrt(variance), 0)
    # Centring changes nothing but the rounding, which a column such as a timestamp would make large.
    centre = mean * np.all(are_full, axis=0) * has_intercept
    scales = deviations if inputs.get("standardize") else np.ones(len(x))
    penalty = ElasticNet(Inputs(fields[0], None), scales, x.shape[1])

    intercepts = np.zeros(x.shape[1:])
    if has_intercept:
        intercepts += np.array(answer.summary["intercept"], float).reshape(len(lambdas), -1).T
        intercepts += np.tensordot(centre, x, 1)
    loss, v, sizes = (
        np.sum(terms, axis=0) for terms in zip(*rows.gather(Rows.terms, centre, x, intercepts), strict=True)
    )

    penalties, factors, pulls = [penalty.times(lambda_) for lambda_ in lambdas], [], []
    for k, g in enumerate(penalties):
        # The last row is the intercept's.
        pull = v[:-1, :, k].ravel("F")
        leak = worst(abs(g.forbidden(pull)), sizes[:-1, :, k].ravel("F"))
        leak = max(leak, worst(abs(v[-1, :, k]), sizes[-1, :, k].sum(keepdims=True)) if has_intercept else 0)
        pulls.append(pull - g.forbidden(pull))
        factors.append(1 / max(1, g.polar(pulls[k])) if leak <= EQUAL else 0)
    bounds = np.sum(rows.gather(Rows.bounds, np.array(factors), intercepts), axis=0)

    def null_loss(intercept: Dense) -> float:
        return float(sum(rows.gather(Rows.loss, intercept)))

    at_offset = null_loss(np.zeros(x.shape[1]))
    for k, g in enumerate(penalties):
        own = x[..., k].ravel("F")
        objective, at_zero = loss[k] + g.value(own), 0.0
        if abs(objective) < 1e-8 * at_offset:
            start = np.zeros(x.shape[1])
            at_zero = scipy.optimize.minimize(null_loss, start, method="Powell").fun if has_intercept else at_offset
        lengths = np.tile(deviations, x.shape[1])
        outside = ratio((lengths * abs(own - g.nearest(own))).max(), (lengths * abs(own)).max())
        with np.errstate(invalid="ignore"):
            dual = bounds[k] - g.conjugate(factors[k] * pulls[k])
        yield certify(objective, dual, max(g.violation(own), outside), at_zero)


class Rows:
    """One block's rows of positive weight. Arrays have an axis for the classes, and then one for the points."""

    def __init__(self, part: Any, theta: Dense, answer: Answer) -> None:
        inputs = tables.encoded(Inputs(part.problem, None), answer)
        A = inputs.numbers("A")
        s, classes = inputs.vector("sample_weights", A.shape[0]), answer.summary.get("classes")
        kept = s > 0
        self._A: Array = (scipy.sparse.csr_array(A) if scipy.sparse.issparse(A) else A)[kept]
        self._s, self._loss = s[kept], families.read_loss(inputs, s, classes)
        width = self._loss.y.shape[1] if isinstance(self._loss, losses.Multinomial) else 1
        offset = np.zeros((len(s), width)) if inputs.get("offset") is None else dense(inputs.numbers("offset"))
        self._offset, self._theta = offset.reshape(len(s), width)[kept], theta.reshape(len(s), width, -1)[kept]
        self._fields = {name: own for name, own in inputs.given.items() if name not in ("A", *tables.OF_ROWS)}

    def moments(self) -> tuple[float, Dense, Dense, Dense, dict[str, Any]]:
        """Also whether each column is stored in full, and the fields as they are for the encoded columns."""
        A, s, n = self._A, self._s, self._A.shape[1]
        if not len(s):
            return 0.0, np.zeros(n), np.zeros(n), np.ones(n, bool), self._fields
        is_full = np.bincount(A.indices, minlength=n) > len(s) / 2 if scipy.sparse.issparse(A) else np.ones(n, bool)
        return s.sum(), s @ A / s.sum(), vectors.column_deviations(A, s, True) ** 2, is_full, self._fields

    def terms(self, centre: Dense, x: Dense, intercepts: Dense) -> tuple[Dense, Dense, Dense]:
        """The loss of each point, [A 1]ᵀθ and |[A 1]|ᵀ|θ|."""
        m, ones = len(self._s), np.ones((len(self._s), 1))
        if scipy.sparse.issparse(self._A):
            shift = scipy.sparse.csr_array(ones) @ scipy.sparse.csr_array(centre[None])
            A = scipy.sparse.hstack([self._A - shift, ones], format="csr")
        else:
            A = np.hstack([self._A - centre, ones])
        x, theta = np.concatenate([x, intercepts[None]]), self._theta.reshape(m, x[0].size)
        loss = np.array([self.loss(A @ x[..., k]) for k in range(x.shape[2])])
        return loss, (A.T @ theta).reshape(x.shape), (abs(A).T @ abs(theta)).reshape(x.shape)

    def loss(self, eta: Dense) -> float:
        # An η that overflows has an infinite loss, and fails.
        with np.errstate(over="ignore", invalid="ignore"):
            return self._loss.value(self._shaped(self._offset + eta))

    def bounds(self, factors: Dense, intercepts: Dense) -> Dense:
        """Since Σθ = 0, an intercept may count as an offset. That keeps a large mean of y out of the sums."""
        if not len(self._s):
            return np.zeros(len(factors))
        pairs = ((t * self._theta[..., k], self._offset + intercepts[:, k]) for k, t in enumerate(factors))
        return np.array([self._loss.bound(self._shaped(theta), self._shaped(offset)) for theta, offset in pairs])

    def _shaped(self, array: Dense) -> Dense:
        return array if isinstance(self._loss, losses.Multinomial) else array[:, 0]
