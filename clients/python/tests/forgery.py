"""The test of a check."""

from dataclasses import replace

import pytest

from pursuit import VerificationError


def agrees(result, primal="x", tolerance=None):
    """`verify` finds the server's figures for a true answer, and refuses it once either point is changed."""
    certificate = result.verify(tolerance)
    assert certificate.objective == pytest.approx(result.objective, rel=1e-8)
    assert certificate.dual_objective == pytest.approx(result.dual_objective, rel=1e-8)
    for name in (primal, "dual"):
        with pytest.raises(VerificationError):
            replace(result, outputs={**result.outputs, name: 0.9 * result[name]}).verify(tolerance)


def forged(result, status=None, problem=None, **outputs):
    """The result with another status, other fields in its problem, or other outputs."""
    inputs = result._inputs.within({**result._inputs.given, **(problem or {})})
    return replace(result, status=status or result.status, outputs={**result.outputs, **outputs}, _inputs=inputs)


def refused(result, match=None, **changes):
    with pytest.raises(VerificationError, match=match):
        forged(result, **changes).verify()
