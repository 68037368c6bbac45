"""`verify` agrees with the server on true answers, and catches false ones."""

from dataclasses import astuple, replace

import numpy as np
import pytest
import scipy.sparse as sp
from conftest import fetched
from forgery import agrees, refused

from pursuit import CannotVerify, Certificate, ConvergenceWarning, VerificationError

M, N = 24, 12
OPTIONS = {
    "plain": {},
    "intercept": {"intercept": True},
    "standardize": {"standardize": True},
    "centred": {"standardize": True, "intercept": True},
    "weights": {"weights": np.arange(N) % 3},
    "sample_weights": {"sample_weights": np.arange(M) % 4, "intercept": True, "standardize": True},
    "nonnegative": {"nonnegative": True, "weights": np.arange(N) % 3},
    "l2": {"l2": 2.0, "standardize": True, "weights": np.arange(N) % 3},
    "labels": {"groups": list("cabcabcabddd"), "weights": [0, 1, 2, 3]},
    "lists": {"groups": [[5, 1], [2, 3, 4]], "standardize": True, "intercept": True},
    "table": {"groups": np.arange(N).reshape(4, 3).T, "nonnegative": True},
}


@pytest.fixture
def data(rng):
    A = rng.standard_normal((M, N)) * (rng.random((M, N)) < 0.6) * rng.uniform(0.5, 4, N)
    A[:, 7] = 0.3
    return A, A[:, :4] @ [3, -2, 1, 2] + 5 + rng.standard_normal(M)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_the_lasso_and_its_path(client, data, form, options):
    A, y = data
    agrees(client.lasso(form(A), y, 3.0, **OPTIONS[options]))
    agrees(client.lasso_path(form(A), y, count=4, min_ratio=0.05, **OPTIONS[options]))


def test_complex_data_and_several_columns(client, data):
    A, y = data
    A, y = A + 1j * A[::-1], np.c_[y, 1j * y[::-1]]
    agrees(client.lasso(A, y, lambda_ratio=0.1, intercept=True, standardize=True))
    agrees(client.lasso(sp.csc_array(A), y[:, :1], 2.0, intercept=True, standardize=True))
    agrees(client.l1_ball(A, y, 2.0))
    agrees(client.basis_pursuit(A.T, y[:N]))


@pytest.mark.parametrize("options", ["plain", "weights", "nonnegative"])
def test_basis_pursuit_and_bpdn(client, rng, options):
    A = rng.standard_normal((8, N))
    y = A @ rng.random(N)
    agrees(client.basis_pursuit(A, y, **OPTIONS[options]))
    agrees(client.bpdn(A, y, 0.1, **OPTIONS[options]))


def test_the_edges(client, data):
    A, y = data
    agrees(client.l1_ball(A, y, 3))
    agrees(client.lasso(A, y, 0))
    assert client.lasso(A.T, y[:N], 0, intercept=True).verify().relative_gap < 1e-6
    assert client.lasso(A, 0 * y, 1).verify() == Certificate(0, 0, 0, 0)
    assert client.bpdn(A, y, 1e6).verify() == Certificate(0, 0, 0, 0)
    assert client.lasso_path(A, y, method="homotopy").verify().relative_gap < 1e-6
    with pytest.warns(ConvergenceWarning, match="infeasible"):
        result = client.basis_pursuit(A, y)
    with pytest.raises(VerificationError):
        result.verify()


def test_a_dual_point_outside_its_domain_proves_nothing(client, data):
    A, y = data
    for fields in ({"lambda_": 3.0}, {"lambda_": 0}, {"lambda_": 0, "nonnegative": True}):
        result = client.lasso(A, y, **fields)
        # x = 0 with u = y has no gap, if the condition on Aᴴu is overlooked.
        with pytest.raises(VerificationError):
            replace(result, outputs={"x": np.zeros(N), "dual": y}).verify()
    with pytest.raises(VerificationError):
        replace(result, outputs={**result.outputs, "x": np.full(N, np.nan)}).verify()


def test_a_large_column_hides_nothing_in_a_small_one(client):
    A, y = np.diag([1e12, 1.0]), np.ones(2)
    result = client.lasso(np.eye(2), y, 0)
    free_group = {"A": A, "lambda": 1, "groups": [0, 0], "weights": [0]}
    refused(result, problem=free_group, x=np.array([1e-12, 0]), dual=np.array([0, 1.0]))
    signed = {"A": A, "y": [-1, 1], "nonnegative": True}
    refused(result, problem=signed, x=np.array([-1e-12, 1]), dual=np.zeros(2))


def test_a_large_row_hides_nothing_in_a_small_one(client):
    result = client.basis_pursuit(np.diag([1e9, 1.0]), [1e9, 0])
    agrees(result)
    refused(result, problem={"y": [1e9, 1]})


def test_what_has_no_certificate_is_said_to_have_none(client, data):
    A, y = data
    for result in (client.sparse_approximation(A, y, 2), client.lasso_path(A, y, method="lars")):
        with pytest.raises(CannotVerify, match="no dual point"):
            result.verify()


KERNEL = np.array([[1, 0.5, -0.2], [0.3, 0.1, 0.2]])
DCT = {"operator": "dct", "shape": [8]}
OPERATORS = [
    ({"operator": "dct", "shape": (4, 6), "keep": np.arange(0, 24, 2)}, 12),
    ({"operator": "fft", "shape": [16], "keep": [0, 3, 4, 9, 11]}, 5),
    ({"operator": "gradient", "shape": [3, 4]}, 17),
    ({"operator": "gradient", "shape": [9]}, 8),
    ({"operator": "wavelet", "shape": [24]}, 24),
    ({"operator": "wavelet", "shape": [4, 8], "wavelet": "db3"}, 32),
    ({"operator": "wavelet", "shape": [32], "wavelet": "db10", "levels": 2}, 32),
    *(
        ({"operator": "convolution", "shape": [4, 5], "kernel": KERNEL, "mode": mode}, rows)
        for mode, rows in {"same": 20, "full": 35, "valid": 9, "circular": 20, "wrap": 20}.items()
    ),
    ({"operator": "convolution", "shape": [9], "kernel": [1, 0.5j, 0.2, 0.1]}, 9),
    ({"operator": "hstack", "of": [np.tri(8), np.eye(8)]}, 8),
    ({"operator": "vstack", "of": [DCT, {"operator": "identity", "shape": [8]}]}, 16),
    ({"operator": "product", "of": [sp.csr_array(np.tri(5, 8)), {"operator": "adjoint", "of": DCT}]}, 5),
    ({"operator": "adjoint", "of": [[1, 2, 3], [0, 1, 1]]}, 3),
]


@pytest.mark.parametrize(("A", "rows"), OPERATORS)
def test_operators(client, rng, A, rows):
    y = rng.standard_normal(rows)
    result = client.lasso(A, y, lambda_ratio=0.2)
    agrees(result)
    # From the server's own record of the problem.
    again = fetched(client, result)
    assert astuple(again.verify()) == pytest.approx(astuple(result.verify()), abs=1e-12)
    agrees(client.lasso(A, y, lambda_ratio=0.2, standardize=True))
