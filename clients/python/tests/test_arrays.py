"""What goes in, and what comes back."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from conftest import on_a_server
from numpy.testing import assert_allclose, assert_array_equal

from pursuit import ApiError, CannotVerify

DIABETES = Path(__file__).parents[3] / "examples/data/diabetes.csv"

FORMS = {
    "lists": lambda a: a.tolist(),
    "list of rows": list,
    "by columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "masked": np.ma.array,
    **{name: lambda a, name=name: a.astype(name) for name in ("?", "i1", "u8", "f2", "f4", ">f8", "g", "O")},
    **{name: getattr(sp, name) for name in ("csr_matrix", "csc_array", "coo_array", "lil_array", "dok_array")},
    "frame": pd.DataFrame,
    "nullable frame": lambda a: pd.DataFrame(a).astype({0: "Int64", 1: "boolean"}),
    "sparse frame": lambda a: pd.DataFrame(a).astype(pd.SparseDtype(float, 0.0)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_is_the_same_matrix(client, small, form):
    result = client.lasso(FORMS[form](small["A"]), small["y"], np.float64(0.3), tolerance=1e-12)
    assert_allclose(result.x, [0.9, 1.9], atol=1e-5)
    result.verify()


@pytest.mark.parametrize("n", [5, 40_000])
@pytest.mark.parametrize("unit", [1, 1 + 1j])
def test_outputs_come_back_inline_or_by_download(client, rng, n, unit):
    y = unit * rng.uniform(2, 3, n)
    result = client.lasso(sp.eye_array(n), y, 1.0, method="fista", tolerance=1e-12)
    assert_allclose(result.x, y - y / abs(y), atol=1e-5)
    assert result.x.flags.writeable


@pytest.mark.parametrize("count", [100, 11_000])
def test_a_sparse_output_stays_sparse_and_x_is_dense(client, count):
    y = np.eye(120)[:, np.arange(count) % 120]
    result = client.sparse_approximation(sp.eye_array(120), y, 1)
    assert sp.issparse(result["x"])
    assert_array_equal(result.x, y)


def test_a_frames_names_return_with_the_coefficients(client):
    table = pd.read_csv(DIABETES)
    A, y = table.drop(columns="y"), table["y"]
    x = client.lasso(A, y, lambda_ratio=0.05, intercept=True, standardize=True).to_pandas()
    assert list(x.index) == list(A.columns) and x["bmi"] > 0 and x["age"] == 0

    path = client.lasso_path(A, y, [100.0, 10.0]).to_pandas()
    assert list(path.index) == list(A.columns) and list(path.columns) == [100, 10]


@on_a_server
def test_a_files_names_return_as_a_frames_do(client):
    table, file = pd.read_csv(DIABETES), client.upload(DIABETES)
    assert file.description["shape"] == [442, 11]
    fields = {"lambda_ratio": 0.05, "intercept": True, "standardize": True}
    result = client.lasso(file.select(except_=["y"]), file.select(columns=["y"]), **fields)
    pd.testing.assert_series_equal(
        result.to_pandas(), client.lasso(table.drop(columns="y"), table["y"], **fields).to_pandas()
    )
    with pytest.raises(CannotVerify, match="A is given by"):
        result.verify()


@on_a_server
def test_a_files_options_reach_the_server(client, tmp_path):
    (tmp_path / "y.csv").write_text("1,5\n2,5\n")
    assert client.upload(tmp_path / "y.csv").description["shape"] == [2, 2]
    assert client.upload(tmp_path / "y.csv", decimal="comma", header=False).description["shape"][1:] in ([], [1])


def test_bad_data_is_refused_by_name(client, small):
    frame = pd.DataFrame({"a": [1.0, 2, 3], "town": ["x", "y", "z"]})
    with pytest.raises(TypeError, match=r"A: the columns \['town'\]"):
        client.basis_pursuit(frame, small["y"])
    with pytest.raises(ValueError, match="y: its index has A's labels in another order"):
        client.lasso(frame[["a"]], frame["a"][::-1], 1)
    with pytest.raises(ValueError, match="lambda: must be finite"):
        client.lasso(small["A"], small["y"], np.nan)
    with pytest.raises(TypeError, match="A: a object is no array"):
        client.lasso(object(), small["y"], 1)
    holes = [[1, np.nan, 3], [1, None, 3], np.ma.masked_equal([1, 2, 3], 2), pd.Series([1, None, 3], dtype="Int64")]
    for y in holes:
        with pytest.raises(ApiError, match="entry 1 is missing") as refusal:
            client.lasso(small["A"], y, 1)
        assert (refusal.value.status, refusal.value.code, refusal.value.field) == (422, "invalid_request", "problem.y")
    with pytest.raises(ApiError, match='did you mean "lambda"'):
        client.solve("lasso", A=small["A"], y=small["y"], lamda=1)


def test_a_result_outlives_its_client_and_can_be_pickled(client, small):
    result = client.lasso(**small)
    client.close()
    assert pickle.loads(pickle.dumps(result)).verify() == result.verify()
    with pytest.raises(AttributeError, match="no output 'L'; it has dual, model, x"):
        _ = result.L
