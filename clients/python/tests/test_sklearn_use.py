"""What the estimators add to scikit-learn's: the gap, the server, older spellings and robust PCA."""

import pickle

import numpy as np
import pytest
from conftest import on_a_server
from numpy.testing import assert_allclose
from sklearn import datasets
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler, scale

from pursuit import Client
from pursuit import sklearn as ours

X, Y = datasets.load_diabetes(return_X_y=True)
CUBIC = scale(PolynomialFeatures(3, include_bias=False).fit_transform(X))


def test_the_gap_bounds_the_excess_of_the_mean_loss():
    def objective(model):
        return np.mean((Y - model.predict(CUBIC)) ** 2) / 2 + 0.05 * abs(model.coef_).sum()

    with pytest.warns(ConvergenceWarning, match="iteration_limit.*Raise max_iter") as caught:
        rough = ours.Lasso(0.05, max_iter=1).fit(CUBIC, Y)
    exact = ours.Lasso(0.05).fit(CUBIC, Y)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert 0 < objective(rough) - objective(exact) <= rough.dual_gap_ <= objective(rough)
    assert 0 <= exact.dual_gap_ <= exact.tol * objective(exact)


@pytest.mark.parametrize(
    "estimator",
    [
        ours.LassoCV(alphas=3, n_jobs=2),
        ours.LogisticRegression(),
        ours.GLMRegressor("poisson", alpha=0.01),
        ours.RobustPCA(),
    ],
    ids=repr,
)
def test_an_answer_that_is_not_certified_warns_once(estimator):
    with pytest.warns(ConvergenceWarning, match="not certified") as caught:
        clone(estimator).set_params(max_iter=1).fit(CUBIC[:, :100], Y // 100)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "estimator, y",
    [
        (ours.Lasso(0.05), Y),
        (ours.ElasticNet(0.05), np.c_[Y, -Y]),
        (ours.LogisticRegression(), Y > 150),
        (ours.LogisticRegression(solver="liblinear"), Y // 120),
        (ours.LogisticRegression(C=0.1, l1_ratio=1), Y // 120),
        (ours.GLMRegressor("poisson"), Y),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_warm_start_takes_fewer_iterations(estimator, y):
    model = clone(estimator).set_params(warm_start=True).fit(CUBIC[:, :100], y)
    cold = np.sum(model.n_iter_)
    assert np.sum(model.fit(CUBIC[:, :100], y).n_iter_) < cold
    assert model.fit(X, y).coef_.shape[-1] == X.shape[1]


@pytest.mark.parametrize("estimator", [ours.Lasso(0.1), ours.LassoCV(alphas=3), ours.LogisticRegression()], ids=repr)
def test_single_precision_stays_single(estimator):
    single = clone(estimator).fit(X.astype(np.float32), Y // 100)
    assert single.coef_.dtype == single.intercept_.dtype == np.float32
    assert_allclose(single.coef_, clone(estimator).fit(X, Y // 100).coef_, atol=1e-3)


def test_column_names_last_until_the_next_fit():
    frame, y = datasets.load_diabetes(return_X_y=True, as_frame=True)
    model = ours.Lasso(0.5).fit(frame, y)
    assert SelectFromModel(model).fit(frame, y).get_feature_names_out().tolist() == ["bmi", "bp", "s3", "s5"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[frame.columns[::-1]])
    assert not hasattr(model.fit(X, Y), "feature_names_in_")


def test_older_spellings_keep_their_meaning():
    assert ours.LassoCV(n_alphas=7, alphas=None).fit(X, Y).alphas_.shape == (7,)
    assert ours.ElasticNetCV(n_alphas=7, alphas=[1, 2]).fit(X, Y).alphas_.tolist() == [2, 1]
    older = ours.LogisticRegression("elasticnet", l1_ratio=0.5).fit(X, Y > 150)
    assert_allclose(older.coef_, ours.LogisticRegression(l1_ratio=0.5).fit(X, Y > 150).coef_)
    with pytest.warns(UserWarning, match="l1_ratio=0.5 is ignored"):
        ridge = ours.LogisticRegression("l2", l1_ratio=0.5).fit(X, Y > 150)
    assert_allclose(ridge.coef_, ours.LogisticRegression().fit(X, Y > 150).coef_)


def test_a_grid_may_be_of_ridges_or_reach_zero():
    ridge, nearly = (ours.ElasticNetCV(l1_ratio=ratio, alphas=5).fit(X, Y) for ratio in (0, 1e-3))
    assert_allclose(ridge.alphas_, nearly.alphas_)
    assert ours.LassoCV(alphas=[0, 1], cv=KFold(3).split(X)).fit(X, Y).alpha_ == 0
    assert not ours.LassoCV(alphas=5).fit(X, np.ones(len(Y))).coef_.any()


@pytest.mark.parametrize(
    "estimator, given, cause",
    [
        (ours.Lasso(-1), {}, "'alpha' parameter"),
        (ours.Lasso(server=8080), {}, "'server' parameter"),
        (ours.Lasso(), {"sample_weight": -Y}, "Negative values"),
        (ours.LassoCV(alphas=[1, -1]), {}, "alphas must be"),
        (ours.LassoCV(cv=[]), {}, "no splits"),
        (ours.LassoCV(), {"sample_weight": np.arange(len(Y)) < 9}, "zero on all"),
        (ours.ElasticNetCV(l1_ratio=[0.5, 2]), {}, "l1_ratio must be"),
        (ours.GLMRegressor("gamma"), {"y": Y - 25}, "gamma family: row 156 has 0"),
        (ours.GLMRegressor(), {"offset": [1, 2]}, "each of the 442 rows"),
    ],
)
def test_bad_input_is_refused_with_its_cause(estimator, given, cause):
    with pytest.raises(ValueError, match=cause):
        estimator.fit(X, **{"y": Y} | given)


@pytest.mark.parametrize("name", ours.__all__)
def test_a_server_gives_the_same_fit_and_keeps_no_job(name, own_server):
    url, y = own_server().url, Y[:40] // 100
    estimator, attribute = getattr(ours, name)(), "low_rank_" if name == "RobustPCA" else "coef_"
    wanted = getattr(clone(estimator).fit(100 * X[:40], y), attribute)
    with Client(url) as client:
        for server in (url, client):
            assert_allclose(
                getattr(estimator.set_params(server=server).fit(100 * X[:40], y), attribute), wanted, atol=1e-4
            )
        assert not list(client.jobs())


@on_a_server
def test_a_search_runs_in_other_processes(client):
    grid = {"lasso__alpha": [0.1, 3, 30]}
    here, there = (
        GridSearchCV(make_pipeline(StandardScaler(), ours.Lasso(server=server)), grid, cv=3, n_jobs=2).fit(X, Y)
        for server in (None, client)
    )
    assert_allclose(here.cv_results_["mean_test_score"], there.cv_results_["mean_test_score"], rtol=1e-5)
    assert there.best_estimator_[-1].server is client


def test_a_pickle_has_the_url_and_not_the_key(server):
    with Client(server.url, api_key="not-for-the-file") as client:
        model = ours.Lasso(server=client)
        saved = pickle.dumps(model)
        assert model.server is client
    assert b"not-for-the-file" not in saved and pickle.loads(saved).server == server.url


@pytest.mark.parametrize("mu", [None, 30.0])
def test_robust_pca_cleans_old_and_new_rows(rng, mu):
    clean = rng.normal(size=(70, 2)) @ rng.normal(size=(2, 50))
    spoilt = clean + 30 * (rng.random(clean.shape) < 0.04)
    spoilt[rng.random(clean.shape) < 0.03] = np.nan
    pca = ours.RobustPCA(mu=mu)
    scores = pca.fit_transform(spoilt[:60])
    assert pca.get_feature_names_out().tolist() == ["robustpca0", "robustpca1"]
    assert_allclose(pca.transform(spoilt[:60]), scores, atol=1e-2)
    assert_allclose(pca.inverse_transform(pca.transform(spoilt)), clean, atol=0.1)
    leading = ours.RobustPCA(1, mu=mu).fit(spoilt[:60]).transform(spoilt[:5])
    assert_allclose(leading, scores[:5, :1], atol=1e-2)
