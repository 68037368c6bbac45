"""The estimators beside scikit-learn's own, at equal parameters, on the tables that it ships."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn import config_context, datasets, linear_model
from sklearn.model_selection import GroupKFold, ShuffleSplit, TimeSeriesSplit
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import scale

from pursuit import sklearn as ours

EXACT = {"tol": 1e-12, "max_iter": 10**6}
X, Y = datasets.load_diabetes(return_X_y=True, scaled=False)
X = X / X.std(axis=0)
WEIGHTS = np.random.default_rng(0).integers(0, 4, len(Y)) * 0.7
LAYOUTS = [np.asarray, scipy.sparse.csr_array]


def both(name, X, y, sample_weight=None, **options):
    return [getattr(side, name)(**EXACT, **options).fit(X, y, sample_weight) for side in (ours, linear_model)]


def assert_agree(mine, theirs, *names, share=1e-4):
    for name in ("coef_", "intercept_", *names):
        got, wanted = getattr(mine, name), getattr(theirs, name)
        assert np.shape(got) == np.shape(wanted), name
        assert_allclose(got, wanted, atol=share * np.abs(wanted).max(), err_msg=name)


def classes(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return scale(X), np.array(["c", "a", "b"])[y]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    "name, options",
    [
        ("Lasso", {"alpha": 1}),
        ("Lasso", {"alpha": 0.1, "positive": True}),
        ("Lasso", {"alpha": 2.0, "fit_intercept": False}),
        ("Lasso", {"alpha": 1e4}),
        ("ElasticNet", {"alpha": 0.5, "l1_ratio": 0.3}),
        ("ElasticNet", {"alpha": 0.5, "l1_ratio": 0.9, "positive": True, "fit_intercept": False}),
    ],
)
def test_a_regression_agrees(name, options, weights, layout):
    mine, theirs = both(name, layout(X), Y, weights, **options)
    assert_agree(mine, theirs)
    assert (mine.sparse_coef_ != 0).toarray().tolist() == (theirs.sparse_coef_ != 0).toarray().tolist()


@pytest.mark.parametrize("columns", [1, 3])
def test_each_column_of_y_is_a_fit(columns):
    X, y = datasets.load_linnerud(return_X_y=True)
    mine, theirs = both("ElasticNet", X, y[:, :columns])
    assert_agree(mine, theirs)
    assert np.shape(mine.dual_gap_) == np.shape(theirs.dual_gap_) and np.shape(mine.n_iter_) == np.shape(theirs.n_iter_)
    assert mine.predict(X).shape == theirs.predict(X).shape


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_ends_of_the_penalty_are_least_squares_and_ridge(layout):
    assert_agree(ours.Lasso(0, **EXACT).fit(layout(X), Y), linear_model.LinearRegression().fit(X, Y))
    assert_agree(
        ours.ElasticNet(0.1, l1_ratio=0, **EXACT).fit(layout(X), Y), linear_model.Ridge(0.1 * len(Y)).fit(X, Y)
    )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "name, weights, options",
    [
        ("LassoCV", None, {}),
        ("LassoCV", WEIGHTS, {"cv": ShuffleSplit(3, random_state=0), "positive": True, "n_jobs": 2}),
        ("LassoCV", None, {"cv": list(TimeSeriesSplit(3).split(X)), "alphas": [0.1, 10, 1, 1]}),
        ("ElasticNetCV", WEIGHTS, {"cv": 3, "l1_ratio": [0.2, 1, 0.7], "eps": 0.01}),
        ("ElasticNetCV", None, {"cv": 3, "l1_ratio": [0.2, 0.9], "alphas": [3.0, 30], "fit_intercept": False}),
    ],
)
def test_cross_validation_agrees(name, weights, options, layout):
    mine, theirs = both(name, layout(X), Y, weights, **{"alphas": 12} | options)
    assert_agree(mine, theirs, "alpha_", "alphas_", "mse_path_", *(["l1_ratio_"] if name == "ElasticNetCV" else []))


@pytest.mark.parametrize("copies, rows", [(1, 30), (12, None)], ids=["few rows", "several blocks of rows"])
def test_cross_validation_agrees_at_any_height(copies, rows):
    data = (np.concatenate([each] * copies)[:rows] for each in (X, Y, WEIGHTS))
    assert_agree(*both("LassoCV", *data, alphas=6, cv=3), "alpha_", "mse_path_")


def test_groups_are_routed_to_the_splitter():
    options, groups = {"cv": GroupKFold(3), "alphas": 5, **EXACT}, np.arange(len(Y)) % 7
    with config_context(enable_metadata_routing=True):
        mine, theirs = (side.LassoCV(**options).fit(X, Y, groups=groups) for side in (ours, linear_model))
    assert_agree(mine, theirs, "mse_path_")
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        ours.LassoCV(**options).fit(X, Y, groups=groups)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("data", ["breast_cancer", "wine"])
@pytest.mark.parametrize(
    "options",
    [
        {"solver": "newton-cg"},
        {"solver": "newton-cg", "C": 0.1, "class_weight": "balanced", "fit_intercept": False},
        {"solver": "newton-cg", "class_weight": {"a": 3}},
        {"solver": "saga", "C": 0.05, "l1_ratio": 0.5, "random_state": 0},
        {"solver": "saga", "C": 0.05, "l1_ratio": 1, "random_state": 0},
    ],
)
@pytest.mark.filterwarnings("ignore:.*[Ll]ine [Ss]earch")
def test_a_classifier_agrees(options, data, layout):
    X, y = classes(data)
    mine = ours.LogisticRegression(**EXACT, **options).fit(layout(X), y, WEIGHTS[np.arange(len(y)) % 50])
    theirs = linear_model.LogisticRegression(tol=1e-9, max_iter=10**5, **options)
    theirs.fit(X, y, WEIGHTS[np.arange(len(y)) % 50])
    assert_agree(mine, theirs)
    assert_allclose(mine.predict_proba(X), theirs.predict_proba(X), atol=1e-4)
    assert mine.classes_.tolist() == theirs.classes_.tolist() and mine.n_iter_.shape == theirs.n_iter_.shape


@pytest.mark.parametrize("data", ["breast_cancer", "wine"])
@pytest.mark.parametrize("options", [{"C": np.inf}, {"penalty": None}, {"penalty": "none", "C": 0.1}])
def test_a_classifier_with_no_penalty_agrees(options, data):
    X, y = classes(data)
    theirs = linear_model.LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10).fit(X[:, :2], y)
    assert_agree(ours.LogisticRegression(**options, **EXACT).fit(X[:, :2], y), theirs)


@pytest.mark.parametrize("data", ["breast_cancer", "wine"])
@pytest.mark.parametrize(
    "older, newer",
    [
        ({"solver": "liblinear", "penalty": "l1"}, {"solver": "liblinear", "l1_ratio": 1}),
        ({"solver": "liblinear", "intercept_scaling": 3}, {"solver": "liblinear", "intercept_scaling": 3}),
        ({"multi_class": "ovr", "penalty": "l2", "l1_ratio": None}, {"solver": "newton-cholesky"}),
    ],
)
def test_liblinear_and_one_against_the_rest_agree(older, newer, data):
    X, y = classes(data)
    theirs = OneVsRestClassifier(linear_model.LogisticRegression(C=0.1, tol=1e-8, max_iter=10**4, **newer)).fit(X, y)
    mine = ours.LogisticRegression(C=0.1, **EXACT, **older).fit(X, y)
    assert_allclose(mine.predict_proba(X), theirs.predict_proba(X), atol=1e-4)


def test_a_multinomial_fit_of_two_classes_has_half_the_ridge():
    X, y = classes("breast_cancer")
    theirs = linear_model.LogisticRegression(C=2, solver="newton-cholesky", tol=1e-10).fit(X, y)
    assert_agree(ours.LogisticRegression(multi_class="multinomial", **EXACT).fit(X, y), theirs)


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_a_log_link_agrees(family):
    theirs = getattr(linear_model, f"{family.title()}Regressor")(alpha=0.1, solver="newton-cholesky", tol=1e-10)
    mine = ours.GLMRegressor(family, alpha=0.1, l1_ratio=0, **EXACT).fit(X, Y, WEIGHTS)
    assert_agree(mine, theirs.fit(X, Y, WEIGHTS))
    assert mine.score(X, Y, WEIGHTS) == pytest.approx(theirs.score(X, Y, WEIGHTS))


def test_an_offset_is_an_exposure():
    exposure = WEIGHTS + 1
    mine = ours.GLMRegressor("poisson", alpha=0, **EXACT).fit(X, Y, offset=np.log(exposure))
    rates = linear_model.PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10).fit(X, Y / exposure, exposure)
    assert_allclose(mine.predict(X, np.log(exposure)), exposure * rates.predict(X), rtol=1e-5)


def test_a_quantile_agrees():
    mine = ours.GLMRegressor("quantile", quantile=0.8, alpha=0.01, l1_ratio=1, tol=1e-9).fit(X, Y, WEIGHTS)
    assert_agree(mine, linear_model.QuantileRegressor(quantile=0.8, alpha=0.01).fit(X, Y, WEIGHTS))


def test_huber_agrees_at_the_fitted_scale():
    theirs = linear_model.HuberRegressor(alpha=0, tol=1e-9, max_iter=10**4).fit(scale(X), Y)
    mine = ours.GLMRegressor("huber", delta=theirs.epsilon * theirs.scale_, alpha=0, **EXACT).fit(scale(X), Y)
    assert_agree(mine, theirs, share=1e-3)
