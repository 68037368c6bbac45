"""The certificate of min ⟨c, x⟩ with Ax = b and x in K, whose dual is max ⟨b, u⟩ with c − Aᵀu in K*."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse

from .._arrays import Dense, dense
from .._errors import VerificationError
from .._inputs import Inputs
from . import congruence
from .certificate import INFEASIBLE, OF_GAIN, Answer, Certificate, inner, norm, ratio, worst
from .cones import Cones
from .sizes import OF_NATURAL, natural

# A right-hand side, and the objective, count as at least this share of their terms.
OF_TERMS = 1e-4
# A ray is a proof once it shows that any solution would be this many times larger than the equilibrated data. The
# server asks for a hundred times more, in an equilibration of its own.
PROOF = 1e6


def conic(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    programme = Programme(inputs)
    x = dense(answer.outputs["x"]).ravel() / programme.units
    if "ray" not in answer.outputs:
        yield programme.certify(x, dense(answer.outputs["dual"]).ravel())
        return
    ray = dense(answer.outputs["ray"]).ravel()
    if answer.status == "infeasible" and programme.is_ascent(ray):
        yield INFEASIBLE
    elif answer.status == "unbounded" and programme.is_descent(ray):
        yield Certificate(-math.inf, -math.inf, 0, programme.violation(x))
    else:
        raise VerificationError(f"the server's status is {answer.status}, and its ray does not prove that")


class Programme:
    def __init__(self, inputs: Inputs) -> None:
        self._A, self._cones = scipy.sparse.csr_array(inputs.numbers("A")), Cones(inputs)
        self._b, self._c = (dense(inputs.numbers(name)).ravel() for name in "bc")
        # Its unknown is x over these.
        self.units = congruence.factors(self._A, self._b, self._c, self._cones)
        self._A, self._c = self._A @ scipy.sparse.diags_array(self.units), self._c * self.units
        # With each cone taken as one unknown.
        self._magnitudes, self._costs = self._cones.lengths(self._A), self._cones.lengths(self._c)
        self._natural_rows, self._natural_x = natural(self._magnitudes, abs(self._b))

    def violation(self, x: Dense) -> float:
        """The worst of any equation, and of any cone."""
        lengths, outside = self._cones.lengths(x), self._cones.lengths(x - self._cones.project(x))
        by_cone, by_entry = self._magnitudes @ lengths, abs(self._A) @ self._cones.entry_sizes(x)
        terms = np.where(self._b == 0, by_cone, np.minimum(by_cone, by_entry))
        rows = _row_sizes(abs(self._b), terms, self._natural_rows)
        cones = np.maximum(lengths, OF_NATURAL * self._natural_x)
        return max(worst(abs(self._b - self._A @ x), rows), worst(outside, cones))

    def certify(self, x: Dense, u: Dense) -> Certificate:
        objective, dual, slack = inner(self._c, x), inner(self._b, u), self._c - self._A.T @ u
        terms = self._costs * self._natural_x
        least = terms[terms > 0].min() if terms.any() else 0
        total = min(inner(self._costs, self._cones.lengths(x)), inner(abs(self._c), self._cones.entry_sizes(x)))
        size = max(abs(objective), OF_TERMS * total, OF_NATURAL * least)
        # What the slack lacks to lie in the dual cones.
        lack, transposed = self._cones.project(-slack), self._magnitudes.T
        cones = _row_sizes(self._costs, transposed @ abs(u), natural(transposed, self._costs)[0])
        # What the violations are worth in the objective must be within the tolerance too.
        pairs = (u, self._b - self._A @ x), (x, lack), (slack, x - self._cones.project(x))
        worth = ratio(max(abs(inner(*pair)) for pair in pairs), size)
        infeasibility = max(self.violation(x), worst(self._cones.lengths(lack), cones), worth)
        return Certificate(objective, dual, ratio(abs(objective - dual), size), infeasibility)

    def is_ascent(self, u: Dense) -> bool:
        """Whether ⟨b, u⟩ > 0 with −Aᵀu in the dual cones."""
        if u.shape != self._b.shape:
            return False
        rows, cones = self._equilibration
        error = norm(cones * self._cones.lengths(self._cones.project(self._A.T @ u))) * norm(rows * self._b)
        return inner(self._b, u) > max(PROOF * error, OF_GAIN * inner(abs(self._b), abs(u)))

    def is_descent(self, d: Dense) -> bool:
        """Whether ⟨c, d⟩ < 0 with Ad = 0 and d in the cones."""
        if d.shape != self._c.shape:
            return False
        (rows, cones), d = self._equilibration, self._cones.project(d / self.units)
        error = norm(rows * (self._A @ d)) * norm(cones * self._costs)
        return -inner(self._c, d) > max(PROOF * error, OF_GAIN * inner(abs(self._c), abs(d)))

    @cached_property
    def _equilibration(self) -> tuple[Dense, Dense]:
        """Ruiz's factors for the rows and the cones, which bring the largest entry of each near 1."""
        i, k, a = scipy.sparse.find(self._magnitudes)
        rows, cones = np.ones(len(self._b)), np.ones(len(self._costs))
        for _ in range(20):
            scaled = rows[i] * a * cones[k]
            for factors, places in ((rows, i), (cones, k)):
                peaks = np.zeros(len(factors))
                np.maximum.at(peaks, places, scaled)
                factors /= np.sqrt(np.where(peaks > 0, peaks, 1))
        return rows, cones


def _row_sizes(b: Dense, terms: Dense, natural: Dense) -> Dense:
    return np.where(b > 0, np.maximum(b, OF_TERMS * terms), np.maximum(terms, OF_NATURAL * natural))
