"""The test of a check."""

from dataclasses import replace

import pytest

from pursuit import VerificationError


def agrees(result, primal="x"):
    """`verify` finds the server's figures for a true answer, and refuses it once either point is changed."""
    certificate = result.verify()
    assert certificate.objective == pytest.approx(result.objective, rel=1e-8)
    assert certificate.dual_objective == pytest.approx(result.dual_objective, rel=1e-8)
    for name in (primal, "dual"):
        with pytest.raises(VerificationError):
            replace(result, outputs={**result.outputs, name: 0.9 * result[name]}).verify()
