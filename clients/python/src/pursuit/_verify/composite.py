"""The certificate of f(Ax − y) + g(x), where D(u) = Re⟨u, y⟩ − f*(−u) − g*(Aᴴu).

Several terms are one such problem, on their rows stacked.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, Dense, dense
from .._errors import VerificationError
from .._inputs import Inputs
from . import catalogue, operators
from .certificate import EQUAL, INFEASIBLE, OF_GAIN, Answer, Certificate, certify, inner, norm
from .function import Blocks, Function
from .sizes import Columns, worst_row


def composite(inputs: Inputs, answer: Answer) -> Iterator[Certificate]:
    x, u = (dense(answer.outputs[name]).ravel() for name in ("x", "dual"))
    (A, y, f), g = _stacked(inputs, len(x)), catalogue.read(inputs, "g", len(x), 1)
    equal = EQUAL + operators.inexactness(inputs.given)
    if answer.status == "infeasible":
        yield _infeasible(A, y, f.domain(), g.domain(), u, equal)
        return
    columns, r, u = Columns(A), A @ x - y, u + f.forbidden(-u)
    v, leak = columns.pull(g, u)
    scale = 1 / max(1, f.polar(-u), g.polar(v)) if leak <= equal else 0
    # No function of the catalogue is negative, so 0 is a bound too.
    dual = max(scale * inner(u, y) - f.conjugate(-scale * u) - g.conjugate(scale * v), 0)
    infeasibility = max(f.violation(r), worst_row(A, x, y, r, f.nearest(r)), columns.violation(g, x))
    yield certify(f.value(r) + g.value(x), dual, infeasibility, at_zero=f.value(-y) + g.value(0 * x))


def _stacked(inputs: Inputs, n: int) -> tuple[Array, Dense, Function]:
    """A, y and f of all the terms: the problem's own first, if it has one."""
    given = ([] if inputs.get("f") is None else [inputs]) + [inputs.within(term) for term in inputs.get("terms", ())]
    matrices, ys, functions = zip(*(_term(term, n) for term in given), strict=True)
    A = matrices[0] if len(matrices) == 1 else operators.stack(list(matrices))
    return A, np.concatenate(ys), Blocks(functions, [len(y) for y in ys])


def _term(term: Inputs, n: int) -> tuple[Array, Dense, Function]:
    A = operators.read(term, term.get("A", {"operator": "identity", "shape": [n]}))
    y = np.zeros(A.shape[0]) if term.get("y") is None else dense(term.numbers("y")).ravel()
    return A, y, catalogue.read(term, "f", len(y), norm(y) or 1)


def _infeasible(A: Array, y: Dense, f: Function, g: Function, u: Dense, equal: float) -> Certificate:
    """f and g are indicators, whose sum is 0 at a feasible point. So D(u) > 0 shows that there is none."""
    u = u + f.forbidden(-u)
    v, leak = Columns(A).pull(g, u)
    supports = np.array([f.conjugate(-u), g.conjugate(v)])
    gain, terms = inner(u, y) - supports.sum(), inner(abs(u), abs(y)) + abs(supports).sum()
    # What passed for rounding in Aᴴu must not account for the gain.
    if not (leak <= equal and gain > max(OF_GAIN, 10 * leak) * terms):
        raise VerificationError("the server's status is infeasible, and its dual point does not prove that")
    return INFEASIBLE
