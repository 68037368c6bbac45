"""One problem on blocks of rows, beside the same problem in one process."""

import os
import pickle
import signal
import threading

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from distributed import Client as Cluster

from pursuit import ApiError, ConvergenceWarning, Local, VerificationError

M, N = 900, 12
CHUNKS = (300, 1, 249, 350)
FAMILIES = ["gaussian", "binomial", "multinomial", "poisson", "gamma", "huber", "quantile"]


def data(rng, family):
    """Columns in their own units, and rows sorted by the outcome, so that some blocks lack a class."""
    Z = rng.standard_normal((M, N)) + rng.standard_normal((M, 1))
    Z[:, 6:] *= rng.random((M, N - 6)) < 0.2
    eta = 0.8 * Z[:, 0] - 0.6 * Z[:, 1] + 0.5 * Z[:, 7] + 0.7 * rng.standard_normal(M)
    y = {
        "binomial": np.where(eta > 0.3, "yes", "no"),
        "multinomial": np.digitize(eta, [-0.5, 0.5]) + 3,
        "poisson": np.floor(np.exp(eta)),
        "gamma": np.exp(eta),
    }.get(family, 3 * eta + 100)
    A = Z * np.logspace(-2, 3, N)
    A[:, 2] += 1e4
    order = np.argsort(eta)
    return A[order], y[order]


def in_blocks(array):
    return da.from_array(array, chunks=(CHUNKS, *array.shape[1:]), asarray=False)


def assert_agree(result, whole):
    assert result.converged and whole.converged
    certificate = result.verify()
    assert certificate.objective == pytest.approx(result.objective, rel=1e-9)
    assert certificate.dual_objective == pytest.approx(result.dual_objective, rel=1e-8)
    assert result.objective == pytest.approx(whole.objective, rel=2e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.csr_matrix])
def test_each_family_agrees_with_one_process(rng, family, layout):
    A, y = data(rng, family)
    weights = np.where(np.arange(M) % 7 == 6, 0, rng.random(M) + 0.1)
    options = {"family": family, "intercept": True, "standardize": True, "sample_weights": weights}
    whole = Local().lasso(A, y, lambda_ratio=0.02, **options)
    result = Local().lasso(in_blocks(layout(A)), in_blocks(y), whole.summary["lambda"], **options)
    assert_agree(result, whole)
    assert result.summary["lambda_max"] == pytest.approx(whole.summary["lambda_max"], rel=1e-2)
    assert result.summary.get("classes") == whole.summary.get("classes")
    assert result.summary["rounds"] < (200 if family == "quantile" else 40)
    assert isinstance(result["dual"], da.Array) and result["dual"].chunks[0] == CHUNKS


@pytest.mark.parametrize("family", FAMILIES)
def test_consensus_serves_each_family(rng, family):
    A, y = data(rng, family)
    mixed = rng.permutation(M)
    options = {"family": family, "intercept": True, "standardize": True, "lambda_": 20, "tolerance": 1e-5}
    result = Local().lasso(da.from_array(A[mixed], chunks=(300, N)), y[mixed], method="consensus_admm", **options)
    assert result.method == "consensus_admm"
    assert_agree(result, Local().lasso(A, y, **options))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial"])
def test_a_path(rng, family):
    A, y = data(rng, family)
    options = {"family": family, "intercept": True, "standardize": True, "count": 12, "min_ratio": 1e-2}
    result, whole = Local().lasso_path(in_blocks(A), y, **options), Local().lasso_path(A, y, **options)
    assert_agree(result, whole)
    np.testing.assert_allclose(result["lambdas"], whole["lambdas"], rtol=1e-5)
    assert result["dual"].shape == whole["dual"].shape and not result.x[..., 0].any()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"intercept": True, "lambda_": 0},
        {"standardize": True, "l1_ratio": 0.3},
        {"intercept": True, "l2": 5.0, "nonnegative": True},
        {"intercept": True, "standardize": True, "groups": np.arange(N) // 3},
        {"intercept": True, "weights": np.arange(N) % 3, "lower": -1e-3, "upper": np.linspace(0, 5, N)},
        {"intercept": True, "offset": np.sin(np.arange(M)), "start": np.full(N, 1e-6)},
    ],
    ids=",".join,
)
def test_the_options_of_a_fit(rng, options):
    A, y = data(rng, "poisson")
    options = {"family": "poisson", "lambda_": 15, **options}
    assert_agree(Local().lasso(in_blocks(A), in_blocks(y), **options), Local().lasso(A, y, **options))


def test_the_outcome_may_be_cut_otherwise(rng):
    A, y = data(rng, "binomial")
    options = {"lambda_": 5, "family": "binomial", "intercept": True, "standardize": True}
    series = dd.from_pandas(pd.Series(y), npartitions=7)
    for rows in (da.from_array(A, chunks=(200, 5)), dd.from_pandas(pd.DataFrame(A), npartitions=3)):
        assert_agree(Local().lasso(rows, series, **options), Local().lasso(A, y, **options))


def test_what_travels_does_not_grow_with_the_rows(rng):
    A, y = data(rng, "binomial")

    def sent(copies):
        blocks = da.from_array(np.tile(A, (4 * copies, 1)), chunks=(M * copies, N))
        result = Local().lasso(blocks, np.tile(y, 4 * copies), lambda_ratio=0.1, family="binomial", standardize=True)
        return result.summary["bytes_sent"]

    assert sent(10) == pytest.approx(sent(1), rel=0.2)


@pytest.fixture
def parquet(rng, tmp_path):
    """Words, dates and gaps. One file lacks a level, and another has no complete row."""
    table = pd.DataFrame(
        {
            "size": rng.gamma(2, 500, M),
            "town": np.sort(rng.choice(["Aden", "Bern", "Cork", "Doha"], M)),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, M), "D"),
            "id": [f"k{k}" for k in range(M)],
            "w": rng.random(M) + 0.5,
        }
    )
    table["late"] = np.where(table["size"] / 700 + (table["town"] == "Cork") + rng.logistic(size=M) > 2, "yes", "no")
    table.loc[(table.index % 50 == 1) | table.index.isin(range(600, 750)), "size"] = np.nan
    dd.from_pandas(table, npartitions=6).to_parquet(tmp_path / "table")
    return table, dd.read_parquet(tmp_path / "table")


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_a_frame_from_parquet_gives_the_same_model(parquet, missing):
    options = {"family": "binomial", "intercept": True, "standardize": True, "missing": missing, "lambda_": 3}
    columns = ["size", "town", "day", "id"]
    whole, result = (Local().lasso(t[columns], t["late"], sample_weights=t["w"], **options) for t in parquet)
    assert_agree(result, whole)
    assert result.summary["rows_used"] == whole.summary["rows_used"] and result.summary["columns"]["left_out"] == ["id"]
    assert list(result.coefficients.index) == list(whole.coefficients.index)
    assert any("missing cell" in warning for warning in result.warnings)
    with pytest.warns(UserWarning, match="missing"):
        np.testing.assert_allclose(*(fit.predict(parquet[0][columns]) for fit in (result, whole)), atol=2e-3)


def fits_of(table, partitions):
    """In memory, and on blocks."""
    for rows in (table, dd.from_pandas(table, npartitions=partitions)):
        yield Local().lasso(rows.drop(columns="y"), rows["y"], lambda_ratio=0.01, intercept=True, standardize=True)


@pytest.mark.parametrize(
    "column",
    [
        np.repeat(["1", "2", "A", "B", "C", "D"], M // 6),
        np.tile([f"country {k}" for k in range(M // 6)], 6),
        [str(k / 7) for k in range(M - M // 6)] + ["None"] * (M // 6),
    ],
    ids=["grades", "panel", "gaps"],
)
def test_a_column_is_judged_on_all_blocks_together(rng, column):
    table = pd.DataFrame({"size": rng.standard_normal(M), "column": column})
    table["y"] = table["size"] + np.sin(table["column"].factorize()[0])
    whole, result = fits_of(table, 6)
    assert result.objective == pytest.approx(whole.objective, rel=2e-5)
    assert list(result.coefficients.index) == list(whole.coefficients.index)
    assert result.summary["columns"] == whole.summary["columns"] and not result.summary["columns"]["left_out"]


def test_more_words_than_a_block_tells_of(rng):
    m = 9000
    table = pd.DataFrame({"id": [f"k{k}" for k in range(m)], "shop": [f"s{k % 1500}" for k in range(m)]})
    table["y"] = rng.standard_normal(m) + 50 * (table["shop"] == "s7")
    rows = dd.from_pandas(table, npartitions=6)
    result = Local().lasso(rows[["id", "shop"]], rows["y"], lambda_ratio=0.5, intercept=True)
    assert result.summary["columns"] == {"categories": ["shop"], "dates": [], "left_out": ["id"]}


def test_a_block_of_words_among_numbers_is_refused(rng):
    table = pd.DataFrame(
        {"size": [str(k / 7) for k in range(M // 2)] + ["not recorded"] * (M // 2), "y": rng.random(M)}
    )
    rows = dd.from_pandas(table, npartitions=2)
    with pytest.raises(ApiError, match=r'in block 1, row 0, .* "not recorded"'):
        Local().lasso(rows[["size"]], rows["y"], 1)


def test_an_outcome_in_another_order_is_refused(rng):
    A, y = data(rng, "gaussian")
    labels = rng.permutation(M)
    A, y = pd.DataFrame(A, labels), pd.Series(y, labels)
    rows, options = dd.from_pandas(A, npartitions=3), {"lambda_": 5, "intercept": True, "standardize": True}
    for shuffled in (y, dd.from_pandas(y, npartitions=2, sort=False)):
        with pytest.raises(ValueError, match="labels in another order"):
            Local().lasso(rows, shuffled, **options)
    assert_agree(Local().lasso(rows, y.sort_index(), **options), Local().lasso(A, y, **options))


def test_a_frame_keeps_its_names_where_it_is_brought_into_memory(rng):
    A, y = data(rng, "gaussian")
    table = pd.DataFrame(A).add_prefix("a").assign(y=y)
    rows = dd.from_pandas(table, npartitions=3)
    fit = Local().least_squares(rows.drop(columns="y"), rows["y"])
    pd.testing.assert_series_equal(fit.predict(rows[list(table.columns[::-1])]), fit.predict(table))


def test_a_forged_answer_fails_the_check(rng):
    A, y = data(rng, "binomial")
    result = Local().lasso(in_blocks(A), y, lambda_ratio=0.05, family="binomial", intercept=True, standardize=True)
    for name, forged in {"x": 1.05 * result.x, "dual": result["dual"] + 1e-4}.items():
        true, result.outputs[name] = result[name], forged
        with pytest.raises(VerificationError):
            result.verify()
        result.outputs[name] = true
    assert result.verify().relative_gap <= 1e-6


def test_bad_input_names_its_cause(rng, parquet):
    A, y = data(rng, "gaussian")
    for options, cause in [
        ({"family": "cox"}, "compares each row"),
        ({"refit": True}, "refit"),
        ({"method": "fista"}, "cd, consensus_admm"),
        ({"sample_weights": np.zeros(M)}, "are all 0"),
        ({"family": "gamma", "y": y - y[400]}, r"in block \d, row 0"),
        ({"A": in_blocks(np.where(np.arange(M)[:, None] == 305, np.nan, A))}, "in block 2, row 4, column 0 is missing"),
    ]:
        with pytest.raises(ApiError, match=cause):
            Local().lasso(**{"A": in_blocks(A), "y": y, "lambda_": 1, **options})
    with pytest.raises(ValueError, match="has 899 rows, and A has 900"):
        Local().lasso(in_blocks(A), y[1:], 1)
    frame = parquet[1]
    with pytest.raises(ValueError, match="other rows than A's"):
        Local().lasso(frame[["size"]], frame["w"][frame["w"] > 1], 1)


def test_a_limit_returns_the_best_point_with_its_dual(rng):
    A, y = data(rng, "binomial")
    with pytest.warns(ConvergenceWarning):
        result = Local().lasso(in_blocks(A), y, 1, family="binomial", intercept=True, max_iterations=2)
    assert result.status == "iteration_limit"
    assert result.verify(tolerance=1).dual_objective == pytest.approx(result.dual_objective)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).x, result.x)


def test_a_killed_worker_costs_time_and_nothing_else(rng, tmp_path):
    A, y = data(rng, "binomial")
    table = pd.DataFrame(A).add_prefix("a").assign(y=y)
    dd.from_pandas(table, npartitions=20).to_parquet(tmp_path / "table")
    options = {"family": "binomial", "intercept": True, "standardize": True, "count": 8, "min_ratio": 1e-2}
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with Cluster(n_workers=2, threads_per_worker=1, **place) as cluster:
        frame = dd.read_parquet(tmp_path / "table")
        calm = Local().lasso_path(frame.drop(columns="y"), frame["y"], **options)
        (address, victim), is_solved, killed = cluster.run(os.getpid).popitem(), threading.Event(), []

        def kill_amid_the_rounds():
            while not is_solved.is_set():
                held = cluster.has_what().get(address, ())
                if any(str(key).startswith("answer") for key in held) and not is_solved.is_set():
                    os.kill(victim, signal.SIGKILL)
                    return killed.append(victim)

        killer = threading.Thread(target=kill_amid_the_rounds)
        killer.start()
        try:
            result = Local().lasso_path(frame.drop(columns="y"), frame["y"], **options)
        finally:
            is_solved.set()
            killer.join()
        assert killed and victim not in cluster.run(os.getpid).values()
        assert result.converged and result.verify().relative_gap <= 1e-6
        np.testing.assert_array_equal(result.x, calm.x)
        assert result.summary["rounds"] == calm.summary["rounds"]
