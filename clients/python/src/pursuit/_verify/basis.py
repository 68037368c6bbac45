"""A sparse kind with a `basis` W is the same kind on A·Wᴴ."""

from .._arrays import dense
from .._errors import VerificationError
from .._inputs import Inputs
from . import operators
from .certificate import EQUAL, Answer, norm


def on_coefficients(inputs: Inputs, answer: Answer) -> Inputs:
    """The problem that x solves. The output `signal` is checked on the way, since it is what the caller uses."""
    if (basis := inputs.get("basis")) is None:
        return inputs
    W = operators.read(inputs, basis)
    x, signal = (dense(answer.outputs[name]).reshape(W.shape[0], -1) for name in ("x", "signal"))
    for coefficients, stated in zip(x.T, signal.T, strict=True):
        if not norm(operators.adjoint(W, coefficients) - stated) <= EQUAL * norm(coefficients):
            raise VerificationError("the output signal is not what the coefficients x give in the basis")
    A = {"operator": "product", "of": [inputs.get("A"), {"operator": "adjoint", "of": [basis]}]}
    return inputs.within({**inputs.given, "A": A})
