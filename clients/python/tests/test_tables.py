"""From a DataFrame to a model, a certificate, a picture and predictions."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import BINARY, on_a_server
from forgery import agrees, refused
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pursuit import ApiError, PredictionWarning, PursuitError

FIT = {"intercept": True, "standardize": True}
NAMES = ["age", "home=NY, “NY”", "home=own", "home=rent", "zone=2", "zone=10", "zone=30", "sex=m", "day", "flag"]


@pytest.fixture
def A(rng):
    m = 120
    columns = {
        "id": [f"c{k}" for k in range(m)],
        "age": rng.normal(40, 10, m),
        "home": rng.choice(["own", "rent", "NY, “NY”"], m),
        "zone": pd.Categorical(rng.choice([2, 10, 30], m)),
        "sex": pd.Categorical(rng.choice(["f", "m"], m)),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, m), "D"),
        "flag": rng.random(m) < 0.5,
    }
    return pd.DataFrame(columns).set_axis(range(500, 500 + m))


@pytest.fixture
def y(A, rng):
    return 0.1 * A["age"] + 2 * (A["home"] == "own") - 3 * (A["zone"] == 10) + 0.3 * rng.normal(size=len(A))


@pytest.fixture
def holed(A):
    A = A.copy()
    for row, name in enumerate(["id", "age", "home", "zone", "sex", "day"]):
        A.loc[A.index[row], name] = None
    return A


def design(A):
    dummies = [A["home"] == level for level in ("NY, “NY”", "own", "rent")] + [A["zone"] == z for z in (2, 10, 30)]
    days = (A["day"] - pd.Timestamp(0)).dt.days
    return np.column_stack([A["age"], *dummies, A["sex"] == "m", days, A["flag"]]).astype(float)


def test_a_frame_is_the_matrix_that_one_would_encode_by_hand(client, A, y):
    fit = client.lasso(A, y, 3.0, tolerance=1e-12, **FIT)
    plain = client.lasso(design(A), y, 3.0, tolerance=1e-12, **FIT)
    assert list(fit.to_pandas().index) == NAMES and list(fit.coefficients.index) == ["(Intercept)", *NAMES]
    assert_allclose(fit.coefficients, plain.coefficients, atol=1e-5)
    assert fit.summary["columns"] == {"categories": ["home", "zone", "sex"], "dates": ["day"], "left_out": ["id"]}

    predicted = fit.predict(A[A.columns[::-1]].assign(extra="x")[:7])
    assert list(predicted.index) == list(A.index[:7])
    assert_allclose(predicted, design(A)[:7] @ fit.x + fit.summary["intercept"])
    assert_allclose(plain.predict(design(A)[:7]), predicted, atol=1e-4)
    assert_allclose(fit.predict(A.iloc[2, ::-1]), predicted[2:3])
    with pytest.raises(ApiError, match="age"):
        fit.predict(A.drop(columns="age"))
    with pytest.warns(PredictionWarning, match="home"):
        fit.predict(A[:1].assign(home="boat"))


@on_a_server
def test_categories_survive_an_upload_and_a_batch(client, A, y):
    file = client.upload(A.assign(y=y))
    fit = client.lasso(file.select(except_=["y"]), file.select(columns=["y"]), 3.0, **FIT)
    (job,) = client.submit_batch([{"kind": "lasso", "A": A, "y": y, "lambda_": 3.0, **FIT}])
    assert list(fit.to_pandas().index) == list(job.wait().to_pandas().index) == NAMES
    assert list(client.least_squares(file.select(columns=["age"]), y).coefficients.index) == ["age"]


def test_categories_add_to_those_named(client, A, y):
    for named in (["n"], [0], "n"):
        fit = client.least_squares(
            pd.DataFrame({"n": np.arange(120) % 3, "zone": A["zone"].array}), y, categorical=named
        )
        assert fit.summary["columns"]["categories"] == ["n", "zone"]


def test_every_type_of_column_arrives_with_its_value(client):
    times = pd.to_datetime(["1970-01-02 12:00", "1970-01-04 00:00", "1970-01-04 00:00"])
    for column, want in [
        (times, [1.5, 3, 3]),
        (times.tz_localize("+06:00"), [1.25, 2.75, 2.75]),
        (times.date, [1, 3, 3]),
        (times.to_period("D"), [1, 3, 3]),
        (times - pd.Timestamp(0), [1.5, 3, 3]),
        (pd.array([1, 2, None], "Int64"), [1, 2, 5]),
        (pd.Series([True, False, None], dtype=object), [1, 0, 5]),
        ([0.1 + 0.2, 1e-300, 1 / 3], [0.1 + 0.2, 1e-300, 1 / 3]),
    ]:
        assert_allclose(client.least_squares(pd.DataFrame({"a": column}), want).x, [1], rtol=1e-12)
    long = pd.DataFrame({"a": np.arange(70_000.0), "b": np.resize(["u", "v"], 70_000)})
    assert_allclose(
        client.least_squares(long, 2 * long["a"] + (long["b"] == "v"), tolerance=1e-12).x, [2, 1], atol=1e-4
    )


@pytest.mark.parametrize("missing", ["drop", "mean"])
@pytest.mark.parametrize(
    "fields",
    [{}, {"groups": "columns"}, {"weights": [1, 2, 3, 1, 2, 3, 1]}, {"lower": [0, 0, -1, -1, -1, -1, -1]}],
)
def test_verify_rebuilds_the_design(client, holed, y, missing, fields):
    y, weights = y.copy(), np.ones(len(y))
    y.iloc[20], weights[21] = np.nan, np.nan
    fit = client.lasso(holed, y, 3.0, missing=missing, sample_weights=weights, **fields, **FIT)
    assert fit.summary["rows_used"] == len(fit["dual"]) == (113 if missing == "drop" else 118)
    agrees(fit)
    refused(fit, problem={"A": holed.assign(home=holed["home"].to_numpy()[::-1].copy()).fillna({"home": "boat"})})


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_verify_takes_a_bare_array_with_missing_entries(client, A, y, missing):
    matrix = design(A)
    matrix[3, 0] = np.nan
    agrees(client.lasso(matrix, y, 3.0, missing=missing, **FIT))
    agrees(client.lasso(matrix[:, :3].round(), y, 3.0, missing=missing, categorical=[1], **FIT))


def test_words_are_labels_and_a_path_predicts_at_its_best(client, holed, A, y):
    labels = pd.Series(np.where(y > y.median(), "high", "low"), y.index, dtype=object)
    labels.iloc[30] = None
    path = client.lasso_path(holed, labels, family="binomial", count=8, min_ratio=0.03, folds=3, **FIT)
    assert path.summary["rows_used"] == 114
    path.verify()
    best = path.summary["index_best"]
    assert_allclose(path.coefficients["coefficient"].iloc[1:], path.x[:, best])
    link = path.predict(A, type="link")
    assert_allclose(path.predict(A, at=best), 1 / (1 + np.exp(-link)))
    assert list(path.predict(A, type="class")) == list(np.where(link > 0, "low", "high"))
    table = holed[["age", "home", "zone"]]
    agrees(client.composite(table, f={"function": "logistic", "labels": labels}, g={"function": "l1", "weight": 2}))

    fit = client.lasso(A, pd.qcut(y, 3, ["a", "b", "c"]), family="multinomial", lambda_ratio=0.1, **FIT)
    assert list(fit.coefficients.columns) == list(fit.predict(A).columns) == ["a", "b", "c"]
    assert len(fit.plot(ax=Figure().subplots()).containers) == 3
    with pytest.raises(AttributeError, match="give `folds`"):
        _ = client.lasso_path(A, y, count=3, **FIT).coefficients


@on_a_server
def test_a_model_outlives_its_job_its_client_and_its_server(client, A, y, tmp_path):
    job = client.submit("lasso", A=A, y=y, lambda_=3.0, offset=A["age"], **FIT)
    fit, offset = job.wait(), np.arange(len(A))
    before = len(list(client.jobs(kind="prediction")))
    want = fit.predict(A, offset=offset)
    assert_allclose(fit.predict(A, offset=0 * offset), want - offset)
    assert len(list(client.jobs(kind="prediction"))) == before

    file = fit.save_model(f"{tmp_path}/kept/")
    assert json.loads(file.read_text("utf-8")) == fit.model
    thawed = pickle.loads(pickle.dumps(fit))
    for model in (job, thawed, file, str(file.parent), fit.model):
        assert_allclose(client.prediction(model, A, offset=offset)["predictions"], want)
    with pytest.raises(PursuitError, match="client.prediction"):
        thawed.predict(A)
    job.delete()
    assert_allclose(fit.predict(A, offset=offset), want)

    A.assign(o=offset).to_csv(tmp_path / "new.csv", index=False)
    command = [BINARY, "predict", file, tmp_path / "new.csv", "--offset", ":o", "--local"]
    assert_allclose(np.array(subprocess.check_output(command).split(), float), want)


@pytest.mark.parametrize("choice", [{"lambda_ratio": 0.1}, {"folds": 3}])
def test_a_standardised_completion_is_verified_and_predicts(client, rng, choice):
    Y = (rng.normal(size=(300, 2)) @ rng.normal(size=(2, 12)) + rng.normal(size=(300, 12)) / 9) * np.logspace(0, 3, 12)
    hidden = rng.random(Y.shape) < 0.2
    fields = {"Y": np.where(hidden, np.nan, Y), "center": True, "standardize": True, "clip": [-500.0, 500.0]}
    fit = client.matrix_completion(**fields, **choice)
    agrees(fit, primal="s")
    pairs = np.argwhere(hidden)
    assert_allclose(fit.predict(pairs), fit.X[hidden].clip(-500, 500), atol=1e-9)
    assert_allclose(client.prediction(fit, pairs)["predictions"], fit.predict(pd.DataFrame(pairs, columns=["i", "j"])))


def test_a_result_draws_what_it_has(client, A, y, monkeypatch):
    path = client.lasso_path(A.rename(columns={"age": "$a^$"}), y, count=10, folds=3, **FIT)
    error, curves, bars = Figure().subplots(3)
    assert_allclose(path.plot(ax=error).lines[0].get_ydata(), path["cv_error"])
    assert "zone=10" in [text.get_text() for text in path.plot("path", ax=curves).get_legend().get_texts()]
    best = path.x[:, path.summary["index_best"]]
    assert_allclose(
        sorted(bar.get_width() for bar in path.plot("coefficients", ax=bars).patches), sorted(best[best != 0])
    )
    error.figure.draw_without_rendering()

    fit = client.lasso(A, y, 3.0, **FIT)
    with pytest.raises(ValueError, match="no path to plot; it has coefficients"):
        fit.plot("path")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        fit.plot()


@pytest.mark.parametrize("family", ["gaussian", "huber"])
@pytest.mark.parametrize("words", [("common", "other", "rare"), ("common", "common", "a rare first of two")])
def test_a_filled_level_that_a_fold_lacks_does_not_inflate_its_error(client, rng, family, words):
    m = 300
    A = pd.DataFrame({"size": rng.normal(size=m), "pool": rng.choice(words[:2], m)})
    y = A["size"] + 0.3 * rng.normal(size=m)
    A.loc[0, "pool"], A.loc[1:5, "pool"] = words[2], None
    y[1:6] += 2
    fit = client.lasso_path(A, y, count=20, folds=5, missing="mean", family=family, **FIT)
    assert fit["cv_error"][-1] < 0.3 and any(warning.endswith("no other fold has: 1") for warning in fit.warnings)


def test_a_relative_risk_beyond_the_range_of_a_float_gets_a_warning(client, rng):
    A = pd.DataFrame({"year": rng.integers(2015, 2021, 300)})
    y = np.column_stack([rng.exponential(np.exp(2018 - A["year"])), np.ones(300)])
    fit = client.lasso(A, y, lambda_ratio=0.01, family="cox", standardize=True)
    with pytest.warns(PredictionWarning, match="set type to link"):
        fit.predict(A)
    assert np.isfinite(fit.predict(A, type="link")).all()


def test_long_ids_in_a_frame_keep_their_digits(client):
    users = [2**56 + 1, 2**56 + 2]
    axes = {"shape": [2, 1], "labels": [list(map(str, users)), ["7"]], "are_ids": True, "names": ["user", "film"]}
    model = {"format": "pursuit-model", "version": 1, "completion": {"axes": axes, "u": [3, 4], "s": [1], "v": [1]}}
    pairs = pd.DataFrame({"film": 7, "user": users[::-1]})
    assert_allclose(client.prediction(model, pairs)["predictions"], [4, 3])
