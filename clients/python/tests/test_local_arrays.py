"""How the engine reads Python's values, and that `Local` answers as a server does."""

import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pursuit_engine
import pytest
import scipy.sparse as sp
from conftest import on_a_server
from forgery import agrees
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from pursuit import ApiError, JobError, Local, Output, PursuitError


def allocated(work):
    """The most memory that Python and numpy held. The engine has numpy allocate its dense copies."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("form", "copies"),
    [
        (np.asfortranarray, 0),
        (lambda a: pd.DataFrame(np.asfortranarray(a)).add_prefix("x"), 0),
        (sp.csc_array, 0),
        (np.ascontiguousarray, 1),
        (lambda a: a.astype("f4"), 1),
        (lambda a: a.astype("i2"), 1),
    ],
)
def test_a_matrix_is_borrowed_or_copied_once(rng, form, copies):
    matrix = rng.uniform(1, 9, (4000, 100))
    A, y = form(matrix), rng.standard_normal(4000)
    held = sys.getrefcount(A)
    assert allocated(lambda: Local().lasso(A, y, lambda_ratio=0.5)) / matrix.nbytes == pytest.approx(copies, abs=0.2)
    assert sys.getrefcount(A) == held


@pytest.mark.parametrize("form", [np.asfortranarray, sp.csc_array])
def test_the_engine_reads_the_callers_own_memory(form):
    """The operator's first product comes after the matrix has been handed over, and before it is read."""
    matrix = form(np.eye(3, 2))

    def double(x):
        entries = matrix.data if sp.issparse(matrix) else matrix
        entries[entries == 1] = 2
        return x

    first = LinearOperator((3, 3), double, lambda u: u, dtype=float)
    assert_allclose(Local().least_squares({"operator": "product", "of": [first, matrix]}, [2.0, 4, 0]).x, [1, 2])


def in_a_record(a):
    records = np.zeros(a.shape, [("pad", "u1"), ("value", a.dtype)])
    records["value"] = a
    return records["value"]


def unsorted(a):
    flipped = sp.csc_array(a[::-1])
    return sp.csc_array((flipped.data, len(a) - 1 - flipped.indices, flipped.indptr), shape=a.shape)


def long_indices(a):
    matrix = sp.csc_array(a)
    matrix.indices, matrix.indptr = matrix.indices.astype("i8"), matrix.indptr.astype("i8")
    return matrix


@pytest.mark.parametrize("shape", [(7001, 67), (67, 7001)])
@pytest.mark.parametrize("dtype", ["f8", "f4", "c16"])
def test_every_layout_of_a_large_matrix_is_the_same_matrix(rng, shape, dtype):
    A, y = rng.standard_normal(shape).astype(dtype), rng.standard_normal(shape[0])
    A = A + 1j * A[::-1] if dtype == "c16" else A
    want = abs(A.astype("c16").conj().T @ y).max()
    strided = np.repeat(A[::-1], 2, axis=1)[::-1, ::2]
    for matrix in (A, strided, in_a_record(A), unsorted(A), long_indices(A), sp.csr_array(A), sp.coo_array(A)):
        result = Local().lasso(matrix, y, lambda_ratio=0.9)
        assert result.summary["lambda_max"] == pytest.approx(want, rel=1e-12)
        result.verify()


@pytest.mark.parametrize(("member", "wrong"), [("indices", 3), ("indices", -1), ("indptr", 9), ("indptr", -1)])
def test_a_broken_sparse_matrix_is_refused(small, member, wrong):
    A = sp.csc_array(small["A"])
    getattr(A, member)[1] = wrong
    with pytest.raises(ApiError, match="problem.A: the indices"):
        Local().lasso(A, small["y"], 1)


@pytest.mark.parametrize(("of_a", "of_y"), [(1, 1), (1, 1 + 2j), (1 - 1j, 1)])
def test_a_linear_operator_is_its_matrix(rng, of_a, of_y):
    A, y = of_a * rng.standard_normal((20, 30)), of_y * rng.standard_normal(20)
    result = Local().lasso(aslinearoperator(A), y, lambda_ratio=0.2)
    agrees(result)
    assert result.objective == pytest.approx(Local().lasso(A, y, lambda_ratio=0.2).objective, rel=2e-6)
    agrees(Local().bpdn({"operator": "hstack", "of": [aslinearoperator(A), np.eye(20)]}, y, 0.5))


def test_an_operators_exception_comes_out(small):
    error, calls = ZeroDivisionError("mine"), []

    def product(x):
        calls.append(x)
        if len(calls) == 3:
            raise error
        return small["A"] @ x

    with pytest.raises(ZeroDivisionError) as caught:
        Local().lasso(LinearOperator((3, 2), product, small["A"].T.dot, dtype=float), small["y"], 0.3, method="ista")
    assert caught.value is error and len(calls) == 3


@pytest.mark.parametrize(
    ("adjoint", "error", "match"),
    [
        (None, NotImplementedError, "rmatvec"),
        (lambda u: u * np.nan, JobError, "problem.A: a product is not finite"),
        (lambda u: u * 1j, TypeError, "rmatvec gave complex numbers"),
    ],
)
def test_a_faulty_operator_is_named(adjoint, error, match):
    with pytest.raises(error, match=match):
        Local().lasso(LinearOperator((2, 2), lambda x: x, adjoint, dtype=float), [1, 2], 0.1)


@on_a_server
def test_a_server_takes_no_linear_operator(client, small):
    with pytest.raises(TypeError, match=r"A: .* pursuit.Local\(\)"):
        client.lasso(aslinearoperator(small["A"]), small["y"], 1)


@on_a_server
def test_the_catalogue_and_the_answers_are_the_servers(client):
    assert Local().problems() == client.problems()
    for kind, entry in client.problems().items():
        fields = {key: value for key, value in entry["example"].items() if key != "kind"}
        here, there = Local().solve(kind, **fields), client.solve(kind, **fields)
        assert (here.method, here.warnings, list(here.summary)) == (there.method, there.warnings, list(there.summary))
        assert here.objective == pytest.approx(there.objective, abs=1e-9)
        assert [(name, type(a), a.dtype.kind) for name, a in here.outputs.items()] == [
            (name, type(a), a.dtype.kind) for name, a in there.outputs.items()
        ]


@on_a_server
def test_words_are_read_as_the_server_reads_them(client, rng):
    cells = {
        "padded": ["1", " 2.5 ", "3", "4", "5", "7"],
        "spelt": ["1", "2.5", "none", "4e0", "n/a", "7"],
        "stray": ["1", "2", "3", "four", "2", "1"],
        "truth": ["true", "false"] * 3,
        "levels": ["None", "some", None, "NA", "some", "None"],
        "empty": [None] * 6,
    }
    A, y = pd.concat([pd.DataFrame(cells)] * 5, ignore_index=True), rng.standard_normal(30)
    for each in (Local(), client):
        with pytest.raises(ApiError, match=r'row 4, column 3 \("stray"\) holds the text "four"'):
            each.lasso(A, y, 0.1)
    here, there = (each.lasso(A, y, 0.1, missing="mean", categorical="stray") for each in (Local(), client))
    assert here.model["regression"]["columns"] == there.model["regression"]["columns"]
    assert here.warnings == there.warnings


@pytest.mark.parametrize(
    "settings",
    [{"tolerance": "fine"}, {"tolerance": 2}, {"max_iterations": 1.5}, {"method": 3}, {"start": 1}, {"options": 1}],
)
def test_a_bad_setting_is_refused_by_name(client, small, settings):
    with pytest.raises(ApiError) as refusal:
        client.lasso(**small, **settings)
    assert (refusal.value.status, refusal.value.field) == (422, f"solver.{next(iter(settings))}")


def test_what_needs_a_server_is_refused(small, tmp_path):
    with pytest.raises(ApiError, match="problem.y: .*server"):
        Local().lasso(small["A"], {"id": "abc"}, 1)
    with pytest.raises(TypeError, match="start: .*server"):
        Local().lasso(**small, start=Output("abc"))
    with pytest.raises(ValueError, match="webhook"):
        Local().lasso(**small, webhook="http://127.0.0.1/")
    with pytest.raises(PursuitError, match="imsave"):
        Local().lasso(**small, name="a", tags=["b"], priority=1, idempotency_key="c").save_picture(tmp_path / "x.png")


def test_a_problem_beyond_the_memory_is_refused(rng):
    with pytest.raises(ApiError, match="memory_bytes") as refusal:
        Local(memory_bytes=1000).robust_pca(rng.standard_normal((30, 30)))
    assert refusal.value.code == "over_memory_budget"
    with pytest.raises(ApiError, match="memory"):
        Local().robust_pca(sp.eye_array(10**6))


def test_a_model_predicts_after_a_pickle_and_from_a_file(small, tmp_path):
    fit = pickle.loads(pickle.dumps(Local().lasso(**small)))
    assert_allclose(fit.predict(small["A"]), small["A"] @ fit.x)
    for model in (fit, fit.model, fit.save_model(tmp_path / "model.json")):
        assert_array_equal(Local().prediction(model, small["A"])["predictions"], fit.predict(small["A"]))


def test_without_the_engine_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, pursuit_engine.__name__, None)
    with pytest.raises(ImportError, match="pip install ./clients/engine"):
        Local()
