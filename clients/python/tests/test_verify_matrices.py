"""`verify` on the low-rank kinds."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from conftest import fetched
from forgery import agrees
from numpy.testing import assert_allclose

from pursuit import CannotVerify, VerificationError
from pursuit._verify import matrices

FORMS = [{"lambda_": 0.5}, {"lambda_ratio": 0.2}, {"epsilon": 0.5}, {"tau": 5.0}]


@pytest.fixture(params=["real", "complex"])
def normal(request, rng):
    unit = 1j if request.param == "complex" else 0
    return lambda *shape: rng.standard_normal(shape) + unit * rng.standard_normal(shape)


@pytest.fixture
def holed(normal, rng):
    return np.where(rng.random((9, 12)) < 0.8, normal(9, 2) @ normal(2, 12) + 1, np.nan)


def test_both_kinds_of_pca(client, normal, rng, holed):
    Y = normal(9, 1) @ normal(1, 12) + 5 * (rng.random((9, 12)) < 0.05)
    for data in (Y, Y.reshape(9, 3, 4), sp.csr_array(Y), holed):
        agrees(client.robust_pca(data, tolerance=1e-3), "L")
        agrees(client.stable_pca(data, 0.4, mu=2), "L")


@pytest.mark.parametrize("form", FORMS)
def test_completion(client, holed, form):
    agrees(client.matrix_completion(holed, **form), "s")
    result = client.matrix_completion(holed.T, center=True, **form)
    agrees(result, "U")
    again = fetched(client, result)
    assert astuple(again.verify()) == pytest.approx(astuple(result.verify()), abs=1e-12)


def test_a_stored_zero_is_observed_and_a_repeat_counts_once(client):
    Y = sp.coo_array(([5, 0, 4, 1, 3, 3], ([0, 0, 1, 1, 2, 2], [0, 1, 0, 2, 1, 1])))
    result = client.matrix_completion(Y, 0.5)
    assert result.summary["observed"] == 5
    agrees(result, "s")


@pytest.mark.parametrize("form", FORMS)
def test_sensing_and_deconvolution(client, normal, form):
    A, B, C = normal(16, 12), normal(16, 2), normal(16, 3)
    agrees(client.matrix_sensing(A, A @ (3 * normal(3, 1) @ normal(1, 4)).ravel(), (3, 4), **form), "s")
    y = np.fft.ifft(np.fft.fft(B @ [3, 1]) * np.fft.fft(C @ [1, 2, -1]))
    agrees(client.blind_deconvolution(B, C, np.real_if_close(y, 1e4), **form), "s")


def test_a_dual_point_beyond_the_spectral_bound_proves_nothing(client, holed):
    result = client.matrix_completion(holed, 0.5)
    with pytest.raises(VerificationError):
        replace(result, outputs={**result.outputs, "s": 0 * result.s, "dual": np.nan_to_num(holed)}).verify()


def test_lanczos_agrees_with_the_direct_spectral_norm(client, holed, monkeypatch):
    result = client.matrix_completion(holed, 0.5)
    direct = result.verify()
    monkeypatch.setattr(matrices, "DIRECT_SIDE", 0)
    assert astuple(result.verify()) == pytest.approx(astuple(direct), abs=1e-8)


def test_the_completed_matrix_has_its_offsets_and_its_names(client, holed):
    Y, pairs = pd.DataFrame(holed, columns=list("abcdefghijkl")), np.argwhere(np.isnan(holed))
    result = client.matrix_completion(Y, rank=2, center=True, predict=pairs)
    assert_allclose(result.X[tuple(pairs.T)], result["predictions"])
    assert list(result.to_pandas("X").columns) == list(result.to_pandas("V").index) == list(Y.columns)
    with pytest.raises(CannotVerify, match="no dual point"):
        result.verify()
